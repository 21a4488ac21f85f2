"""Editing TOML so that every other line stays exactly as it was.

tomlkit edits within a statement. The lines are placed here, because tomlkit counts a comment above a table as
the end of the table before it: a new key would land below that comment, and a deletion would take it.
"""

from __future__ import annotations

import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property, lru_cache, reduce
from itertools import takewhile
from operator import attrgetter
from typing import Any, NamedTuple

import tomlkit

from flowhub.toml.syntax import KeyPath, statement_lines, to_key, to_toml

_PART = r"""(?:[\w-]+|"(?:\\.|[^"\\])*"|'[^']*')"""
_KEY = re.compile(rf"\s*(\[*)\s*({_PART}(?:\s*\.\s*{_PART})*)")


class _Statement(NamedTuple):
    """A table's header, or a key with its value."""

    path: KeyPath
    table: KeyPath
    start: int
    end: int

    @property
    def is_header(self) -> bool:
        return self.path == self.table


class TomlText:
    """Valid TOML with LF line ends. Edits return a new text, which is parsed only if its `data` is read."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.data = tomllib.loads(text)
        self._lines = text.removesuffix("\n").split("\n") if text else []

    @classmethod
    def _of(cls, lines: list[str]) -> TomlText:
        edited = cls.__new__(cls)
        edited._lines = lines
        return edited

    @cached_property
    def text(self) -> str:
        return "\n".join([*self._lines, ""])

    @cached_property
    def data(self) -> dict[str, Any]:
        return tomllib.loads(self.text)

    def table(self, *path: str) -> dict[str, Any]:
        """The table at `path`, or an empty one if anything else is there. Do not change it."""
        found: Any = self.data
        for key in path:
            found = found.get(key) if isinstance(found, dict) else None
        return found if isinstance(found, dict) else {}

    def line_of(self, path: KeyPath) -> int | None:
        """The line that holds `path`, or else the nearest table or key above it."""
        lines = self._first_lines
        return next((lines[path[:depth]] for depth in range(len(path), 0, -1) if path[:depth] in lines), None)

    def comment_above(self, path: KeyPath) -> str:
        """The comment right above a table's header, as one line. For the empty path, the one that opens the text."""
        if not path:
            lines = list(takewhile(_is_comment, self._lines))
        elif header := self._header(path):
            lines = self._lines[self._start_of_comment(header.start) : header.start]
        else:
            lines = []
        return " ".join(word for line in lines for word in line.strip().lstrip("#").split())

    def set(self, path: KeyPath, value: object) -> TomlText:
        if holder := self._holder(path):
            return self._edit_within(holder, path, value)._knowing(self, path, value)
        parent = path[:-1]
        family = self._under(parent)
        if any(found.path[: len(path)] == path for found in family):
            return self.delete(path).set(path, value)
        if siblings := [found for found in family if found.table == parent[: len(found.table)]]:
            last = siblings[-1]
            line = f"{to_key(path[len(last.table) :])} = {to_toml(value)}"
            return self._splice(last.end, last.end, [line])._knowing(self, path, value)
        at = self._place_for_table(parent)
        return self._splice(at, at, ["", *_table_lines(parent, {path[-1]: value})])

    def update(self, table: KeyPath, entries: Mapping[str, object]) -> TomlText:
        """As `set` for each entry, without searching the text for each."""
        family, edited, waiting = self._under(table), self, dict(entries)
        for found in reversed(family):  # so that those above stay where they are
            if found.path[:-1] == table and not found.is_header and found.path[-1] in waiting:
                edited = edited._edit_within(found, found.path, waiting.pop(found.path[-1]))
        taken = {found.path[: len(table) + 1] for found in family}
        while waiting:
            key = next(iter(waiting))
            edited = edited.set((*table, key), waiting.pop(key))
            if (last := edited._holder((*table, key))) and last.path[:-1] == table:
                new = [(*table, key) for key in waiting if (*table, key) not in taken]
                lines = [f"{to_key(path[len(last.table) :])} = {to_toml(waiting.pop(path[-1]))}" for path in new]
                edited = edited._splice(last.end, last.end, lines)
        return edited

    def add_table(self, path: KeyPath, entries: Mapping[str, object]) -> TomlText:
        """One that the text lacks."""
        if self._holder(path[:-1]):  # an inline table has no room for lines
            return self.set(path, entries)
        at = self._place_for_table(path)
        return self._splice(at, at, ["", *_table_lines(path, entries)])._knowing(self, path, entries)

    def delete(self, *paths: KeyPath) -> TomlText:
        edited = self
        for path in paths:
            if (holder := edited._holder(path)) and holder.path != path:
                edited = edited._edit_within(holder, path, None)
        doomed = edited._lines_of(paths)
        if not doomed:
            return edited
        return self._of([line for number, line in enumerate(edited._lines) if number not in doomed])

    def rename(self, path: KeyPath, name: str) -> TomlText:
        """Give the last key of `path` another name."""
        new_path = (*path[:-1], name)
        if (holder := self._holder(path)) and holder.path != path:
            parent = self.table(*path[:-1])
            return self.set(new_path, parent[path[-1]]).delete(path) if path[-1] in parent else self
        lines = self._lines.copy()
        for statement in self._under(path):
            implied = 0 if statement.is_header else len(statement.table)
            if implied < len(path) and (key := _KEY.match(line := lines[statement.start])):
                renamed = to_key((new_path + statement.path[len(path) :])[implied:])
                lines[statement.start] = line[: key.start(2)] + renamed + line[key.end(2) :]
        return self._of(lines)

    def adopt(self, other: TomlText, path: KeyPath, before: KeyPath = ()) -> TomlText:
        """Add a table of another text, with its comments, and `before` another table, if both texts' styles allow."""
        if self._holder(path):
            return self.add_table(path, other.table(*path))
        if other._header(path):
            lines = [other._lines[number] for number in sorted(other._lines_of([path]))]
        else:
            first = next((found.start for found in other._under(path)), 0)
            lines = [*other._lines[other._start_of_comment(first) : first], *_table_lines(path, other.table(*path))]
        at = min(self._lines_of([before])) if before and self._header(before) else self._place_for_table(path)
        return self._splice(at, at, ["", *lines] if lines[0].strip() else lines)

    def adopt_all(self, other: TomlText, paths: Sequence[KeyPath]) -> TomlText:
        """As `adopt` for each of some tables of one parent, without searching the texts for each."""
        headers = {found.path for found in other._statements if found.is_header}
        if not paths or not headers.issuperset(paths) or self._holder(paths[0]):
            return reduce(lambda edited, path: edited.adopt(other, path), paths, self)
        lines, at = [other._lines[number] for number in sorted(other._lines_of(paths))], self._place_for_table(paths[0])
        return self._splice(at, at, ["", *lines] if lines[0].strip() else lines)

    @cached_property
    def _statements(self) -> list[_Statement]:
        return _scan(self._lines, 0, ())

    @cached_property
    def _first_lines(self) -> dict[KeyPath, int]:
        statements = reversed(self._statements)
        return {each.path[: depth + 1]: each.start + 1 for each in statements for depth in range(len(each.path))}

    def _under(self, path: KeyPath) -> list[_Statement]:
        depth = len(path)
        return [found for found in self._statements if found.path[:depth] == path]

    def _header(self, path: KeyPath) -> _Statement | None:
        return next((found for found in self._statements if found.path == path == found.table), None)

    def _holder(self, path: KeyPath) -> _Statement | None:
        """The key whose value is, or contains, the one at `path`."""
        above = {path[: depth + 1] for depth in range(len(path))}
        near = self._statements if path[1:] else takewhile(lambda found: not found.table, self._statements)
        return next((found for found in near if found.path in above and not found.is_header), None)

    def _lines_of(self, paths: Iterable[KeyPath]) -> Set[int]:
        wanted, numbers = set(paths), set[int]()
        depths = set(map(len, wanted))
        found = [each for depth in depths for each in self._statements if each.path[:depth] in wanted]
        table_ends = {each.table: each.end for each in sorted(found, key=attrgetter("end"))}
        for each in found:
            start, end = each.start, each.end
            if each.is_header:
                # A table has the comments inside it and right above it, and the gap before those.
                start, end = self._start_of_comment(start), table_ends[each.table]
                if start > 0 and not self._lines[start - 1].strip():
                    start -= 1
            numbers.update(range(start, end))
        return numbers

    def _start_of_comment(self, line: int) -> int:
        while line > 0 and _is_comment(self._lines[line - 1]):
            line -= 1
        return line

    def _place_for_table(self, path: KeyPath) -> int:
        if last := next((found for found in reversed(self._statements) if found.path[0] == path[0]), None):
            return next(found.end for found in reversed(self._statements) if found.table == last.table)
        return len(self._lines)

    def _knowing(self, before: TomlText, path: KeyPath, value: object) -> TomlText:
        """With its `data` worked out from that `before` an edit, or adding 1,000 nodes would parse 1,000 texts."""
        if "data" in vars(before):
            self.data = _with(before.data, path, tomllib.loads(f"value = {to_toml(value)}")["value"])
        return self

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
            table[key] = tomlkit.value(to_toml(value))
        return self._splice(statement.start, statement.end, document.as_string().rstrip("\n").split("\n"))

    def _splice(self, start: int, end: int, lines: list[str]) -> TomlText:
        """Only the new lines are scanned, or moving 200 nodes would take seconds."""
        edited, shift = self._of([*self._lines[:start], *lines, *self._lines[end:]]), len(lines) - (end - start)
        before = self._statements[: bisect_left(self._statements, start, key=attrgetter("start"))]
        after = self._statements[bisect_left(self._statements, end, key=attrgetter("start")) :]
        if shift:
            after = [_Statement(path, table, first + shift, last + shift) for path, table, first, last in after]
        new = _scan(lines, start, before[-1].table if before else ())
        edited._statements = before + new + after
        return edited


def _scan(lines: list[str], offset: int, table: KeyPath) -> list[_Statement]:
    statements = []
    for start, end in statement_lines("\n".join(lines)) if lines else ():
        if found := _KEY.match(lines[start]):
            if found[1]:
                table = _split_key(found[2])
            path = table if found[1] else table + _split_key(found[2])
            statements.append(_Statement(path, table, offset + start, offset + end))
    return statements


def _table_lines(path: KeyPath, entries: Mapping[str, object]) -> list[str]:
    return [f"[{to_key(path)}]", *(f"{to_key((key,))} = {to_toml(value)}" for key, value in entries.items())]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _with(table: dict[str, Any], path: KeyPath, value: object) -> dict[str, Any]:
    """A copy that shares all that is off the path."""
    key, inner = path[0], table.get(path[0])
    return {**table, key: _with(inner if isinstance(inner, dict) else {}, path[1:], value) if path[1:] else value}


@lru_cache(maxsize=16384)
def _split_key(key: str) -> KeyPath:
    parts, value = [], tomllib.loads(f"{key} = 0")
    while isinstance(value, dict):
        [(part, value)] = value.items()
        parts.append(part)
    return tuple(parts)
