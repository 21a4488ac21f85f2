"""delay and resample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from flowhub import Frame, Take
from flowhub.nodes.filters import delay
from tests.helpers import degrees_apart, person_at, through
from tests.nodes.filters.streams import hips_x, played, prop_x, running, walk, walker, without


def arrivals(frames):
    return np.array([frame.arrival for frame in frames])


@pytest.mark.parametrize("shift_time", [False, True])
def test_delayed_frames_arrive_anew_and_keep_their_time_unless_asked(shift_time):
    take = played("delay", walk(range(20)), seconds=0.4, shift_time=shift_time)
    assert hips_x(take).tolist() == prop_x(take).tolist() == list(range(20))
    assert_allclose(arrivals(take), np.arange(20) / 30 + 0.4)
    assert_allclose(take.times, np.arange(20) / 30 + 0.4 * shift_time)


def test_no_delay_loses_nothing():
    assert len(through("delay", walk(range(5)), seconds=0)) == 5


def test_a_longer_delay_pauses_and_a_shorter_one_skips(bench):
    stage = running(bench, "delay", [(f.time, f) for f in walk(range(40), rate=10)], seconds=0.5, shift_time=True)
    for seconds in (1, 0.2, 0.2):
        stage.advance(1.02)
        stage.graph.set("node", seconds=seconds)
    stage.advance(2)
    take = Take(stage.frames["node"])
    assert hips_x(take).tolist() == [*range(11), *range(19, 40)]
    assert stage.report("node").dropped == 8
    assert_allclose(take.times, arrivals(take))


def test_a_full_delay_sends_frames_early_and_says_so(bench, monkeypatch):
    monkeypatch.setattr(delay, "_MOST_FRAMES", 5)
    stage = running(bench, "delay", [(f.time, f) for f in walk(range(20))], seconds=9)
    stage.advance(1)
    assert hips_x(Take(stage.frames["node"])).tolist() == list(range(15))
    assert "early" in stage.report("node").status


@pytest.mark.parametrize("rate", [7, 50, 240])
def test_resampling_agrees_with_scipy(rate):
    random = np.random.default_rng(0)
    times, xs = 0.123 + np.cumsum(random.uniform(0.005, 0.05, 60)), random.normal(size=60)
    turns = Rotation.random(60, random_state=1)
    frames = [walker(x, t).replace(rotations=turn) for x, t, turn in zip(xs, times, turns.as_quat(), strict=True)]
    take = played("resample", frames, rate=rate)
    assert_allclose(take.times, np.arange(times[0], times[-1], 1 / rate))
    assert_allclose(hips_x(take), np.interp(take.times, times, xs))
    assert_allclose(prop_x(take), np.interp(take.times, times, xs))
    assert degrees_apart(take.person().rotations[:, 5], Slerp(times, turns)(take.times).as_quat()).max() < 1e-4


def test_a_higher_rate_goes_out_evenly_and_a_lower_one_at_once():
    up = played("resample", walk(range(10)), rate=100)[1:]
    assert_allclose(arrivals(up), up.times + 1 / 30)
    down = through("resample", walk(range(13), rate=120), rate=30)
    assert_allclose(arrivals(down), np.arange(4) / 30)
    assert hips_x(down).tolist() == [0, 4, 8, 12]


def test_nothing_is_interpolated_across_silence_absence_or_other_people():
    frames = [person_at(0, 0), person_at(0, 0.1), person_at(5, 1), Frame(1.1), person_at(7, 1.2), person_at(9, 1.3, 2)]
    take = played("resample", frames, rate=20)
    assert_allclose(take.times, [0, 0.05, 0.1, 1, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3])
    assert [frame.positions[:, 0, 0].tolist() for frame in take] == [[0]] * 3 + [[5], [], [], [], [7], [], [9]]


def test_a_joint_is_only_as_sure_as_at_both_ends():
    frames = [person_at(0, 0, confidence=2), without(person_at(1, 0.1), 7), person_at(2, 0.2)]
    track = played("resample", frames, rate=20).person()
    assert track.confidence[:, [0, 7]].T.tolist() == [[2, 2, 3, 3, 3], [2, 0, 0, 0, 3]]
    assert np.isfinite(track.positions[[1, 3]]).all()


def test_the_rate_can_be_edited_live(bench):
    stage = running(bench, "resample", [(f.time, f) for f in walk(np.arange(61) / 30)], rate=10)
    stage.advance(1.01)
    stage.graph.set("node", rate=50)
    stage.advance(2)
    take = Take(stage.frames["node"])
    assert_allclose(np.diff(take.times), [0.1] * 10 + [0.02] * 50)
    assert_allclose(hips_x(take), take.times)
