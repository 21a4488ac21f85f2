"""Testing a node: `feed` it frames through the real engine, and look at what comes out.

The names in `__all__` are public API. It works under any test runner, or none.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flowhub.api import Plugin, built_in_registry, load_registry
from flowhub.body.frame import Frame
from flowhub.body.skeleton import T_POSE, Joint
from flowhub.body.take import Take
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.document import Graph
from flowhub.graph.params import param
from flowhub.graph.plan import make_plan
from flowhub.graph.planned import Plan
from flowhub.graph.schema import NodeType
from flowhub.nodes.sources.demo_performer import DemoPerformer
from flowhub.runtime.declaring import type_name
from flowhub.runtime.engine import Engine
from flowhub.runtime.node import Node, Source
from flowhub.runtime.registry import Registry

__all__ = ["Result", "feed", "pose", "walk"]

_Streams: TypeAlias = Frame | Iterable[Frame] | Iterable[Iterable[Frame]]
_TESTED = "node"


def __dir__() -> list[str]:
    return __all__


class Result(Take):
    """The frames of a node's first output. `outputs` has a take for each output, and `node` is the closed node."""

    def __init__(self, outputs: dict[str, Take], node: Any) -> None:
        super().__init__(next(iter(outputs.values()), ()))
        self.outputs, self.node = outputs, node


def feed(
    node: type[Node] | str,
    frames: _Streams | Mapping[str, _Streams] = (),
    *,
    params: Mapping[str, object] | None = None,
    duration: float | None = None,
    plugins: Iterable[Plugin] = (),
    offline: bool = True,
) -> Result:
    """Open a node, give it each frame at the frame's time, close it, and return what it sent.

    `node` is a class, or a type that is built in, installed, in the user's folder or among `plugins`.
    `frames` is a frame, a sequence of them, a list of sequences for an input that takes many wires, or a
    dictionary of any of these by input. The wires' sources are called "input1", "input2" and so on.
    `params` are as a graph file holds them.

    The clock is virtual unless `offline` is false, and the run begins with the earliest frame. It lasts for
    `duration` seconds, or else until the frames or the source end. What the node raises is raised here.
    """
    registry = load_registry(plugins) if isinstance(node, str) else built_in_registry()
    declared = _declare(node, registry)
    streams = _streams_by_input(frames, declared)
    registry.add(_player_of([stream for _, stream in streams]))
    plan = _plan(declared, [port for port, _ in streams], params or {}, registry)
    faults: list[BaseException] = []

    def stop(error: BaseException) -> None:
        faults.append(error)
        engine.stop()

    engine = Engine(registry, offline=offline, on_fault=stop)
    collected: dict[str, list[Frame]] = {output: [] for output in declared.outputs}
    try:
        for output, sent in collected.items():
            engine.tap(_TESTED, output, sent.append)
        engine.apply(plan.running)
        engine.wait_until_started()
        if not faults:
            tested = engine.node(_TESTED)
            if duration is None and not declared.inputs and not getattr(tested, "finite", False):
                raise FlowHubError(f"{declared.name} never ends, so give feed() a duration")
            engine.run(duration, until_finished=duration is None)
    finally:
        engine.close()
    if faults:
        raise faults[0]
    return Result({output: Take(sent) for output, sent in collected.items()}, tested)


def pose(
    time: float = 0.0, *, at: ArrayLike = (0, 0, 0), joints: Mapping[Joint, ArrayLike] | None = None, person: int = 1
) -> Frame:
    """A frame of one person in the T-pose, `at` a place. `joints` puts some joints elsewhere on the stage."""
    positions = T_POSE + np.asarray(at, float)
    for joint, position in (joints or {}).items():
        positions[joint] = position
    return Frame(time, positions=[positions], ids=[person])


def walk(duration: float = 1.0, *, rate: float = 60.0, people: int = 1) -> Take:
    """Simulated motion, the same each time: the demo performers walk, wave, stretch and bow in a lap of 24 s."""
    return Take(feed(DemoPerformer, params={"rate": rate, "people": people}, duration=duration - 0.001 / rate))


def _declare(node: type[Node] | str, registry: Registry) -> NodeType:
    if isinstance(node, str):
        if node not in registry.types:
            hint = did_you_mean(node, registry.types)
            raise FlowHubError("\n".join([*registry.problems, f"there is no node type '{node}'{hint}"]))
        return registry.types[node]
    if not (isinstance(node, type) and issubclass(node, Node)):
        raise FlowHubError(f"feed() takes a node's class or the name of its type, not {node!r}")
    registry.add(node)
    return registry.types[type_name(node.__name__)]


def _streams_by_input(frames: _Streams | Mapping[str, _Streams], declared: NodeType) -> list[tuple[str, list[Frame]]]:
    first_input = declared.inputs[0].name if declared.inputs else "in"
    streams: list[tuple[str, list[Any]]] = []
    for port, given in frames.items() if isinstance(frames, Mapping) else [(first_input, frames)]:
        items = _listed(given)
        if any(isinstance(item, Frame) for item in items) or (declared.inputs and not items):
            streams.append((port, items))
        else:
            streams += [(port, _listed(item)) for item in items]
    for stray in (item for _, stream in streams for item in stream if not isinstance(item, Frame)):
        raise FlowHubError(f"feed() was given a {type(stray).__name__} where a Frame belongs")
    return streams


def _listed(items: object) -> list[Any]:
    return list(items) if isinstance(items, Iterable) else [items]


def _player_of(streams: list[list[Frame]]) -> type[Source]:
    earliest = min((stream[0].time for stream in streams if stream), default=0.0)

    class FlowhubTestingInput(Source):
        stream: int = param(0)
        finite = True

        def start(self) -> None:
            frames, began = streams[self.stream], self.now
            # A frame whose time goes backwards keeps its place.
            delays = [0.0, *itertools.accumulate((frame.time - earliest for frame in frames), max)]
            for frame, delay in zip(frames, delays[1:], strict=True):
                self.call_at(began + delay, partial(self.emit, frame.replace(arrival=math.nan)))
            self.call_at(began + delays[-1], self.finish)

    return FlowhubTestingInput


def _plan(declared: NodeType, ports: list[str], params: Mapping[str, object], registry: Registry) -> Plan:
    graph = Graph()
    wires: dict[str, list[str]] = {}
    for number, port in enumerate(ports):
        graph.add(source := f"input{number + 1}", "flowhub_testing_input", stream=number)
        wires.setdefault(port, []).append(source)
    graph.add(_TESTED, declared.name, wires or None, **params)
    plan = make_plan(graph, registry.types)
    if plan.mistakes:
        raise FlowHubError("\n".join(mistake.message for mistake in plan.mistakes))
    return plan
