import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, FlowHubError, Frame, Joint, RigidBodies, Take
from flowhub.body.scene import everyone
from tests.helpers import IDENTITY, aiming_error, degrees_apart, person_at

ARRAYS = ("ids", "positions", "rotations", "confidence", "weights", "postures")


def test_an_empty_frame_has_arrays_without_rows():
    frame = Frame(2.0)
    assert (frame.time, frame.positions.shape, frame.ids.shape) == (2.0, (0, 21, 3), (0,))
    assert not frame.sees_anyone()
    assert frame.replace(positions=frame.positions + (0, 1, 0)).positions.shape == (0, 21, 3)


def test_positions_alone_are_enough():
    frame = Frame(positions=[T_POSE, T_POSE + 1])
    assert frame.ids.tolist() == [1, 2]
    assert degrees_apart(frame.rotations, IDENTITY).max() < 1e-4
    assert (frame.confidence == 3).all()
    assert (frame.weights == 1).all()


@pytest.mark.parametrize("copy", [lambda frame: frame, lambda frame: pickle.loads(pickle.dumps(frame))])
def test_nothing_can_change_a_frame(copy):
    given = np.array([T_POSE])
    frame = copy(Frame(positions=given, rigid_bodies=RigidBodies(["prop"])))
    given += 1
    assert_array_equal(frame.positions[0], T_POSE)
    for array in (*(getattr(frame, name) for name in ARRAYS), frame.rigid_bodies.positions):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError, match="replace"):
        frame.time = 1


def test_replace_changes_only_what_it_is_given():
    frame = person_at(time=3, person=7, postures=2, weights=4)
    moved = frame.replace(positions=frame.positions + 1, confidence=1)
    assert_array_equal(frame.positions[0], T_POSE)
    assert_array_equal(moved.positions[0], T_POSE + 1)
    assert (moved.time, moved.ids[0], moved.postures[0], moved.weights[0, 0], moved.confidence[0, 5]) == (3, 7, 2, 4, 1)


def test_a_wrong_shape_is_named():
    with pytest.raises(ValueError, match=r"rotations .* \(1, 21, 4\), not \(1, 21, 3\)"):
        person_at().replace(rotations=[T_POSE])
    with pytest.raises(ValueError, match=r"\(people, 21, 3\)"):
        Frame(positions=T_POSE)


def test_unusable_joints_get_no_confidence_and_finite_values():
    positions, rotations = np.array([T_POSE]), np.tile([0.0, 0, 0, 2], (1, 21, 1))
    positions[0, Joint.HAND_L, 0], positions[0, Joint.HIPS, 1] = np.nan, np.inf
    rotations[0, Joint.HEAD], rotations[0, Joint.TOE_R, 2] = 0, np.nan
    frame = Frame(positions=positions, rotations=rotations)
    assert np.flatnonzero(frame.confidence[0] == 0).tolist() == [Joint.HIPS, Joint.HAND_L, Joint.TOE_R, Joint.HEAD]
    assert_allclose(frame.positions[0], T_POSE, atol=0.06)
    assert_allclose(frame.rotations[0], np.tile(IDENTITY, (21, 1)))
    assert frame.sees_anyone()
    assert RigidBodies("ab", positions=[(0, 0, np.nan), (1, 2, 3)]).confidence.tolist() == [0, 3]


@pytest.mark.parametrize(("chosen", "ids"), [([True, False, True], [4, 6]), ([2, 0], [6, 4]), (1, [5]), ([], [])])
def test_select_takes_masks_and_rows(chosen, ids):
    frame = Frame(positions=[T_POSE + person for person in (4, 5, 6)], ids=[4, 5, 6]).select(chosen)
    assert frame.ids.tolist() == frame.positions[:, Joint.HIPS, 0].tolist() == ids


def test_derived_rotations_follow_the_whole_body():
    turn = Rotation.from_euler("xyz", (70, 160, -30), degrees=True)
    assert degrees_apart(Frame(positions=[turn.apply(T_POSE.copy())]).rotations, turn.as_quat()).max() < 1e-3


def test_derived_rotations_recover_the_twist_of_bent_limbs(performance):
    truth = performance.person()
    derived = Take(Frame(frame.time, positions=frame.positions) for frame in performance).person()
    assert aiming_error(derived, Joint.FOREARM_R, Joint.HAND_R, (-1, 0, 0)).max() < 1e-3
    waving = (truth.times > 2.6) & (truth.times < 4.6)
    assert degrees_apart(derived.rotations[waving, Joint.ARM_R], truth.rotations[waving, Joint.ARM_R]).max() < 1


def test_collapsed_skeletons_get_finite_rotations():
    assert np.isfinite(Frame(positions=np.zeros((1, 21, 3))).rotations).all()


def test_partial_frames_add_up_to_everyone_who_is_still_there():
    history = [(0.0, 9, 0), (0.9, 1, 0), (0.9, 2, 0), (1.0, 1, 5)]
    scene = everyone(person_at(x, time, person, partial=True) for time, person, x in reversed(history))
    assert dict(zip(scene.ids.tolist(), scene.positions[:, Joint.HIPS, 0].tolist(), strict=True)) == {1: 5, 2: 0}


def test_a_take_hands_over_one_person_or_body_as_arrays():
    prop = RigidBodies(["wand"], positions=(1, 2, 3))
    take = Take([person_at(0, 0.0, 4), Frame(0.1, rigid_bodies=prop), person_at(1, 0.2, 4), person_at(2, 0.3, 9)])
    assert take.ids == (4, 9)
    assert take.person().times.tolist() == [0.0, 0.2]
    assert take.person(9).positions.shape == (1, 21, 3)
    assert take.rigid_body("wand").positions.tolist() == [[1, 2, 3]]
    with pytest.raises(FlowHubError, match=r"no person 5; its ids are \[4, 9\]"):
        take.person(5)


def test_a_scene_has_the_latest_of_each_rigid_body_from_partial_frames():
    def props(time, name, x):
        return Frame(time, rigid_bodies=RigidBodies([name], positions=(x, 0, 0)), partial=True)

    bodies = everyone([props(1, "a", 3), props(1, "b", 2), props(0.9, "a", 1), props(0, "gone", 0)]).rigid_bodies
    assert (bodies.names, bodies.positions[:, 0].tolist()) == (("a", "b"), [3, 2])
