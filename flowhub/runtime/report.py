"""How each node is doing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from operator import attrgetter
from typing import Any

from flowhub.body.cloud_frame import CloudFrame
from flowhub.body.depth_frame import DepthFrame
from flowhub.runtime.display import NO_DISPLAY, Display


class State(StrEnum):
    OPENING = "opening"
    RUNNING = "running"
    STOPPED = "stopped"
    DISABLED = "disabled"
    FINISHED = "finished"
    ERROR = "error"
    UNKNOWN = "no answer"  # says a client


@dataclass(slots=True)  # frozen, it would take five times as long to make
class NodeReport:
    type: str
    state: State
    status: str = ""
    error: str = ""  # the current one; it clears when the node works again
    last_error: str = ""
    errors: int = 0
    frames: int = 0
    dropped: int = 0
    rate: float = 0.0  # frames a second; the partial frames of one moment count as one
    latency: float | None = None  # median seconds from a frame's arrival until this node was done with it
    cost: float | None = None  # seconds of its own work a frame, if the engine measures that
    flowing: tuple[str, ...] = ()  # the outputs that are not silent
    people: int = 0
    rigid_bodies: int = 0  # that are seen
    has_ports: bool = True  # without any, it has no frames to count
    display: Display = NO_DISPLAY
    imagery: str = ""  # the depth image or the cloud that it carries now, in words

    def __reduce__(self) -> tuple[Any, ...]:
        # Smaller than the default. And pickle lets go of the GIL only in Python code, such as this.
        return NodeReport, _values_of(self)


_values_of = attrgetter(*(field.name for field in fields(NodeReport)))


def describe_imagery(frame: DepthFrame | CloudFrame) -> str:
    if isinstance(frame, DepthFrame):
        return "depth {1}x{0}".format(*frame.depth.shape)
    return f"{len(frame.points):,} point{'s' * (len(frame.points) != 1)}"


def summed_up(whole: NodeReport, parts: Mapping[str, NodeReport]) -> NodeReport:
    """A subgraph's report, with the first error and warning inside it, and all the work done there a frame."""
    if whole.cost is not None and whole.rate:
        whole = replace(
            whole, cost=whole.cost + sum((each.cost or 0) * each.rate for each in parts.values()) / whole.rate
        )
    if warning := next((each.display.warning for each in parts.values() if each.display.warning), ""):
        whole = replace(whole, display=replace(whole.display, warning=warning))
    error = next((f"{name}: {each.error}" for name, each in parts.items() if each.error), "")
    return replace(whole, state=State.ERROR, error=error) if error and not whole.error else whole
