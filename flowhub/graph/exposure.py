"""A graph's `[expose]` table: the ports and parameters that it has as a node in another graph."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flowhub.errors import FlowHubError, Suggest, did_you_mean
from flowhub.graph.references import free_name, plain_name, resolve_reference, stored_sources
from flowhub.graph.schema import NodeType, Wire
from flowhub.toml.syntax import KeyPath

SECTIONS = ("inputs", "outputs", "params")
# The keys that a subgraph node has of its own.
RESERVED = ("type", "from", "path", "enabled", "bypass")
_EXAMPLES = {"inputs": 'in = "node"', "outputs": 'out = "node"', "params": 'name = "node.param"'}


class Member(NamedTuple):
    """A port or a parameter of a node."""

    node: str
    name: str


@dataclass
class Exposure:
    """The members behind each exposed name. An output has exactly one."""

    inputs: dict[str, list[Member]] = field(default_factory=dict)
    outputs: dict[str, list[Member]] = field(default_factory=dict)
    params: dict[str, list[Member]] = field(default_factory=dict)

    def section(self, name: str) -> dict[str, list[Member]]:
        return {"inputs": self.inputs, "outputs": self.outputs, "params": self.params}[name]


def members_of(section: str, node_type: NodeType | None) -> list[str]:
    """What a node has to expose. Of a placeholder, only what its first ports are called."""
    if section == "inputs":
        return [port.name for port in node_type.inputs] if node_type else ["in"]
    if section == "outputs":
        return list(node_type.outputs) if node_type else ["out"]
    return list(node_type.params) if node_type else []


def reference_to(section: str, member: Member, node_type: NodeType | None) -> str:
    """How a file spells it."""
    is_first_port = section != "params" and [member.name] == members_of(section, node_type)[:1]
    return member.node if is_first_port else f"{member.node}.{member.name}"


def require_valid_name(section: str, name: str) -> None:
    if not name or "." in name:
        raise FlowHubError(f"'{name}' cannot be a name: it must not be empty or have a dot")
    if section == "params" and name in RESERVED:
        raise FlowHubError(f"every subgraph node has a '{name}' of its own, so choose another name")


def unused_name(wanted: str, taken: Container[str]) -> str:
    """A name like `wanted` that a port, a parameter or a node may have."""
    return free_name(plain_name(wanted), taken)


class ExposureReader:
    def __init__(
        self, tables: dict[str, dict[str, Any]], declared: Mapping[str, NodeType], suggest: Suggest = did_you_mean
    ) -> None:
        self._tables, self._declared, self._suggest = tables, declared, suggest
        self._owners: dict[tuple[str, Member], str] = {}  # the name that each is exposed as in a section

    def read(self, stored: object, report: Callable[[KeyPath, str], object]) -> Exposure:
        """What the table says, without the entries that have mistakes."""
        exposure, self._owners = Exposure(), {}
        if not isinstance(stored, dict):
            report(("expose",), "expose must be a table, [expose]")
            return exposure
        for section, entries in stored.items():
            if section not in SECTIONS:
                report(("expose", section), f"expose has no '{section}'{did_you_mean(section, SECTIONS)}")
            elif not isinstance(entries, dict):
                report(("expose", section), f"expose.{section} must be a table, as in {{ {_EXAMPLES[section]} }}")
            else:
                for name, references in entries.items():
                    try:
                        self._add(exposure.section(section), section, name, references)
                    except FlowHubError as error:
                        report(("expose", section, name), f"expose.{section}.{name}: {error}")
        return exposure

    def implied_inputs(self) -> dict[str, list[Member]]:
        """The first input of each node that has nothing wired to it."""
        unwired = []
        for name, table in self._tables.items():
            if name in self._declared and self._declared[name].inputs and table.get("enabled") is not False:
                first = self._declared[name].inputs[0].name
                if first not in dict(stored_sources(table.get("from"), first)):
                    unwired.append(Member(name, first))
        return _named(unwired, "in")

    def implied_outputs(self, wires: Mapping[str, Iterable[Wire]]) -> dict[str, list[Member]]:
        """The loose ends, and then what the sinks take."""
        feeders = {wire.source for each in wires.values() for wire in each}
        ends, shown = [], []
        for name, table in self._tables.items():
            if not (outputs := members_of("outputs", self._declared.get(name))):
                shown += [Member(wire.source, wire.output) for wire in wires[name]]
            elif name not in feeders and table.get("enabled") is not False:
                ends.append(Member(name, outputs[0]))
        return _named(list(dict.fromkeys(ends + shown)), "out")

    def _add(self, entries: dict[str, list[Member]], section: str, name: str, references: object) -> None:
        require_valid_name(section, name)
        listed = references if isinstance(references, list) else [references]
        members = list(dict.fromkeys(self._resolve(section, reference) for reference in listed))
        if not members:
            raise FlowHubError("it names no node")
        if section == "outputs" and len(members) > 1:
            raise FlowHubError("an output comes from one node; a priority_switch or merge joins several")
        for member in members:
            if (other := self._owners.get((section, member))) and not self._may_be_shared(section, member):
                raise FlowHubError(f"{member.node}.{member.name} is exposed as '{other}' already")
        if section == "params":
            params = [self._declared[node].params[key] for node, key in members if node in self._declared]
            if len({(param.annotation, param.writes, param.picks_input) for param in params if param.is_typed}) > 1:
                raise FlowHubError("parameters that share a name must take the same kind of value")
        entries[name] = members
        self._owners.update({(section, member): name for member in members})

    def _may_be_shared(self, section: str, member: Member) -> bool:
        if section == "inputs":
            return takes_many(self._declared.get(member.node), member.name)
        return section == "outputs"

    def _resolve(self, section: str, reference: object) -> Member:
        if not isinstance(reference, str):
            raise FlowHubError(f"it must name nodes in quotes, as in {_EXAMPLES[section]}")
        node, name = resolve_reference(reference, self._tables, self._suggest)
        node_type, noun = self._declared.get(node), "parameter" if section == "params" else section[:-1]
        choices = members_of(section, node_type)
        if section == "params" and not name:
            raise FlowHubError(f'say which parameter, as in "{node}.{next(iter(choices), "name")}"')
        if not choices and not name:
            raise FlowHubError(f"'{node}' has no {noun}")
        if name and node_type and name not in choices:
            raise FlowHubError(f"'{node}' has no {noun} '{name}'{self._suggest(name, choices)}")
        if section == "params" and name == "path" and node_type and node_type.is_subgraph:
            raise FlowHubError("a subgraph's file cannot be exposed, as its ports depend on it")
        return Member(node, name or choices[0])


def takes_many(node_type: NodeType | None, input_name: str) -> bool:
    """A placeholder keeps whatever is wired to it."""
    return node_type is None or any(port.many and port.name == input_name for port in node_type.inputs)


def _named(members: list[Member], if_alone: str) -> dict[str, list[Member]]:
    entries: dict[str, list[Member]] = {}
    for member in members:
        entries[if_alone if len(members) == 1 else unused_name(member.node, entries)] = [member]
    return entries
