import pytest

import flowhub
from flowhub import Graph, Node, Source
from flowhub.api import load_registry
from flowhub.body.frame import BLANK
from flowhub.rehearsal import Echo, Rehearsal
from tests.helpers import drain, person_at, port_of, script


def test_rehearsals_come_just_before_each_beat_and_end_with_the_stream():
    times = []
    rehearsal = Rehearsal(times.append)
    for beat in (1.00, 1.0001, 1.01, 1.0101, 1.02, 1.0201, 9):  # two people in each beat, then a long pause
        rehearsal.beat(beat)
    assert times == pytest.approx([1.019, 1.0196, 1.01982, 1.029, 1.0296, 1.02982])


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
    sock = echo._socket
    client.sendto(b"stranger", sock.getsockname())
    with pytest.raises(BlockingIOError):
        sock.recv(2048)
    echo.close()
    echo.sound()  # as on a machine where it cannot be done
