"""Rokoko's bones as a person."""

from __future__ import annotations

import numpy as np
from numba import int64

from flowhub.body import quaternions as q
from flowhub.body.compiling import BUFFER, BYTES, kernel
from flowhub.body.kernel_blending import conjugate
from flowhub.body.kernel_math import multiply, quaternion
from flowhub.body.records import PERSON
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, TRUNK, Array, Confidence, X, Y, Z
from flowhub.solvers.suits.wire import put_joint

_HIGH = int(Confidence.HIGH)
# Studio's collarbones sweep back by this many degrees in a T-pose, although its plug-ins' tables have them straight.
_COLLAR_SWEEP = 15


def _rest_rotations() -> Array:
    rest = np.tile(q.IDENTITY, (JOINT_COUNT, 1))
    rest[list(TRUNK[1:])] = q.about(Z, 180)
    for side, (collar, *arm), (thigh, shin, *foot) in zip((1, -1), ARMS, LEGS, strict=True):
        outwards = q.about(Z, side * 90)
        rest[collar] = q.multiply(q.about(Y, side * _COLLAR_SWEEP), outwards)
        rest[arm] = q.multiply(q.about(X, 90), outwards)
        rest[[thigh, shin]] = q.about(Y, -side * 90)
        rest[foot] = q.multiply(q.about(X, -90), q.about(Y, 180))
    return rest


# Each joint's rotation as Studio sends it in a T-pose, mirrored into our axes.
REST = _rest_rotations()


@kernel(BYTES, int64, BUFFER)
def read_bones(bones: bytes, person_id: int, record: bytearray) -> bool:
    """`bones` has 7 doubles for each joint, as Studio sends them. Returns whether every joint is usable."""
    values, person = np.frombuffer(bones, np.float64), np.frombuffer(record, PERSON)[0]
    person["ids"] = person_id
    is_whole = True
    for joint in range(min(JOINT_COUNT, len(values) // 7)):
        at = 7 * joint
        position = -values[at], values[at + 1], values[at + 2]
        rotation = values[at + 3], -values[at + 4], -values[at + 5], values[at + 6]
        is_whole &= put_joint(person, joint, position, multiply(rotation, conjugate(quaternion(REST, joint))), _HIGH)
    return is_whole
