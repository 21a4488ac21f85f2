"""Editing a composition's text one table at a time, so that each comment stays with the table below it.

tomlkit counts such a comment as the end of the table before, and would delete it with that one.
"""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import tomlkit

# The top of the file, the path, or a clip by its index.
Place: TypeAlias = Literal["path"] | int | None

# Each costs a parse of the text before it, and a composition without mistakes has none.
_MOST_FALSE_HEADERS = 10
_HEADER = re.compile(r"""^[ \t]*\[\[?[ \t]*["']?([A-Za-z_][\w-]*)""", re.MULTILINE)


def line_of(text: str, place: Place, key: str) -> int:
    """The line of a key, or else of its table."""
    sections = _split(text)
    index = _find(sections, place)
    start = sum(len(section) for _, section in sections[:index])
    searched = text if place is None else sections[index][1]
    found = re.search(rf"""^[^#\n]*?(?<![\w-]){re.escape(key)}["']?[ \t]*[=\].]""", searched, re.MULTILINE)
    found = found or (_HEADER.search(searched) if index else None)
    return text.count("\n", 0, start + (found.start() if found else 0)) + 1


def with_values(text: str, place: Literal["path"] | int, values: Mapping[str, object]) -> str:
    """None takes a key out."""
    sections = _split(text)
    index = _find(sections, place)
    if not index and "path" not in tomllib.loads(text) and place == "path":
        sections.insert(index := 1, ("path", "\n[path]\n"))
    name, section = sections[index]
    document: Any = tomlkit.parse(section)
    table = document["path"] if place == "path" else document["clips"][0 if index else place]
    for key, value in values.items():
        if value is None:
            table.pop(key, None)
        elif table.get(key) != value:
            table[key] = _one_a_line(value) if isinstance(value, list) and value else value
    sections[index] = name, document.as_string()
    return _joined(sections)


def with_clip(text: str, values: Mapping[str, object]) -> str:
    given = {key: value for key, value in values.items() if value is not None}
    sections = _split(text)
    top: Any = tomlkit.parse(sections[0][1])
    if "clips" not in top:
        return f"{_joined(sections)}\n[[clips]]\n{tomlkit.dumps(given)}"
    table = tomlkit.inline_table()
    table.update(given)
    top["clips"].append(table)
    return _joined([("", top.as_string()), *sections[1:]])


def without_clip(text: str, clip: int) -> str:
    sections = _split(text)
    if index := _find(sections, clip):
        return _joined(sections[:index] + sections[index + 1 :])
    top: Any = tomlkit.parse(sections[0][1])
    del top["clips"][clip]
    return _joined([("", top.as_string()), *sections[1:]])


def _one_a_line(values: list[Any]) -> tomlkit.items.Array:
    array = tomlkit.array()
    array.extend(values)
    return array.multiline(True)


def _split(text: str) -> list[tuple[str, str]]:
    """The top, and each table by name, with the comment right above it and the gap before that."""
    sections, name, start, false_headers = [], "", 0, 0
    for header in _HEADER.finditer(text):
        if _is_whole(before := text[start : header.start()]):  # and not inside a string or a list
            end = start + len(_without_lead(before))
            sections.append((name, text[start:end]))
            name, start = header[1], end
        elif (false_headers := false_headers + 1) > _MOST_FALSE_HEADERS:
            break
    return [*sections, (name, text[start:])]


def _without_lead(text: str) -> str:
    """Without the comments that end it, and the gap above those."""
    lines = text.split("\n")[:-1]
    while lines and lines[-1].lstrip(" \t").startswith("#"):
        lines.pop()
    while lines and not lines[-1].strip(" \t"):
        lines.pop()
    return "".join(f"{line}\n" for line in lines)


def _find(sections: list[tuple[str, str]], place: Place) -> int:
    """What is written inline is in the top, section 0."""
    wanted, skipped = ("clips", place) if isinstance(place, int) else (place, 0)
    found = [index for index, (name, _) in enumerate(sections) if name == wanted]
    return found[skipped] if skipped < len(found) else 0


def _is_whole(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _joined(sections: list[tuple[str, str]]) -> str:
    return "".join(section.removesuffix("\n") + "\n" for _, section in sections)
