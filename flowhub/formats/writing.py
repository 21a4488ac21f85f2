"""Writing a take in the format that its file's extension names."""

from __future__ import annotations

import contextlib
import copy
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Protocol

from flowhub.body.cloud_frame import CloudFrame
from flowhub.body.depth_frame import DepthFrame
from flowhub.body.frame import Frame
from flowhub.errors import FlowHubError, reason
from flowhub.formats.bvh_writer import BvhWriter
from flowhub.formats.clips.mcap_clip import McapClipWriter
from flowhub.formats.clips.npz_writer import NpzWriter
from flowhub.formats.csv_writer import CsvWriter
from flowhub.formats.growing_file import GrowingFile
from flowhub.formats.mcap_chunks import unindexed_end
from flowhub.formats.mcap_file import McapWriter


class _Encoder(Protocol):
    notes: list[str]

    def write(self, frames: Sequence[Frame]) -> None:
        """Append frames."""

    def finish(self) -> None: ...


_ENCODERS: dict[str, Callable[[BinaryIO], _Encoder]] = {
    ".mcap": McapWriter,
    ".csv": CsvWriter,
    ".bvh": BvhWriter,
    ".npz": NpzWriter,
}
_BATCH = 1000

WRITABLE_SUFFIXES = tuple(_ENCODERS)


def require_writable_format(path: Path) -> None:
    if path.suffix.lower() not in _ENCODERS:
        raise FlowHubError(f"{path}: the name must end in {', '.join(WRITABLE_SUFFIXES)}, to choose a format")


class DiskError(FlowHubError, OSError):
    """A file cannot be written now, and what failed may be tried again in a new one."""


class TakeWriter:
    """A new recording. If the name is taken, `path` is that name with a number.

    An MCAP file is a take or a clip, as its first frame decides. Frames of the other kind go to a second file.
    The file opens after each `write`, unless it is an .npz. If the disk fails, it stays as the last one left it.
    """

    def __init__(self, path: Path) -> None:
        require_writable_format(path)
        self._wanted_path, self._suffix = path, path.suffix.lower()
        try:
            self._file = GrowingFile(path)
        except (FlowHubError, OSError) as error:
            raise DiskError(str(error)) from error
        self.path = self._file.path
        self._encoder: _Encoder | None = None
        self._second: TakeWriter | None = None
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        """What the format could not hold."""
        return [*(self._encoder.notes if self._encoder else ()), *self._notes]

    @property
    def is_kept(self) -> bool:
        """Whether `path` has what was written so far."""
        return not self._file.is_empty and self._file.is_in_place

    def require_in_place(self) -> None:
        if not self._file.is_in_place:
            raise DiskError(f"{self.path}: it was moved or deleted while it was being written")

    def write(self, frames: Sequence[Frame]) -> None:
        if not frames:
            return
        with self._rolling_back():
            encoder = self._begun(with_images=isinstance(frames[0], DepthFrame))
            self._note_losses(frames)
            encoder.write(self._set_aside_other_kind(frames) if self._suffix == ".mcap" else frames)
            self._file.commit(self._stopgap())

    def close(self) -> None:
        try:
            if not self._file.closed:
                with self._rolling_back():
                    self._begun(with_images=False).finish()
                    self._file.commit()
                    self._file.close()
        finally:
            if self._second:
                self._second.close()

    def discard(self) -> None:
        self._file.remove()
        if self._second:
            self._second.discard()

    @contextlib.contextmanager
    def _rolling_back(self) -> Iterator[None]:
        try:
            yield
        except DiskError:  # the second file's
            raise
        except OSError as error:
            self._file.roll_back()
            if self._file.is_empty:
                self._file.remove()
            if isinstance(self._encoder, NpzWriter):
                with contextlib.suppress(OSError, ValueError):
                    self._encoder.finish()  # in vain, but it frees the room that its images took
            raise DiskError(f"{self.path}: cannot be written: {reason(error)}") from error

    def _stopgap(self) -> bytes:
        """What the file lacks for now to be opened."""
        if isinstance(self._encoder, McapWriter):
            return unindexed_end()
        if isinstance(self._encoder, BvhWriter) and not self._file.tell():
            # It measures a second of frames before it writes any. Until then, a copy of it writes what there is.
            draft = io.BytesIO()
            copy.deepcopy(self._encoder, {id(self._file): draft}).finish()
            return draft.getvalue()
        return b""

    def _begun(self, *, with_images: bool) -> _Encoder:
        if self._encoder is None:
            make = McapClipWriter if with_images and self._suffix == ".mcap" else _ENCODERS[self._suffix]
            self._encoder = make(self._file)
        return self._encoder

    def _note_losses(self, frames: Sequence[Frame]) -> None:
        kinds = set(map(type, frames))
        if CloudFrame in kinds:
            self._notes["point clouds are left out: record the depth images that they are made from"] = None
        if DepthFrame in kinds and self._suffix not in (".mcap", ".npz"):
            self._notes["depth images are left out: use .mcap or .npz"] = None

    def _set_aside_other_kind(self, frames: Sequence[Frame]) -> list[Frame]:
        is_clip = isinstance(self._encoder, McapClipWriter)
        if others := [frame for frame in frames if isinstance(frame, DepthFrame) != is_clip]:
            self._second = self._second or TakeWriter(self._wanted_path)
            self._notes[f"{'poses' if is_clip else 'depth images'} are in {self._second.path.name}"] = None
            self._second.write(others)
        return [frame for frame in frames if isinstance(frame, DepthFrame) == is_clip]


def write_all(writer: TakeWriter, frames: Iterable[Frame]) -> None:
    batch = []
    try:
        with contextlib.closing(writer):
            for frame in frames:
                batch.append(frame)
                if len(batch) == _BATCH or type(frame) is not Frame:  # images must not pile up
                    writer.write(batch)
                    batch = []
            writer.write(batch)
    except DiskError:
        writer.discard()  # a part would pass for the whole, and keep the disk full
        raise


def write_take(path: str | os.PathLike[str], frames: Iterable[Frame]) -> Path:
    """Write poses as .mcap, .csv or .bvh, or depth images as .mcap or .npz.

    Returns the path, which has a number if the name was taken. If the disk fails, no file is left.
    """
    writer = TakeWriter(Path(path))
    write_all(writer, frames)
    return writer.path
