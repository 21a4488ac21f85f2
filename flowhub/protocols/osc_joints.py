"""One OSC message for each joint, with plain rotations, for TouchDesigner, Max and the like."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.skeleton import Array, Joint
from flowhub.protocols import osc
from flowhub.protocols.names import address_parts

_ARGUMENTS = struct.Struct(">7fi")
_TAGS = osc.string(",fffffffi")


def encode(frame: Frame, id_offset: int, with_postures: bool = False) -> Iterator[bytes]:
    """A bundle for each person, and a message for each rigid body."""
    for row, person in enumerate(frame.ids.tolist()):
        poses = _arguments(frame.positions[row], frame.rotations[row], frame.confidence[row])
        messages = [head + pose for head, pose in zip(_joint_heads(person + id_offset), poses, strict=True)]
        if with_postures:
            address = osc.string(f"/person/{person + id_offset}/posture")
            messages.append(address + osc.string(",i") + int(frame.postures[row]).to_bytes(4))
        yield osc.bundle(messages)
    bodies = frame.rigid_bodies
    if bodies:
        poses = _arguments(bodies.positions, bodies.rotations, bodies.confidence)
        for name, pose in zip(address_parts(bodies.names), poses, strict=True):
            yield osc.string(f"/rigid/{name}") + _TAGS + pose


@lru_cache(maxsize=256)
def _joint_heads(person: int) -> list[bytes]:
    return [osc.string(f"/person/{person}/{joint.name}") + _TAGS for joint in Joint]


def _arguments(positions: Array, rotations: Array, confidence: Array) -> list[bytes]:
    rows = np.concatenate([positions, rotations], axis=1).tolist()
    return [_ARGUMENTS.pack(*row, level) for row, level in zip(rows, confidence.tolist(), strict=True)]
