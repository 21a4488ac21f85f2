"""Editing TOML so that every other line stays exactly as it was.

tomlkit writes the values. The lines are placed here, because tomlkit counts a comment above a table as
the end of the table before it: a new key would land below that comment, and a deletion would take it.
"""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import tomlkit

KeyPath = tuple[str, ...]

_PART = r"""(?:[\w-]+|"(?:\\.|[^"\\])*"|'[^']*')"""
_KEY = re.compile(rf"\s*(\[*)\s*({_PART}(?:\s*\.\s*{_PART})*)")


@dataclass(frozen=True)
class _Statement:
    """A table's header, or a key with its value."""

    path: KeyPath
    table: KeyPath
    start: int
    end: int

    @property
    def is_header(self) -> bool:
        return self.path == self.table


class TomlText:
    """Valid TOML with LF line ends. Edits return a new text."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.data = tomllib.loads(text)
        self._lines = text.removesuffix("\n").split("\n") if text else []

    def line_of(self, path: KeyPath) -> int | None:
        """The line that holds `path`, or else the nearest table or key above it."""
        for depth in range(len(path), 0, -1):
            if found := self._under(path[:depth]):
                return found[0].start + 1
        return None

    def set(self, path: KeyPath, value: object) -> TomlText:
        if holder := self._holder(path):
            return self._edit_within(holder, path, value)
        if self._under(path):
            return self.delete(path).set(path, value)
        parent = path[:-1]
        siblings = [found for found in self._under(parent) if found.table == parent[: len(found.table)]]
        if siblings:
            last = siblings[-1]
            return self._splice(last.end, last.end, [f"{_key(path[len(last.table) :])} = {to_toml(value)}"])
        at = self._place_for_table(parent)
        return self._splice(at, at, ["", f"[{_key(parent)}]", f"{_key(path[-1:])} = {to_toml(value)}"])

    def delete(self, path: KeyPath) -> TomlText:
        holder = self._holder(path)
        if holder and holder.path != path:
            return self._edit_within(holder, path, None)
        doomed: set[int] = set()
        for statement in self._under(path):
            start, end = statement.start, statement.end
            if statement.is_header:
                # A table takes with it the comments inside it and right above it, and the gap before those.
                end = self._end_of_table(statement)
                while start > 0 and self._lines[start - 1].lstrip().startswith("#"):
                    start -= 1
                if start > 0 and not self._lines[start - 1].strip():
                    start -= 1
            doomed.update(range(start, end))
        return TomlText("".join(f"{line}\n" for number, line in enumerate(self._lines) if number not in doomed))

    @cached_property
    def _statements(self) -> list[_Statement]:
        statements: list[_Statement] = []
        table: KeyPath = ()
        start = 0
        while start < len(self._lines):
            end = start + 1
            if found := _KEY.match(self._lines[start]):
                while not _is_complete("\n".join(self._lines[start:end])):
                    end += 1
                if found[1]:
                    table = _split_key(found[2])
                statements.append(_Statement(table if found[1] else table + _split_key(found[2]), table, start, end))
            start = end
        return statements

    def _under(self, path: KeyPath) -> list[_Statement]:
        return [found for found in self._statements if found.path[: len(path)] == path]

    def _holder(self, path: KeyPath) -> _Statement | None:
        """The key whose value is, or contains, the one at `path`."""
        return next((s for s in self._statements if not s.is_header and s.path == path[: len(s.path)]), None)

    def _end_of_table(self, member: _Statement) -> int:
        return max(found.end for found in self._statements if found.table == member.table)

    def _place_for_table(self, path: KeyPath) -> int:
        family = self._under(path[:1])
        return self._end_of_table(family[-1]) if family else len(self._lines)

    def _edit_within(self, statement: _Statement, path: KeyPath, value: object) -> TomlText:
        document = tomlkit.parse("\n".join(self._lines[statement.start : statement.end]))
        *above, key = path[len(statement.table) :]
        table: Any = document
        for name in above:
            if not isinstance(table.get(name), dict):
                table[name] = tomlkit.inline_table()
            table = table[name]
        if value is None:
            table.pop(key, None)
        else:
            table[key] = _item(value)
        return self._splice(statement.start, statement.end, document.as_string().rstrip("\n").split("\n"))

    def _splice(self, start: int, end: int, lines: list[str]) -> TomlText:
        return TomlText("\n".join([*self._lines[:start], *lines, *self._lines[end:]]) + "\n")


def to_toml(value: object) -> str:
    """A value as it is written after the equals sign."""
    return _item(value).as_string()


def from_toml(text: str) -> object:
    """The value that `text` spells, or `text` itself if it spells none."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _item(value: Any) -> tomlkit.items.Item:
    if not isinstance(value, dict):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update({key: _item(inner) for key, inner in value.items()})
    return table


def _key(path: KeyPath) -> str:
    return ".".join(tomlkit.key(part).as_string() for part in path)


@lru_cache(maxsize=4096)
def _is_complete(statement: str) -> bool:
    try:
        tomllib.loads(statement)
    except tomllib.TOMLDecodeError:
        return False
    return True


@lru_cache(maxsize=4096)
def _split_key(key: str) -> KeyPath:
    parts, value = [], tomllib.loads(f"{key} = 0")
    while isinstance(value, dict):
        [(part, value)] = value.items()
        parts.append(part)
    return tuple(parts)
