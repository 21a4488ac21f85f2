"""What FlowHub's own code reads of a graph."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from flowhub.graph.document import Graph, toml_of


def tables_of(graph: Graph) -> dict[str, dict[str, Any]]:
    """Each node's table, to read and not to change."""
    return toml_of(graph).table("nodes")


def folder_of(graph: Graph) -> Path:
    return graph.path.parent if graph.path else Path.cwd()
