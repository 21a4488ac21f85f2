"""Writing a take in the format that its file's extension names."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO, Protocol

from flowhub import files
from flowhub.body.frame import Frame
from flowhub.errors import FlowHubError, reason
from flowhub.formats.bvh_writer import BvhWriter
from flowhub.formats.flowhub_csv import CsvWriter
from flowhub.formats.mcap_file import McapWriter


class _Encoder(Protocol):
    notes: list[str]

    def write(self, frames: Sequence[Frame]) -> None:
        """Append frames, and leave the file readable."""

    def finish(self) -> None: ...


_ENCODERS: dict[str, Callable[[BinaryIO], _Encoder]] = {
    ".mcap": McapWriter,
    ".csv": CsvWriter,
    ".bvh": BvhWriter,
}

WRITABLE_SUFFIXES = tuple(_ENCODERS)


def require_writable_format(path: Path) -> None:
    if path.suffix.lower() not in _ENCODERS:
        raise FlowHubError(f"{path}: the name must end in {', '.join(WRITABLE_SUFFIXES)}, to choose a format")


class TakeWriter:
    """A new recording. If the name is taken, `path` is that name with a number."""

    def __init__(self, path: Path) -> None:
        require_writable_format(path)
        self.path, self._stream = files.create_unused(path)
        self._encoder = _ENCODERS[path.suffix.lower()](self._stream)

    @property
    def notes(self) -> list[str]:
        """What the format could not hold."""
        return self._encoder.notes

    def write(self, frames: Sequence[Frame]) -> None:
        try:
            self._encoder.write(frames)
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        try:
            with self._stream:
                self._encoder.finish()
        except OSError as error:
            raise self._failure(error) from error

    def _failure(self, error: OSError) -> FlowHubError:
        return FlowHubError(f"{self.path}: cannot be written: {reason(error)}")


def write_all(writer: TakeWriter, frames: Iterable[Frame]) -> None:
    remaining = iter(frames)
    try:
        while batch := list(islice(remaining, 1000)):
            writer.write(batch)
    finally:
        writer.close()


def write_take(path: str | os.PathLike[str], frames: Iterable[Frame]) -> Path:
    """Write frames as .mcap, .csv or .bvh. Returns the path, which has a number if the name was taken."""
    writer = TakeWriter(Path(path))
    write_all(writer, frames)
    return writer.path
