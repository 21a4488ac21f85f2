"""The native format of clips: an MCAP file with one MessagePack message in one chunk for each frame."""

from __future__ import annotations

import inspect
import math
import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple, cast

import msgspec
import numpy as np
import zstandard
from mcap.opcode import Opcode
from mcap.records import Channel, Message
from mcap.writer import CompressionType, Writer

from flowhub.body.depth_frame import DepthFrame
from flowhub.body.frame import Frame
from flowhub.body.skeleton import Array, Confidence
from flowhub.errors import FlowHubError
from flowhub.formats import mcap_records as records
from flowhub.formats.clips.clip import NO_FRAMES, Clip
from flowhub.formats.cuts import CUT_SHORT
from flowhub.formats.limits import MOST_PIXELS, require_at_most
from flowhub.formats.mcap_file import VERSION_KEY

_FAMILY, _VERSION = "clip-", "clip-1"
_CHUNK_TIMES = struct.Struct("<QQ")


class StoredImages(msgspec.Struct):
    """What a pinhole camera sees, which looks along its own -Z with +Y up.

    Times are in seconds, the position in metres, the rotation is x, y, z, w, and the intrinsics are fx, fy, cx, cy.
    `depth` is height x width little-endian uint16 millimetres, with 0 for nothing. `color` is height x width x 3 uint8
    red, green and blue. In both, each row but the first holds its difference from the row above, wrapping around,
    and the result is compressed with Zstandard.
    """

    time: float
    arrival: float
    position: tuple[float, float, float]
    rotation: tuple[float, float, float, float]
    confidence: int
    intrinsics: tuple[float, float, float, float]
    height: int
    width: int
    depth: bytes
    color: bytes | None


class McapClipWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self.notes: list[str] = []
        self._writer = Writer(stream, compression=CompressionType.NONE)  # its own takes twice as long as `_packed`
        self._writer.start(library="flowhub")
        self._channel = self._writer.register_channel(
            topic="/depth",
            message_encoding="msgpack",
            schema_id=0,  # MessagePack describes itself, and MCAP allows it no schema
            metadata={VERSION_KEY: _VERSION, "description": inspect.getdoc(StoredImages) or ""},
        )
        self._count, self._origin = 0, 0.0

    def write(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            assert isinstance(frame, DepthFrame)
            if not self._count:
                self._origin = min(frame.time, 0.0)  # MCAP has no negative times
            fraction, seconds = math.modf(frame.time - self._origin)
            nanoseconds = min(max(0, int(seconds) * 10**9 + round(fraction * 1e9)), 2**63 - 1)
            payload = msgspec.msgpack.encode(_stored(frame))
            self._writer.add_message(self._channel, nanoseconds, payload, nanoseconds, self._count % 2**32)
            self._writer.flush()
            self._count += 1

    def finish(self) -> None:
        self._writer.finish()


def is_mcap_clip(file: BinaryIO) -> bool:
    channel = _first_channel(file)
    return channel is not None and channel.metadata.get(VERSION_KEY, "").startswith(_FAMILY)


class _Span(NamedTuple):
    """A chunk's place in the file, and the times of its first and last message."""

    offset: int
    first: int
    last: int


class McapClip(Clip):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        if (channel := _first_channel(file)) is None:
            raise FlowHubError(NO_FRAMES)
        if (version := channel.metadata.get(VERSION_KEY, "")) != _VERSION:
            raise FlowHubError(f"it is in format {version[:40]}, from a newer FlowHub")
        self._channel = channel.id
        self._latest: tuple[int, list[Message]] = -1, []
        self._places: list[tuple[int, int]] = []  # the chunk's offset, and which of its messages
        logged = []
        for span in self._indexed_chunks() or self._walked_chunks():
            for number, time in enumerate(self._times_in(span)):
                self._places.append((span.offset, number))
                logged.append(time)
        if not logged:
            raise FlowHubError(NO_FRAMES)
        self.times = self.read(0).time + np.array([time - logged[0] for time in logged], np.float64) / 1e9

    def _read(self, index: int) -> DepthFrame:
        offset, number = self._places[index]
        return _restored(msgspec.msgpack.decode(self._messages_at(offset)[number].data, type=StoredImages))

    def _messages_at(self, offset: int) -> list[Message]:
        if offset != self._latest[0]:  # a chunk of many frames is unpacked once for all
            entries = records.entries_in(self._file, next(records.walk(self._file, offset)))
            self._latest = (
                offset,
                [each for each in entries if isinstance(each, Message) and each.channel_id == self._channel],
            )
        return self._latest[1]

    def _times_in(self, span: _Span) -> list[int]:
        """A tool that trims or recovers the file may have put several frames in a chunk."""
        if span.first == span.last:
            return [span.first]
        try:
            return [message.log_time for message in self._messages_at(span.offset)]
        except Exception:  # reading the frame will say that it is damaged
            return [span.first]

    def _indexed_chunks(self) -> list[_Span]:
        chunks = {each.chunk_start_offset: each for each in records.chunk_indexes(self._file)}
        return [_Span(offset, each.message_start_time, each.message_end_time) for offset, each in chunks.items()]

    def _walked_chunks(self) -> Iterator[_Span]:
        is_torn = False
        for record in records.walk(self._file):
            is_torn = record.is_torn
            if record.opcode == Opcode.CHUNK and record.length >= _CHUNK_TIMES.size and not is_torn:
                yield _Span(
                    record.offset, *_CHUNK_TIMES.unpack(records.content_of(self._file, record, _CHUNK_TIMES.size))
                )
        self.notes += [CUT_SHORT] * (is_torn or not records.is_whole(self._file))


def _first_channel(file: BinaryIO) -> Channel | None:
    """Nothing for a file that is no MCAP, or is torn or damaged before its first frame."""
    file.seek(0)
    if file.read(len(records.MAGIC)) != records.MAGIC:
        return None
    entries = (entry for record in records.walk(file) for entry in records.entries_in(file, record))
    try:
        return next((entry for entry in entries if isinstance(entry, Channel)), None)
    except (records.DamagedRecordError, FlowHubError):
        return None


def _stored(frame: DepthFrame) -> StoredImages:
    camera, (height, width) = frame.rigid_bodies, frame.depth.shape
    return StoredImages(
        time=frame.time,
        arrival=frame.arrival,
        position=camera.positions[0].tolist(),
        rotation=camera.rotations[0].tolist(),
        confidence=int(camera.confidence[0]),
        intrinsics=frame.intrinsics,
        height=height,
        width=width,
        depth=_packed(frame.depth.astype("<u2", copy=False)),
        color=None if frame.color is None else _packed(frame.color),
    )


def _restored(stored: StoredImages) -> DepthFrame:
    shape = stored.height, stored.width
    if min(shape) < 1 or not 0 <= stored.confidence <= Confidence.HIGH:
        raise ValueError("no camera gives this")
    require_at_most(math.prod(shape), MOST_PIXELS, "pixels in an image")
    frame = DepthFrame(
        stored.time,
        depth=_unpacked(stored.depth, np.uint16, shape),
        color=None if stored.color is None else _unpacked(stored.color, np.uint8, (*shape, 3)),
        intrinsics=stored.intrinsics,
        position=stored.position,
        rotation=stored.rotation,
        arrival=stored.arrival,
    )
    camera = frame.rigid_bodies
    if camera.confidence[0]:
        camera = camera.replace(confidence=stored.confidence)
    if abs(math.hypot(*stored.rotation) - 1) < 1e-6:  # exactly as it was, without being normalised again
        camera = camera.replace(rotations=stored.rotation)
    return cast(DepthFrame, frame.replace(rigid_bodies=camera))


def _packed(image: Array) -> bytes:
    """Differences compress to two thirds of the size that the rows would."""
    differences = image.copy()
    differences[1:] -= image[:-1]
    return zstandard.compress(differences.data, level=1)


def _unpacked(data: bytes, kind: type, shape: tuple[int, ...]) -> Array:
    dtype = np.dtype(kind).newbyteorder("<")
    # One byte more than fits, so that a surplus fails without being unpacked.
    rows = zstandard.ZstdDecompressor().stream_reader(data).read(math.prod(shape) * dtype.itemsize + 1)
    differences = np.frombuffer(rows, dtype)
    return differences.reshape(shape).cumsum(axis=0, dtype=kind)
