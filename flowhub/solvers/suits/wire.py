"""Numbers from a packet on their way into a person's record, and back."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from flowhub.body.compiling import helper
from flowhub.body.frame import Frame
from flowhub.body.kernel_blending import unit4
from flowhub.body.kernel_math import Quaternion, Vector, store
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_pose

# Between Unity's left-handed axes and ours, either way, for a position followed by a rotation.
MIRROR = np.array([-1.0, 1, 1, 1, -1, -1, 1])

_ID_AND_CONFIDENCE = struct.Struct(f"q{JOINT_COUNT}s")  # the start of a record


def seen_people(frame: Frame) -> dict[int, int]:
    """The row of each id that has a joint with any confidence."""
    people = frame._records
    heads = (_ID_AND_CONFIDENCE.unpack_from(people, at) for at in range(0, len(people), RECORD_SIZE))
    return {person: row for row, (person, levels) in enumerate(heads) if any(levels)}


def bodies_from_unity(poses: dict[str, tuple[float, ...]]) -> RigidBodies:
    """Rigid bodies from the 7 numbers of each."""
    if not poses:
        return NO_RIGID_BODIES
    with np.errstate(invalid="ignore"):  # a packet can hold a signalling NaN
        rows = np.array(list(poses.values())) * MIRROR
    return RigidBodies(poses, positions=rows[:, :3], rotations=rows[:, 3:])


def bodies_for_unity(bodies: RigidBodies) -> list[tuple[str, list[float]]]:
    """The name and the 7 numbers of each body that is seen."""
    if not bodies:
        return []
    # Through the constructor, as a plugin's `replace` can put anything there.
    sound = RigidBodies(
        bodies.names, positions=bodies.positions, rotations=bodies.rotations, confidence=bodies.confidence
    )
    rows = (np.hstack([sound.positions, sound.rotations]) * MIRROR).tolist()
    return [(name, row) for name, row, level in zip(sound.names, rows, sound.confidence, strict=True) if level]


@helper
def word_at(data: Any, at: int) -> int:
    """Big-endian and unsigned."""
    return int(data[at]) << 24 | int(data[at + 1]) << 16 | int(data[at + 2]) << 8 | int(data[at + 3])


@helper
def float_at(data: Any, at: int) -> float:
    return np.float64(np.uint32(word_at(data, at)).view(np.float32))


@helper
def put_float(data: Any, at: int, value: float) -> None:
    word = np.int64(np.float32(value).view(np.uint32))
    for byte in range(4):
        data[at + byte] = word >> (24 - 8 * byte) & 0xFF


@helper
def put_joint(person: Any, joint: int, position: Vector, rotation: Quaternion, confidence: int) -> bool:
    """Returns whether the pose is usable. If not, the person needs `mend`."""
    is_usable = is_pose(position, rotation)
    store(person["positions"], joint, position)
    store(person["rotations"], joint, unit4(rotation))
    person["confidence"][joint], person["weights"][joint] = confidence if is_usable else 0, 1.0
    return is_usable
