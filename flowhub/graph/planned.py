"""What planning gives: the nodes as the file has them and as the engine runs them, and the mistakes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from flowhub.graph.document import Graph
from flowhub.graph.port_types import ANYTHING, Cargo
from flowhub.graph.schema import NodeType, Wire
from flowhub.toml.syntax import KeyPath


@dataclass(frozen=True)
class Mistake:
    message: str
    key: KeyPath
    line: int | None
    blocks_run: bool  # False where the rest of the graph can do its job anyway

    @property
    def node(self) -> str | None:
        return self.key[1] if len(self.key) > 1 and self.key[0] == "nodes" else None

    def describe(self, file: object) -> str:
        place = f"{file}:{self.line}" if self.line else f"{file}"
        return f"{place}: node '{self.node}': {self.message}" if self.node else f"{place}: {self.message}"


class Misfit(NamedTuple):
    """A running wire that carries nothing that its input takes."""

    wire: Wire
    target: str
    why: str


@dataclass
class PlannedNode:
    type: str
    params: dict[str, Any] = field(default_factory=dict)  # all of them, as the node gets them
    wires: tuple[Wire, ...] = ()
    error: str = ""  # why it cannot be opened
    is_enabled: bool = True
    is_bypassed: bool = False
    # If set, it is these outputs and no more: each wire's frames go on to the output that its `input` names.
    relays: tuple[str, ...] | None = None
    part_of: str = ""  # the node in the file that shows this one's errors
    # Of a running subgraph: the running nodes and parameters behind each parameter that it exposes.
    exposes: dict[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)
    # Where wires cross a subgraph's boundary: the running name for each name that the files have for a wire.
    aliases: dict[str, str] = field(default_factory=dict)

    @property
    def is_resting(self) -> bool:
        return self.is_bypassed or not self.is_enabled

    def alias_of(self, picked: object) -> object:
        """What the outermost file calls a wire, given its running name."""
        return next((alias for alias, name in self.aliases.items() if name == picked), picked)


@dataclass
class Plan:
    nodes: dict[str, PlannedNode]  # as the file has them, each after those that feed it
    declared: dict[str, NodeType]  # for each of those whose type is known
    running: dict[str, PlannedNode]  # what the engine runs for them, each after those that feed it
    mistakes: list[Mistake]
    loops: int  # how many had to be cut
    text: str  # the graph's, with each word in the letter case that it was declared in
    files: tuple[Path, ...] = ()  # of the subgraphs at any depth, also those that are missing
    missing_plugins: tuple[str, ...] = ()  # that placeholders at any depth wait for
    subgraphs: dict[Path, Graph] = field(default_factory=dict)  # what those files held
    cargoes: dict[tuple[str, str], Cargo] = field(default_factory=dict)  # of the running outputs, where it is known
    misfits: tuple[Misfit, ...] = ()  # each is also among the mistakes

    def cargo_of(self, node: str, output: str) -> Cargo:
        """The port types that an output may carry."""
        return self.cargoes.get((node, output), ANYTHING)

    def home_of(self, running: str, param: str) -> tuple[str, str] | None:
        """The node and key under which the file holds a running node's parameter, if it does."""
        if running in self.declared:
            return (running, param) if param in self.declared[running].params else None
        if running not in self.running or not (whole := self.running[running].part_of):
            return None
        return next(((whole, key) for key, at in self.running[whole].exposes.items() if (running, param) in at), None)

    def stored_value(self, running: str, param: str, value: object) -> object:
        """What the file holds, at `home_of`, for a running node's value. A picked input may have another name there."""
        home = self.home_of(running, param)
        if home is None or not self.declared[home[0]].params[home[1]].picks_input:
            return value
        return self.running[running].alias_of(value)


def renames(old: Mapping[str, PlannedNode], new: Mapping[str, PlannedNode]) -> dict[str, str]:
    """The new name of each node that has gone in the same edit as its like has come."""
    arrivals, found = [name for name in new if name not in old], {}
    for name in [name for name in old if name not in new]:
        gone = old[name]
        for arrival in arrivals:
            if (new[arrival].type, new[arrival].relays, new[arrival].params) == (gone.type, gone.relays, gone.params):
                found[name] = arrival
                arrivals.remove(arrival)
                break
    return found


def upstream_first(nodes: dict[str, PlannedNode]) -> dict[str, PlannedNode]:
    """Inputs come in their order of priority, so that the better one is served first at equal times."""
    feeders = {wire.source for node in nodes.values() for wire in node.wires}
    ordered: dict[str, PlannedNode] = {}
    pending = [(name, iter(nodes[name].wires)) for name in reversed(nodes) if name not in feeders]
    while pending:
        name, wires = pending[-1]
        if wire := next((wire for wire in wires if wire.source not in ordered), None):
            pending.append((wire.source, iter(nodes[wire.source].wires)))
        else:
            ordered[name] = nodes[name]
            pending.pop()
    return ordered
