import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import flowhub
from benchmarks.scenes import fed, largest_step, real_take, script, sensed
from flowhub import Frame, Graph, RigidBodies, Take
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from tests.helpers import degrees_apart
from tests.stagecraft import largest_jolt, lost, miss_at, misses, one_by_one, tracker, walker

WALKER = walker((-2, 0, 0), (1, 0, 0))
OFF = (0.06, 0, 0)
WIDE = tracker([WALKER], off=OFF, ids=lambda time: [7])


def switch(accurate, wide=WIDE, **params):
    return fed("priority_switch", [accurate, wide], **params)


def on_wide(take, *times):
    """For each time, how much of the wide tracker's error the output has."""
    return [round(miss_at(take, WALKER, time)[0] / OFF[0], 6) for time in times]


def live_show(bench, *streams):
    names = ["accurate", "wide"]
    show = bench(*(script(frames, name.title()) for frames, name in zip(streams, names, strict=True)))
    for name in names:
        show.graph.add(name, name)
    show.graph.add("best", "priority_switch", names)
    show.watch("best")
    return show


def test_one_input_passes_unchanged(performance):
    for given, got in zip(performance, fed("priority_switch", [performance]), strict=True):
        assert (got.time, got.ids.tolist(), got.postures.tolist()) == (given.time, [1], given.postures.tolist())
        assert_array_equal(got.positions, given.positions)
        assert degrees_apart(got.rotations, given.rotations).max() < 1e-4


@pytest.mark.parametrize("phase", [0, 0.004, 0.02])
@pytest.mark.parametrize(
    ("loss", "longest_gap"), [({"ids": lost(1, 2.5)}, 0.05), ({"silent": (1, 2.5)}, 0.081)], ids=["empty", "silent"]
)
def test_the_hand_over_is_hidden_and_then_settles_exactly(loss, longest_gap, phase):
    output = switch(tracker([WALKER], rate=120, **loss), tracker([WALKER], off=OFF, phase=phase))
    track = output.person()
    assert output.ids == (1,)
    assert len(track.times) == len(output)
    assert 0 < np.diff(track.times).min() <= np.diff(track.times).max() < longest_gap
    assert largest_jolt(track, WALKER) < 0.01
    assert on_wide(output, 0.9, 1.6, 2.6, 3.3) == [0, 1, 1, 0]


@pytest.mark.parametrize("name", ["cmu_05_06_dance", "cmu_01_01_jumps"])
def test_real_motion_through_a_sudden_silence(data, name):
    truth = real_take(data, name, 8)
    accurate = [frame for frame in truth if frame.time % 2 < 1.2]
    track = switch(accurate, sensed(truth[2:], noise=0, offset=OFF)).person()
    assert largest_step(track, truth.person()) < 0.025


def test_rotations_are_blended_too():
    turned = Rotation.from_euler("y", 40, degrees=True).as_quat()
    wide = [frame.replace(rotations=turned * (-1) ** row) for row, frame in enumerate(WIDE)]
    rotations = switch(tracker([WALKER], rate=120, ids=lost(1, 9)), wide).person().rotations
    assert degrees_apart(rotations[1:], rotations[:-1]).max() < 6
    assert degrees_apart(rotations[-1], turned).max() < 1e-4


def test_a_wide_tracker_that_begins_only_as_the_other_ends():
    output = switch(tracker([WALKER], rate=120, ids=lost(2, 9)), tracker([WALKER], off=OFF, ids=lost(0, 2.02)))
    assert output.ids == (1,)
    assert largest_jolt(output.person(), WALKER) < 0.01


def test_each_person_has_an_input_of_their_own(bench):
    people = [WALKER, walker((0, 0, 3), (0, 0, -0.5))]
    accurate = tracker(people, rate=120, ids=lambda time: [1, 2 if time < 1 else None])
    show = live_show(bench, accurate, tracker(people, off=OFF, ids=lambda time: [4, 3]))
    show.advance(3)
    output = Take(show.frames["best"])
    assert {tuple(frame.ids) for frame in output} == {(1, 2)}
    assert np.diff(output.times).min() > 0.008
    assert np.abs(misses(output.person(1), people[0])).max() < 1e-9
    assert_allclose(miss_at(output, people[1], 2.5, 2), OFF, atol=1e-9)
    assert largest_jolt(output.person(2), people[1]) < 0.01
    assert show.report("best").status == "1 on accurate; 2 on wide"
    assert show.report("best").display.labels == {1: "accurate", 2: "wide"}


def test_a_real_dancer_on_the_slow_input_is_smooth_in_the_fast_ones_frames(data):
    truth = real_take(data, "cmu_13_14", 7)
    bystander = tracker([walker((9, 0, 0))], rate=120, seconds=7, ids=lambda time: [5])
    assert largest_step(switch(bystander, sensed(truth, noise=0)).person(1), truth.person()) < 0.025


def test_without_extrapolation_the_wildest_dancer_on_the_slow_input_is_exact(data):
    truth = real_take(data, "cmu_05_06_dance", 7)
    bystander = tracker([walker((9, 0, 0))], rate=120, seconds=7, ids=lambda time: [5])
    output = switch(bystander, sensed(truth, noise=0), extrapolate=False)
    assert largest_step(output.person(1), truth.person()) < 0.001
    assert (len(output.person(1).times), len(output.person(5).times)) == pytest.approx((210, 840), abs=2)
    assert all(frame.partial for frame in output[5:])


def test_partial_frames_are_switched_person_by_person():
    people = [WALKER, walker((0, 0, 3))]
    accurate = one_by_one(tracker(people, rate=120, ids=lambda time: [1, 2 if time < 1 else None]))
    output = switch(accurate, one_by_one(tracker(people, off=OFF, phase=0.004)))
    assert np.abs(misses(output.person(1), WALKER)).max() < 1e-9
    assert np.diff(output.person(2).times).max() < 0.081
    assert_allclose(miss_at(output, people[1], 3, 2), OFF, atol=1e-9)


def test_a_tracker_that_flickers_at_its_border_is_not_gone_back_to():
    flickering = tracker([WALKER], rate=120, ids=lambda time: [1 if time < 1 or time % 0.25 > 0.1 else None])
    assert on_wide(switch(flickering), *np.arange(1.6, 4, 0.05)) == [1] * 48


def test_one_lost_frame_is_no_hand_over():
    output = switch(tracker([WALKER], rate=120, ids=lost(1.005, 1.01)))
    assert np.abs(misses(output.person(), WALKER)).max() < 1e-9


def test_low_confidence_yields_but_is_better_than_nothing():
    accurate = [frame.replace(confidence=3 if frame.time < 1 else 1) for frame in tracker([WALKER], rate=120)]
    assert on_wide(switch(accurate, tracker([WALKER], off=OFF, ids=lost(2, 9))), 0.9, 1.9, 3) == [0, 1, 0]
    assert on_wide(switch(accurate, min_confidence="low"), 1.9) == [0]


@pytest.mark.parametrize("shape", ["box", "cylinder"])
def test_the_zone(shape):
    output = switch(tracker([WALKER], rate=120), zone=shape, zone_size=(2, 3, 2))
    assert on_wide(output, 1.0, 2.0, 2.9, 3.6) == [1, 0, 0, 1]


def test_swaying_on_the_zones_border_changes_input_once():
    def swaying(time):
        return walker((min(time, 1) + 0.05 * np.sin(5 * time), 0, 0))(time)

    inputs = tracker([swaying], rate=120, seconds=6), tracker([swaying], off=OFF, seconds=6)
    track = switch(*inputs, zone="box", zone_size=(2, 3, 2)).person()
    assert_allclose(misses(track, swaying)[track.times > 2, 0, 0], 0.06)


def test_forcing_an_input_and_letting_go(bench):
    show = live_show(bench, tracker([WALKER], rate=120), WIDE)
    show.advance(1)
    show.graph.set("best", force="wide")
    show.advance(1)
    assert show.report("best").status == "forced: 1 on wide"
    show.graph.set("best", force="")
    show.advance(1)
    assert on_wide(show.frames["best"], 0.9, 1.9, 2.9) == [0, 1, 0]
    assert largest_jolt(Take(show.frames["best"]).person(), WALKER) < 0.01


def test_a_forced_input_that_sees_nobody_shows_nobody():
    output = switch(tracker([WALKER], rate=120), tracker([WALKER], off=OFF, ids=lost(1, 9)), force="input1")
    assert output.person().times.max() < 1 < 3.9 < output.times[-1]


def test_forcing_what_is_not_wired_is_a_mistake():
    graph = Graph()
    graph.add("stage", "demo_performer")
    graph.add("best", "priority_switch", ["stage"], force="stag")
    [mistake] = make_plan(graph, load_registry().types).mistakes
    assert mistake.message == "force: 'stag' is not wired to it (did you mean 'stage'?)"


def test_the_order_can_change_while_it_runs(bench):
    show = live_show(bench, tracker([WALKER], rate=120), WIDE)
    show.advance(1)
    show.graph.wire("best", ["wide", "accurate"])
    show.advance(1)
    assert on_wide(show.frames["best"], 0.9, 1.9) == [0, 1]
    assert largest_jolt(Take(show.frames["best"]).person(), WALKER) < 0.01


def reclocked(plugin, inputs, which):
    graph = Graph()
    graph.add("accurate", "accurate")
    graph.add("wide", "wide")
    graph.add("reclock", plugin.__name__.lower(), which)
    graph.add("best", "priority_switch", inputs)
    plugins = [script(tracker([WALKER], rate=120, ids=lost(1, 1.5)), "Accurate"), script(WIDE, "Wide"), plugin]
    return flowhub.run(graph, offline=True, collect=["best"], plugins=plugins)["best"]


@pytest.mark.parametrize("clock", [-500.0, 1.7e9])
def test_time_runs_on_whatever_the_other_trackers_clock(clock):
    class Reclock(flowhub.Node):
        def process(self, frame):
            return frame.replace(time=frame.time + clock)

    output = reclocked(Reclock, ["accurate", "reclock"], "wide")
    assert 0 < np.diff(output.times).min() <= np.diff(output.times).max() < 0.05
    assert largest_jolt(output.person(), WALKER) < 0.01


def test_rigid_bodies_are_switched_by_name():
    def props(rate, x, names, lost_from):
        times = np.arange(2 * rate) / rate
        levels = [[3 * (time < lost_from or name != "wand") for name in names] for time in times]
        bodies = (RigidBodies(names, positions=(x, 1, 0), confidence=level) for level in levels)
        return [Frame(time, rigid_bodies=each) for time, each in zip(times, bodies, strict=True)]

    output = switch(props(120, 0, ["wand", "cup"], 1), props(30, 0.06, ["hat", "wand"], 9))
    wand = output.rigid_body("wand")
    assert wand.confidence.all()
    assert wand.positions[[0, -1], 0].tolist() == [0, 0.06]
    assert np.abs(np.diff(wand.positions[:, 0])).max() < 0.01
    assert sorted(output[-1].rigid_bodies.names) == ["cup", "hat", "wand"]


def test_time_runs_on_when_the_followed_trackers_clock_restarts():
    class Restart(flowhub.Node):
        def process(self, frame):
            return frame.replace(time=frame.time % 2)

    output = reclocked(Restart, ["reclock", "wide"], "accurate")
    assert 0 < np.diff(output.times).min() <= np.diff(output.times).max() < 0.05
