"""What a node type declares. Palette, inspector, validation and the reference all derive from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, Literal, TypeVar

import msgspec

from flowhub.graph.params import Param

Method = TypeVar("Method", bound=Callable[[Any], None])

# What a wire carries: people and rigid bodies, `DepthFrame`s or `CloudFrame`s.
PortType = Literal["poses", "depth", "cloud"]

CATEGORIES = ("source", "transform", "filter", "merge", "sink")
SUBGRAPH = "subgraph"

_ACTION_MARK = "flowhub_action"


@dataclass(frozen=True)
class Input:
    """An input of a node. With `many` it takes any number of wires, in order of priority.

    `takes` lists the port types that it can use. Without any, it takes all.
    """

    name: str = "in"
    many: bool = False
    takes: tuple[PortType, ...] = ()


@dataclass(frozen=True)
class Output:
    """An output of a node that `gives` one port type. An output that is only a name may give any."""

    name: str = "out"
    gives: PortType = "poses"


class Wire(msgspec.Struct, frozen=True):
    """A connection into a node: from which `output` of the node `source`, and into which `input`."""

    source: str
    output: str
    input: str

    def is_called(self, name: str) -> bool:
        """Whether `from` could name it so."""
        return name in (self.source, f"{self.source}.{self.output}")


def wire_names(wires: Sequence[Wire]) -> list[str]:
    """Each wire's source, with its output where that is needed to tell two apart."""
    counts = Counter(wire.source for wire in wires)
    return [f"{wire.source}.{wire.output}" if counts[wire.source] > 1 else wire.source for wire in wires]


def action(method: Method) -> Method:
    """Make a node's method a button in the editor. Its docstring is the button's help."""
    method.__dict__[_ACTION_MARK] = True
    return method


def is_action(member: object) -> bool:
    return isinstance(member, FunctionType) and _ACTION_MARK in member.__dict__


@dataclass(frozen=True)
class NodeType:
    name: str
    category: str
    help: str
    inputs: tuple[Input, ...]
    outputs: tuple[str, ...]
    params: Mapping[str, Param]
    actions: Mapping[str, str] = field(default_factory=dict)  # the help of each
    plugin: str = ""  # its name, unless the type is built in
    gives: Mapping[str, PortType] = field(default_factory=dict)  # for the outputs that say

    @property
    def summary(self) -> str:
        return self.help.partition("\n\n")[0].replace("\n", " ")

    @property
    def is_subgraph(self) -> bool:
        """Whether it is the built-in type, which has no ports. A plugin's type may have that name too."""
        return self.name == SUBGRAPH and not (self.plugin or self.inputs or self.outputs) and "path" in self.params

    @cached_property
    def pickers(self) -> tuple[Param, ...]:
        return tuple(param for param in self.params.values() if param.picks_input)

    @cached_property
    def constant_defaults(self) -> dict[str, Any]:
        """The converted defaults that all nodes can share, as they depend on no folder and cannot be changed."""
        constant = [param for param in self.params.values() if param.kind not in ("path", "list", "table")]
        return {param.name: param.convert(param.stored_default, Path()) for param in constant}


def by_category(types: Mapping[str, NodeType]) -> list[NodeType]:
    return sorted(types.values(), key=lambda found: (CATEGORIES.index(found.category), found.name))


class SubgraphType(NodeType):
    """The type of one subgraph node, with the ports and parameters of its file."""

    @property
    def is_subgraph(self) -> bool:
        return True

    @cached_property
    def constant_defaults(self) -> dict[str, Any]:
        """Its file has converted and checked them."""
        return {name: param.default for name, param in self.params.items() if name != "path"}
