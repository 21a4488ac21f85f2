"""Words that a graph's file has in another letter case than they were declared in."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from flowhub.graph.schema import NodeType
from flowhub.toml.syntax import KeyPath, Word

TOP_LEVEL_KEYS = ("format", "nodes", "layout", "notes", "expose", "plugins")


class Spellings:
    """Finds a name by any letter case, unless that could mean two."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_folded: dict[str, str | None] = {}
        for name in dict.fromkeys(names):
            self._by_folded[_folded(name)] = None if _folded(name) in self._by_folded else name

    def of(self, word: str) -> str:
        return self._by_folded.get(_folded(word)) or word


def structure_respellings(data: Mapping[str, Any]) -> dict[Word, str]:
    """What can be told without the node types."""
    found: dict[Word, str] = {}
    for key, value in data.items():
        if key != key.lower() and key.lower() in TOP_LEVEL_KEYS:
            found[(key,), None] = key.lower()
        for name, table in value.items() if key.lower() == "nodes" and isinstance(value, dict) else ():
            if isinstance(table, dict) and "type" not in table:
                found.update(_keys((key, name), table, ["type"]))
    return found


def node_respellings(
    tables: Mapping[str, Mapping[str, Any]],
    declared: Mapping[str, NodeType],
    type_names: Iterable[str],
    exposed_inputs: Collection[str],
) -> dict[Word, str]:
    """Those that can be told so far: a node's type must be right before its keys can."""
    found: dict[Word, str] = {}
    types, sources = Spellings(type_names), Spellings([*tables, *exposed_inputs])

    def source(reference: str) -> str:
        if (whole := sources.of(reference)) in tables or whole in exposed_inputs or "." not in reference:
            return whole
        node, _, output = reference.rpartition(".")
        node = sources.of(node)
        return f"{node}.{Spellings(declared[node].outputs).of(output) if node in declared else output}"

    for name, table in tables.items():
        path, inputs = ("nodes", name), table.get("from")
        if isinstance(written := table.get("type"), str):
            found[(*path, "type"), written] = types.of(written)
        if node_type := declared.get(name):
            found.update(_keys(path, table, ["from", "enabled", "bypass", *node_type.params]))
            if isinstance(inputs, dict):
                found.update(_keys((*path, "from"), inputs, [port.name for port in node_type.inputs]))
        for port, each in inputs.items() if isinstance(inputs, dict) else [(None, inputs)]:
            for reference in each if isinstance(each, list) else [each]:
                if isinstance(reference, str):
                    found[(*path, "from", *([] if port is None else [port])), reference] = source(reference)
    return {word: new for word, new in found.items() if new != word[1]}


def _folded(word: str) -> str:
    """Also without the full width that an Asian keyboard may give to Latin letters."""
    return unicodedata.normalize("NFKC", word).casefold()


def _keys(path: KeyPath, table: Collection[str], known: Iterable[str]) -> Iterator[tuple[Word, str]]:
    """A key that is there in two spellings stays so, as a mistake."""
    spellings, taken = Spellings(known), set(table)
    for key in table:
        if (proper := spellings.of(key)) not in taken:
            taken.add(proper)
            yield ((*path, key), None), proper
