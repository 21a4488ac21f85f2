import numpy as np
import pytest
from numpy.testing import assert_allclose

import flowhub
from flowhub import FlowHubError, Graph, Joint, write_take
from flowhub.runtime.report import State
from tests.helpers import person_at


@pytest.fixture
def path(tmp_path):
    """Five frames at 10 Hz from 100 s on, in which x counts them."""
    return write_take(tmp_path / "take.csv", [person_at(number, 100 + number / 10) for number in range(5)])


def play(path, duration=None, **params):
    graph = Graph()
    graph.add("player", "player", path=path, **params)
    return flowhub.run(graph, offline=True, duration=duration, collect=["player"])["player"]


def numbers(frames):
    return [round(frame.positions[0, Joint.HIPS, 0]) for frame in frames]


@pytest.mark.parametrize(
    ("params", "duration", "expected", "step"),
    [
        ({}, None, [0, 1, 2, 3, 4], 0.1),
        ({"speed": 2}, None, [0, 1, 2, 3, 4], 0.05),
        ({"seek": 0.2}, None, [2, 3, 4], 0.1),
        ({"loop": True}, 1.15, [0, 1, 2, 3, 4] * 2 + [0, 1], 0.1),
        ({"loop": True, "seek": 0.8}, 0.35, [3, 4, 0, 1], 0.1),
        ({"paused": True, "seek": 0.3}, 0.09, [3, 3, 3], 1 / 30),
    ],
)
def test_playback_starts_at_zero_and_time_runs_on(path, params, duration, expected, step):
    take = play(path, duration, **params)
    assert numbers(take) == expected
    assert_allclose(take.times, np.arange(len(expected)) * step, atol=1e-9)
    assert_allclose([frame.arrival for frame in take], take.times, atol=1e-9)


@pytest.mark.parametrize("jump", [-100, 1.7e9])
def test_it_plays_on_where_the_takes_clock_jumps(tmp_path, jump):
    take = play(write_take(tmp_path / "a.mcap", [person_at(n, 100 + n / 10 + jump * (n > 2)) for n in range(5)]))
    assert numbers(take) == [0, 1, 2, 3, 4]
    assert_allclose(take.times, np.arange(5) / 10, atol=1e-6)


def test_a_loop_of_no_length_does_not_spin(tmp_path):
    assert len(play(write_take(tmp_path / "a.mcap", [person_at(0, 0), person_at(1, 1e-12)]), 0.0095, loop=True)) == 20


def test_a_take_that_is_cut_short_plays_with_a_warning(bench, path):
    path.write_bytes(path.read_bytes()[:-30])
    show = bench()
    show.graph.add("player", "player", path=path)
    show.advance(1)
    report = show.report("player")
    assert (report.frames, "cut short" in report.status, "cut short" in report.display.warning) == (4, True, True)


def test_slow_motion_never_falls_silent(path):
    take = play(path, speed=0.1)
    assert numbers(take) == [int(time + 1e-9) for time in take.times]
    assert 0 < np.diff(take.times).min() <= np.diff(take.times).max() <= 0.15


def test_a_mistaken_path_leaves_the_old_take_playing(bench, path, tmp_path):
    (tmp_path / "notes.txt").write_text("not a take")
    show = bench()
    show.graph.add("player", "player", path=path, loop=True)
    show.watch("player")
    for name, error in (("take.csv", ""), ("notes.txt", "not a take"), ("gone.bvh", "no file"), ("take.csv", "")):
        show.graph.set("player", path=tmp_path / name)
        show.advance(0.199)
        report = show.report("player")
        assert error in report.error
        assert bool(error) == bool(report.error) == report.status.startswith("still running as before")
    assert numbers(show.frames["player"]) == [0, 1, 2, 3, 4, 0, 1, 2]


def test_takes_that_keep_their_clocks_play_in_step(path, tmp_path):
    graph = Graph()
    graph.add("early", "player", path=path, keep_clock=True)
    graph.add("late", "player", path=write_take(tmp_path / "b.csv", [person_at(0, 100.25)]), keep_clock=True)
    takes = flowhub.run(graph, offline=True, collect=["early", "late"])
    assert_allclose([(take[0].time, take[0].arrival) for take in takes.values()], [(100, 0), (100.25, 0.25)])


def test_the_transport_works_while_it_plays(bench, path):
    show = bench()
    show.graph.add("player", "player", path=path)
    show.watch("player")
    for params, seconds, expected in (
        ({}, 0.15, [0, 1]),
        ({"paused": True}, 0.09, [1, 1, 1]),
        ({"paused": False}, 0.06, [2]),
        ({"seek": 0.1, "speed": 2}, 1, [1, 2, 3, 4]),
    ):
        before = len(show.frames["player"])
        show.graph.set("player", **params)
        show.advance(seconds)
        assert numbers(show.frames["player"][before:]) == expected
    assert show.report("player").state is State.FINISHED
    show.graph.set("player", loop=True)
    show.advance(0.07)
    assert (numbers(show.frames["player"][-2:]), show.report("player").state) == ([0, 1], State.RUNNING)
    assert (np.diff([frame.time for frame in show.frames["player"]]) > 0).all()


def test_a_reference_pose_is_left_out_of_later_laps(tmp_path):
    frames = [person_at(x, number / 10) for number, x in enumerate([5, 0, 0.01, 0.02])]
    assert numbers(play(write_take(tmp_path / "a.csv", frames), 0.95, loop=True)) == [5] + [0] * 9


def test_a_sunken_take_is_pointed_out_and_can_be_raised(bench, data):
    show = bench()
    show.graph.add("player", "player", path=data / "bvh" / "azure_kinect_names.bvh")
    show.advance(0.1)
    assert "guessed unit: cm; guessed up axis: y; the feet are at -0.89 m" in show.report("player").status
    raised = play(data / "bvh" / "azure_kinect_names.bvh", on_floor=True).person()
    assert abs(np.median(raised.positions[..., 1].min(axis=1))) < 0.01


def test_a_bad_file_names_the_node_and_the_file(tmp_path):
    (tmp_path / "a.bvh").write_text("HIERARCHY\nROOT a\n}")
    with pytest.raises(FlowHubError, match=r"node 'player': .*a\.bvh: line 3"):
        play(tmp_path / "a.bvh")


def test_steps_pause_it_and_stop_at_the_ends(bench, path):
    show = bench()
    show.graph.add("player", "player", path=path)
    show.watch("player")
    show.advance(0.15)
    assert show.report("player").display.playhead == pytest.approx((0.1, 0.4))
    for action, expected in (("step_back", [0, 0]), ("step_forward", [1, 2, 3, 4, 4])):
        for number in expected:
            show.engine.act("player", action)
            show.engine.run(0.2, until_finished=False)
            assert numbers(show.frames["player"][-3:]) == [number] * 3
            assert show.report("player").display.playhead[0] == pytest.approx(number / 10)
    assert show.engine.take_stored() == {"player": {"paused": True}}
