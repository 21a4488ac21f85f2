"""The model definition: the names of rigid bodies, and the bones of each skeleton."""

from __future__ import annotations

import struct
from dataclasses import dataclass, field
from enum import IntEnum

from flowhub.protocols.natnet.messages import SIZED, Reader, Version
from flowhub.protocols.streams import MalformedPacketError

BODY = struct.Struct("<ii3f")  # id, parent's id, offset from the parent
#: From this version on, a body's description has a rotation after its offset.
WITH_ROTATION = (4, 2)
MOST_BONES = 200  # in NatNet's own headers
_FORCE_PLATE_NUMBERS = 2 + 3 + 12 * 12 + 4 * 3 + 2  # size, origin, calibration, corners, two types


class Kind(IntEnum):
    MARKER_SET = 0
    RIGID_BODY = 1
    SKELETON = 2
    FORCE_PLATE = 3
    DEVICE = 4
    CAMERA = 5


@dataclass(frozen=True)
class BodyDescription:
    """A rigid body or a bone."""

    name: str
    id: int
    parent: int = -1
    offset: tuple[float, float, float] = field(default=(0.0, 0.0, 0.0), compare=False)  # may be NaN


@dataclass(frozen=True)
class SkeletonDescription:
    name: str
    id: int
    bones: tuple[BodyDescription, ...]


@dataclass
class Models:
    """By id."""

    rigid_bodies: dict[int, BodyDescription] = field(default_factory=dict)
    skeletons: dict[int, SkeletonDescription] = field(default_factory=dict)
    unreadable: int = 0


def read_models(payload: bytes, version: Version) -> Models:
    """All that can be read. Where descriptions state no size, an unreadable one hides those after it."""
    reader, models = Reader(payload), Models()
    count = reader.count()
    for done in range(count):
        try:
            kind = reader.integer()
            if version < SIZED:
                found = _read_description(reader, kind, version)
            else:
                found = _read_sized(reader.take(reader.count()), kind, version)
                models.unreadable += found is None and kind in (Kind.RIGID_BODY, Kind.SKELETON)
        except MalformedPacketError:
            models.unreadable += count - done
            break
        if isinstance(found, BodyDescription):
            models.rigid_bodies[found.id] = found
        elif found:
            models.skeletons[found.id] = found
    return models


def _read_sized(data: bytes, kind: int, version: Version) -> BodyDescription | SkeletonDescription | None:
    if kind not in (Kind.RIGID_BODY, Kind.SKELETON):
        return None
    # A server near 4.2 may use the other side's layout. The one that fills the size is right.
    readings = []
    for layout in (version, SIZED if version >= WITH_ROTATION else WITH_ROTATION):
        try:
            reader = Reader(data)
            readings.append((_read_description(reader, kind, layout), reader.left))
        except MalformedPacketError:
            continue
        if not reader.left:
            return readings[-1][0]
    return readings[0][0] if readings else None


def _read_description(reader: Reader, kind: int, version: Version) -> BodyDescription | SkeletonDescription | None:
    match kind:
        case Kind.RIGID_BODY:
            return _read_body(reader, version)
        case Kind.SKELETON:
            name, skeleton, count = reader.text(), reader.integer(), reader.count()
            if count > MOST_BONES:
                raise MalformedPacketError(f"a skeleton has {count} bones")
            return SkeletonDescription(name, skeleton, tuple(_read_body(reader, version) for _ in range(count)))
        case Kind.MARKER_SET:
            reader.text()
            _skip_names(reader, reader.count())
        case Kind.FORCE_PLATE:
            reader.integer()
            reader.text()
            reader.take(4 * _FORCE_PLATE_NUMBERS)
            _skip_names(reader, reader.count())
        case Kind.DEVICE:
            reader.integer()
            _skip_names(reader, 2)
            reader.take(8)  # two types
            _skip_names(reader, reader.count())
        case Kind.CAMERA:
            reader.text()
            reader.take(28)  # its pose
        case _:
            raise MalformedPacketError(f"a description is of the unknown kind {kind}")
    return None


def _read_body(reader: Reader, version: Version) -> BodyDescription:
    name = reader.text()
    body, parent, x, y, z = reader.unpack(BODY)
    if version >= WITH_ROTATION:
        reader.take(16)
    if version >= (3, 0):
        markers = reader.count()
        reader.take(16 * markers)  # positions and labels
        _skip_names(reader, markers if version >= (4, 0) else 0)
    return BodyDescription(name, body, parent, (x, y, z))


def _skip_names(reader: Reader, count: int) -> None:
    for _ in range(count):
        reader.text()
