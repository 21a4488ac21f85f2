"""A frame taken apart into things: one record for each person by id, and for each rigid body by name.

A rigid body's record is its stand-in, so its pose is that of the first joint.
"""

from __future__ import annotations

import math
import operator
import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from flowhub.body.frame import Frame, assemble
from flowhub.body.kernel_math import Vector
from flowhub.body.records import FIRST_CONFIDENCE, PERSON, RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.stand_ins import as_people
from flowhub.solvers.recent import Recent
from flowhub.solvers.spatial.pose_math import Pose

Key = int | str
Things = dict[Key, bytearray]

_FIELDS: Any = PERSON.fields
_POSITIONS, _ROTATIONS, _WEIGHTS = (_FIELDS[name][1] for name in ("positions", "rotations", "weights"))
_LEVELS = slice(FIRST_CONFIDENCE, FIRST_CONFIDENCE + JOINT_COUNT)
_ID, _WEIGHT, _POSITION, _ROTATION = map(struct.Struct, ("q", "d", "3d", "4d"))


def people_of(frame: Frame) -> Things:
    """Copies, which may be changed."""
    people = frame._records
    return {_ID.unpack_from(people, at)[0]: people[at : at + RECORD_SIZE] for at in range(0, len(people), RECORD_SIZE)}


def bodies_of(frame: Frame) -> Things:
    if not (names := frame.rigid_bodies.names):
        return {}
    stand_ins = as_people(frame.rigid_bodies)
    return {name: stand_ins[row * RECORD_SIZE : (row + 1) * RECORD_SIZE] for row, name in enumerate(names)}


def things_of(frame: Frame) -> Things:
    return people_of(frame) | bodies_of(frame)


def frame_of(things: Things, moment: Frame, partial: bool) -> Frame:
    """The things as a frame with the times of `moment`."""
    people = bytearray().join([record for key, record in things.items() if isinstance(key, int)])
    bodies = NO_RIGID_BODIES
    if names := tuple(key for key in things if isinstance(key, str)):
        table = np.frombuffer(b"".join([things[name] for name in names]), PERSON)
        bodies = _bodies_named(names).replace(
            positions=table["positions"][:, 0], rotations=table["rotations"][:, 0], confidence=table["confidence"][:, 0]
        )
    return assemble(moment.time, moment.arrival, people, bodies, partial)


_bodies_named = lru_cache(maxsize=64)(RigidBodies)


def confidence_of(record: bytearray, joint: int) -> int:
    return record[FIRST_CONFIDENCE + joint]


def is_seen(record: bytearray) -> bool:
    return any(record[_LEVELS])


def pose_of(record: bytearray, joint: int) -> Pose | None:
    """None if the joint is not seen."""
    if not confidence_of(record, joint):
        return None
    position = _POSITION.unpack_from(record, _POSITIONS + joint * _POSITION.size)
    rotation = _ROTATION.unpack_from(record, _ROTATIONS + joint * _ROTATION.size)
    return (position, rotation) if math.isfinite(sum(position) + sum(rotation)) and any(rotation) else None


def hips_of(record: bytearray) -> Vector:
    """Seen or not."""
    return _POSITION.unpack_from(record, _POSITIONS)


def place_of(record: bytearray) -> Vector | None:
    """Where the hips are, or else the middle of what is seen."""
    if hips := pose_of(record, 0):
        return hips[0]
    if not (seen := [pose[0] for joint in range(1, JOINT_COUNT) if (pose := pose_of(record, joint))]):
        return None
    x, y, z = (sum(values) / len(seen) for values in zip(*seen, strict=True))
    return x, y, z


def set_joint(record: bytearray, joint: int, pose: Pose, confidence: int) -> None:
    _POSITION.pack_into(record, _POSITIONS + joint * _POSITION.size, *pose[0])
    _ROTATION.pack_into(record, _ROTATIONS + joint * _ROTATION.size, *pose[1])
    _WEIGHT.pack_into(record, _WEIGHTS + joint * _WEIGHT.size, 1.0)
    record[FIRST_CONFIDENCE + joint] = confidence


def hide_joints(record: bytearray, kept: bytes) -> None:
    """Give confidence 0 to the joints whose byte is 0."""
    record[_LEVELS] = bytes(map(operator.mul, record[_LEVELS], kept))


@dataclass(slots=True)
class Sighting:
    record: bytearray
    at: float


class Sightings(Recent[Key, Sighting]):
    """The latest of each thing in a stream, whether it comes in whole frames or in partial ones."""

    def note(self, things: Things, partial: bool, now: float) -> None:
        if not partial:
            self.clear()
        for key, record in things.items():
            self[key] = Sighting(record, now)
