import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Frame, Joint, RigidBodies, Take
from tests.helpers import degrees_apart, person_at, through
from tests.nodes.filters.streams import DANCES, hips_x, prop_x, recording, running, walk


def test_unsure_joints_become_unseen_and_hardly_seen_people_leave():
    levels = [[3] * 4 + [1] * 17, [2] * 5 + [1] * 16, [0] * 21]
    props = RigidBodies("ab", confidence=[1, 2])
    frame = Frame(positions=[T_POSE] * 3, confidence=levels, rigid_bodies=props)
    [gated] = through("gate", [frame], min_confidence="medium", min_joints=5)
    assert (gated.ids.tolist(), gated.confidence.tolist()) == ([2], [[2] * 5 + [0] * 16])
    assert gated.rigid_bodies.confidence.tolist() == [0, 2]
    assert through("gate", [frame])[0].ids.tolist() == [1, 2]


def test_the_dead_band_holds_until_small_moves_add_up():
    take = through("gate", walk([0, 0.004, -0.004, 0.008, 0.012, 0.015]), min_distance=0.01)
    assert hips_x(take).tolist() == prop_x(take).tolist() == [0, 0, 0, 0, 0.012, 0.012]
    assert take.person().confidence.min() == 3
    turns = Rotation.from_euler("y", [[0], [3], [6], [9]], degrees=True).as_quat()
    frames = [person_at(n / 100, n / 30).replace(rotations=turn) for n, turn in enumerate(turns)]
    take = through("gate", frames, min_angle=5)
    assert_allclose(degrees_apart(take.person().rotations[:, 0], turns[0]), [0, 0, 6, 6], atol=1e-4)
    assert_allclose(hips_x(take), [0, 0.01, 0.02, 0.03])


@pytest.mark.parametrize("rate", [30, 240])
def test_a_spike_is_held_as_unseen_and_a_lasting_move_is_believed(rate):
    xs = np.array([0] * 5 + [0.5] * 2 + [0] * 5 + [9] * rate)
    take = through("gate", walk(xs, rate))
    rejected = [5, 6, *range(12, 12 + rate // 10)]
    assert np.flatnonzero(take.person().confidence[:, 0] == 0).tolist() == rejected
    assert np.flatnonzero(take.rigid_body("prop").confidence == 0).tolist() == rejected
    xs[rejected] = 0
    assert_array_equal(hips_x(take), xs)


def test_neither_lasting_speed_nor_a_wrong_first_frame_locks_it():
    seen = through("gate", walk([0] * 5 + list(range(30)))).person().confidence[:, 0] > 0
    assert seen[9:].all()
    assert through("gate", walk([5, 0, 0, 0])).person().confidence.all()


def test_the_limit_can_be_edited_live(bench):
    stage = running(bench, "gate", [(frame.time, frame) for frame in walk([0, 0, 0, 0.2, 0] * 4)])
    stage.advance(0.32)
    stage.graph.set("node", max_speed=3)
    stage.advance(1)
    assert np.flatnonzero(Take(stage.frames["node"]).person().confidence[:, 0] == 0).tolist() == [13, 18]


@pytest.mark.parametrize("name", DANCES)
@pytest.mark.parametrize("every", [1, 4])
def test_real_dances_are_untouched_but_for_their_spikes(data, name, every):
    frames = list(recording(data, name)[::every])
    spiked = range(20, len(frames), 25)
    clean = Take(frames).person()
    for n in spiked:
        frames[n] = frames[n].replace(positions=frames[n].positions + 0.4 * np.eye(21)[:, [Joint.HAND_R]])
    track = through("gate", frames).person()
    assert np.argwhere(track.confidence == 0).tolist() == [[n, Joint.HAND_R] for n in spiked]
    seen = track.confidence > 0
    assert_array_equal(track.positions[seen], clean.positions[seen])
    assert_array_equal(track.rotations[seen], clean.rotations[seen])
