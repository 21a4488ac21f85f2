import signal
import socket
import threading

import pytest

from flowhub import FlowHubError, Frame, Graph, Input, Joint, Node, Sink, Source, param, run, write_take
from flowhub.runtime.report import State
from tests.helpers import PATIENCE, free_port, person_at, script


class Ticks(Source):
    """A person at `x`, 100 times a second."""

    x: float = param(0.0)
    flavour: str = param("", restart=True)

    def start(self):
        self.every(0.01, lambda: self.emit(person_at(self.x, self.now)))


class Count(Node):
    """Numbers frames in their id, which shows whether it kept its state."""

    step: int = param(1)
    flavour: str = param("", restart=True)
    count = 0

    def process(self, frame):
        self.count += self.step
        return frame.replace(ids=self.count)


class Faulty(Node):
    how: str = param("raise")

    def process(self, frame):
        if self.how == "write":
            frame.positions[0] = 0
        if self.how == "exit":
            raise SystemExit(3)
        return {"fine": frame, "junk": 5}[self.how]


def xs(frames):
    return [frame.positions[0, Joint.HIPS, 0] for frame in frames]


def ids(frames):
    return [frame.ids[0] for frame in frames]


@pytest.fixture
def show(bench):
    def make(*plugins, offline=True):
        show = bench(Ticks, Count, Faulty, *plugins, offline=offline)
        show.graph.add("a", "ticks", x=1)
        show.graph.add("count", "count", "a")
        show.watch("count")
        return show

    return make


def test_rewiring_takes_effect_between_two_frames_and_keeps_state(show):
    show = show()
    show.advance(0.045)
    show.graph.add("b", "ticks", x=2)
    show.graph.wire("count", "b")
    show.advance(0.045)
    assert xs(show.frames["count"]) == [1] * 5 + [2] * 5
    assert ids(show.frames["count"]) == list(range(1, 11))


def test_a_parameter_changes_in_place_unless_it_needs_a_restart(show):
    show = show()
    show.advance(0.015)
    show.graph.set("count", step=10)
    show.advance(0.02)
    show.graph.set("count", flavour="new")
    show.advance(0.02)
    assert ids(show.frames["count"]) == [1, 2, 12, 22, 10, 20]


def test_a_removed_node_is_closed_and_falls_silent(show):
    events = []

    class Noisy(Source):
        def start(self):
            self.every(0.01, lambda: events.append("tick"))

        def close(self):
            events.append("closed")

    show = show(Noisy)
    show.graph.add("noisy", "noisy")
    show.advance(0.015)
    show.graph.remove("noisy")
    show.advance(1)
    assert events == ["tick", "tick", "closed"]
    assert "noisy" not in show.engine.report()


@pytest.mark.parametrize(
    ("how", "message"),
    [("raise", "KeyError: 'raise' (test_engine.py, line "), ("write", "read-only"), ("junk", "int"), ("exit", "Exit")],
)
def test_a_node_that_raises_is_marked_and_costs_other_branches_nothing(show, how, message):
    show = show()
    show.graph.add("faulty", "faulty", "a", how=how)
    show.advance(0.095)
    assert (show.report("faulty").state, show.report("faulty").errors) == (State.ERROR, 10)
    assert message in show.report("faulty").error
    assert xs(show.frames["count"]) == [1] * 10
    assert show.report("a").errors == 0
    show.graph.set("faulty", how="fine")
    show.advance(3)
    assert (show.report("faulty").state, show.report("faulty").error) == (State.RUNNING, "")


def test_a_placeholder_is_an_error_and_the_rest_runs(show):
    show = show()
    show.graph.add("mystery", "hologram", "a")
    show.advance(0.015)
    assert "unknown type 'hologram'" in show.report("mystery").error
    assert len(show.frames["count"]) == 2


def test_named_inputs_and_outputs(show):
    class Route(Node):
        inputs = (Input("left"), Input("right"))
        outputs = ("from_left", "from_right")

        def receive(self, frame, wire):
            self.emit(frame, f"from_{wire.input}")

    show = show(Route)
    show.graph.add("b", "ticks", x=2)
    show.graph.add("route", "route", {"left": "a", "right": "b"})
    show.graph.wire("count", "route.from_right")
    show.advance(0.025)
    assert xs(show.frames["count"]) == [2] * 3


def test_reports_give_rate_people_and_arrival(show):
    show = show()
    show.advance(1.995)
    report = show.report("count")
    assert (round(report.rate), report.people, report.frames, report.latency) == (100, 1, 200, 0)
    assert show.frames["count"][7].arrival == pytest.approx(0.07)
    show.graph.wire("count", None)
    show.advance(2)
    assert (show.report("count").rate, show.engine.scene("count")) == (0, None)


def test_an_offline_run_of_endless_sources_needs_a_duration(show):
    show = show()
    show.apply()
    with pytest.raises(FlowHubError, match="'a' never ends"):
        show.engine.run()


def test_frames_keep_flowing_while_an_edit_waits_for_a_slow_node(show):
    gate = threading.Event()

    class Slow(Ticks):
        def open(self):
            gate.wait(PATIENCE)

    show = show(Slow, offline=False)
    frames = show.frames["count"]
    show.run_until(lambda: frames)
    show.graph.add("slow", "slow", x=2)
    show.graph.add("between", "count", "slow")
    show.graph.wire("count", "between")
    goal = len(frames) + 5
    show.run_until(lambda: len(frames) >= goal)
    assert (set(xs(frames)), show.report("slow").state) == ({1}, State.OPENING)
    gate.set()
    show.run_until(lambda: xs(frames[-1:]) == [2])
    assert ids(frames) == list(range(1, len(frames) + 1))


def test_a_restarting_source_plays_on_until_its_successor_is_open(show):
    gate = threading.Event()

    class Slow(Ticks):
        def open(self):
            assert not self.flavour or gate.wait(PATIENCE)

    show = show(Slow, offline=False)
    show.graph.set("a", type="slow")
    frames = show.frames["count"]
    show.run_until(lambda: frames)
    show.graph.set("a", flavour="other file", x=2)
    goal = len(frames) + 5
    show.run_until(lambda: len(frames) >= goal)
    assert set(xs(frames)) == {1}
    gate.set()
    show.run_until(lambda: xs(frames[-1:]) == [2])


def test_a_busy_port_is_explained_and_retried(show):
    show, port = show(offline=False), free_port()
    show.graph.add("tracker", "osc_in", port=port)
    with socket.socket(type=socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", port))
        show.run_until(lambda: show.frames["count"])
        assert f"127.0.0.1:{port}: the port is in use" in show.report("tracker").error
    show.run_until(lambda: show.report("tracker").state is State.RUNNING)


def test_a_source_whose_only_timer_raised_is_opened_afresh(show):
    attempts = []

    class Flaky(Source):
        def start(self):
            attempts.append(self)
            self.call_at(self.now, lambda: self.emit(person_at(2 / (len(attempts) - 1))))

    show = show(Flaky, offline=False)
    show.graph.set("a", type="flaky", x=None)
    show.run_until(lambda: "ZeroDivisionError" in show.report("a").error)
    show.run_until(lambda: show.frames["count"])
    assert xs(show.frames["count"]) == [2]


def test_frames_from_another_thread_drop_the_oldest_under_overload_and_count_it(bench):
    class Flood(Source):
        def start(self):
            thread = threading.Thread(target=lambda: [self.emit(Frame(time)) for time in range(1000)])
            thread.start()
            thread.join()  # the engine is busy meanwhile
            self.finish()

    show = bench(Flood, offline=False)
    show.graph.add("flood", "flood")
    show.watch("flood")
    show.apply()
    show.engine.run()
    assert [frame.time for frame in show.frames["flood"]] == list(range(936, 1000))
    assert show.report("flood").dropped == 936


def test_blocking_work_stays_off_the_frame_path(show):
    threads = {}

    class Where(Sink):
        def open(self):
            threads["open"] = threading.current_thread()

        def process(self, frame):
            threads["process"] = threading.current_thread()

        def close(self):
            threads["close"] = threading.current_thread()

    show = show(Where, offline=False)
    show.graph.add("where", "where", "a")
    show.run_until(lambda: "process" in threads)
    show.graph.remove("where")
    show.run_until(lambda: "close" in threads)
    assert [name for name, thread in threads.items() if thread is threading.current_thread()] == ["process"]


@pytest.mark.parametrize("source", ["ticks", "player"])
def test_a_source_that_falls_far_behind_skips_ahead_and_counts(show, source, tmp_path):
    class Stall(Sink):
        def process(self, frame):
            if frame.time == 0:
                show.engine.loop._now += 0.505

    show = show(Stall)
    path = write_take(tmp_path / "a.csv", [person_at(0, number / 100) for number in range(100)])
    show.graph.set("a", type=source, x=None, path=path if source == "player" else None)
    show.graph.add("stall", "stall", "a")
    show.advance(0.995)
    assert (show.report("a").frames, show.report("a").dropped) == (51, 49)


def test_a_frame_goes_down_a_chain_of_a_thousand_nodes():
    graph = Graph()
    links = "".join(
        f'[nodes.n{n + 1}]\ntype = "transform"\nfrom = "n{n}"\ntranslation = [1, 0, 0]\n' for n in range(999)
    )
    graph.text = f'format = 1\n[nodes.n0]\ntype = "script"\n{links}'
    [frame] = run(graph, offline=True, collect=["n999"], plugins=[script([person_at()])])["n999"]
    assert frame.positions[0, 0, 0] == pytest.approx(999)


def raising(error):
    class Raiser(Node):
        def process(self, frame):
            raise error

    graph = Graph()
    graph.add("script", "script")
    graph.add("raiser", "raiser", "script")
    return run(graph, offline=True, plugins=[script([person_at()]), Raiser])


def test_whatever_a_node_raises_stays_with_it_but_ctrl_c(monkeypatch):
    monkeypatch.setattr(signal, "getsignal", lambda _: signal.default_int_handler)
    with pytest.raises(FlowHubError, match="node 'raiser': GeneratorExit"):
        raising(GeneratorExit())
    with pytest.raises(KeyboardInterrupt):
        raising(KeyboardInterrupt())
