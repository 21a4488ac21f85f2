"""select and zone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flowhub
from flowhub import Frame, Graph, Joint
from flowhub.body.scene import everyone
from tests.helpers import person_at, through
from tests.toolbox import crowd, on_bench, one_by_one, props, random_frame, wire_up


def ids_of(take):
    return [frame.ids.tolist() for frame in take]


def crowds(*places, step=0.1):
    return [crowd(n * step, each) for n, each in enumerate(places)]


def scenes(take):
    """Who is there at the end of each moment, for a node downstream."""
    ends = [n for n in range(len(take)) if n + 1 == len(take) or take[n + 1].time != take[n].time]
    return [sorted(everyone(reversed(take[: n + 1])).ids.tolist()) for n in ends]


def split(frames, **params):
    graph = Graph()
    sources = wire_up(graph, "zone", {"in": frames}, **params)
    return flowhub.run(graph, offline=True, collect=["node.inside", "node.outside"], plugins=sources).values()


def test_select_keeps_everything_by_default():
    frame = random_frame()
    [kept] = through("select", [frame])
    assert kept._records == frame._records
    assert_array_equal(kept.rigid_bodies.rotations, frame.rigid_bodies.rotations)


def test_select_by_id_name_and_joint():
    frame = random_frame(ids=(4, 5, 6), names=("wand", "cam_a", "cam [2]", "camera"))
    [kept] = through("select", [frame], ids=[6, 4, 9], rigid_bodies=["cam_*", "cam [2]"], joints=["HEAD", "hand_l"])
    assert (kept.ids.tolist(), kept.rigid_bodies.names) == ([4, 6], ("cam_a", "cam [2]"))
    assert_array_equal(kept.rigid_bodies.positions, frame.rigid_bodies.positions[1:3])
    assert np.flatnonzero(kept.confidence[1]).tolist() == [Joint.HAND_L, Joint.HEAD]
    [nothing] = through("select", [frame], people="none", rigid_bodies=[])
    assert (len(nothing.ids), len(nothing.rigid_bodies)) == (0, 0)


def test_the_nearest_does_not_flicker_and_gives_way_to_someone_clearly_nearer():
    wobble = [{1: 2 + 0.1 * (-1) ** n, 2: -2, 3: 5} for n in range(6)]
    frames = crowds(*wobble, {1: 1.6, 2: -2, 3: 5})
    assert ids_of(through("select", frames, people="nearest")) == [[2]] * 6 + [[1]]
    assert ids_of(through("select", frames, people="nearest", margin=0))[:4] == [[2], [1], [2], [1]]
    assert ids_of(through("select", frames, people="nearest", count=2, point=[6, 1, 0])) == [[1, 3]] * 7
    assert ids_of(through("select", frames, people="nearest", ids=[1, 3])) == [[1]] * 7


def test_the_longest_present_keeps_their_place_through_a_dropout():
    both = {2: 0, 7: 1}
    frames = crowds({7: 1}, both, {2: 0}, both, {2: 0}, {2: 0}, {2: 0}, both)
    assert ids_of(through("select", frames, people="longest_present")) == [[7], [7], [], [7], [], [], [2], [2]]


def test_someone_unseen_is_not_the_nearest_and_someone_without_hips_can_be():
    confidence = [[0] * 21, [0] + [3] * 20, [3] * 21]
    assert ids_of(through("select", [crowd(0, {1: 0, 2: 1, 3: 2}, confidence=confidence)], people="nearest")) == [[2]]


def test_select_says_at_once_who_lost_their_place_in_partial_frames():
    frames = one_by_one(crowds({1: 1, 2: 3, 3: 0}, {1: 1, 2: 0.2, 3: 0}, {1: 1, 2: 0.2, 3: 0}, step=0.01))
    assert scenes(through("select", frames, people="nearest", count=2)) == [[1, 3], [2, 3], [2, 3]]


def test_a_zone_is_entered_at_the_wall_and_left_beyond_the_margin():
    path = [1.2, 1.05, 0.99, 1.05, 0.98, 1.09, 1.11, 1.05]
    inside, outside = split(crowds(*({1: x, 2: 0} for x in path)))
    assert ids_of(inside) == [[2]] * 2 + [[1, 2]] * 4 + [[2]] * 2
    assert ids_of(outside) == [[1]] * 2 + [[]] * 4 + [[1]] * 2


@pytest.mark.parametrize(
    ("params", "names"),
    [
        ({}, ("middle", "corner")),
        ({"shape": "cylinder"}, ("middle",)),
        ({"heading": 45}, ("middle", "beyond")),
        ({"center": [0, 3, 0], "size": [1, 1, 1]}, ("above",)),
    ],
)
def test_a_zones_shape_sorts_rigid_bodies(params, names):
    frame = props(0, middle=(0, 1, 0), corner=(0.9, 1, 0.9), beyond=(1.3, 1, 0), above=(0, 3, 0))
    [inside], [outside] = split([frame], **params)
    assert inside.rigid_bodies.names == names
    assert set(outside.rigid_bodies.names) == set(frame.rigid_bodies.names) - set(names)


def test_chosen_joints_count_if_they_are_seen():
    reaching = person_at(-1.5)  # only the left hand is in the zone
    right_lost = np.arange(21) == Joint.HAND_R
    one_handed = reaching.replace(
        confidence=3 * ~right_lost, positions=np.where(right_lost[:, None], np.inf, reaching.positions)
    )
    for frame, require, expected in ((reaching, "any", [1]), (reaching, "all", []), (one_handed, "all", [1])):
        inside, _ = split([frame], joints=["HAND_*"], require=require)
        assert ids_of(inside) == [expected]


@pytest.mark.parametrize("joints", [[], ["HEAD"]])
def test_someone_unseen_stays_on_their_side(joints):
    inside, _ = split([crowd(0, {1: 0, 2: 5}), crowd(0.1, {1: 5, 2: 0, 3: 0}, confidence=0)], joints=joints)
    assert ids_of(inside) == [[1], [1]]


def test_a_dropout_at_the_border_changes_nothing_but_a_long_absence_does():
    frames = [crowd(0, {1: 0.9}), Frame(0.1), crowd(0.2, {1: 1.05}), crowd(2, {1: 1.05})]
    assert ids_of(next(iter(split(frames)))) == [[1], [], [1], []]


def test_leaving_in_a_partial_frame_is_known_downstream_at_once():
    places = [{1: 0, 2: 0, 3: 5}, {1: 0, 2: 2, 3: 5}, {1: 0, 2: 2, 3: 0}, {1: 2, 2: 2, 3: 2}, {1: 2, 2: 2, 3: 2}]
    inside, outside = split(one_by_one(crowds(*places, step=0.01)))
    assert scenes(inside) == [[1, 2], [1], [1, 3], [], []]
    assert scenes(outside) == [[3], [2, 3], [2], [1, 2, 3], [1, 2, 3]]


def test_an_empty_zone_says_once_a_moment_that_it_is_alive():
    inside, outside = split(one_by_one(crowds(*[{1: 5, 2: 6}] * 3)))
    assert [(frame.time, frame.partial, len(frame.ids)) for frame in inside] == [(n / 10, False, 0) for n in range(3)]
    assert all(frame.partial for frame in outside)


def test_a_zone_is_drawn_follows_edits_and_says_who_is_inside(bench):
    wand = props(0, wand=(0, 1, 0)).rigid_bodies
    rig = on_bench(bench, "zone", {"in": [crowd(n / 10, {3: 0, 4: 5}, rigid_bodies=wand) for n in range(5)]})
    rig.advance(0.15)
    assert rig.report("node").status == "inside: 3, wand"
    assert rig.report("node").display.lines.shape == (12, 2, 3)
    rig.graph.set("node", center=[5, 1, 0], size=[1, 2, 3], shape="cylinder")
    rig.advance(0.2)
    ends = rig.report("node").display.lines.reshape(-1, 3)
    assert_allclose([ends.min(axis=0), ends.max(axis=0)], [(4.5, 0, -1.5), (5.5, 2, 1.5)])
    assert rig.report("node").status == "inside: 4"
    rig.advance(1)
    assert rig.report("node").status == "inside: nobody"
