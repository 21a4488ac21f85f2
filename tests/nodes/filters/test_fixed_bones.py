import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from flowhub import PARENTS, T_POSE, Frame, Joint, Take
from flowhub.body.skeleton import T_DIRECTIONS
from tests.helpers import aiming_error, degrees_apart, person_at, through
from tests.nodes.filters.streams import noisy, recording, running, without


def lengths(positions):
    return np.linalg.norm(positions[..., 1:, :] - positions[..., PARENTS[1:], :], axis=-1)


def sized(size, count, start=0):
    return [Frame((start + n) / 30, positions=[size * T_POSE]) for n in range(count)]


def test_a_rigid_skeleton_is_left_alone(performance):
    track, truth = through("fixed_bones", performance[:90]).person(), performance[:90].person()
    assert_allclose(track.positions, truth.positions, atol=1e-6)
    assert degrees_apart(track.rotations, truth.rotations).max() < 0.1


def test_lengths_are_found_despite_noise_outliers_and_a_bad_start_and_then_stay(performance):
    random, frames = np.random.default_rng(1), noisy(performance[:240], 0.01)
    for n, frame in enumerate(frames):
        is_wrong = random.random((21, 1)) < (1 if n < 10 else 0.05)
        frames[n] = frame.replace(positions=frame.positions + is_wrong * random.normal(0, 0.3, (21, 3)))
    found = lengths(through("fixed_bones", frames).person().positions)
    assert_allclose(found[-1], lengths(performance[0].positions[0]), atol=0.007)
    assert np.ptp(found[125:], axis=0).max() < 1e-9


def test_the_pose_is_as_near_the_measured_one_as_scipy_can_get(performance):
    [measured] = noisy([performance[30]], 0.005)
    fitted = through("fixed_bones", [*performance[:30], measured], learning_time=0.5)[-1].positions[0]
    target, wanted = measured.positions[0], lengths(performance[0].positions[0])
    best = minimize(
        lambda x: np.sum((x - target.ravel()) ** 2),
        target.ravel(),
        constraints={"type": "eq", "fun": lambda x: lengths(x.reshape(21, 3)) - wanted},
        tol=1e-10,
    )
    assert_allclose(lengths(fitted), wanted)
    assert np.sum((fitted - target) ** 2) == pytest.approx(best.fun, rel=0.03)


def test_a_stray_hand_does_not_drag_the_body():
    stray = person_at(0, 1).replace(positions=T_POSE + np.eye(21)[:, [Joint.HAND_L]] * (1, 0, 0))
    assert_allclose(through("fixed_bones", [*sized(1, 30), stray])[-1].positions[0], T_POSE, atol=0.01)


def test_a_lost_elbow_is_put_between_its_neighbours_and_stays_unseen(performance):
    frames = [without(frame, Joint.FOREARM_R) if n > 30 else frame for n, frame in enumerate(performance[:90])]
    track = through("fixed_bones", frames).person()
    assert_allclose(track.positions, performance[:90].person().positions, atol=1e-3)
    assert not track.confidence[31:, Joint.FOREARM_R].any()


def test_a_headset_and_two_hands_are_not_moved(performance):
    seen = [Joint.HEAD, Joint.HAND_L, Joint.HAND_R]
    frames = [without(frame, *np.setdiff1d(range(21), [Joint.HIPS, *seen])) for frame in performance[:60]]
    assert_allclose(
        through("fixed_bones", frames).person().positions[:, seen], Take(frames).person().positions[:, seen]
    )


def test_sure_samples_replace_inferred_ones():
    frames = [frame.replace(confidence=1) for frame in sized(0.95, 150)] + sized(1, 1, 150)
    assert_allclose(lengths(through("fixed_bones", frames)[-1].positions[0]), lengths(T_POSE))


def test_a_body_of_another_size_is_learnt_afresh_and_so_is_everyone_at_the_button(bench):
    stage = running(
        bench, "fixed_bones", [(f.time, f) for f in sized(1, 150) + sized(0.8, 90, 150) + sized(0.82, 60, 240)]
    )
    for seconds, size in ((5.5, 1), (4, 0.8)):
        stage.advance(seconds)
        assert_allclose(lengths(stage.frames["node"][-1].positions[0]), size * lengths(T_POSE))
    stage.engine.act("node", "relearn")
    stage.advance(0.1)
    assert_allclose(lengths(stage.frames["node"][-1].positions[0]), 0.82 * lengths(T_POSE))


@pytest.mark.parametrize(("name", "person"), [("two-kinects/walk_b.csv", 5), ("azure-kinect/azure_positions.csv", 1)])
def test_real_kinect_bones_become_constant_and_rotations_agree_with_them(data, name, person):
    frames = [frame for frame in recording(data, name) if person in frame.ids][:900]
    before, after = Take(frames).person(person), through("fixed_bones", frames).person(person)
    assert lengths(before.positions[240:]).std(axis=0).mean() > 0.01
    assert lengths(after.positions[240:]).std(axis=0).max() < 1e-9
    assert np.median(np.linalg.norm(after.positions - before.positions, axis=-1)[before.confidence > 0]) < 0.012
    for joint in (Joint.SPINE, Joint.ARM_L, Joint.FOREARM_R, Joint.UPLEG_L, Joint.LEG_R):
        assert aiming_error(after, joint, joint + 1, T_DIRECTIONS[joint]).max() < 0.01
