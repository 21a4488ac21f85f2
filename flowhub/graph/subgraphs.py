"""Finding the files that a graph uses as nodes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from flowhub import files
from flowhub.errors import FlowHubError
from flowhub.graph.checked import CheckedFile
from flowhub.graph.checking import Checker
from flowhub.graph.document import Graph, fill_from, remote_files
from flowhub.graph.letter_case import node_respellings
from flowhub.graph.limits import LARGEST_FILE, MOST_LEVELS, MOST_NODES
from flowhub.graph.paths import describe_missing
from flowhub.graph.schema import SUBGRAPH, NodeType
from flowhub.graph.subgraph_types import type_of_file
from flowhub.graph.tables import folder_of, tables_of
from flowhub.toml.syntax import respelt


class _RunawayError(Exception):
    """No file of the chain is at fault alone, so it passes them all and stops at the outermost node."""


@dataclass(frozen=True)
class _Entry:
    file: CheckedFile
    node_type: NodeType
    size: int  # nodes at any depth
    levels: tuple[Path, ...]  # its longest chain of files


class Library:
    """Lasts for one planning, in which each file is read and checked once however often it is used."""

    def __init__(self, types: Mapping[str, NodeType], held: Mapping[Path, Graph] = {}) -> None:
        """`held` graphs stand in for their files."""
        self._types, self._held = types, held
        self.graphs: dict[Path, Graph] = {}  # those that could be read
        self._entries: dict[Path, _Entry | str | None] = {}  # or why it cannot be used; None while that is open
        self._checked: list[CheckedFile] = []
        self._chain: list[Path] = []
        self._outermost: list[Path] = []  # the graph's own file, if it has one
        self._size = 0
        self._remote: Mapping[Path, Graph | str] | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(self._entries)

    @property
    def missing_plugins(self) -> tuple[str, ...]:
        return tuple(sorted({plugin for file in self._checked for plugin in file.missing_plugins}))

    def check(self, graph: Graph, *, as_subgraph: bool = False) -> CheckedFile:
        self._outermost = [graph.path] if graph.path else []
        self._remote = remote_files(graph)
        return self._check(graph, folder_of(graph), graph.path, as_subgraph)

    def _check(self, graph: Graph, folder: Path, path: Path | None, as_subgraph: bool) -> CheckedFile:
        """The file that comes out has a copy of the graph, if words had to be put into the right letter case."""
        size = self._size
        while True:
            file, self._size = CheckedFile(graph, folder, path, is_remote=self._remote is not None), size
            Checker(file, self._types, self._use if self._chain else self._use_outermost).check(is_subgraph=as_subgraph)
            spellings = file.mistakes and node_respellings(
                tables_of(graph), file.declared, self._types, file.exposure.inputs
            )
            if not spellings or (text := respelt(graph.text, spellings)) == graph.text:
                self._checked.append(file)
                return file
            graph = copy(graph)
            graph.text = text

    def _use_outermost(self, path: Path) -> tuple[CheckedFile, NodeType]:
        try:
            entry = self._entry(path)
        except _RunawayError as error:
            self._entries[path] = str(error)
            raise FlowHubError(str(error)) from None
        if self._size + entry.size > MOST_NODES:
            raise FlowHubError(f"the subgraphs have more than {MOST_NODES} nodes in all: {self._trail(*entry.levels)}")
        self._size += entry.size
        return entry.file, entry.node_type

    def _use(self, path: Path) -> tuple[CheckedFile, NodeType]:
        entry = self._entry(path)
        return entry.file, entry.node_type

    def _entry(self, path: Path) -> _Entry:
        if (entry := self._entries.setdefault(path)) is None:
            try:
                entry = self._read(path)
            except FlowHubError as error:
                entry = str(error)
            self._entries[path] = entry
        if isinstance(entry, str):
            raise FlowHubError(entry)
        self._require_shallow(*entry.levels)
        return entry

    def _read(self, path: Path) -> _Entry:
        if os.path.realpath(path) in map(os.path.realpath, self._outermost + self._chain):
            raise _RunawayError(f"{path.name} includes itself: {self._trail(path)}")
        self._require_shallow(path)
        self.graphs[path] = self._graph_at(path)
        self._chain.append(path)
        try:
            file = self._check(self.graphs[path], path.parent, path, as_subgraph=True)
        finally:
            self._chain.pop()
        self.graphs[path] = file.graph
        inner = [self._entry(each.path) for each in file.subgraphs.values() if each.path]
        size = len(file.nodes) + sum(entry.size for entry in inner)
        levels = (path, *max((entry.levels for entry in inner), key=len, default=()))
        if size > MOST_NODES:
            raise _RunawayError(f"the subgraphs have more than {MOST_NODES} nodes in all: {self._trail(*levels)}")
        return _Entry(file, type_of_file(file, self._types[SUBGRAPH]), size, levels)

    def _graph_at(self, path: Path) -> Graph:
        if self._remote is None:
            return self._held.get(path) or load_subgraph(path)
        if isinstance(found := self._remote.get(path, f"{path.name} has not been read yet"), str):
            raise FlowHubError(found)
        return found

    def _require_shallow(self, *further: Path) -> None:
        if len(self._chain) + len(further) > MOST_LEVELS:
            raise _RunawayError(f"subgraphs are nested more than {MOST_LEVELS} deep: {self._trail(*further)}")

    def _trail(self, *further: Path) -> str:
        return " -> ".join(path.name for path in (*self._outermost, *self._chain, *further))


def load_subgraph(path: Path) -> Graph:
    if not os.path.isfile(path):  # noqa: PTH113 (Path's may raise)
        raise FlowHubError(f"{path} is not a file" if os.path.exists(path) else describe_missing(path))  # noqa: PTH110
    data = files.read_bytes(path, LARGEST_FILE)
    try:
        return _parse(data)
    except FlowHubError as error:
        raise FlowHubError(f"{path.name}: {error}") from error


@lru_cache(maxsize=256)
def _parse(data: bytes) -> Graph:
    """By content, which is cheap to read and, unlike a time stamp, cannot hide a change. Nobody may edit the result."""
    graph = Graph()
    fill_from(graph, data)
    return graph
