import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import flowhub
from flowhub import T_POSE, Frame, Graph, Posture
from flowhub.body.poses import forward_kinematics
from tests.helpers import arguments_of, drain, port_of, script, through
from tests.nodes.filters.streams import noisy, recording, running, without

UNKNOWN, STAND, SIT, CROUCH, JUMP, LIE = Posture

# Model-labelled from drawings of the frames: in each range of seconds, the posture is as given throughout.
# Between ranges it is changing. A jump's range is the top of its flight, and every jump is listed.
CMU_JUMPS = (2.08, 3.73, 5.15, 6.73, 10.92, 13.08, 15.0, 18.65, 20.47, 22.14)
LABELS = {
    "mocopi_chair": {STAND: [(0, 11.3), (12.4, 23.7), (24.7, 34.7)], SIT: [(11.75, 12.0), (24.3, 24.4)]},
    "mocopi_jump": {
        STAND: [(0, 2.4), (5, 6.5), (8, 10.3), (11.8, 13.4)],
        CROUCH: [(3.96, 4.02), (6.92, 6.98), (10.75, 10.88)],
        JUMP: [(2.9, 3.05), (3.55, 3.6), (4.15, 4.3), (7.1, 7.35), (11.05, 11.25)],
    },
    "mocapbank": {STAND: [(0, 3.9), (12, 15.1)], CROUCH: [(4.6, 11.3)]},
    "biovision_exercise": {LIE: [(0.55, 1.1)], CROUCH: [(1.6, 1.7)], STAND: [(2.3, 11.8)]},
    "cmu_01_01_jumps": {STAND: [(0, 1.3), (7.4, 10.2), (15.7, 18)], JUMP: [(t - 0.07, t + 0.1) for t in CMU_JUMPS]},
    "cmu_02_01_walk": {STAND: [(0, 2.8)]},
    "pymo_walk8": {STAND: [(0, 8.9)]},
    "cmu_131_03_hop_max": {STAND: [(0, 6.3), (7.2, 9.2)], JUMP: [(6.75, 6.85)]},
    "cmu_05_06_dance": {STAND: [(0, 2.8), (4.4, 7.4)], JUMP: [(3.8, 4.05)]},
    "cmu_05_20_dance": {STAND: [(0, 6.4), (7.5, 9.1)], JUMP: [(6.75, 7.05)]},
    "cmu_salsa_01_daz": {STAND: [(0, 5.2), (8, 18.7)], CROUCH: [(5.8, 7.5)]},
    "unity_names_locomotion": {STAND: [(0, 98)]},
}
SQUATS = (4.3, 6.8, 9.4, 12.1, 14.8, 17.4, 20.1, 22.8, 25.5, 28.4, 31.3)
KINECT_LABELS = {
    "azure-kinect/azure_positions.csv": {
        CROUCH: [(t - 0.25, t + 0.25) for t in SQUATS],
        STAND: [(t + 1.15, t + 1.5) for t in SQUATS],
    },
    "two-kinects/aligned_one_person_90deg_a.csv": {STAND: [(0, 82)]},
    "two-kinects/aligned_two_people_45deg_b.csv": {STAND: [(0, 11)]},
    # The sensors tilt, and people enter and leave as tangles. Both takes hold small hops, which are not labelled.
    "two-kinects/walk_a.csv": {STAND: [(0.3, 88.5), (90, 105), (105.8, 115)]},
    "two-kinects/walk_b.csv": {STAND: [(0, 79), (79.5, 85), (86.6, 90.3), (91.7, 118)]},
}


def postures_of(frames):
    """The times since the first frame, and the postures, of everyone in turn."""
    take = through("posture", [frame.replace(time=frame.time - frames[0].time) for frame in frames])
    return np.array([(frame.time, posture) for frame in take for posture in frame.postures]).T


def runs_of(postures):
    return [Posture(posture) for posture, _ in itertools.groupby(postures)]


def assert_labelled(frames, labels):
    times, postures = postures_of(frames)
    for posture, ranges in labels.items():
        for start, end in ranges:
            assert runs_of(postures[(times >= start) & (times <= end)]) == [posture], (start, end)
    return times, postures


@pytest.mark.parametrize("name", LABELS)
@pytest.mark.parametrize(("size", "floor", "noise"), [(1, 0, 0), (0.6, -3, 0), (1.2, 2, 0.01)])
def test_real_takes_at_any_size_and_height(data, name, size, floor, noise):
    take = recording(data, name)
    if size != 1:  # at about 30 Hz
        sampled = take[:: max(1, round(len(take) / take.times[-1] / 30))]
        take = noisy([frame.replace(positions=frame.positions * size + (0, floor, 0)) for frame in sampled], noise)
    times, postures = assert_labelled(take, LABELS[name])
    assert runs_of(postures).count(JUMP) == len(LABELS[name].get(JUMP, ()))
    assert set(postures) <= {STAND, CROUCH, *LABELS[name]}
    changes = np.flatnonzero(np.diff(postures)) + 1
    # Only a take-off, which cannot wait, may cut a posture short.
    assert (np.diff(times[changes])[postures[changes[1:]] != JUMP] > 0.08).all()


@pytest.mark.parametrize("name", KINECT_LABELS)
def test_real_kinect_takes(data, name):
    assert_labelled(recording(data, name), KINECT_LABELS[name])


def posed(trunk=0, thighs=0, shins=0, roll=0):
    """A simulated pose. Each part is pitched by some degrees: the trunk forward, and the legs back."""
    pitches = np.full(21, float(trunk))
    pitches[[12, 16]], pitches[[13, 14, 15, 17, 18, 19]] = thighs, shins
    turns = Rotation.from_euler("yz", [130, roll], degrees=True) * Rotation.from_euler(
        "x", pitches[:, None], degrees=True
    )
    return forward_kinematics(np.zeros((1, 3)), turns.as_quat()[None])


@pytest.mark.parametrize(
    ("pose", "posture"),
    [
        pytest.param(posed(trunk=90), STAND, id="bowing"),
        pytest.param(posed(thighs=-90), SIT, id="on a chair"),
        pytest.param(posed(trunk=-30, thighs=-85, shins=-30), SIT, id="leaning back"),
        pytest.param(posed(trunk=35, thighs=-90), SIT, id="at a desk"),
        pytest.param(posed(thighs=-80, shins=30), SIT, id="with feet under the chair"),
        pytest.param(posed(thighs=-90, shins=-90), SIT, id="on the floor"),
        pytest.param(posed(thighs=-135, shins=-45), SIT, id="on the floor with knees up"),
        pytest.param(posed(trunk=45, thighs=-70, shins=35), CROUCH, id="half squat"),
        pytest.param(posed(trunk=30, thighs=-110, shins=35), CROUCH, id="deep squat"),
        pytest.param(posed(shins=90), CROUCH, id="kneeling"),
        pytest.param(posed(trunk=85, shins=90), CROUCH, id="on all fours"),
        pytest.param(posed(-90, -90, -90), LIE, id="on the back"),
        pytest.param(posed(-90, -140, -40), LIE, id="on the back with knees up"),
        pytest.param(posed(90, 90, 90), LIE, id="face down"),
        pytest.param(posed(20, -80, 50, roll=90), LIE, id="curled on the side"),
        pytest.param(posed(180, 180, 180), UNKNOWN, id="handstand"),
    ],
)
def test_simulated_poses_hold_steady_under_noise(pose, posture):
    frames = noisy([Frame(n / 30, positions=pose) for n in range(90)], 0.015)
    assert runs_of(postures_of(frames)[1][10:]) == [posture]


def lifted(heights):
    return [Frame(n / 60, positions=[T_POSE + (0, height, 0)]) for n, height in enumerate(heights)]


def test_a_jump_onto_a_box_ends_there_and_stairs_lifts_and_glitches_are_none(performance):
    flight = np.arange(0, 0.45, 1 / 60)
    arc = 3 * flight - 4.9 * flight**2
    assert runs_of(postures_of(lifted([0] * 30 + [*arc] + [arc[-1]] * 15))[1]) == [STAND, JUMP, STAND]
    assert runs_of(postures_of(lifted([0] * 30 + [0.5] * 2 + [0] * 30 + [0.4] * 30))[1]) == [STAND]
    climbing = [frame.replace(positions=frame.positions + (0, 0.4 * frame.time, 0)) for frame in performance[:300]]
    assert runs_of(postures_of(climbing)[1]) == [STAND]


def test_one_leg_is_enough_and_without_legs_a_posture_lasts_a_second():
    sitting = [Frame(n / 30, positions=posed(thighs=-90)) for n in range(70)]
    frames = [without(frame, *([13] if n < 10 else [13, 17])) for n, frame in enumerate(sitting)]
    assert postures_of(frames)[1].tolist() == [SIT] * 39 + [UNKNOWN] * 31


def test_postures_reach_osc_and_the_editor(client, bench):
    frame = Frame(positions=np.vstack([posed(), posed(thighs=-90), posed(shins=90), posed(90, 90, 90)]))
    graph = Graph()
    graph.add("script", "script")
    graph.add("posture", "posture", "script")
    graph.add("unity", "osc_out", "posture", port=port_of(client))
    flowhub.run(graph, offline=True, plugins=[script([frame])])
    assert [arguments_of(packet)[169] for packet in drain(client)] == [1, 2, 3, 5]
    stage = running(bench, "posture", [(0, frame)])
    stage.advance(0.1)
    assert stage.report("node").display.labels == {1: "stand", 2: "sit", 3: "crouch", 4: "lie"}
