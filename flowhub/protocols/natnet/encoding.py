"""The packets that a server sends, in any version from 2.5 to 4.2."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from ipaddress import IPv4Address

from flowhub.protocols.natnet import descriptions
from flowhub.protocols.natnet.descriptions import WITH_ROTATION, BodyDescription, Kind, Models
from flowhub.protocols.natnet.frames import WITH_FLAGS, RawFrame
from flowhub.protocols.natnet.messages import (
    CONNECTION,
    GROUP,
    INT,
    SENDER,
    SIZED,
    Message,
    ServerInfo,
    Version,
    pack,
)
from flowhub.solvers.streamed_bodies import BODY

TICKS_A_SECOND = 10_000_000
_NONE = INT.pack(0)


def server_info(info: ServerInfo) -> bytes:
    payload = SENDER.pack(info.program.encode(), *info.version, 0, 0, *info.version, 0, 0)
    if info.version >= (3, 0):
        group = IPv4Address(info.group or GROUP).packed
        payload += CONNECTION.pack(TICKS_A_SECOND, info.data_port or 0, info.multicast, group)
    return pack(Message.SERVER_INFO, payload)


def models(described: Models, version: Version) -> bytes:
    parts = [(Kind.RIGID_BODY, _description(body, version)) for body in described.rigid_bodies.values()]
    for skeleton in described.skeletons.values():
        head = _text(skeleton.name) + INT.pack(skeleton.id) + INT.pack(len(skeleton.bones))
        parts.append((Kind.SKELETON, head + b"".join(_description(bone, version) for bone in skeleton.bones)))
    return pack(Message.MODELS, INT.pack(len(parts)) + b"".join(_part(kind, data, version) for kind, data in parts))


def frame(raw: RawFrame, version: Version) -> bytes:
    """It has no markers."""
    empty = _part(0, b"", version)
    bodies = _part(len(raw.rigid_bodies) // BODY.itemsize, _bodies(raw.rigid_bodies, version), version)
    skeletons = _part(len(raw.skeletons), _skeletons(raw.skeletons, version), version)
    # Labelled markers, force plates, devices, assets.
    later = sum(version >= since for since in ((2, 3), (2, 9), (2, 11), SIZED))
    sections = 2 * empty + bodies + skeletons + later * empty
    return pack(Message.FRAME, INT.pack(raw.number) + sections + _suffix(raw, version) + _NONE)


def _text(text: str) -> bytes:
    return text.encode(errors="replace").replace(b"\0", b"")[:255] + b"\0"


def _part(count_or_kind: int, data: bytes, version: Version) -> bytes:
    return INT.pack(count_or_kind) + (INT.pack(len(data)) if version >= SIZED else b"") + data


def _description(body: BodyDescription, version: Version) -> bytes:
    rotation = struct.pack("<4f", 0, 0, 0, 1) if version >= WITH_ROTATION else b""
    markers = _NONE if version >= (3, 0) else b""
    return _text(body.name) + descriptions.BODY.pack(body.id, body.parent, *body.offset) + rotation + markers


def _skeletons(skeletons: Mapping[int, bytes], version: Version) -> bytes:
    return b"".join(
        INT.pack(key) + INT.pack(len(bones) // BODY.itemsize) + _bodies(bones, version)
        for key, bones in skeletons.items()
    )


def _bodies(bodies: bytes, version: Version) -> bytes:
    if version >= (3, 0):
        return bodies
    size = BODY.itemsize if version >= WITH_FLAGS else BODY.itemsize - 2
    starts = range(0, len(bodies), BODY.itemsize)
    return b"".join(bodies[at : at + 32] + _NONE + bodies[at + 32 : at + size] for at in starts)


def _suffix(raw: RawFrame, version: Version) -> bytes:
    if version < WITH_FLAGS:
        return struct.pack("<f8x", raw.timestamp)
    if version < (3, 0):
        return struct.pack("<f8xdH" if version >= (2, 7) else "<f8xfH", raw.timestamp, raw.timestamp, raw.flags)
    ticks = round(raw.timestamp * TICKS_A_SECOND) % 2**64
    return struct.pack("<8xd3Q8xH" if version >= SIZED else "<8xd3QH", raw.timestamp, ticks, ticks, ticks, raw.flags)
