"""The monitors' workings, without a window."""

import numpy as np
import pytest

from flowhub import Frame, Joint, Node, RigidBodies, param
from flowhub.body import quaternions as q
from flowhub.editor.journal import Level
from flowhub.editor.monitors.comparison import Comparison
from flowhub.editor.monitors.curves import QUANTITIES, thinned
from flowhub.editor.monitors.edits import describe_edit
from flowhub.editor.monitors.lanes import KEPT, History, Lane
from flowhub.editor.monitors.narrator import Narrator
from flowhub.editor.monitors.pairing import around, keeps_ids
from flowhub.editor.monitors.recording import Recording
from flowhub.editor.monitors.scales import Viewfinder
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.history import Changes
from flowhub.runtime.watching.observer import Query
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.presence import Flow, Sight
from flowhub.runtime.watching.tracing import POSE, Samples
from tests.watched import Watched, crowd, stream

QUANTITY = {quantity.name: quantity for quantity in QUANTITIES}


def walk(seconds=2, rate=100):
    """One person at a metre a second."""
    return [crowd(number / rate, {1: number / rate}) for number in range(seconds * rate)]


def compare(show, node, seconds=2, subject=Joint.HIPS):
    comparison, types = Comparison(), show.registry.types
    before, after = around(node, show.plan, types)
    comparison.compare(before, after)
    comparison.look_at(subject)
    comparison.by_id = bool(before) and keeps_ids(before, after, show.plan, types)
    for snapshot in show.advance(seconds, traced=comparison.outlets, subject=subject):
        comparison.hear(snapshot)
    return comparison


def curves(comparison, quantity="Position X"):
    return [curve for _, curve in comparison.curves(QUANTITY[quantity], 0, comparison.now)]


def lag(curve):
    """Of a walk, in seconds."""
    return curve.moments - curve.values


class Reclock(Node):
    def process(self, frame):
        return frame.replace(time=frame.time + (5000 if frame.time < 1 else -70))


class Bunch(Node):
    """Deliver five frames at a time."""

    def open(self):
        self._held = []

    def process(self, frame):
        self._held.append(frame)
        if len(self._held) == 5:
            for held in self._held:
                self.emit(held)
            self._held = []


@pytest.mark.parametrize(
    ("node", "params", "expected"),
    [("delay", {"seconds": 0.12}, 0.12), ("delay", {"seconds": 0.12, "shift_time": True}, 0.12), ("reclock", {}, 0)],
)
def test_lag_is_true_whatever_the_clocks_say(node, params, expected):
    show = Watched(Reclock, cam=walk())
    show.graph.add("node", node, "cam", **params)
    before, after = curves(compare(show, "node"))
    assert len(before.values) == 200
    assert lag(before) == pytest.approx(0, abs=1e-6)
    assert lag(after) == pytest.approx(expected, abs=1e-6)
    assert after.starts_anew.sum() == 1


def test_a_prediction_leads():
    show = Watched(cam=walk())
    show.graph.add("ahead", "predict", "cam", horizon=0.05)
    assert lag(curves(compare(show, "ahead"))[1])[-50:] == pytest.approx(-0.05, abs=0.002)


def test_uneven_delivery_is_neither_jitter_nor_gaps():
    show = Watched(Bunch, cam=walk())
    show.graph.add("wifi", "bunch", "cam")
    comparison = compare(show, "wifi")
    after, speed = curves(comparison)[1], curves(comparison, "Speed")[1]
    assert lag(after)[5:] == pytest.approx(0, abs=1e-6)
    assert not after.starts_anew[5:].any()
    assert speed.values == pytest.approx(1)


def test_gaps_stay_gaps():
    frames = walk()
    frames[150] = frames[150].replace(confidence=0)
    frames[100] = Frame(1.0)
    del frames[50:54]
    comparison = compare(Watched(cam=frames), "cam")
    [curve], [speed], [confidence] = (curves(comparison, name) for name in ("Position X", "Speed", "Confidence"))
    assert curve.moments[curve.starts_anew] == pytest.approx([0, 0.54, 1.01, 1.51])
    assert speed.moments[speed.starts_anew] == pytest.approx([0.01, 0.55, 1.02, 1.52])
    assert confidence.moments[confidence.values == 0] == pytest.approx([1.5])


def test_neither_a_slower_rate_nor_partial_frames_of_others_are_gaps():
    times = [*np.arange(0, 1.5, 1 / 120), *np.arange(1.5, 2, 1 / 30)]
    frames = [crowd(time, {person: person}, partial=True) for time in times for person in (1, 2)]
    [curve] = curves(compare(Watched(cam=frames), "cam"))
    assert (len(curve.values), curve.starts_anew.sum(), set(curve.values)) == (len(times), 1, {1})


def test_a_person_is_found_before_a_switch_under_other_ids():
    def renumbered(number):
        return {2: 0, 1: 3} if number < 100 else {2: 0, 8: 3}

    show = Watched(first=[crowd(n / 100, renumbered(n)) for n in range(30, 200)], second=stream(2, places={1: 0, 2: 3}))
    show.graph.add("best", "priority_switch", ["first", "second"])
    comparison = compare(show, "best")
    assert [set(curve.values) for curve in curves(comparison)] == [{0}, {0}]
    assert (comparison.before.shown, comparison.after.shown) == ([2], [1])
    comparison.after.chosen = 2
    assert [set(curve.values) for curve in curves(comparison)] == [{3}, {3}]
    assert sorted(comparison.before.shown) == [1, 8]


def test_a_person_keeps_their_id_through_a_transform_that_puts_them_in_anothers_place():
    show = Watched(cam=stream(1, places={1: 0, 2: 3}))
    show.graph.add("moved", "transform", "cam", translation=[3, 0, 0])
    assert [set(curve.values) for curve in curves(compare(show, "moved", 1))] == [{0}, {3}]


def test_a_rigid_body_turns_and_its_angle_is_not_joined_across_the_wrap():
    turns = q.about(np.array([0, 1, 0]), np.arange(100) * 3.0 + 1)
    frames = [
        Frame(n / 100, rigid_bodies=RigidBodies(["cup", "wand"], rotations=[turns[0], turns[n]])) for n in range(100)
    ]
    comparison = compare(Watched(cam=frames), "cam", 1, "wand")
    [heading], [angle] = curves(comparison, "Rotation Y"), curves(comparison, "Rotation")
    assert comparison.rigid_bodies == {"cup", "wand"}
    assert heading.values[[10, 70]] == pytest.approx([31, -149], abs=0.01)
    assert angle.values[[10, 70]] == pytest.approx([31, 149], abs=0.01)
    assert np.flatnonzero(heading.starts_anew).tolist() == [0, 60]


def test_thinning_keeps_spikes_and_gaps():
    xs, ys, starts_anew = np.linspace(0, 99.99, 10_000), np.zeros(10_000), np.arange(10_000) % 5050 == 0
    ys[[1234, 7777]] = 5, -5
    first, second = thinned(xs, ys, starts_anew)
    assert (first[:, 1].max(), second[:, 1].min(), len(first) + len(second)) == (5, -5, 202)


def test_what_the_editor_keeps_is_bounded():
    recording, lane, poses = Recording(), Lane(), np.zeros(1000, POSE).tobytes()
    for number in range(500):
        recording.add(Samples(Outlet("cam"), Joint.HIPS, [(number / 100, number / 100, False, 1000)], poses, set()))
    for number in range(10_000):
        lane.add(number, number % 2)
    assert 150_000 <= len(recording.between(0, 10)) < 200_000
    assert (len(lane.starts) <= 4000, lane.starts[-1]) == (True, 9999)


def test_a_long_run_forgets_the_nodes_that_have_gone_and_not_those_that_are_steady():
    history, sees = History(), Sight(Flow.FLOWING, 1)
    steady, gone = Outlet("steady", "out"), Outlet("gone", "out")
    sights = [(steady, [(0, sees)]), (gone, [(0, sees), (1, Sight(Flow.OFF))])]
    history.absorb(Changes(1, 1, 1, sights, [(each.node, [(0, 1, (steady,))]) for each in (steady, gone)]))
    history.absorb(Changes(1, KEPT - 100, KEPT - 100))
    assert list(history.sights) == [steady, gone]
    history.absorb(Changes(1, KEPT + 100, KEPT + 100))
    assert (list(history.sights), list(history.inputs)) == ([steady], ["steady"])


def test_history_runs_on_through_a_restart_of_the_engine():
    show = Watched(cam=stream(2))
    show.advance(1)
    show.restart()
    show.advance(1)
    lane = show.history.sights[Outlet("cam", "out")]
    assert (lane.starts == sorted(lane.starts), lane.states[-1].people) == (True, 1)
    assert show.history.now - lane.starts[0] >= 2 - 1e-6


def test_zooming_a_held_view_keeps_the_moment_under_the_pointer():
    finder = Viewfinder(60, shortest=1, longest=600)
    finder.now = 1000
    finder.move(-100)
    finder.zoom(0.1, 0.25)
    assert (finder.begin + 0.25 * finder.span, finder.span) == (855, 6)
    finder.move(1e6)
    assert finder.end == 1000


def test_edits_are_described_and_moves_are_not():
    show = Watched(a=stream(1), b=stream(1))
    show.graph.add("calm", "one_euro", "a")

    def after(edit):
        before = show.plan.running
        edit()
        return describe_edit(before, show.plan.running)

    assert after(lambda: show.graph.place("calm", 5, 5)) is None
    assert after(lambda: show.graph.wire("calm", "b")) == ("wired b to calm", "calm")
    assert after(lambda: show.graph.set("calm", min_cutoff=3)) == ("changed min_cutoff of calm", "calm")
    assert after(lambda: show.graph.set("a", enabled=False)) == ("disabled a", "a")
    assert after(lambda: show.graph.remove("b")) == ("removed b; unwired calm", "calm")


class Faulty(Node):
    until: float = param(0.0)
    period: float = param(1000.0)

    def process(self, frame):
        if self.now % self.period < self.until:
            raise ValueError(f"bad frame at {frame.time}")
        return frame


def narrate(show, seconds, every=0.25):
    lines = []
    narrator = Narrator(lambda *line: lines.append(line))
    for _ in range(round(seconds / every)):
        if not show.engine.planned:
            show.engine.apply(show.plan.running)
        show.engine.run(every, until_finished=False)
        show.events.clear()
        snapshot = show.ask(Query())
        narrator.tick(snapshot.now)
        narrator.hear_reports(snapshot.reports)
        narrator.hear_history(show.events, {"cam"})
    narrator.stop()
    return lines


def test_an_error_that_came_and_went_between_two_reports_is_told():
    show = Watched(Faulty, cam=stream(6, 20))
    show.graph.add("node", "faulty", "cam", until=0.01)
    [(level, text, node)] = narrate(show, 5, every=5)
    assert (level, node) == (Level.ERROR, "node")
    assert text.startswith("ValueError: bad frame at 0.0")
    assert text.endswith("(it works again)")


def test_an_error_in_every_frame_is_one_line():
    show = Watched(Faulty, cam=stream(15, 10))
    show.graph.add("node", "faulty", "cam", until=10)
    error, recovery = narrate(show, 14)
    assert (error[0], recovery) == (Level.ERROR, (Level.NOTE, "works again, after 100 errors in all", "node"))


@pytest.mark.parametrize("period", [3, 8])
def test_a_flapping_error_does_not_flood_the_log_and_its_last_line_is_true(period):
    show = Watched(Faulty, cam=stream(120, 10))
    show.graph.add("node", "faulty", "cam", until=0.01, period=period)
    lines = narrate(show, 119.75)
    assert 4 < len(lines) <= 8
    assert lines[-1][1].startswith("works again, after")
    assert any("earlier lines left out" in text for _, text, _ in lines)


def test_only_a_long_silence_reaches_the_status_bar():
    frames = stream(4, silent=(200, 350))
    del frames[50:60]
    show = Watched(cam=frames, spare=stream(5))
    show.graph.add("best", "priority_switch", ["cam", "spare"])
    lines = narrate(show, 4.25)
    assert [line[:2] for line in lines if line[2] == "cam"] == [
        (Level.DETAIL, "was silent for 100 ms"),
        (Level.WARNING, "fell silent"),
        (Level.NOTE, "is back after 1.5 s"),
        (Level.DETAIL, "finished"),
    ]
    assert (Level.DETAIL, "person 1 went from cam to spare", "best") in lines


def test_drops_that_are_held_back_still_add_up():
    lines = []
    narrator = Narrator(lambda level, text, node: lines.append(text))
    for number in range(1, 101):
        narrator.tick(number / 4)
        narrator.hear_reports({"cam": NodeReport("osc_in", State.RUNNING, dropped=3 * number)})
    narrator.stop()
    assert len(lines) <= 12
    assert sum(int(text.split()[1]) for text in lines) == 300
