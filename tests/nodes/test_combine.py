"""combine, on simulated trackers that watch the demo's routine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from benchmarks import combine as benchmark
from flowhub import T_POSE, FlowHubError, Frame, Joint, RigidBodies
from flowhub.body import quaternions as q
from flowhub.body.skeleton import Y
from flowhub.solvers.choreography import perform
from tests.helpers import degrees_apart, person_at, through
from tests.toolbox import crowd, matrices, on_bench, one_by_one, props, random_frame, through_both

HAND = Joint.HAND_R


def truth(times, who=0):
    positions, rotations = perform((times + 7 * who) % 24)
    return positions + (who, 0, 0), rotations


def tracker(seconds, rate, ids, start=0.0, spoil=lambda times, who, *pose: pose):
    """Frames of the performers, as a table from each id to who it is."""
    times = np.arange(round(seconds * rate)) / rate + start
    poses = [spoil(times, who, *truth(times, who)) for who in ids.values()]
    positions, rotations = (np.stack(each, axis=1) for each in zip(*poses, strict=True))
    return [
        Frame(t, positions=p, rotations=r, ids=list(ids)) for t, p, r in zip(times, positions, rotations, strict=True)
    ]


def drifting(times, who, positions, rotations):
    """Each starts where another is, and drifts by 5 cm/s."""
    return positions + np.outer(0.05 * times + 1.5 - 2 * who, (1, 0, 0))[:, None], rotations


def turned(times, who, positions, rotations):
    turn = q.about(Y, 140 + 0.3 * times)[:, None]
    return q.rotate(turn, positions), q.multiply(turn, rotations)


def on_the_spot(times, who, positions, rotations):
    return positions - positions[:, :1] * (1, 0, 1), rotations


def as_markers(frames, names, joint=Joint.HIPS, **fields):
    return [Frame(f.time, rigid_bodies=RigidBodies(names, positions=f.positions[:, joint], **fields)) for f in frames]


def errors(take, person=1, who=0, since=0.0):
    """Frames x joints x 3."""
    track = take.person(person)
    return (track.positions - truth(track.times, who)[0])[track.times >= since]


def worst(vectors):
    return np.linalg.norm(vectors, axis=-1).max()


def worst_step(vectors):
    return worst(np.diff(vectors, axis=0))


def without(frames, start, end, loss="silent"):
    gap = {"silent": lambda f: None, "empty": lambda f: Frame(f.time), "unseen": lambda f: f.replace(confidence=0)}[
        loss
    ]
    return [frame for frame in (gap(f) if start <= f.time < end else f for f in frames) if frame]


@pytest.fixture(scope="module")
def suit():
    return tracker(5, 120, {1: 0}, spoil=drifting)


@pytest.fixture(scope="module")
def optical():
    return tracker(5, 30, {7: 0}, start=0.004)


def test_without_another_input_nothing_changes():
    frame = random_frame()
    [after] = through("combine", [frame], joints=["*"], heading="facing")
    assert after._records == frame._records
    assert after.rigid_bodies is frame.rigid_bodies


@pytest.mark.parametrize("root_body", ["", "belt"])
def test_a_suits_pose_goes_on_an_optical_root(suit, optical, root_body):
    take = through_both("combine", suit, as_markers(optical, ["belt"]) if root_body else optical, root_body=root_body)
    assert_array_equal(take.times, [frame.time for frame in suit])
    assert worst(errors(take, since=0.6)) < 0.005
    assert_allclose(take.person().rotations, [frame.rotations[0] for frame in suit])


def test_a_headset_can_be_the_root(suit, optical):
    take = through_both("combine", suit, as_markers(optical, ["hmd"], Joint.HEAD), root="HEAD", pairs={"1": "hmd"})
    assert worst(errors(take, since=0.6)) < 0.005


def test_a_suit_that_stays_on_the_spot_moves_without_stairs(optical):
    take = through_both("combine", tracker(5, 120, {1: 0}, spoil=on_the_spot), optical)
    assert worst(errors(take, since=0.6)) < 0.05
    assert worst_step(errors(take, since=0.6)) < 0.002


@pytest.mark.parametrize("loss", ["silent", "empty", "unseen"])
def test_a_lost_root_neither_stops_nor_jerks_the_output(suit, optical, loss):
    take = through_both("combine", suit, without(optical, 1, 3, loss))
    assert len(take) == len(suit)
    assert worst(errors(take, since=0.6)) < 0.11  # two seconds of drift
    assert worst_step(errors(take, since=0.6)) < 0.004
    assert worst(errors(take, since=3.6)) < 0.005


def test_one_wild_sample_of_the_root_hardly_shows(suit, optical):
    glitch = [f.replace(positions=f.positions + (n == 60) * 2.0) for n, f in enumerate(optical)]
    assert worst(errors(through_both("combine", suit, glitch), since=0.6)) < 0.06


@pytest.mark.parametrize("heading", ["facing", "travel"])
def test_heading_drift_is_corrected_and_kept_through_a_loss(heading):
    other = without(tracker(12, 30, {7: 0}, start=0.004), 10, 12)
    if heading == "travel":
        other = as_markers(other, ["belt"], rotations=(1, 2, 3, 4))
    suit = tracker(12, 60, {1: 0}, spoil=turned)
    take = through_both("combine", suit, other, heading=heading, root_body="belt" * (heading == "travel"))
    track = take.person()
    assert degrees_apart(track.rotations, truth(track.times)[1])[300:].max() < 3
    assert worst(errors(take, since=5)) < 0.07


def test_a_brief_flip_of_front_and_back_turns_nobody(suit, optical):
    flip = q.about(Y, 180)
    other = [f.replace(rotations=q.multiply(flip, f.rotations)) if 3 < f.time < 3.5 else f for f in optical]
    assert worst(errors(through_both("combine", suit, other, heading="facing"), since=1)) < 0.03


@pytest.mark.parametrize("take", ["pose", "position", "rotation"])
def test_joints_and_rigid_bodies_are_taken_whole_or_by_half(take):
    ours, theirs = random_frame(ids=[1], names=["wand", "box"]), random_frame(ids=[7], names=["tip", "new"], seed=1)
    params = {"root": "none", "joints": ["HAND_R"], "rigid_bodies": ["n*"], "pairs": {"wand": "tip"}}
    [after] = through_both("combine", [ours], [theirs.replace(confidence=2)], take=take, **params)
    part = {"pose": np.s_[:3], "position": np.s_[:3, 3], "rotation": np.s_[:3, :3]}[take]
    people, bodies = matrices(ours), matrices(ours.rigid_bodies)
    people[0, HAND][part], bodies[0][part] = matrices(theirs)[0, HAND][part], matrices(theirs.rigid_bodies)[0][part]
    assert_allclose(matrices(after), people, atol=1e-12)
    assert_allclose(matrices(after.rigid_bodies), [*bodies, matrices(theirs.rigid_bodies)[1]], atol=1e-12)
    assert after.confidence[0, HAND] == (2 if take == "pose" else 3)


@pytest.mark.parametrize("rate", [30, 90])
def test_a_better_trackers_hand_has_none_of_the_worse_ones_noise(rate):
    def noisy(times, who, positions, rotations):
        return positions + np.random.default_rng(0).normal(0.03, 0.02, positions.shape), rotations

    better = [
        frame.replace(rotations=frame.rotations * (-1) ** n)
        for n, frame in enumerate(tracker(3, rate, {7: 0}, start=0.004))
    ]
    take = through_both("combine", tracker(3, 30, {1: 0}, spoil=noisy), better, root="none", joints=["HAND_*"])
    assert np.linalg.norm(errors(take, since=0.6)[:, HAND], axis=-1).mean() < 0.01  # ours is 6 cm off
    assert degrees_apart(take.person().rotations, truth(take.times)[1])[20:, HAND].mean() < 2


@pytest.mark.parametrize("loss", ["silent", "empty", "unseen"])
def test_a_lost_hand_glides_back_to_its_own_and_returns(optical, loss):
    ours = tracker(5, 120, {1: 0}, spoil=lambda times, who, positions, rotations: (positions + (0, 0.1, 0), rotations))
    take = through_both("combine", ours, without(optical, 1, 3, loss), root="none", joints=["HAND_R"])
    hand = errors(take)[:, HAND]
    assert worst_step(hand) < 0.004
    assert worst(hand[240:360] - (0, 0.1, 0)) < 1e-9
    assert worst(hand[440:]) < 0.001


def test_a_hand_that_only_the_other_sees_is_seen_for_as_long_as_it_does(optical):
    lost = np.arange(21) == HAND
    ours = [
        f.replace(confidence=3 * ~lost, positions=np.where(lost[:, None], np.nan, f.positions)) if f.time % 2 < 1 else f
        for f in tracker(5, 30, {1: 0}, start=0.004, spoil=drifting)
    ]
    take = through_both("combine", ours, without(optical, 4.5, 5), joints=["HAND_R"])
    assert take.person().confidence[:, HAND].tolist() == [3] * 142 + [0] * 8
    assert worst(errors(take)[:135, HAND]) < 1e-6


def test_controllers_become_the_hands_of_whoever_holds_them():
    hands = {
        f"{who}_{side}": T_POSE[joint] + (x, 0.1, 0)
        for who, x in (("ann", 3), ("bo", 0))
        for side, joint in (("l", 7), ("r", 11))
    }
    worn = {"HAND_L": "*_l", "HAND_R": "*_r"}
    [after] = through_both("combine", [crowd(0, {1: 0, 2: 6, 3: 3})], [props(0, **hands)], joint_bodies=worn)
    assert_allclose(after.positions[:, [7, 11], 1] - T_POSE[7, 1], [[0.1, 0.1], [0, 0], [0.1, 0.1]], atol=1e-12)
    assert_allclose(after.positions[:, 7, 0] - T_POSE[7, 0], [0, 6, 3], atol=1e-12)


@pytest.mark.parametrize("kind", ["people", "markers", "partial", "on the spot"])
def test_people_are_paired_by_their_motion_where_place_misleads(kind):
    suits = tracker(8, 30, {1: 0, 2: 1, 3: 2}, spoil=on_the_spot if kind == "on the spot" else drifting)
    other = tracker(8, 30, {1: 2, 2: 0, 3: 1}, start=0.004)
    if kind == "markers":
        other = as_markers(other, ["belt_a", "belt_b", "belt_c"])
    elif kind == "partial":
        suits, other = one_by_one(suits), one_by_one(other)
    take = through_both("combine", suits, other, root_body="belt_*" * (kind == "markers"))
    for who in range(3):
        assert worst(errors(take, who + 1, who, since=4)) < 0.05


def test_twins_in_unison_keep_their_partners():
    def twins(frames, ids, seed):
        noise = np.random.default_rng(seed).normal(0, 0.01, (len(frames), 2, 21, 3))
        apart = np.array([0, 1])[:, None, None] * (1, 0, 0)
        return [Frame(f.time, positions=f.positions + apart + n, ids=ids) for f, n in zip(frames, noise, strict=True)]

    ours = twins(tracker(8, 30, {1: 0}, spoil=drifting), [1, 2], 0)
    take = through_both("combine", ours, twins(tracker(8, 30, {1: 0}), [9, 8], 1))
    assert max(worst(errors(take, 1)), worst(errors(take, 2) - (1, 0, 0))) < 0.1


@pytest.mark.parametrize("returns_as", [7, 9])
def test_a_bystander_does_not_inherit_a_lost_partner_but_a_renumbered_one_does(suit, returns_as):
    both = tracker(5, 30, {7: 0, 8: 1}, start=0.004)
    other = [f if f.time < 2 else f.select(1) if f.time < 3.5 else f.replace(ids=[returns_as, 8]) for f in both]
    take = through_both("combine", suit, other)
    assert worst(errors(take, since=1.5)) < 0.1
    assert worst(errors(take, since=4.1)) < 0.005


def test_set_pairs_overrule_and_edits_glide(bench):
    inputs = {
        "in": [crowd(n / 100, {1: 0, 2: 1}) for n in range(400)],
        "other": [crowd(n / 10, {7: 0.1, 8: 1.1}) for n in range(40)],
    }
    rig = on_bench(bench, "combine", inputs)
    for edit, status, places in (
        ({}, "1 with 7, 2 with 8", (0.1, 1.1)),
        ({"pairs": {"1": 8}}, "1 with 8, 2 with 7", (1.1, 0.1)),
        ({"pairs": {"1": 5}}, "1 with 5 (lost), 2 with 7", (1.1, 0.1)),
        ({"root": "none"}, "1 with 5 (lost), 2 with 7", (0, 1)),
    ):
        rig.graph.set("node", **edit)
        rig.advance(1)
        assert rig.report("node").status == status
        assert_allclose(rig.frames["node"][-1].positions[:, 0, 0], places, atol=1e-9)
    assert worst_step([frame.positions for frame in rig.frames["node"]]) < 0.035


def test_a_heading_is_undone_when_it_is_no_longer_wanted(bench):
    ours = [person_at(2, n / 30) for n in range(180)]
    turn = Rotation.from_euler("y", 90, degrees=True)
    other = [Frame(n / 30, positions=[turn.apply(T_POSE.copy())]) for n in range(180)]
    rig = on_bench(bench, "combine", {"in": ours, "other": other}, heading="facing")
    rig.advance(1)
    assert_allclose(rig.frames["node"][0].positions, other[0].positions, atol=1e-9)
    rig.graph.set("node", heading="keep", root="none")
    rig.advance(5)
    assert_allclose(rig.frames["node"][-1].positions, ours[0].positions, atol=1e-5)


@pytest.mark.parametrize(
    ("params", "hint"),
    [({}, "root_body could be belt"), ({"root_body": "blet"}, "other has no rigid body 'blet' (did you mean 'belt'?)")],
)
def test_the_status_helps_to_name_a_rigid_body(bench, params, hint):
    rig = on_bench(bench, "combine", {"in": [person_at()], "other": [props(0, belt=(0, 1, 0))]}, **params)
    rig.advance(1)
    assert rig.report("node").status == f"1 is unpaired; {hint}"


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"root": "none", "heading": "travel"}, "heading needs a root"),
        ({"pairs": {"1": 7, "2": 7}}, "7 is the partner of 2 people"),
        ({"pairs": {"wand": 7}}, "'wand' needs the name of a rigid body"),
        ({"joint_bodies": {"HAND_*": "glove"}}, "is several joints"),
        ({"root_body": "belt", "joint_bodies": {"HIPS": "pack"}}, "HIPS has the rigid body 'belt' already"),
        ({"root_body": "belt_*", "joint_bodies": {"HEAD": "hmd"}}, "must all have a wildcard"),
    ],
)
def test_contradictions_are_errors(params, message):
    with pytest.raises(FlowHubError, match=message):
        through("combine", [person_at()], **params)


def test_a_renumbered_suit_is_in_place_at_once(suit, optical):
    take = through_both("combine", [f.replace(ids=[1 + (f.time > 2)]) for f in suit], optical)
    assert worst(errors(take, 2)) < 0.05


def test_partners_are_found_again_when_the_other_tracker_swaps_their_ids():
    other = [f.replace(ids=[8, 7]) if f.time > 3 else f for f in tracker(7, 30, {7: 0, 8: 1}, start=0.004)]
    take = through_both("combine", tracker(7, 30, {1: 0, 2: 1}, spoil=drifting), other)
    assert max(worst(errors(take, who + 1, who, since=6)) for who in range(2)) < 0.01


@pytest.mark.parametrize("markers", [False, True])
def test_real_performers_are_told_apart_from_each_other_and_a_bystander(data, markers):
    errors = benchmark.trial(benchmark.read_tracks(data), markers, seed=0)[benchmark.SETTLED]
    assert worst(errors[..., Joint.HIPS, :]) < 0.2
    assert np.median(np.linalg.norm(errors, axis=-1)) < 0.02


def test_a_contradiction_in_a_live_edit_is_told_for_as_long_as_it_stands(bench, suit, optical):
    rig = on_bench(bench, "combine", {"in": suit, "other": optical})
    rig.advance(1)
    rig.graph.set("node", root="none", heading="travel")
    rig.advance(3)
    assert "1 with 7; still running as before: heading needs a root" in rig.report("node").status
    rig.graph.set("node", root="HIPS")
    rig.advance(0.5)
    assert rig.report("node").status == "1 with 7"
