"""What a node can ask of the engine beyond frames: buttons, display, stored results and a last word."""

import math

import pytest

import flowhub
from flowhub import Graph, Node, action, param
from flowhub.api import load_registry
from tests.helpers import person_at, script, through


class Tare(Node):
    zero: float = param(0.0, min=0)

    def changed(self):
        self.status = f"zero at {self.zero}"

    @action
    def tare(self):
        """Take this for zero."""
        self.store(zero=2)
        self.show(progress=7, labels={1: 5}, lines=[(0, 0, 0), (0, 1, 0), (0, 0, 0), (math.nan, 0, 0)])

    @action
    def overdo(self):
        self.store(zero=-1)

    def private(self):
        self.status = "called"


@pytest.fixture
def scales(bench):
    show = bench(Tare)
    show.graph.add("scales", "tare")
    show.advance(0.1)
    return show


def test_an_action_stores_a_result_that_is_reported_once_and_outlasts_other_edits(scales):
    assert scales.registry.types["tare"].actions == {"tare": "Take this for zero.", "overdo": ""}
    scales.engine.act("scales", "tare")
    assert [scales.engine.take_stored() for _ in range(2)] == [{"scales": {"zero": 2}}, {}]
    scales.graph.add("performer", "demo_performer")
    scales.graph.wire("scales", "performer")
    scales.advance(0.1)
    report = scales.report("scales")
    assert report.status == "zero at 2.0"
    assert (report.display.progress, report.display.labels, len(report.display.lines)) == (1, {1: "5"}, 1)


def test_only_actions_can_be_pressed_and_only_valid_values_stored(scales):
    scales.engine.act("scales", "private")
    scales.engine.act("deleted", "tare")
    scales.engine.act("scales", "overdo")
    report = scales.report("scales")
    assert (report.status, scales.engine.take_stored()) == ("", {})
    assert "zero must be at least 0" in report.error


def test_a_plugin_keeps_names_that_flowhub_came_to_use_later():
    class Delay(Node):
        show: bool = param(True)
        store: int = param(3)

        def process(self, frame):
            return frame.replace(ids=self.store * self.show)

    assert load_registry([Delay]).classes["delay"] is Delay
    graph = Graph()
    graph.add("script", "script")
    graph.add("mine", "delay", "script")
    assert flowhub.run(graph, offline=True, collect=["mine"], plugins=[script([person_at()]), Delay])["mine"].ids == (
        3,
    )


def test_held_frames_come_out_before_a_run_ends():
    frames = [person_at(0, number / 10) for number in range(5)]
    assert len(through("delay", frames, seconds=2)) == 5
    assert len(through("simulated_sensor", frames, latency=0.3)) == 5


def test_a_delay_behind_an_endless_source_does_not_keep_a_run_going():
    graph = Graph()
    graph.add("script", "script")
    graph.add("performer", "demo_performer", rate=10)
    graph.add("echo", "delay", "performer", seconds=2)
    takes = flowhub.run(graph, offline=True, collect=["echo"], plugins=[script([person_at(0, 0.95)])])
    assert len(takes["echo"]) == 10
