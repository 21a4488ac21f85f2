"""Checking a graph against the node types, which gives what the engine runs and every mistake."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.document import Graph
from flowhub.graph.schema import NodeType, Wire
from flowhub.graph.toml_text import KeyPath, TomlText

_TOP_LEVEL_KEYS = ("format", "nodes", "layout")


@dataclass(frozen=True)
class Mistake:
    message: str
    key: KeyPath
    line: int | None
    blocks_run: bool  # False where the rest of the graph can do its job anyway

    @property
    def node(self) -> str | None:
        return self.key[1] if len(self.key) > 1 else None

    def describe(self, file: object) -> str:
        place = f"{file}:{self.line}" if self.line else f"{file}"
        return f"{place}: node '{self.node}': {self.message}" if self.node else f"{place}: {self.message}"


@dataclass
class PlannedNode:
    type: str
    params: dict[str, Any] = field(default_factory=dict)  # all of them, as the node gets them
    wires: tuple[Wire, ...] = ()
    error: str = ""  # why it cannot be opened


@dataclass
class Plan:
    nodes: dict[str, PlannedNode]  # each after those that feed it
    mistakes: list[Mistake]
    loops: int  # how many had to be cut


def make_plan(graph: Graph, types: Mapping[str, NodeType]) -> Plan:
    return _Planner(graph, types).plan()


def folder_of(graph: Graph) -> Path:
    return graph.path.parent if graph.path else Path.cwd()


def stored_sources(inputs: Any, first_input: str) -> Iterator[tuple[str, Any]]:
    """The pairs of input and source in a `from` of any shape."""
    by_input = inputs if isinstance(inputs, dict) else {} if inputs is None else {first_input: inputs}
    for name, sources in by_input.items():
        for source in sources if isinstance(sources, list) else [sources]:
            yield name, source


class _Planner:
    def __init__(self, graph: Graph, types: Mapping[str, NodeType]) -> None:
        self._toml, self._tables, self._folder = TomlText(graph.text), graph.nodes, folder_of(graph)
        self._types = types
        self._mistakes: list[Mistake] = []

    def plan(self) -> Plan:
        for key in self._toml.data:
            if key not in _TOP_LEVEL_KEYS:
                self._report((key,), f"unknown key '{key}'{did_you_mean(key, _TOP_LEVEL_KEYS)}")
        if not self._tables:
            self._report((), "the graph has no nodes")
        nodes = {name: self._plan_node(name, table) for name, table in self._tables.items()}
        loops = self._cut_loops(nodes)
        return Plan(_upstream_first(nodes), sorted(self._mistakes, key=lambda mistake: mistake.line or 0), loops)

    def _report(self, key: KeyPath, message: str, *, blocks_run: bool = True) -> str:
        self._mistakes.append(Mistake(message, key, self._toml.line_of(key), blocks_run))
        return message

    def _type_of(self, name: str) -> NodeType | None:
        return self._types.get(str(self._tables[name].get("type")))

    def _plan_node(self, name: str, table: dict[str, Any]) -> PlannedNode:
        node, node_type = PlannedNode(str(table.get("type", ""))), self._type_of(name)
        if node_type is None:
            unknown = f"unknown type '{node.type}'{did_you_mean(node.type, self._types) or ' (is a plugin missing?)'}"
            node.error = self._report(("nodes", name, "type"), unknown if node.type else "it has no type")
        else:
            self._convert_params(name, table, node_type, node)
        node.wires = self._resolve_wires(name, table.get("from"), node_type)
        if node_type:
            self._check_picked_inputs(name, node_type, node)
        return node

    def _check_picked_inputs(self, name: str, node_type: NodeType, node: PlannedNode) -> None:
        for key, param in node_type.params.items():
            picked = node.params.get(key) if param.picks_input else None
            if picked and not any(wire.is_called(picked) for wire in node.wires):
                hint = did_you_mean(picked, [wire.source for wire in node.wires])
                self._report(("nodes", name, key), f"{key}: '{picked}' is not wired to it{hint}", blocks_run=False)

    def _convert_params(self, name: str, table: dict[str, Any], node_type: NodeType, node: PlannedNode) -> None:
        for key in table:
            if key not in ("type", "from", *node_type.params):
                hint = did_you_mean(key, ["from", *node_type.params])
                self._report(("nodes", name, key), f"{node_type.name} has no parameter '{key}'{hint}")
        for key, param in node_type.params.items():
            where = ("nodes", name, key)
            try:
                value = node.params[key] = param.convert(table.get(key, param.stored_default), self._folder)
            except FlowHubError as error:
                node.error = self._report(where, str(error))
                continue
            if param.kind == "path" and not param.writes:
                if value is None and param.annotation is Path:
                    node.error = self._report(where, f"choose a file for {key}", blocks_run=False)
                elif value is not None and not os.path.exists(value):  # noqa: PTH110 (Path's may raise)
                    node.error = self._report(where, _describe_missing(value), blocks_run=False)

    def _resolve_wires(self, name: str, inputs: Any, node_type: NodeType | None) -> tuple[Wire, ...]:
        key = ("nodes", name, "from")
        ports = {port.name: port for port in node_type.inputs} if node_type else {}
        pairs = list(stored_sources(inputs, next(iter(ports), "in")))
        if ports and not pairs:
            self._report(key, "nothing is wired to it", blocks_run=False)
        wires: list[Wire] = []
        for port, source in pairs:
            try:
                wire = Wire(*self._resolve_source(source), port)
                if node_type:
                    _require_room(wire, wires, node_type)
                wires.append(wire)
            except FlowHubError as error:
                self._report(key, str(error))
        return tuple(wires)

    def _resolve_source(self, source: object) -> tuple[str, str]:
        if not isinstance(source, str):
            raise FlowHubError(f"from must name nodes in quotes, not {source}")
        name, _, output = (source, "", "") if source in self._tables else source.rpartition(".")
        if name not in self._tables:
            name = name or source
            raise FlowHubError(f"there is no node '{name}'{did_you_mean(name, self._tables)}")
        node_type = self._type_of(name)
        if node_type is None:
            return name, output or "out"
        if not node_type.outputs:
            raise FlowHubError(f"'{name}' is a sink and has no output")
        if output and output not in node_type.outputs:
            raise FlowHubError(f"'{name}' has no output '{output}'{did_you_mean(output, node_type.outputs)}")
        return name, output or node_type.outputs[0]

    def _cut_loops(self, nodes: dict[str, PlannedNode]) -> int:
        """Report each loop and take one wire out of it. Returns how many there were."""
        loops = 0
        while True:
            try:
                TopologicalSorter({name: [wire.source for wire in n.wires] for name, n in nodes.items()}).prepare()
            except CycleError as error:
                cycle = error.args[1]
            else:
                return loops
            loops += 1
            self._report(("nodes", cycle[1], "from"), f"the wires form a loop (a cycle): {' -> '.join(cycle)}")
            nodes[cycle[1]].wires = tuple(wire for wire in nodes[cycle[1]].wires if wire.source != cycle[0])


def _upstream_first(nodes: dict[str, PlannedNode]) -> dict[str, PlannedNode]:
    """Inputs come in their order of priority, so that the better one is served first at equal times."""
    feeders = {wire.source for node in nodes.values() for wire in node.wires}
    pending = [name for name in reversed(nodes) if name not in feeders]
    ordered: dict[str, PlannedNode] = {}
    while pending:
        if missing := [wire.source for wire in nodes[pending[-1]].wires if wire.source not in ordered]:
            pending.append(missing[0])
        else:
            name = pending.pop()
            ordered[name] = nodes[name]
    return ordered


def _require_room(wire: Wire, earlier: list[Wire], node_type: NodeType) -> None:
    ports = {port.name: port for port in node_type.inputs}
    if not ports:
        raise FlowHubError(f"{node_type.name} is a source and takes no input")
    if wire.input not in ports:
        raise FlowHubError(f"{node_type.name} has no input '{wire.input}'{did_you_mean(wire.input, ports)}")
    if wire in earlier:
        raise FlowHubError(f"'{wire.source}' is wired to it twice")
    if not ports[wire.input].many and any(other.input == wire.input for other in earlier):
        raise FlowHubError(f"{node_type.name} takes one wire into '{wire.input}'; a priority_switch takes many")


def _describe_missing(path: Path) -> str:
    try:
        neighbours = [neighbour.name for neighbour in path.parent.iterdir()]
    except OSError:
        neighbours = []
    return f"there is no file {path}{did_you_mean(path.name, neighbours)}"
