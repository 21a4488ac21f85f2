"""What the tests of the spatial nodes share."""

import numpy as np
from scipy.spatial.transform import Rotation

import flowhub
from flowhub import T_POSE, Frame, Graph, RigidBodies
from tests.helpers import IDENTITY, script


def matrices(things):
    """The 4 x 4 matrix of each pose of a frame, of rigid bodies or of a track, by SciPy."""
    shape = things.positions.shape[:-1]
    result = np.tile(np.eye(4), (*shape, 1, 1))
    result[..., :3, :3] = Rotation.from_quat(things.rotations.reshape(-1, 4).copy()).as_matrix().reshape(*shape, 3, 3)
    result[..., :3, 3] = things.positions
    return result


def random_frame(time=0.0, ids=(1, 2), names=("wand", "cam_a", "cam_b"), seed=0):
    random = np.random.default_rng(seed)
    bodies = RigidBodies(
        names, positions=random.normal(size=(len(names), 3)), rotations=random.normal(size=(len(names), 4))
    )
    positions, rotations = random.normal(size=(len(ids), 21, 3)), random.normal(size=(len(ids), 21, 4))
    return Frame(time, positions=positions, rotations=rotations, ids=ids, rigid_bodies=bodies)


def crowd(time, places, **fields):
    """People in the T-pose, as a table from each id to an X."""
    positions = [T_POSE + (x, 0, 0) for x in places.values()]
    return Frame(time, positions=positions, rotations=IDENTITY, ids=list(places), **fields)


def props(time, confidence=3, rotations=IDENTITY, **places):
    bodies = RigidBodies(places, positions=list(places.values()), rotations=rotations, confidence=confidence)
    return Frame(time, rigid_bodies=bodies)


def one_by_one(frames):
    """Each person in a partial frame of their own, as `osc_in` sends them."""
    return [frame.select(row).replace(partial=True) for frame in frames for row in range(len(frame.ids))]


def wire_up(graph, node_type, inputs, **params):
    """Add a source for each input's frames and the node "node". Returns the sources' types."""
    for port in inputs:
        graph.add(port, f"from_{port}")
    graph.add("node", node_type, {port: port for port in inputs}, **params)
    return [script(frames, f"From{port.title()}") for port, frames in inputs.items()]


def through_both(node_type, first, second, **params):
    graph, port = Graph(), {"relative": "anchor", "combine": "other"}[node_type]
    sources = wire_up(graph, node_type, {"in": first, port: second}, **params)
    return flowhub.run(graph, offline=True, collect=["node"], plugins=sources)["node"]


def on_bench(bench, node_type, inputs, **params):
    graph = Graph()
    rig = bench(*wire_up(graph, node_type, inputs, **params))
    rig.graph = graph
    rig.watch("node")
    return rig
