"""`--set`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from flowhub.errors import FlowHubError
from flowhub.graph.document import Graph
from flowhub.graph.plan import make_plan
from flowhub.graph.schema import NodeType
from flowhub.graph.toml_text import from_toml


def override(graph: Graph, setting: str, types: Mapping[str, NodeType]) -> None:
    target, equals, text = setting.partition("=")
    name, _, key = target.strip().rpartition(".")
    if not (equals and name and key):
        raise FlowHubError(f"--set takes NODE.PARAM=VALUE, as in unity.port=7001, not '{setting}'")
    node_type = make_plan(graph, types).declared.get(name)
    kind = node_type.params[key].kind if node_type and key in node_type.params else ""
    value = from_toml(text.lower() if kind == "bool" else text)
    if kind in ("text", "path") and not isinstance(value, str):
        value = text
    elif kind in ("vector", "list") and value == text:
        value = from_toml(f"[{text}]")
    elif not isinstance(value, str | int | float | list | dict):  # TOML took it for a date
        value = text
    # A shell completes paths from the current folder, the graph's own are relative to its file.
    if kind == "path" and node_type and not node_type.params[key].writes and Path(str(value)).is_file():
        value = Path(str(value)).absolute()
    try:
        graph.set(name, **{key: value})
    except FlowHubError as error:
        raise FlowHubError(f"--set {setting}: {error}") from error
