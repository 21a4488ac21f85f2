"""MVN's 23 body segments as a person."""

from __future__ import annotations

import math

import numpy as np
from numba import int64

from flowhub.body.compiling import BUFFER, BYTES, helper, kernel
from flowhub.body.kernel_blending import conjugate
from flowhub.body.kernel_math import Quaternion, Vector, aim, direction, quaternion, rotate, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT, Confidence, Joint
from flowhub.solvers.suits.wire import float_at, put_joint, word_at

BODY_SEGMENTS = 23
# An id, a position, and a rotation with w first.
SEGMENT_SIZE = 32
# The id of each joint's segment. The spine is L5 and the chest T8, as in a BVH file that MVN exported.
SEGMENT_IDS = np.array([1, 2, 5, 6, 12, 13, 14, 15, 8, 9, 10, 11, 20, 21, 22, 23, 16, 17, 18, 19, 7])
# The segments between those two, which we skip.
L3, T12 = 3, 4

_SPINE, _CHEST, _HIGH = int(Joint.SPINE), int(Joint.CHEST), int(Confidence.HIGH)


@helper
def _segment(segments: bytes, segment_id: int) -> tuple[Vector, Quaternion]:
    """In our axes; NaN if it is not there. MVN's X is forwards, its Y left and its Z up."""
    for at in range(0, len(segments) - SEGMENT_SIZE + 1, SEGMENT_SIZE):
        if word_at(segments, at) == segment_id:
            x, y, z = float_at(segments, at + 4), float_at(segments, at + 8), float_at(segments, at + 12)
            i, j, k = float_at(segments, at + 20), float_at(segments, at + 24), float_at(segments, at + 28)
            return (y, z, x), (j, k, i, float_at(segments, at + 16))
    return (math.nan, math.nan, math.nan), (math.nan, math.nan, math.nan, math.nan)


@kernel(BYTES, int64, BUFFER)
def read_segments(segments: bytes, person_id: int, record: bytearray) -> bool:
    """Returns whether every joint is usable."""
    person = np.frombuffer(record, PERSON)[0]
    person["ids"] = person_id
    is_whole = True
    for joint in range(JOINT_COUNT):
        position, rotation = _segment(segments, SEGMENT_IDS[joint])
        is_whole &= put_joint(person, joint, position, rotation, _HIGH)
    # Our spine reaches from L5 to T8, so it swings as far as the segments between them bend.
    start, rotation = vector(person["positions"], _SPINE), quaternion(person["rotations"], _SPINE)
    along = rotate(conjugate(rotation), direction(start, _segment(segments, L3)[0]))
    if person["confidence"][_CHEST] and not math.isnan(along[0] + along[1] + along[2]):
        store(person["rotations"], _SPINE, aim(rotation, along, direction(start, vector(person["positions"], _CHEST))))
    return is_whole
