"""What a composition's text says, and what is wrong with it."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NoReturn

from flowhub.errors import FlowHubError, did_you_mean
from flowhub.formats.composition import is_graph
from flowhub.formats.composition.sections import Place, line_of
from flowhub.formats.limits import require_at_most
from flowhub.toml.reading import read_toml

VERSION = 1
# Seconds and metres. More is a slip of the unit, and would fill the memory.
LONGEST = 3600
_LATEST_IN_A_TAKE = 1_000_000
_FARTHEST = 10_000
LARGEST = 1_000_000  # bytes
MOST_CLIPS = 2500
_KEYS = "composition|path|clips|control_points|points|closed|take|start|end|at|person"
_KEY = re.compile(rf"^[ \t]*(?:\[\[?[ \t]*)?(?:{_KEYS})(?=[ \t]*[=\]])", re.MULTILINE | re.IGNORECASE)
_TAKE = re.compile(r"""^([ \t]*take[ \t]*=[ \t]*")([^"\n]*)(?<!\\)(?=")""", re.MULTILINE)
_BARE_BACKSLASH = re.compile(r"(?<!\\)\\(?!\\|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})")


@dataclass(frozen=True)
class Clip:
    take: str
    start: float = 0.0  # seconds from the take's first frame
    end: float | None = None
    at: float | None = None  # on the timeline; None is after the clip before
    person: int | None = None


@dataclass(frozen=True)
class Parsed:
    text: str  # with its slips mended
    clips: tuple[Clip, ...]
    points: list[list[float]]
    is_rough: bool
    closed: bool | None


def _respelled(text: str) -> str:
    """With keys in lower case, and / in the Windows paths that TOML would take for escapes."""

    def with_slashes(found: re.Match[str]) -> str:
        return found[1] + found[2].replace("\\", "/") if _BARE_BACKSLASH.search(found[2]) else found[0]

    return _TAKE.sub(with_slashes, _KEY.sub(lambda found: found[0].lower(), text))


def parse(text: str) -> Parsed:
    if len(text) > LARGEST:
        raise FlowHubError(f"it is larger than the limit of {LARGEST // 10**6} MB for a composition")
    if is_graph(text):
        raise FlowHubError("it is a graph, not a composition; `flowhub run` runs it")
    return read_toml(_respelled(text), lambda mended: _Checker(mended).check(tomllib.loads(mended)))


class _Checker:
    def __init__(self, text: str) -> None:
        self._text = text

    def check(self, data: dict[str, Any]) -> Parsed:
        version = data.get("composition")
        if type(version) is int and version > VERSION:
            raise FlowHubError(f"it is in format {version}, from a newer FlowHub; this one reads format {VERSION}")
        self._require_known(data, ("composition", "path", "clips"), None)
        if type(version) is not int or version != VERSION:
            self._fail(None, "composition", f"a composition starts with `composition = {VERSION}`, a plain number")
        path, clips = data.get("path", {}), data.get("clips", [])
        if not isinstance(path, dict):
            self._fail(None, "path", "path must be a table, [path]")
        if not isinstance(clips, list) or not all(isinstance(clip, dict) for clip in clips):
            self._fail(None, "clips", "each clip must be a table under [[clips]], with two brackets")
        require_at_most(len(clips), MOST_CLIPS, "clips")
        self._require_known(path, ("control_points", "points", "closed"), "path")
        if "points" in path and "control_points" in path:
            self._fail("path", "points", "give either points or control_points, not both")
        if not isinstance(path.get("closed", False), bool):
            self._fail("path", "closed", f"closed must be true or false, not {path['closed']!r}")
        key = "points" if "points" in path else "control_points"
        checked = tuple(self._clip(clip, index) for index, clip in enumerate(clips))
        return Parsed(self._text, checked, self._points(path.get(key, []), key), key == "points", path.get("closed"))

    def _points(self, points: Any, key: str) -> list[list[float]]:
        if not isinstance(points, list):
            self._fail("path", key, f"{key} must be a list, such as [[0, 0], [2, 1]]")
        for number, point in enumerate(points, 1):
            if not (isinstance(point, list) and len(point) == 2 and all(_is_within(x, _FARTHEST) for x in point)):
                self._fail("path", key, f"point {number} must be [x, z] in metres, up to {_FARTHEST}, not {point!r}")
        return points

    def _clip(self, table: dict[str, Any], index: int) -> Clip:
        self._require_known(table, [field.name for field in fields(Clip)], index)
        if not isinstance(take := table.get("take"), str) or not take.strip():
            self._fail(index, "take", 'take must name a file, or be "demo"')
        if re.search(r"[\x00-\x1f]", take):
            self._fail(index, "take", f"take is {take!r}; write a Windows path with / or in 'single quotes'")
        for key, most in (("start", _LATEST_IN_A_TAKE), ("end", _LATEST_IN_A_TAKE), ("at", LONGEST)):
            if key in table and not (_is_within(table[key], most) and table[key] >= 0):
                self._fail(index, key, f"{key} must be a number of seconds from 0 to {most}, not {table[key]!r}")
        if type(table.get("person", 0)) is not int:
            self._fail(index, "person", f"person must be an id, such as 1, not {table['person']!r}")
        clip = Clip(**table)
        if clip.end is not None and clip.end < clip.start:
            self._fail(index, "end", f"it ends at {clip.end:g} s, before its start at {clip.start:g} s")
        return clip

    def _require_known(self, table: dict[str, Any], known: Sequence[str], place: Place) -> None:
        for key in table:
            if key not in known:
                hint = did_you_mean(key, known) or f"; there are {', '.join(known)}"
                self._fail(place, key, f"unknown key '{key}'{hint}")

    def _fail(self, place: Place, key: str, cause: str) -> NoReturn:
        clip = f"clip {place + 1}: " if isinstance(place, int) else ""
        raise FlowHubError(f"line {line_of(self._text, place, key)}: {clip}{cause}")


def _is_within(value: object, limit: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= limit
