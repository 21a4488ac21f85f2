import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import flowhub
from flowhub import DepthFrame, Frame, Graph, RigidBodies, Source
from flowhub.api import load_registry
from tests.helpers import person_at, port_of

DEPTH = np.arange(120_000).astype(np.uint16).reshape(300, 400)
LENS = (500.0, 500.0, 200.0, 150.0)


def picture(time=0.0, **fields):
    return DepthFrame(time, **{"depth": DEPTH, "intrinsics": LENS} | fields)


class Camera(Source):
    outputs = ("out", "depth")

    def start(self):
        self.every(0.1, self.capture)

    def capture(self):
        self.emit(person_at(time=self.now))
        self.emit(picture(self.now), "depth")


def test_it_never_changes_and_survives_copying():
    depth = DEPTH.copy()
    frame = picture(depth=depth, color=np.ones((300, 400, 3), np.uint8), position=(0, 1, 0))
    depth[:] = 0
    for copy in (frame, frame.replace(time=2), pickle.loads(pickle.dumps(frame))):
        assert_array_equal(copy.depth, DEPTH)
        assert (copy.intrinsics, copy.rigid_bodies.positions.tolist(), len(copy.ids)) == (LENS, [[0, 1, 0]], 0)
        assert not copy.depth.flags.writeable
        assert not copy.color.flags.writeable
    with pytest.raises(AttributeError):
        frame.depth = depth
    assert type(frame.replace(rigid_bodies=RigidBodies())) is Frame


@pytest.mark.parametrize(
    "fields",
    [
        {"depth": DEPTH / 1000},
        {"depth": DEPTH[0]},
        {"color": np.zeros((3, 4, 3), np.uint8)},
        {"intrinsics": (0, 500, 1, 1)},
        {"intrinsics": np.eye(3)},
    ],
)
def test_what_does_not_fit_is_named(fields):
    with pytest.raises(ValueError, match=f"^{next(iter(fields))} must"):
        picture(**fields)


def test_images_neither_hide_the_people_nor_reach_the_editor(bench):
    rig = bench(Camera)
    rig.graph.add("camera", "camera")
    rig.advance(2.05)
    scene = rig.engine.scene("camera")
    assert scene.ids.tolist() == [1]
    assert len(pickle.dumps(scene)) < 5000
    assert rig.report("camera").rate == pytest.approx(10, abs=0.5)


def test_every_node_takes_it_and_invents_nobody(client, tmp_path):
    graph = Graph()
    graph.add("camera", "camera")
    names = [name for name, declared in load_registry().types.items() if declared.inputs and declared.outputs]
    for name in names:
        graph.add(name, name, "camera.depth")
    graph.add("tape", "recorder", "camera.depth", path=tmp_path / "a.mcap")
    graph.add("unity", "osc_out", "camera.depth", port=port_of(client))
    takes = flowhub.run(graph, offline=True, duration=1, collect=names, plugins=[Camera])
    assert {take.ids for take in takes.values()} == {()}
    assert len(flowhub.read_take(tmp_path / "a.mcap").rigid_body("camera").times) == 10
