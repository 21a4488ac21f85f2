"""The node type that a graph file is, with the ports and parameters that it exposes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

from flowhub.graph.checked import CheckedFile, Inlet
from flowhub.graph.exposure import Member, takes_many
from flowhub.graph.params import Param, untyped_param
from flowhub.graph.port_types import ANYTHING, PORT_TYPES, taken_at
from flowhub.graph.schema import Input, NodeType, PortType, SubgraphType, wire_names


def type_of_file(file: CheckedFile, generic: NodeType) -> NodeType:
    exposure = file.exposure
    inputs = tuple(
        Input(name, all(takes_many(file.declared.get(node), port) for node, port in members), _takes(file, members))
        for name, members in exposure.inputs.items()
    )
    heading = takewhile(lambda line: line.startswith("#"), file.graph.text.split("\n"))
    return SubgraphType(
        generic.name,
        category="sink" if not exposure.outputs else generic.category if inputs else "source",
        help="\n".join(line.lstrip("#").strip() for line in heading).strip() or generic.help,
        inputs=inputs,
        outputs=tuple(exposure.outputs),
        params={**generic.params, **{name: _param(file, name, members) for name, members in exposure.params.items()}},
    )


def _takes(file: CheckedFile, members: list[Member]) -> tuple[PortType, ...]:
    """For showing and choosing ports. Wires are checked in the flat graph, which also has the nodes behind these."""
    working = [member for member in members if not file.nodes[member.node].is_resting]
    taken = ANYTHING.intersection(*(taken_at(file.declared.get(node), port) for node, port in working))
    return () if taken == ANYTHING else tuple(each for each in PORT_TYPES if each in taken)


def _param(file: CheckedFile, name: str, members: list[Member]) -> Param:
    """The first member's declaration and value, with limits that suit them all."""
    known = {
        member: file.declared[member.node].params[member.name] for member in members if member.node in file.declared
    }
    typed = {member: param for member, param in known.items() if param.is_typed}
    if not typed:
        return untyped_param(name)
    (node, key), first = next(iter(typed.items()))
    value, params = file.nodes[node].params.get(key), typed.values()
    checks = tuple(param.check for param in params if param.check)
    return replace(
        first,
        name=name,
        default=first.default if value is None else value,
        min=max((param.min for param in params if param.min is not None), default=None),
        max=min((param.max for param in params if param.max is not None), default=None),
        restart=any(param.restart for param in params),
        check=partial(_check_all, checks) if len(checks) > 1 else next(iter(checks), None),
        choices=_pickable(file, node, first) if first.picks_input else first.choices,
    )


def _pickable(file: CheckedFile, node: str, param: Param) -> tuple[str, ...]:
    """The file's own names for the wires into a node."""
    is_subgraph, inputs = node in file.subgraphs, {port.name for port in file.declared[node].inputs}
    feeds = [feed for feed in file.feeds[node] if not is_subgraph or feed.input in param.choices]
    own = wire_names([feed for feed in feeds if not isinstance(feed, Inlet)])
    deeper = [choice for choice in param.choices if choice not in inputs]
    return tuple(dict.fromkeys([*own, *(feed.name for feed in feeds if isinstance(feed, Inlet)), *deeper]))


def _check_all(checks: tuple[Any, ...], value: object) -> None:
    for check in checks:
        check(value)
