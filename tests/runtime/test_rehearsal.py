import pytest

from flowhub import Node, Source
from flowhub.runtime.loop import VirtualLoop
from flowhub.runtime.rehearsal import BLANK, Rehearsal
from tests.helpers import drain, person_at, port_of


def test_rehearsals_come_just_before_each_beat_and_end_with_the_stream():
    loop, times = VirtualLoop(), []
    rehearsal = Rehearsal(loop, lambda: times.append(loop.now()))
    for beat in (1.00, 1.0001, 1.01, 1.0101, 1.02, 1.0201, 9):  # two people in each beat, then silence
        while loop.now() < beat:
            loop.step(beat)
        if beat < 9:
            rehearsal.beat(beat)
    assert times == pytest.approx([1.019, 1.01965, 1.029, 1.02965])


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
