"""A composition, kept as the text that its author wrote."""

from __future__ import annotations

import filecmp
import itertools
import os
import shutil
from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from flowhub import files
from flowhub.errors import FlowHubError, reason
from flowhub.formats.composition import forwarding, is_composition, is_graph, sections
from flowhub.formats.composition.parsing import LARGEST, VERSION, Clip, parse
from flowhub.formats.kinect_pairs import companions

if TYPE_CHECKING:
    from flowhub.solvers.synthesis.floor_path import FloorPath

__all__ = ["DEMO", "EMPTY", "SUFFIX", "Clip", "Composition"]

SUFFIX = ".composition"
DEMO = "demo"
EMPTY = f"composition = {VERSION}\n"

_DECIMALS = 3


class Composition:
    """It never changes: each edit gives another, in which all other lines are as they were. No take is read here."""

    def __init__(self, text: str = EMPTY, path: Path | None = None) -> None:
        self.path = Path(os.path.abspath(path)) if path else None  # noqa: PTH100 (which takes out "..")
        self._parsed = parse(files.unify_line_ends(text))
        self.text, self.clips = self._parsed.text, self._parsed.clips

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Composition:
        path = Path(path)
        text = files.plain_text(files.read_bytes(path, LARGEST))
        try:
            if not (is_composition(text) or is_graph(text)) and path.suffix.lower() not in (SUFFIX, ".toml"):
                raise FlowHubError(f"not a composition, which starts with `{EMPTY.strip()}` and names takes")
            return cls(text, path)
        except FlowHubError as error:
            raise FlowHubError(f"{path}: {error}") from error

    @cached_property
    def floor_path(self) -> FloorPath | None:
        from flowhub.solvers.synthesis.floor_path import FloorPath  # SciPy is slow to import

        parsed = self._parsed
        if not parsed.points:
            return None
        if parsed.is_rough:
            return FloorPath.fit(parsed.points, parsed.closed)
        return FloorPath(parsed.points, bool(parsed.closed))

    def take_file(self, clip: Clip) -> Path | None:
        """None for the demo performer's lap. For a take that has left its library, the original."""
        if clip.take == DEMO:
            return None
        name = os.path.expanduser(clip.take.replace("\\", "/"))  # noqa: PTH111 (Path's may raise)
        file = Path(os.path.normpath((self.path.parent if self.path else Path.cwd()) / name))
        return forwarding.original_of(file) or file

    def take_name(self, file: Path) -> str:
        """How a clip names a file: relatively if it is near, so that the two can travel together."""
        return _name_from(self.path.parent if self.path else None, file)

    def with_drawn_path(self, points: ArrayLike) -> Composition:
        from flowhub.solvers.synthesis.floor_path import FloorPath

        if not np.size(points):
            return self.with_control_points([], closed=False)
        fitted = FloorPath.fit(points)
        return self.with_control_points(fitted.control_points, fitted.closed)

    def with_control_points(self, points: ArrayLike, closed: bool | None = None) -> Composition:
        if closed is None:
            closed = bool(self.floor_path and self.floor_path.closed)
        rounded = (np.round(np.asarray(points, np.float64), _DECIMALS) + 0.0).tolist()
        values = {"points": None, "control_points": rounded, "closed": closed or None}
        return Composition(sections.with_values(self.text, "path", values), self.path)

    def with_clip_added(self, clip: Clip) -> Composition:
        return Composition(sections.with_clip(self.text, _stored(asdict(clip))), self.path)

    def with_clip_changed(self, index: int, **fields: Any) -> Composition:
        """None goes back to a field's default."""
        return Composition(sections.with_values(self.text, self._checked(index), _stored(fields)), self.path)

    def without_clip(self, index: int) -> Composition:
        return Composition(sections.without_clip(self.text, self._checked(index)), self.path)

    def with_takes_named(self, name: Callable[[Path], str]) -> Composition:
        """With another spelling for each take's file."""
        text = self.text
        for index, clip in enumerate(self.clips):
            if (file := self.take_file(clip)) and (new := _unmistakable(name(file))) != clip.take:
                text = sections.with_values(text, index, {"take": new})
        return Composition(text, self.path)

    def save(self, path: str | os.PathLike[str] | None = None, *, copy_takes: bool = False) -> Composition:
        """Atomically. In another folder its clips still name the same takes, or else copies of them in `takes`."""
        target = Path(os.path.abspath(path)) if path else self.path  # noqa: PTH100
        if target is None:
            raise FlowHubError("the composition has no file yet: give save() a path")
        if target in map(self.take_file, self.clips) and target != self.path:
            raise FlowHubError(f"{target} is one of the composition's takes; choose another name")
        folder, moved = target.parent, self
        if copy_takes:
            moved = self.with_takes_named(lambda file: _name_from(folder, _copied(file, folder)))
        elif not self.path or folder != self.path.parent:
            moved = self.with_takes_named(lambda file: _name_from(folder, file))
        files.write_atomically(target, moved.text.replace("\n", _line_end(target)).encode())
        return Composition(moved.text, target)

    def _checked(self, index: int) -> int:
        return range(len(self.clips))[index]


def _stored(values: dict[str, Any]) -> dict[str, Any]:
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in values.items()}
    return {key: round(value, _DECIMALS) if isinstance(value, float) else value for key, value in plain.items()}


def _name_from(folder: Path | None, file: Path) -> str:
    file = Path(os.path.abspath(file))  # noqa: PTH100
    if folder and file.is_relative_to(folder.parent if len(folder.parts) > 2 else folder):
        return _unmistakable(Path(os.path.relpath(file, folder)).as_posix())
    return file.as_posix()


def _unmistakable(name: str) -> str:
    return f"./{name}" if name == DEMO or name.startswith("~") else name


def _line_end(path: Path) -> str:
    """That of the file which is replaced."""
    return "\r\n" if path.is_file() and "\r\n" in files.decode(files.read_bytes(path))[0] else "\n"


def _copied(file: Path, folder: Path) -> Path:
    """A take that is missing, or in the folder already, stays. No file is replaced, and an equal one serves again."""
    if file.is_relative_to(folder) or not file.is_file():
        return file
    sources = [file, *companions(file)]
    try:
        for number in itertools.count(1):
            takes = folder / ("takes" if number == 1 else f"takes-{number}")
            copies = {source: takes / source.name for source in sources}
            if all(not copy.exists() or filecmp.cmp(source, copy, shallow=False) for source, copy in copies.items()):
                break
        takes.mkdir(exist_ok=True)
        for source, copy in copies.items():
            if not copy.exists():
                shutil.copyfile(source, draft := copy.with_name(f".{copy.name}.tmp"))
                draft.replace(copy)
    except OSError as error:
        raise FlowHubError(f"{file}: cannot be copied to {folder}: {reason(error)}") from error
    return copies[file]
