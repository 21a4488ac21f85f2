"""What a library is filled from: finding files, telling takes from the rest, and noticing changes."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from flowhub import files
from flowhub.errors import FlowHubError, reason
from flowhub.formats.kinect_pairs import orientations_beside, positions_beside
from flowhub.library import catalogue
from flowhub.library.terms import storable

if TYPE_CHECKING:
    from flowhub.body.take import Take

# A file with such a name that is in no known format is broken. Any other is just not a take.
_TAKE_SUFFIXES = (".bvh", ".mcap", ".mmh")
_UNKNOWN_FORMAT = ("not a take in a format", "not the JSON of Azure Kinect's offline_processor: it has no")
_HEAD = 4096


class NoMotionError(Exception):
    """The file is sound, but not for a library."""


class Source(Protocol):
    key: str  # its identity in the catalogue
    name: str

    def stamp(self) -> str:
        """Quick, and the same for as long as it is untouched."""

    def digest(self) -> str:
        """The same for as long as its content is."""

    def read(self) -> Take: ...


class SourceFile:
    def __init__(self, path: Path) -> None:
        self.path, self.key, self.name = path, storable(str(path)), storable(path.stem)

    def stamp(self) -> str:
        return " ".join(f"{status.st_size}:{status.st_mtime_ns}" for status in map(Path.stat, self._parts()))

    def digest(self) -> str:
        self._require_poses()  # before reading through gigabytes of images
        digests = []
        for path in self._parts():
            with path.open("rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").hexdigest())
        return " ".join(digests)

    def read(self) -> Take:
        from flowhub.formats.reading import read_take

        try:
            return read_take(self.path)
        except FlowHubError as error:
            cause = str(error).removeprefix(f"{self.path}: ")
            if cause.startswith(_UNKNOWN_FORMAT) and not self._claims_to_be_a_take:
                raise NoMotionError("it is not a take") from error
            raise FlowHubError(cause) from error

    @property
    def _claims_to_be_a_take(self) -> bool:
        return self.path.suffix.lower() in _TAKE_SUFFIXES

    def _parts(self) -> list[Path]:
        return [self.path, *orientations_beside(self.path)]

    def _require_poses(self) -> None:
        if self.path.is_dir():
            os.scandir(self.path).close()  # it is here because it could not be listed, and this says why
        if not self.path.is_file():
            raise NoMotionError("it is not an ordinary file")
        with self.path.open("rb") as file:
            head = file.read(_HEAD)
        text = files.plain_text(head).strip()
        is_binary = "\0" in text or head.startswith((b"\x89", b"\x93"))
        if is_binary and _is_clip(self.path):
            raise NoMotionError("it holds depth images; play it into a depth_tracker and record that")
        if self._claims_to_be_a_take or head.startswith(b"\x89MCAP"):
            return
        if is_binary or not text:
            raise NoMotionError("it is not a take")
        if "PELVIS" in text.upper() and (positions := positions_beside(self.path)):
            raise NoMotionError(f"it is read as a part of {positions[0].name}")


def find_files(paths: Iterable[str | os.PathLike[str]], library: Path) -> list[SourceFile]:
    """Each file once. In folders, hidden files and the library's own are passed over."""
    found: list[Path] = []
    for path in map(_real, paths):
        found += _below(path, _real(library)) if os.path.isdir(path) else [path]  # noqa: PTH112 (Path's may raise)
    return [SourceFile(path) for path in dict.fromkeys(found)]


def cause_of(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"cannot be read: {reason(error)}"
    return str(error) if isinstance(error, FlowHubError) else f"cannot be read: {type(error).__name__}: {error}"


def _real(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(path))


def _below(top: Path, library: Path) -> Iterator[Path]:
    unlisted: list[OSError] = []
    visited = {top}
    for parent, folders, names in os.walk(top, onerror=unlisted.append, followlinks=True):
        is_library = _real(parent) == library
        wanted = []
        for name in sorted(folders):
            folder = _real(Path(parent, name))
            if not (name.startswith(".") or folder in visited or (is_library and name == catalogue.COPIES)):
                visited.add(folder)
                wanted.append(name)
        folders[:] = wanted
        passed_over = (".", catalogue.NAME) if is_library else "."
        yield from (_real(Path(parent, name)) for name in sorted(names) if not name.startswith(passed_over))
    yield from (_real(error.filename) for error in unlisted)


def _is_clip(path: Path) -> bool:
    from flowhub.formats.clips import is_clip

    return is_clip(path)
