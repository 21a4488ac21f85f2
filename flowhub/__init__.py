"""FlowHub: a patch bay for body tracking.

The names in `__all__` are the public API, with `flowhub.testing`. Every other submodule is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from flowhub.api import run
    from flowhub.body.cloud_frame import CloudFrame
    from flowhub.body.depth_frame import DepthFrame
    from flowhub.body.frame import Frame
    from flowhub.body.rigid_bodies import RigidBodies
    from flowhub.body.skeleton import PARENTS, T_POSE, Confidence, Joint, Posture
    from flowhub.body.take import Take, Track
    from flowhub.errors import FlowHubError
    from flowhub.formats.reading import read_take
    from flowhub.formats.writing import write_take
    from flowhub.graph.document import Graph
    from flowhub.graph.params import param
    from flowhub.graph.schema import Input, Output, Wire, action
    from flowhub.runtime.control import Control
    from flowhub.runtime.loop import Timer
    from flowhub.runtime.node import Node, Sink, Source

__all__ = [
    "PARENTS",
    "T_POSE",
    "CloudFrame",
    "Confidence",
    "Control",
    "DepthFrame",
    "FlowHubError",
    "Frame",
    "Graph",
    "Input",
    "Joint",
    "Node",
    "Output",
    "Posture",
    "RigidBodies",
    "Sink",
    "Source",
    "Take",
    "Timer",
    "Track",
    "Wire",
    "action",
    "param",
    "read_take",
    "run",
    "write_take",
]

# Imported on first use, so that `flowhub --help` does not wait for numpy.
_HOMES = {
    "api": ("run",),
    "body.cloud_frame": ("CloudFrame",),
    "body.depth_frame": ("DepthFrame",),
    "body.frame": ("Frame",),
    "body.rigid_bodies": ("RigidBodies",),
    "body.skeleton": ("PARENTS", "T_POSE", "Confidence", "Joint", "Posture"),
    "body.take": ("Take", "Track"),
    "errors": ("FlowHubError",),
    "formats.reading": ("read_take",),
    "formats.writing": ("write_take",),
    "graph.document": ("Graph",),
    "graph.params": ("param",),
    "graph.schema": ("Input", "Output", "Wire", "action"),
    "runtime.control": ("Control",),
    "runtime.loop": ("Timer",),
    "runtime.node": ("Node", "Sink", "Source"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "testing":
            return import_module("flowhub.testing")
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"flowhub.{module}"), name)
                return value
        raise AttributeError(f"module 'flowhub' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
