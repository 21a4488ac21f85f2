"""Each recipe of docs/toolbox.md does what its heading says."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flowhub
from flowhub import T_POSE, Frame, Graph, Joint, RigidBodies
from flowhub.body import quaternions as q
from flowhub.body.skeleton import Y
from tests.helpers import ROOT, person_at, script
from tests.toolbox import crowd, props

PAGE = (ROOT / "docs" / "toolbox.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^### ([^\n]+)\n.*?```toml\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
FACING_X = q.about(Y, 90)


def facing_x(**fields):
    return Frame(positions=[q.rotate(FACING_X, T_POSE)], rotations=FACING_X, **fields)


def tip_and_eyes(cook):
    frame = cook(optical=[facing_x(rigid_bodies=RigidBodies(["wand", "box"], rotations=FACING_X))])
    assert_allclose(frame.rigid_bodies.positions, [(0.3, 0, 0), (0, 0, 0)], atol=1e-9)
    assert_allclose(frame.positions[0, Joint.HEAD], T_POSE[Joint.HEAD] + (0.09, 0.07, 0), atol=1e-9)


def hands_from_head(cook):
    frame = cook(optical=[facing_x()])
    hands = T_POSE[[Joint.HAND_L, Joint.HAND_R]] - T_POSE[Joint.HEAD]
    assert_allclose(frame.positions[frame.confidence > 0], hands, atol=1e-9)


def trolley(cook):
    frame = cook(optical=[props(0, rotations=FACING_X, trolley=(5, 0, 0))], kinect=[person_at(1)])
    assert_allclose(frame.positions[0, Joint.HIPS], (5, 1.17, -1))


def inside_out(cook):
    # The marker is 2 m ahead of the camera, and half a metre below it.
    assert_allclose(cook(headset=[props(0, marker=(0, 0.5, 2))]).rigid_bodies.positions, [(0, 0.5, 2)])


def visitor(cook):
    assert cook(kinect=[crowd(0, {1: -1, 2: 3.2, 3: 0.5})]).ids.tolist() == [3]


def controllers(cook):
    frame = cook(kinect=[person_at()], optical=[props(0, left_grip=(0.5, 1, 0), right_grip=(-0.5, 2, 0))])
    assert_allclose(frame.positions[0, [Joint.HAND_L, Joint.HAND_R]], [(0.5, 1, 0), (-0.5, 2, 0)])


def suits(cook):
    times = np.arange(90) / 30
    frame = cook(suit=[person_at(t, t) for t in times], optical=[props(t, belt_a=(4, 0.97, -t)) for t in times])
    assert_allclose(frame.positions[0], facing_x().positions[0] + (4, 0, -times[-1]), atol=0.001)


CHECKS = {
    "A tool's tip, and the eyes": tip_and_eyes,
    "Hands relative to the head": hands_from_head,
    "A Kinect on a tracked trolley": trolley,
    "An inside-out tracker with a camera's axes": inside_out,
    "The visitor nearest a screen": visitor,
    "Hands from controllers": controllers,
    "Inertial suits on optical roots": suits,
}


@pytest.mark.parametrize("heading", sorted(RECIPES | CHECKS))
def test_recipe(heading, tmp_path):
    def cook(**sources):
        """The last frame of the recipe's last node."""
        (tmp_path / "recipe.toml").write_text(f"format = 1\n{RECIPES[heading]}")
        graph = Graph.load(tmp_path / "recipe.toml")
        *_, last = graph.nodes
        for name in sources:
            graph.add(name, name)
        plugins = [script(frames, name.title()) for name, frames in sources.items()]
        return flowhub.run(graph, offline=True, collect=[last], plugins=plugins)[last][-1]

    CHECKS[heading](cook)
