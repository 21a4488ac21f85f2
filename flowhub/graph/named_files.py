"""The files that a graph's parameters name, for whatever moves a graph and must keep their meaning."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Literal

from flowhub.graph.document import Graph, remote_files
from flowhub.graph.paths import locate, locate_exactly, with_slashes
from flowhub.graph.references import with_texts
from flowhub.graph.schema import NodeType
from flowhub.graph.tables import tables_of

# A "guess" is any text in a parameter whose declaration is missing here.
Role = Literal["read", "written", "subgraph", "guess"]


@dataclass(frozen=True)
class NamedFile:
    node: str
    key: str
    stored: str
    path: Path
    role: Role
    is_default: bool = False

    @property
    def is_relative(self) -> bool:
        """On every system."""
        return not (PureWindowsPath(with_slashes(self.stored)).anchor or self.stored.startswith("~"))

    @property
    def is_real(self) -> bool:
        """A guess counts if there is such a file."""
        return self.role != "guess" or os.path.isfile(self.path)  # noqa: PTH113 (Path's may raise)


def named_files(graph: Graph, declared: Mapping[str, NodeType], folder: Path) -> list[NamedFile]:
    """`declared` has the type of each node. A subgraph's defaults are left to its own file."""
    found = []
    for node, table in tables_of(graph).items():
        node_type = declared.get(node)
        params = node_type.params if node_type else {}
        for key in dict.fromkeys([*table, *params]):
            param, texts = params.get(key), list[str]()
            role: Role = "guess"
            if node_type and param and param.kind == "path":
                role = "written" if param.writes else "subgraph" if node_type.is_subgraph and key == "path" else "read"
                with_texts(table.get(key, None if node_type.is_subgraph else param.stored_default), texts.append)
            elif key not in ("type", "from") and (not node_type or (param and not param.is_typed)):
                with_texts(table.get(key), texts.append)
            for text in dict.fromkeys(texts):
                if text and "\0" not in text:
                    path = locate_exactly(text, folder) if role == "written" else locate(text, folder)
                    found.append(NamedFile(node, key, text, path, role, key not in table))
    return found


def respell(graph: Graph, spellings: Iterable[tuple[NamedFile, str]]) -> None:
    """Store each path anew, where its spelling differs."""
    by_key: dict[tuple[str, str], dict[str, str]] = {}
    for named, spelling in spellings:
        if spelling != named.stored:
            by_key.setdefault((named.node, named.key), {})[named.stored] = spelling
    for (node, key), new in by_key.items():
        value = tables_of(graph)[node].get(key, next(iter(new)))
        graph.set(node, **{key: with_texts(value, partial(_looked_up, new))})


def rebase(graph: Graph, declared: Mapping[str, NodeType], old_folder: Path, spell: Callable[[Path], str]) -> None:
    """Keep the meaning of relative paths in a graph that leaves its folder. `spell` says how to store one there."""
    moved = [named for named in named_files(graph, declared, old_folder) if named.is_relative and named.is_real]
    respell(graph, [(named, spell(named.path)) for named in moved])


def move_paths(graph: Graph, declared: Mapping[str, NodeType], old_folder: Path, new_folder: Path | None) -> None:
    """For nodes that are saved or pasted elsewhere. A default moves with them. With no folder, paths are absolute."""
    if remote_files(graph) is not None:
        return
    moved = [
        named
        for named in named_files(graph, declared, old_folder)
        if named.is_real and not named.is_default and (named.is_relative or Path(named.stored).is_absolute())
    ]
    respell(graph, [(named, stored_path(named.path, new_folder)) for named in moved])


def stored_path(path: Path, folder: Path | None) -> str:
    """How a graph in `folder` names a file: relatively if it is near, so that the two can travel together."""
    absolute = Path(os.path.normpath(path))
    if folder and absolute.is_relative_to(folder.parent if len(folder.parts) > 2 else folder):
        return relative_path(absolute, folder)
    return absolute.as_posix()


def relative_path(path: Path, folder: Path) -> str:
    """Absolute only where no relative path exists, as between drives."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.as_posix()


def _looked_up(spellings: dict[str, str], text: str) -> str:
    return spellings.get(text, text)
