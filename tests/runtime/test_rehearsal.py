import pytest

import flowhub
from flowhub import Graph, Node, Source
from flowhub.api import load_registry
from flowhub.body.frame import BLANK
from flowhub.rehearsal import Echo, Rehearsal
from flowhub.runtime.loop import Timer, VirtualLoop
from tests.helpers import drain, person_at, port_of, script


def rehearsals_among(beats):
    loop, times = VirtualLoop(), []
    rehearsal = Rehearsal(lambda when, callback: loop.call_at(when, Timer(callback)), lambda: times.append(loop.now()))
    for beat in beats:
        loop.call_at(beat, Timer(lambda: rehearsal.beat(loop.now())))
    while not loop.is_idle:
        loop.step()
    return [round(1000 * (time - 1), 2) for time in times]


def test_rehearsals_go_on_until_each_beat_and_end_with_the_stream():
    times = rehearsals_among([1.0, 1.0001, 1.01, 1.0101, 1.0197, 1.0198, 9])  # two people in each beat, then a pause
    assert times == [19, 19.6, 28.67, 29.27, 29.47, 29.67, 29.87]


def test_a_late_frame_hardly_delays_the_next_rehearsal():
    assert rehearsals_among([1.0, 1.01, 1.021])[5] == 29.4


def test_a_blank_frame_leaves_no_trace(bench, client):
    seen = []

    class Mixed(Source):
        def start(self):
            for frame in (BLANK, person_at(), BLANK):
                self.emit(frame)

    class Plugin(Node):
        def process(self, frame):
            seen.append(frame)

    show = bench(Mixed, Plugin)
    show.graph.add("mixed", "mixed")
    for before, node_type in (("mixed", "transform"), ("transform", "one_euro"), ("one_euro", "priority_switch")):
        show.graph.add(node_type, node_type, before)
    show.graph.add("plugin", "plugin", "priority_switch")
    show.graph.add("unity", "osc_out", "priority_switch", port=port_of(client))
    show.watch("priority_switch")
    show.advance(0.01)
    assert len(seen) == len(show.frames["priority_switch"]) == len(drain(client)) == 1
    assert {name: report.frames for name, report in show.engine.report().items() if report.frames != 1} == {"plugin": 0}


REHEARSING = [name for name, each in load_registry().classes.items() if each.rehearses and each.outputs]


@pytest.mark.parametrize("node_type", REHEARSING)
def test_blank_frames_change_nothing_in_a_built_in_node(node_type, performance):
    def output(is_rehearsed):
        class Rehearse(Node):
            def process(self, frame):
                if is_rehearsed:
                    self.emit(BLANK)
                return frame

        graph = Graph()
        graph.add("script", "script")
        graph.add("rehearse", "rehearse", "script")
        graph.add("node", node_type, "rehearse")
        # Renumbered half-way, which only a node with its memory intact can follow.
        frames = [frame.replace(ids=1 + (frame.time > 1)) for frame in performance[:60]]
        take = flowhub.run(graph, offline=True, collect=["node"], plugins=[script(frames), Rehearse])["node"]
        return [(frame.time, frame._records) for frame in take]

    assert output(True) == output(False) != []


def test_the_echo_leaves_nothing_waiting_and_hears_nobody_else(client):
    echo = Echo()
    echo.sound()
    sock = echo._sockets[1]
    client.sendto(b"stranger", sock.getsockname())
    with pytest.raises(BlockingIOError):
        sock.recv(2048)
    echo.close()
    echo.sound()  # as on a machine where it cannot be done
