"""The example graphs."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flowhub import files
from flowhub.errors import FlowHubError, reason
from flowhub.graph.document import Graph, replace_path, toml_of

_PACKAGE = Path(__file__).parent

# A wheel has them inside the package, a checkout beside it.
FOLDER = _PACKAGE / "graphs" if (_PACKAGE / "graphs").is_dir() else _PACKAGE.parent / "graphs"
DEMO = FOLDER / "demo.toml"


@dataclass(frozen=True)
class Example:
    path: Path
    title: str
    description: str
    needs_tracker: bool


def catalogue() -> list[Example]:
    """The demo, then the others that need no tracker, then the rest. A file that is part of another is left out."""
    graphs = {path: Graph.load(path) for path in sorted(FOLDER.glob("*.toml"))}
    parts = [table.get("path") for graph in graphs.values() for table in graph.nodes.values()]
    found = [_describe(path, graph) for path, graph in graphs.items() if path.name not in parts]
    return sorted(found, key=lambda example: (example.needs_tracker, example.path != DEMO))


def is_simulated(graph: Graph) -> bool:
    return any(table.get("type") == "demo_performer" or _plays_shipped_take(table) for table in graph.nodes.values())


def is_example(path: Path) -> bool:
    return path.resolve().parent == FOLDER.resolve()


def load_for_editing(path: Path) -> Graph:
    """An example opens as an untitled copy, so that saving never writes into the installation."""
    graph = Graph.load(path)
    if not is_example(path):
        return graph
    copy = Graph()
    copy.text = graph.text
    for name, table in graph.nodes.items():
        copy.set(name, **{key: FOLDER / value for key, value in table.items() if _is_shipped(value)})
    return copy


def load_for_running(path: Path) -> Graph:
    """An installed example runs as a copy in the current folder would, so that it records there."""
    if not (is_example(path) and FOLDER.parent == _PACKAGE):
        return Graph.load(path)
    copy = load_for_editing(path)
    replace_path(copy, Path.cwd() / path.name)
    return copy


def copy_to(folder: Path) -> tuple[int, int]:
    """Returns how many files were copied, and how many the folder had already."""
    shipped = [path for path in FOLDER.iterdir() if path.is_file()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lacking = [path for path in shipped if not os.path.lexists(folder / path.name)]
        for path in lacking:
            files.write_atomically(folder / path.name, path.read_bytes())
    except OSError as error:
        raise FlowHubError(f"{folder}: cannot be written: {reason(error)}") from error
    return len(lacking), len(shipped) - len(lacking)


def _is_shipped(value: object) -> bool:
    return isinstance(value, str) and (FOLDER / value).is_file()


def _plays_shipped_take(table: dict[str, Any]) -> bool:
    path = table.get("path")
    if table.get("type") != "player" or not isinstance(path, str):
        return False
    return (FOLDER / path).parent == FOLDER and os.path.isfile(FOLDER / path)  # noqa: PTH113 (Path's may raise)


def _describe(path: Path, graph: Graph) -> Example:
    description = toml_of(graph).comment_above(())
    spellings = {word.lower(): word for word in reversed(re.findall(r"\w+", description))}  # such as VRPN
    title = " ".join(spellings.get(word, word) for word in path.stem.split("_"))
    takes_cells = any(table.get("type") == "link_in" for table in graph.nodes.values())  # cell.toml is simulated
    needs_tracker = not (is_simulated(graph) or takes_cells)
    return Example(path, title[0].upper() + title[1:], description, needs_tracker)
