"""What checking finds out about one graph file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from flowhub.errors import did_you_mean
from flowhub.graph.document import Graph, toml_of
from flowhub.graph.exposure import Exposure
from flowhub.graph.planned import Mistake, PlannedNode
from flowhub.graph.schema import NodeType, Wire
from flowhub.toml.syntax import KeyPath

# Keys that any node may have, with their defaults. A type with a parameter of that name keeps it for itself.
SWITCHES = {"enabled": True, "bypass": False}
_MOST_SUGGESTIONS = 100


class Inlet(NamedTuple):
    """Where the wires into the exposed input `name` arrive among a node's own."""

    name: str
    input: str


@dataclass
class CheckedFile:
    graph: Graph
    folder: Path
    path: Path | None
    nodes: dict[str, PlannedNode] = field(default_factory=dict)  # in the file's order
    declared: dict[str, NodeType] = field(default_factory=dict)
    subgraphs: dict[str, CheckedFile] = field(default_factory=dict)  # of the nodes whose file can be used
    exposure: Exposure = field(default_factory=Exposure)
    feeds: dict[str, list[Wire | Inlet]] = field(default_factory=dict)  # into each node, in order of priority
    errors: dict[str, dict[str, str]] = field(default_factory=dict)  # why a node cannot open, by the key at fault
    mistakes: list[Mistake] = field(default_factory=list)
    missing_plugins: list[str] = field(default_factory=list)
    loops: int = 0
    is_remote: bool = False  # if so, only the machine that runs it can tell which files are missing

    def report(self, key: KeyPath, message: str, *, blocks_run: bool = True) -> None:
        self.mistakes.append(self.mistake(key, message, blocks_run))

    def mistake(self, key: KeyPath, message: str, blocks_run: bool) -> Mistake:
        return Mistake(message, key, toml_of(self.graph).line_of(key), blocks_run)

    def suggest(self, word: str, choices: Iterable[str]) -> str:
        """As `did_you_mean`, which would be too slow for thousands of mistakes."""
        return did_you_mean(word, choices) if len(self.mistakes) < _MOST_SUGGESTIONS else ""
