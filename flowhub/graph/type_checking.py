"""Following port types along the wires. In the flat graph, subgraphs and bypassed nodes are only relays."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping

from flowhub.formats.clips import is_clip
from flowhub.graph.checked import CheckedFile
from flowhub.graph.planned import Misfit, Mistake, PlannedNode
from flowhub.graph.port_types import ANYTHING, Cargo, given_at, in_words, taken_at, taken_by
from flowhub.graph.schema import NodeType, Wire

Cargoes = dict[tuple[str, str], Cargo]  # by node and output, where anything is known


def follow_types(running: Mapping[str, PlannedNode], types: Mapping[str, NodeType], *, is_remote: bool) -> Cargoes:
    """`running` has each node after those that feed it. The files of a remote graph are out of reach."""
    cargoes: Cargoes = {}

    def arriving(node: PlannedNode, port: str) -> Cargo:
        wired = [cargoes.get((wire.source, wire.output), ANYTHING) for wire in node.wires if wire.input == port]
        return wired[0] if len(wired) == 1 else frozenset().union(*wired) or ANYTHING

    for name, node in running.items():
        if node.relays is not None:
            given = [(output, arriving(node, output)) for output in node.relays]
        elif node.type == "player" and node.type in types and not types[node.type].plugin:
            given = [("out", ANYTHING if is_remote else _played_by(node))]
        elif node_type := types.get(node.type):
            incoming = arriving(node, node_type.inputs[0].name) if node_type.inputs else ANYTHING
            given = [(output, given_at(node_type, output, incoming)) for output in node_type.outputs]
        else:
            continue
        for output, cargo in given:
            if cargo != ANYTHING:
                cargoes[name, output] = cargo
    return cargoes


def find_misfits(
    running: Mapping[str, PlannedNode], types: Mapping[str, NodeType], cargoes: Cargoes
) -> Iterator[Misfit]:
    """The wires that surely carry nothing that their input takes."""
    for name, node in running.items():
        node_type = types.get(node.type)
        if node_type is None or node.relays is not None or not any(port.takes for port in node_type.inputs):
            continue
        for wire in node.wires:
            cargo, taken = cargoes.get((wire.source, wire.output), ANYTHING), taken_at(node_type, wire.input)
            if not cargo & taken:
                giver = running[wire.source]
                outputs = giver.relays or (types[giver.type].outputs if giver.type in types else ())
                source = f"{wire.source}.{wire.output}" if outputs[1:] else wire.source
                target = f"{name}.{wire.input}" if node_type.inputs[1:] else name
                clash = f"'{target}' takes {in_words(taken)}, but '{source}' gives {in_words(cargo)}"
                if giver.is_bypassed:
                    yield Misfit(wire, name, f"{clash} while it is bypassed")
                else:
                    remedy = _other_port(wire, outputs, node_type, cargoes) or _converter(cargo, taken, types)
                    yield Misfit(wire, name, f"{clash}; {remedy}" if remedy else clash)


def as_mistake(misfit: Misfit, running: Mapping[str, PlannedNode], file: CheckedFile) -> Mistake:
    """One inside a subgraph is put down to what is wired to that node, or else to its file."""
    target = running[misfit.target]
    name = target.part_of or misfit.target
    key = "from" if file.nodes[name].wires or not target.part_of else "path"
    return file.mistake(("nodes", name, key), misfit.why, blocks_run=target.is_enabled)


def _played_by(player: PlannedNode) -> Cargo:
    path = player.params.get("path")
    if not (path and os.path.isfile(path)):  # noqa: PTH113 (Path's may raise)
        return ANYTHING
    return frozenset({"depth" if is_clip(path) else "poses"})


def _other_port(wire: Wire, outputs: tuple[str, ...], taker: NodeType, cargoes: Cargoes) -> str:
    for output in outputs:
        if cargoes.get((wire.source, output), ANYTHING) <= taken_at(taker, wire.input):
            return f"use '{wire.source}.{output}'"
    cargo = cargoes[wire.source, wire.output]
    return next((f"use the input '{port.name}'" for port in taker.inputs if port.takes and cargo <= taken_by(port)), "")


def _converter(cargo: Cargo, wanted: Cargo, types: Mapping[str, NodeType]) -> str:
    names = [
        each.name
        for each in types.values()
        if each.inputs and cargo.intersection(each.inputs[0].takes) and wanted.intersection(each.gives.values())
    ]
    return f"insert {'an' if min(names)[0] in 'aeiou' else 'a'} {' or '.join(sorted(names))}" if names else ""
