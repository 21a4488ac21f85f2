"""offset, invert and axes."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from flowhub import FlowHubError, Graph, Joint
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from tests.helpers import IDENTITY, person_at, through
from tests.toolbox import matrices, on_bench, random_frame

FRAME = random_frame()


def test_an_offset_is_in_each_things_own_axes():
    [moved] = through("offset", [FRAME], translation=[0.1, 0.2, 0.3], rotation=[10, 70, -40])
    local = np.eye(4)
    local[:3, :3], local[:3, 3] = Rotation.from_euler("xyz", [10, 70, -40], degrees=True).as_matrix(), (0.1, 0.2, 0.3)
    assert_allclose(matrices(moved), matrices(FRAME) @ local, atol=1e-12)
    assert_allclose(matrices(moved.rigid_bodies), matrices(FRAME.rigid_bodies) @ local, atol=1e-12)


def test_invert_gives_the_inverse_matrix():
    [inverted] = through("invert", [FRAME])
    assert_allclose(matrices(inverted), np.linalg.inv(matrices(FRAME)), atol=1e-12)
    assert_allclose(matrices(inverted.rigid_bodies), np.linalg.inv(matrices(FRAME.rigid_bodies)), atol=1e-12)


@pytest.mark.parametrize(("node_type", "params"), [("offset", {"translation": [0, 0, 1]}), ("invert", {})])
@pytest.mark.parametrize(
    ("choice", "joints", "bodies"),
    [
        ({"joints": ["head", "HAND_*"]}, [Joint.HAND_L, Joint.HAND_R, Joint.HEAD], []),
        ({"rigid_bodies": ["cam_?"]}, [], [1, 2]),
        ({"joints": ["HIPS"], "rigid_bodies": ["wand", "cam"]}, [Joint.HIPS], [0]),
    ],
)
def test_only_what_is_named_changes(node_type, params, choice, joints, bodies):
    [after] = through(node_type, [FRAME], **params, **choice)
    assert np.flatnonzero((after.positions != FRAME.positions).any(axis=(0, 2))).tolist() == joints
    assert np.flatnonzero((after.rigid_bodies.positions != FRAME.rigid_bodies.positions).any(axis=1)).tolist() == bodies


@pytest.mark.parametrize("node_type", ["offset", "invert", "axes", "relative", "select", "combine"])
def test_an_unseen_joint_stays_unseen_and_harms_no_other(node_type):
    lost = np.arange(21) == Joint.HAND_L
    positions = np.where(lost[:, None], np.inf, FRAME.positions)
    [after] = through(node_type, [FRAME.replace(positions=positions, confidence=2 * ~lost, partial=True)])
    assert after.partial
    assert_array_equal(after.confidence, [2 * ~lost] * 2)
    assert np.isfinite(after.positions[:, ~lost]).all()


@pytest.mark.parametrize(
    ("node_type", "params"),
    [
        *(
            (node_type, {"joints": ["HEAD", "HAND_LL"]})
            for node_type in ("offset", "invert", "select", "zone", "combine")
        ),
        ("relative", {"joint": "HAND_LL"}),
        ("combine", {"root": "HAND_LL"}),
        ("combine", {"joint_bodies": {"HAND_LL": "glove"}}),
    ],
)
def test_checking_a_graph_finds_a_wrong_joint(node_type, params):
    graph = Graph()
    graph.add("performer", "demo_performer")
    graph.add("node", node_type, "performer", **params)
    [mistake] = make_plan(graph, load_registry().types).mistakes
    assert "did you mean 'HAND_L'" in mistake.message


def test_a_joint_like_no_other_gets_the_list():
    with pytest.raises(FlowHubError, match="no joint 'tail\\*'; the joints are HIPS, SPINE"):
        through("offset", [FRAME], joints=["tail*"])


def test_every_signed_permutation_keeps_rotations_right(bench):
    changes = list(itertools.product(itertools.permutations(range(3)), itertools.product((1, -1), repeat=3)))
    rig = on_bench(bench, "axes", {"in": [FRAME.replace(time=n + 0.5) for n in range(len(changes))]})
    for order, signs in changes:
        names = ["-" * (sign < 0) + "xyz"[axis] for axis, sign in zip(order, signs, strict=True)]
        rig.graph.set("node", reorder=names)
        rig.advance(1)
        change, after = np.eye(4)[[*order, 3]] * np.array([*signs, 1])[:, None], rig.frames["node"].pop()
        assert_allclose(matrices(after), change @ matrices(FRAME) @ change.T, atol=1e-12)
        assert_allclose(matrices(after.rigid_bodies), change @ matrices(FRAME.rigid_bodies) @ change.T, atol=1e-12)


@pytest.mark.parametrize(
    ("convention", "left", "up", "forward"),
    [
        ("z_up", (1, 0, 0), (0, 0, 1), (0, -1, 0)),
        ("ros", (0, 1, 0), (0, 0, 1), (1, 0, 0)),
        ("unity", (-1, 0, 0), (0, 1, 0), (0, 0, 1)),
        ("unreal", (0, -1, 0), (0, 0, 1), (1, 0, 0)),
        ("camera", (1, 0, 0), (0, -1, 0), (0, 0, -1)),
    ],
)
def test_presets_go_there_and_back(convention, left, up, forward):
    [there] = through("axes", [person_at()], target=convention)
    assert_allclose(there.positions, person_at().positions @ np.array([left, up, forward]))
    assert_allclose(there.rotations[0], [IDENTITY] * 21)
    [back] = through("axes", through("axes", [FRAME], target=convention), source=convention)
    assert_allclose(matrices(back), matrices(FRAME), atol=1e-12)


def test_own_axes_apply_between_the_presets():
    [direct] = through("axes", [FRAME], source="z_up", reorder=["y", "-x", "z"], target="unreal")
    steps = through("axes", through("axes", [FRAME], source="z_up"), reorder=["y", "-x", "z"])
    assert_allclose(matrices(direct), matrices(through("axes", steps, target="unreal")[0]), atol=1e-12)


def test_an_axis_used_twice_is_an_error_and_the_show_goes_on(bench):
    rig = on_bench(bench, "axes", {"in": [FRAME.replace(time=n + 0.5) for n in range(3)]})
    rig.advance(1)
    rig.graph.set("node", reorder=["x", "-x", "z"])
    rig.advance(1)
    assert "reorder: it must name x, y and z once each, not x, -x, z" in rig.report("node").error
    assert_array_equal(rig.frames["node"][1].positions, FRAME.positions)
