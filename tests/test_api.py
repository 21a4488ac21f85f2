import inspect
import re
import subprocess
import sys
from enum import Enum

import pytest
from numpy.testing import assert_allclose

import flowhub
from flowhub import FlowHubError, Graph, Joint, examples
from tests.helpers import PATIENCE, ROOT, drain, free_port, port_of

SCORERS = {"pose_match", "human_tetris"}


def offered_by(thing):
    """A function's parameters, or a class's members with their parameters."""
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        return {each.name for each in parameters if each.default is not each.empty}
    if not inspect.isclass(thing) or issubclass(thing, Enum):
        return set()
    owners = [owner for owner in thing.__mro__ if owner.__module__.startswith("flowhub")]
    members = [each for owner in owners for each in (inspect.get_annotations(owner) | dict(vars(owner))).items()]
    public = [(name, member) for name, member in members if not name.startswith("_")]
    return {
        word for name, member in public for word in (name, *(offered_by(member) if inspect.isfunction(member) else ()))
    }


@pytest.mark.parametrize(
    ("module", "pages"), [(flowhub, ["python.md"]), (flowhub.testing, ["python.md", "plugins.md"])]
)
def test_all_that_the_api_offers_is_documented(module, pages):
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    offered = {(name, word) for name in module.__all__ for word in (name, *offered_by(getattr(module, name)))}
    assert [pair for pair in offered if pair[1] not in documented] == []
    assert [name for name in dir(module) if not name.startswith("_")] == sorted(module.__all__)


def test_released_names_stay():
    released = """PARENTS T_POSE CloudFrame Confidence Control DepthFrame FlowHubError Frame Graph Input Joint Node
        Output Posture RigidBodies Sink Source Take Timer Track Wire action param read_take run write_take"""
    assert set(released.split()) <= set(flowhub.__all__)
    assert {"Result", "feed", "pose", "walk"} <= set(flowhub.testing.__all__)


def test_mistakes_raise_before_anything_starts(tmp_path):
    graph = Graph()
    graph.add("performer", "demo_performer")
    graph.add("tape", "recorder", "performer", path=tmp_path / "a.csv")
    with pytest.raises(FlowHubError, match="no output 'perfromer' \\(did you mean 'performer'"):
        flowhub.run(graph, collect=["perfromer"])
    graph.set("performer", rate=0)
    with pytest.raises(FlowHubError, match="node 'performer': rate must be at least 1 Hz"):
        flowhub.run(graph)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted(examples.FOLDER.glob("*.toml")), ids=lambda path: path.name)
def test_each_example_runs(path, client):
    """Those that need a tracker meet its simulator in test_every_tracker.py."""
    graph = Graph.load(path)
    for name, table in graph.nodes.items():
        if table["type"] in SCORERS or (table["type"].endswith("_out") and table["type"] != "link_out"):
            graph.set(name, port=free_port() if table["type"] == "vrpn_out" else port_of(client))
    flowhub.run(graph, offline=True, duration=0.49)
    types = {table["type"] for table in graph.nodes.values()}
    senders = types & {"osc_out", "vmc_out", *SCORERS}
    assert (len(drain(client)) >= (10 if senders & SCORERS else 15)) == (examples.is_simulated(graph) and bool(senders))


def test_the_demo_hands_over_and_back_without_a_gap(client):
    graph = Graph.load(examples.DEMO)
    graph.set("unity", port=port_of(client))
    takes = flowhub.run(graph, offline=True, duration=24, collect=["accurate", "best"])
    track = takes["best"].person()
    assert 0.3 < len(takes["accurate"].person().times) / len(takes["accurate"]) < 0.8
    assert takes["best"].ids == (1,)
    assert max(track.times[1:] - track.times[:-1]) < 0.05


@pytest.mark.parametrize(("name", "node", "people"), [("switching", "best", 3), ("wide_area", "merged", 2)])
def test_the_examples_with_several_people_keep_their_ids(name, node, people):
    graph = Graph.load(examples.FOLDER / f"{name}.toml")
    graph.remove("unity")
    take = flowhub.run(graph, offline=True, duration=24, collect=[node])[node]
    assert len(take.ids) == people
    assert {len(frame.ids) for frame in take[10:]} == {people}


def test_the_calibration_example_ends_with_one_person():
    graph = Graph.load(examples.FOLDER / "calibration.toml")
    graph.remove("unity")
    graph.set("placed", auto=True)
    take = flowhub.run(graph, offline=True, duration=40, collect=["best"])["best"]
    assert len(take[20].ids) == 2
    assert {len(frame.ids) for frame in take if frame.time > 35} == {1}


def test_the_example_plugin(performance):
    graph = Graph()
    graph.add("performer", "demo_performer")
    graph.add("lift", "lift", "performer", height=2)
    take = flowhub.run(graph, offline=True, duration=0.1, collect=["lift"], plugins=[ROOT / "plugins"])["lift"]
    assert_allclose(take[0].positions[0, Joint.HEAD], performance[0].positions[0, Joint.HEAD] + (0, 2, 0))


def test_the_example_source():
    graph = Graph()
    graph.add("statue", "statue", rate=10)
    take = flowhub.run(graph, offline=True, duration=0.95, collect=["statue"], plugins=[ROOT / "plugins"])["statue"]
    assert_allclose(take.person().positions, [flowhub.T_POSE] * 10)


COMPILE_WATCH = """
import socket, sys
from numba.core import event
from flowhub import Graph, RigidBodies, Source
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.runtime.engine import Engine
from tests.helpers import free_port, person_at

class Props(Source):
    def start(self):
        self.every(0.01, lambda: self.emit(person_at(rigid_bodies=RigidBodies(["prop"]))))

registry, graph, port = load_registry([Props]), Graph(), free_port()
scores = socket.socket(type=socket.SOCK_DGRAM)
scores.bind(("127.0.0.1", 0))
graph.add("props", "props")
graph.add("sender", "osc_out", "props", port=port)
graph.add("tracker", "osc_in", port=port)
graph.add("camera", "simulated_depth_camera", "props", size=[120, 108], rate=10)
for source in ("props", "tracker", "camera"):
    for name, node_type in registry.types.items():
        if node_type.inputs and node_type.outputs and (source == "camera") == ("depth" in node_type.inputs[0].takes):
            graph.add(f"{source} {name}", name, source)
            if "port" in node_type.params:
                graph.set(f"{source} {name}", port=scores.getsockname()[1])
engine = Engine(registry)
with event.install_recorder("numba:compiler_lock") as opening:
    engine.apply(make_plan(graph, registry.types).running)
    engine.wait_until_started()
with event.install_recorder("numba:compiler_lock") as running:
    while min(report.frames + report.errors for report in engine.report().values()) < 1:
        engine.run(0.05)
engine.close()
print(bool(opening.buffer), len(running.buffer), sum(report.errors for report in engine.report().values()))
"""


def test_no_frame_waits_for_numba():
    """In a fresh process, numba's compiler is entered while nodes open and never once frames flow."""
    output = subprocess.check_output([sys.executable, "-c", COMPILE_WATCH], cwd=ROOT, text=True, timeout=PATIENCE)
    assert output.split() == ["True", "0", "0"]
