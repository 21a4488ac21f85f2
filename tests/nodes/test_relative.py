import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import flowhub
from flowhub import T_POSE, Frame, Graph, Joint
from tests.helpers import person_at, through
from tests.toolbox import crowd, matrices, on_bench, one_by_one, props, random_frame, through_both

FRAMES = [random_frame(n / 30, seed=n) for n in range(3)]
ANCHORS = [random_frame(n / 30, ids=(8, 9), names=("box", "trolley"), seed=10 + n) for n in range(3)]


@pytest.mark.parametrize("mode", ["relative_to", "carried_by"])
@pytest.mark.parametrize(
    ("params", "anchor_of"),
    [
        ({"rigid_body": "trol*"}, lambda frame: matrices(frame.rigid_bodies)[1]),
        ({"joint": "HEAD"}, lambda frame: matrices(frame)[0, Joint.HEAD]),
        ({"person": 9}, lambda frame: matrices(frame)[1, Joint.HIPS]),
    ],
)
def test_frames_of_one_moment_meet_exactly(mode, params, anchor_of):
    take = through_both("relative", FRAMES, ANCHORS, mode=mode, **params)
    for before, anchor, after in zip(FRAMES, map(anchor_of, ANCHORS), take, strict=True):
        change = anchor if mode == "carried_by" else np.linalg.inv(anchor)
        assert_allclose(matrices(after), change @ matrices(before), atol=1e-12)
        assert_allclose(matrices(after.rigid_bodies), change @ matrices(before.rigid_bodies), atol=1e-12)


@pytest.mark.parametrize("order", [("in", "anchor"), ("anchor", "in")])
def test_two_branches_of_one_source_meet_in_either_order(order):
    graph = Graph()
    graph.add("performer", "demo_performer")
    for port in order:
        graph.add(port, "transform", "performer")
    graph.add("node", "relative", {port: port for port in order})
    track = flowhub.run(graph, offline=True, duration=0.499, collect=["node"])["node"].person()
    assert_allclose(track.positions[:, Joint.HIPS], np.zeros((60, 3)), atol=1e-12)


def test_in_their_own_stream_people_use_their_own_joint_and_props_the_first_persons():
    [after] = through("relative", FRAMES[:1], joint="HEAD")
    from_heads = np.linalg.inv(matrices(FRAMES[0])[:, [Joint.HEAD]])
    assert_allclose(matrices(after), from_heads @ matrices(FRAMES[0]), atol=1e-12)
    assert_allclose(matrices(after.rigid_bodies), from_heads[0] @ matrices(FRAMES[0].rigid_bodies), atol=1e-12)


def test_an_anchor_does_not_carry_itself():
    [after] = through("relative", [props(0, tray=(1, 0, 0), cup=(0, 1, 0))], rigid_body="tray", mode="carried_by")
    assert_allclose(after.rigid_bodies.positions, [(1, 0, 0), (1, 1, 0)])


@pytest.mark.parametrize(
    ("use", "angles", "origin"),
    [("position", (0, 0), (1, 2, 3)), ("rotation", (50, 110), (0, 0, 0)), ("floor", (50, 0), (1, 0, 3))],
)
def test_a_part_of_the_anchor_can_count(use, angles, origin):
    bowing = Rotation.from_euler("YX", (50, 110), degrees=True).as_quat()
    anchor = props(0, rotations=-bowing, box=(1, 2, 3))
    [after] = through_both("relative", [person_at()], [anchor], rigid_body="box", use=use, mode="carried_by")
    expected = Rotation.from_euler("YX", angles, degrees=True).apply(T_POSE.copy()) + origin
    assert_allclose(after.positions[0], expected, atol=1e-12)


def test_a_statue_stands_still_when_seen_from_a_trolley_that_is_tracked_at_another_rate():
    def trolley(time):
        return np.array([time, 0, 0]), Rotation.from_euler("y", 40 * time, degrees=True)

    seen, tracked = [], []
    for time in np.arange(120) / 120:
        place, turn = trolley(time)
        seen.append(Frame(time, positions=[turn.inv().apply(T_POSE + (0, 0, 3) - place)]))
    for n, time in enumerate(np.arange(30) / 30 + 0.003):
        place, turn = trolley(time)
        tracked.append(props(time, rotations=turn.as_quat() * (-1) ** n, trolley=place))
    take = through_both("relative", seen, tracked, rigid_body="trolley", mode="carried_by")
    assert len(take) == 120
    assert np.abs(take[5:].person().positions - T_POSE - (0, 0, 3)).max() < 1e-6


@pytest.mark.parametrize("loss", ["silent", "absent", "unseen"])
@pytest.mark.parametrize("when_lost", ["hold", "hide"])
def test_a_lost_anchor(loss, when_lost):
    gap = {"silent": None, "absent": Frame(), "unseen": props(0, confidence=0, box=(9, 9, 9))}[loss]
    anchors = [props(n / 10, confidence=2, box=(n / 10, 0, 0)) if n in (2, 3, 9) else gap for n in range(10)]
    anchors = [frame.replace(time=n / 10) for n, frame in enumerate(anchors) if frame]
    people = [person_at(time=n / 10) for n in range(10)]
    take = through_both("relative", people, anchors, rigid_body="box", mode="carried_by", when_lost=when_lost)
    held = [1] if when_lost == "hold" else []
    assert [frame.confidence[:, 0].tolist() for frame in take] == [[]] * 2 + [[2]] * 4 + [held] * 3 + [[2]]
    assert_allclose(take[8].positions[:, 0, 0], [0.3] * len(held))
    assert_allclose(take[9].positions[0, 0, 0], 0.9)


def test_the_anchor_stays_with_one_person_until_they_are_lost():
    places = [{5: 1}, {4: 2, 5: 1}, {4: 2}, {4: 2, 5: 1}, {4: 2}, {4: 2}, {4: 2}, {5: 1, 4: 2}]
    anchors = [crowd(n / 10, each) for n, each in enumerate(places)]
    take = through_both("relative", [person_at(time=n / 10) for n in range(8)], anchors)
    assert_allclose(take.person().positions[:, 0, 0], [-1] * 6 + [-2] * 2)


def test_partial_frames_use_an_anchor_from_another_frame():
    frames = one_by_one(crowd(n / 30, {1: n / 30 + 2, 2: n / 30}) for n in range(10))
    take = through("relative", frames, person=2)
    assert_allclose(take[4:].person(1).positions[:, 0, 0], 2)


def test_the_status_helps_with_a_wrong_name_and_an_edit_mends_it(bench):
    anchors = [props(n / 10, trolley=(1, 0, 0)) for n in range(4)]
    inputs = {"in": [person_at(time=n / 10) for n in range(10)], "anchor": anchors}
    rig = on_bench(bench, "relative", inputs, rigid_body="trolly")
    rig.advance(0.15)
    assert rig.report("node").status == "waiting for the rigid body 'trolly' (did you mean 'trolley'?)"
    rig.graph.set("node", rigid_body="trolley")
    rig.advance(1)
    assert rig.report("node").status == "the anchor is trolley, which is lost"
    assert_allclose(rig.frames["node"][-1].positions[0], T_POSE - (1, 0, 0))
