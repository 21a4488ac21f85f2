"""A frame of data, as far as FlowHub uses it. Markers, force plates and devices are stepped over."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from flowhub.body.compiling import warm
from flowhub.protocols.natnet.messages import SIZED, Reader, Version
from flowhub.protocols.streams import MalformedPacketError
from flowhub.solvers.streamed_bodies import BODY, strip_markers

#: From this version on, a body says whether it is tracked.
WITH_FLAGS = (2, 6)
MODELS_CHANGED = 0x02

_PAIR = struct.Struct("<ii")
_BODY_SIZE = BODY.itemsize
_END_TAG_SIZE = 4

# What follows the sections, each giving the time and the flags.
_SUFFIX_2_6 = struct.Struct("<12xfH")
_SUFFIX_2_7 = struct.Struct("<12xdH")
_SUFFIX_3_0 = struct.Struct("<8xd24xH")
_SUFFIX_4_1 = struct.Struct("<8xd32xH")
_SUFFIX_2_5 = struct.Struct("<f8x")  # Motive 1.5 has its clock in the field for latency, and no flags


class RawFrame(NamedTuple):
    """Bodies are records of `BODY`, whatever the version."""

    number: int
    timestamp: float
    flags: int
    rigid_bodies: bytes
    skeletons: dict[int, bytes]  # by id


def read_frame(payload: bytes, version: Version) -> RawFrame:
    reader = Reader(payload)
    number = reader.integer()
    rigid_bodies, skeletons = _read_sized(reader, version) if version >= SIZED else _read_unsized(reader, version)
    timestamp, flags = _read_suffix(reader, version)
    return RawFrame(number, timestamp, flags, rigid_bodies, skeletons)


def ids_of(bodies: bytes) -> list[int]:
    return np.frombuffer(bodies, BODY)["id"].tolist()


def _read_sized(reader: Reader, version: Version) -> tuple[bytes, dict[int, bytes]]:
    def section() -> tuple[int, bytes]:
        count, size = reader.unpack(_PAIR)
        if not 0 <= count <= size:
            raise MalformedPacketError("a count is larger than its section")
        return count, reader.take(size)

    # Marker sets, loose markers, rigid bodies, skeletons, assets, labelled markers, force plates, devices.
    _, _, (body_count, bodies), (skeleton_count, skeletons), *_ = [section() for _ in range(8)]
    while reader.left > _SUFFIX_4_1.size + _END_TAG_SIZE:
        section()  # of a later version
    rigid_bodies = _read_bodies(Reader(bodies), body_count, version)
    return rigid_bodies, _read_skeletons(Reader(skeletons), skeleton_count, version)


def _read_unsized(reader: Reader, version: Version) -> tuple[bytes, dict[int, bytes]]:
    for _ in range(reader.count()):  # marker sets
        reader.text()
        reader.take(12 * reader.integer())
    reader.take(12 * reader.integer())  # loose markers
    rigid_bodies = _read_bodies(reader, reader.count(), version)
    skeletons = _read_skeletons(reader, reader.count(), version)
    reader.take(reader.integer() * (26 if version >= (3, 0) else 22 if version >= WITH_FLAGS else 20))  # labelled
    for since in ((2, 9), (2, 11)):  # force plates, devices
        if version >= since:
            _skip_channels(reader)
    return rigid_bodies, skeletons


def _read_skeletons(reader: Reader, count: int, version: Version) -> dict[int, bytes]:
    skeletons = {}
    for _ in range(count):
        skeleton, bones = reader.unpack(_PAIR)
        skeletons[skeleton] = _read_bodies(reader, bones, version)
    return skeletons


def _read_bodies(reader: Reader, count: int, version: Version) -> bytes:
    if version >= (3, 0):
        return reader.take(count * _BODY_SIZE)
    if not 0 <= count * _BODY_SIZE <= reader.left:
        raise MalformedPacketError("a count is larger than its packet")
    warm(strip_markers)
    bodies = bytearray(count * _BODY_SIZE)
    reader.take(strip_markers(reader.data, reader.at, version >= WITH_FLAGS, bodies))
    return bytes(bodies)


def _skip_channels(reader: Reader) -> None:
    for _ in range(reader.count()):
        reader.integer()
        for _ in range(reader.count()):
            reader.take(4 * reader.integer())


def _read_suffix(reader: Reader, version: Version) -> tuple[float, int]:
    """It must end where the packet does, which is how a frame of another version is noticed."""
    if version >= SIZED:
        layouts = [_SUFFIX_4_1, _SUFFIX_3_0]  # the precision timestamp is optional
    elif version >= (2, 7):
        layouts = [_SUFFIX_3_0 if version >= (3, 0) else _SUFFIX_2_7]
    else:
        layouts = [_SUFFIX_2_6] if version >= WITH_FLAGS else [_SUFFIX_2_6, _SUFFIX_2_5]
    for layout in layouts:
        if reader.left - layout.size in (0, _END_TAG_SIZE):
            timestamp, *flags = reader.unpack(layout)
            return timestamp, sum(flags)
    raise MalformedPacketError("its size does not fit its contents")
