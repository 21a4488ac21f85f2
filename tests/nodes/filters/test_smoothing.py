"""average and predict."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import FlowHubError, Take
from tests.helpers import degrees_apart, person_at, through
from tests.nodes.filters.streams import DANCES, hips_x, noisy, prop_x, recording, running, walk, walker

both_methods = pytest.mark.parametrize("method", ["kalman", "double_exponential"])


def test_the_average_is_a_convolution_with_the_newest_weight_first():
    xs, weights = np.random.default_rng(0).normal(size=300), [5, 0, 2, 1]
    take = through("average", walk(xs), weights=weights)
    expected = np.convolve(xs, weights)[:300] / np.convolve(np.ones(300), weights)[:300]
    assert_allclose(hips_x(take), expected)
    assert_allclose(prop_x(take), expected)


def test_rotations_average_as_scipys_do():
    turns = Rotation.from_rotvec([0, 3, 0]) * Rotation.from_rotvec(np.random.default_rng(1).normal(0, 0.35, (4, 3)))
    frames = [person_at(0, n / 30).replace(rotations=turn) for n, turn in enumerate(turns.as_quat(canonical=True))]
    assert degrees_apart(through("average", frames)[-1].rotations, turns.mean([1, 2, 3, 4]).as_quat()).max() < 1e-3


def test_the_average_leaves_out_frames_in_which_a_joint_was_lost():
    frames = [walker(1, 0), walker(50, 0.1, confidence=0), walker(4, 0.2)]
    assert hips_x(through("average", frames, weights=[2, 9, 1]))[-1] == pytest.approx(3)


@pytest.mark.parametrize(
    ("weights", "message"),
    [([], "one must be above 0"), ([0, 0], "one must be above 0"), ([1] * 129, "at most 128"), ([1, -1], "at least 0")],
)
def test_useless_weights_are_refused(weights, message):
    with pytest.raises(FlowHubError, match=f"weights.*{message}"):
        through("average", walk([0]), weights=weights)


def test_new_weights_apply_to_the_frames_so_far(bench):
    stage = running(bench, "average", [(frame.time, frame) for frame in walk([0, 3, 6], rate=10)], weights=[1])
    stage.advance(0.15)
    stage.graph.set("node", weights=[1, 1, 1])
    stage.advance(1)
    assert_allclose(hips_x(Take(stage.frames["node"])), [0, 3, 3])


def test_kalman_follows_the_textbook_at_irregular_steps():
    random = np.random.default_rng(2)
    times, xs = np.cumsum(random.uniform(0.005, 0.05, 80)), np.cumsum(random.normal(0, 0.01, 80))
    state, covariance, speed_squared, expected = np.array([xs[0], 0]), np.diag([0.02**2, 4]), 1.0, [xs[0]]
    for step, x in zip(np.diff(times), xs[1:], strict=True):
        model, wander = np.array([[1, step], [0, 1]]), 0.5**2 * (0.03 + 9 * speed_squared)
        state = model @ state
        covariance = model @ covariance @ model.T + wander * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        gain = covariance[0] / (covariance[0, 0] + 0.02**2)
        state, covariance = state + gain * (x - state[0]), covariance - np.outer(gain, covariance[0])
        speed_squared += (state[1] ** 2 - speed_squared) * (1 - np.exp(-step / 0.06))
        expected.append(state[0])
    take = through("predict", list(map(walker, xs, times)), horizon=0, noise=0.02, agility=0.5)
    assert_allclose(hips_x(take), expected)
    assert_allclose(prop_x(take), expected)


def test_double_exponential_follows_laviolas_equations():
    # So slow a signal leaves alpha constant, once the start has been forgotten.
    xs = np.r_[np.zeros(90), np.random.default_rng(3).normal(0, 1e-5, 60)]
    alpha, once, twice, expected = 1 - np.exp(-((0.03 * 30 / 0.01**2) ** 0.25) / 30), 0, 0, []
    for x in xs:
        once += alpha * (x - once)
        twice += alpha * (once - twice)
        expected.append(2 * once - twice)
    take = through("predict", walk(xs), method="double_exponential", horizon=0, noise=0.01)
    assert_allclose(hips_x(take), expected, atol=1e-10)


@both_methods
def test_steady_motion_is_predicted_for_the_time_that_the_frame_states(method):
    def turned(times):
        return Rotation.from_rotvec(np.multiply.outer(times, (0, 4, 3))).as_quat()

    frames = [walker(2 * n / 120, n / 120).replace(rotations=turned(n / 120)) for n in range(240)]
    take = through("predict", frames, method=method, horizon=0.1)
    assert_allclose(take.times, np.arange(240) / 120 + 0.1)
    assert_allclose([frame.arrival for frame in take], np.arange(240) / 120)
    late = take[60:]
    assert_allclose(hips_x(late), 2 * late.times, atol=0.004)
    assert_allclose(prop_x(late), 2 * late.times, atol=0.004)
    assert degrees_apart(late.person().rotations[:, 0], turned(late.times)).max() < 1.5  # of 29


@both_methods
def test_leaps_and_glitches_are_not_extrapolated_and_a_still_person_is_calmed(method):
    assert_allclose(hips_x(through("predict", walk([0] * 9 + [3] * 3), method=method))[9:], 3)
    assert hips_x(through("predict", walk([0] * 60 + [0.2] * 30, 120), method=method)).max() < 0.4
    still = noisy(walk([0] * 300), 0.01)
    assert hips_x(through("predict", still, method=method, horizon=0))[30:].std() < 0.008
    assert hips_x(through("predict", still, method=method))[30:].std() < 0.01


@both_methods
@pytest.mark.parametrize("name", DANCES)
@pytest.mark.parametrize(
    ("every", "noise", "shares"), [(1, 0, (0.5, 0.7)), (4, 0.01, (0.85, 0.95)), (4, 0.02, (0.95, 1))]
)
def test_prediction_beats_none_on_real_dances(data, method, name, every, noise, shares):
    dance = recording(data, name)
    frames, truth = noisy(dance[:-6:every], noise), dance[6::every].person()

    def errors(track):
        distances = np.linalg.norm(track.positions - truth.positions, axis=-1)
        return np.array([distances.mean(), degrees_apart(track.rotations, truth.rotations).mean()])

    assert (errors(through("predict", frames, method=method).person()) < errors(Take(frames).person()) * shares).all()


def test_an_average_leaves_out_what_came_before_a_dropout():
    frames = [person_at(time, time) for time in np.arange(30) / 30 if not 0.3 < time < 0.59]
    assert hips_x(through("average", frames))[10] == pytest.approx(0.6)
