"""Checking a graph against the node types, which gives what the engine runs and every mistake."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from flowhub.graph.document import Graph
from flowhub.graph.flattening import flatten
from flowhub.graph.planned import Plan, upstream_first
from flowhub.graph.reach import stop_overreach
from flowhub.graph.schema import NodeType
from flowhub.graph.subgraphs import Library
from flowhub.graph.type_checking import as_mistake, find_misfits, follow_types


def make_plan(graph: Graph, types: Mapping[str, NodeType], held: Mapping[Path, Graph] = {}) -> Plan:
    """`held` is an earlier plan's `subgraphs`, which are then not read again."""
    library = Library(types, held)
    file = library.check(graph)
    running, mistakes = flatten(file)
    mistakes += stop_overreach(running, types, file)
    nodes = upstream_first(file.nodes)
    for name, node in running.items():
        if node.part_of and node.error and not nodes[node.part_of].error:
            nodes[node.part_of] = replace(nodes[node.part_of], error=f"{name}: {node.error}")
    declared = {name: file.declared[name] for name in nodes if name in file.declared}
    cargoes = follow_types(running, types, is_remote=file.is_remote)
    misfits = tuple(find_misfits(running, types, cargoes))
    mistakes += [as_mistake(misfit, running, file) for misfit in misfits]
    mistakes.sort(key=lambda mistake: mistake.line or 0)
    files = library.paths, library.missing_plugins, library.graphs
    return Plan(nodes, declared, running, mistakes, file.loops, file.graph.text, *files, cargoes, misfits)
