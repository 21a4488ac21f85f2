"""`--set`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from flowhub.errors import FlowHubError
from flowhub.graph.document import Graph
from flowhub.graph.letter_case import Spellings
from flowhub.graph.params import Param
from flowhub.graph.paths import locate
from flowhub.graph.plan import make_plan
from flowhub.graph.schema import NodeType
from flowhub.toml.reading import from_toml


def override(graph: Graph, setting: str, types: Mapping[str, NodeType]) -> None:
    target, equals, text = setting.partition("=")
    name, _, key = target.strip().rpartition(".")
    if not (equals and name and key):
        raise FlowHubError(f"--set takes NODE.PARAM=VALUE, as in unity.port=7001, not '{setting}'")
    plan = make_plan(graph, types)
    if plan.text != graph.text:  # or the key could be set twice, in two letter cases
        graph.text = plan.text
    name = Spellings(plan.nodes).of(name)
    params = plan.declared[name].params if name in plan.declared else {}
    key = Spellings(params).of(key)
    try:
        graph.set(name, **{key: _value(text, params.get(key))})
    except FlowHubError as error:
        raise FlowHubError(f"--set {setting}: {error}") from error


def _value(text: str, param: Param | None) -> object:
    """As in a file, but quotes and brackets may be left out."""
    kind, value = param.kind if param else "", from_toml(text)
    if kind in ("vector", "list") and not isinstance(value, list):
        listed = from_toml(f"[{text}]")
        return listed if isinstance(listed, list) else [from_toml(item.strip()) for item in text.strip("[]").split(",")]
    if kind in ("text", "path"):
        value = value if isinstance(value, str) else text
        # A shell completes paths from the current folder, the graph's own are relative to its file.
        if kind == "path" and param and not param.writes and os.path.isfile(here := locate(value, Path.cwd())):  # noqa: PTH113
            return here
    return value if isinstance(value, str | int | float | list | dict) else text  # or TOML took it for a date
