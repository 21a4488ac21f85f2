"""Nodes' names: making them, reading mentions of them, and renaming or removing a node with its mentions."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Container, Iterator, Mapping
from typing import Any

from flowhub.errors import FlowHubError, Suggest
from flowhub.graph.schema import NodeType
from flowhub.graph.toml_text import TomlText
from flowhub.toml.syntax import KeyPath


def stored_sources(inputs: Any, first_input: str) -> Iterator[tuple[str, Any]]:
    """The pairs of input and source in a `from` of any shape."""
    by_input = inputs if isinstance(inputs, dict) else {} if inputs is None else {first_input: inputs}
    for name, sources in by_input.items():
        for source in sources if isinstance(sources, list) else [sources]:
            yield name, source


def split_reference(reference: str, nodes: Container[str]) -> tuple[str, str]:
    """The node and the rest in "node" or "node.rest". A node's own name may have dots."""
    name, _, rest = (reference, "", "") if reference in nodes else reference.rpartition(".")
    return name or reference, rest


def resolve_reference(reference: str, tables: dict[str, Any], suggest: Suggest) -> tuple[str, str]:
    """As `split_reference`, for a node that must exist."""
    name, rest = split_reference(reference, tables)
    if name not in tables:
        raise FlowHubError(f"there is no node '{name}'{suggest(name, tables)}")
    return name, rest


def with_texts(value: Any, change: Callable[[str], str | None]) -> Any:
    """A value with each text in it changed, at any depth. None takes a text out, and with it what it leaves empty."""
    if isinstance(value, dict) and value:
        return {key: new for key, old in value.items() if (new := with_texts(old, change)) is not None} or None
    if isinstance(value, list) and value:
        return [new for old in value if (new := with_texts(old, change)) is not None] or None
    return change(value) if isinstance(value, str) else value


def free_name(wanted: str, taken: Container[str]) -> str:
    """`wanted`, or that with the lowest number that makes it new."""
    stem, _, number = wanted.rpartition("_")
    stem = stem if stem and number.isdecimal() else wanted
    names = itertools.chain([wanted], (f"{stem}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def plain_name(text: str) -> str:
    """A name like `text` that any node, port or parameter may have."""
    return re.sub(r"[^\w-]+", "_", text) or "_"


def without_nodes(toml: TomlText, doomed: Collection[str]) -> TomlText:
    names = toml.table("nodes")
    kept = rewrite_mentions(
        toml, lambda mention: None if split_reference(mention, names)[0] in doomed else mention, skip=doomed
    )
    return kept.delete(*((table, name) for name in doomed for table in ("nodes", "layout")))


def renamed(toml: TomlText, new_names: Mapping[str, str], declared: Mapping[str, NodeType]) -> TomlText:
    """`declared` has the nodes' types, some of whose parameters name nodes. No new name may be in use."""
    names = toml.table("nodes")

    def rewrite(mention: str) -> str:
        old = split_reference(mention, names)[0]
        return new_names.get(old, old) + mention[len(old) :]

    edited = rewrite_mentions(toml, rewrite)
    for name, node_type in declared.items():
        for param in node_type.pickers:
            edited = _rewrite_at(edited, ("nodes", name, param.name), names.get(name, {}).get(param.name), rewrite)
    for old, new in new_names.items():
        if new in toml.table("layout"):  # left behind by a node that was deleted by hand
            edited = edited.delete(("layout", new))
        edited = edited.rename(("nodes", old), new).rename(("layout", old), new)
    return edited


def rewrite_mentions(toml: TomlText, rewrite: Callable[[str], str | None], skip: Collection[str] = ()) -> TomlText:
    """Change each source in a `from` and each target in `[expose]`. One that becomes None is left out."""
    edited = toml
    for name, table in toml.table("nodes").items():
        if name not in skip:
            edited = _rewrite_at(edited, ("nodes", name, "from"), table.get("from"), rewrite)
    for kind in toml.table("expose"):
        for key, targets in toml.table("expose", kind).items():
            edited = _rewrite_at(edited, ("expose", kind, key), targets, rewrite)
    return edited


def _rewrite_at(toml: TomlText, path: KeyPath, old: Any, rewrite: Callable[[str], str | None]) -> TomlText:
    new = with_texts(old, rewrite)
    return toml if new == old else toml.set(path, new) if new else toml.delete(path)
