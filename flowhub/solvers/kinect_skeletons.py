"""The body tracking library's skeletons as people."""

from __future__ import annotations

import itertools
from collections.abc import Collection

import numpy as np
from numba import float64, int64, types

from flowhub.body.compiling import BYTES, kernel, warm
from flowhub.body.frame import Frame
from flowhub.body.kernel_math import Quaternion, multiply, quaternion, rotate, store
from flowhub.body.rig.kinect import CORRECTIONS, FROM_CAMERA, METRES, SOURCES
from flowhub.body.skeleton import JOINT_COUNT, Array, Confidence

# k4abt_skeleton_t. Orientations have w first.
JOINT = np.dtype([("position", np.float32, (3,)), ("orientation", np.float32, (4,)), ("confidence_level", np.int32)])
JOINTS = 32

_HIGH = int(Confidence.HIGH)
# Seconds for which an id is kept for someone who has gone, so that a filter never blends two people.
_RESERVED = 1.0


class Skeletons:
    """The library numbers everyone anew who comes in, without end. These ids are the lowest that are free."""

    def __init__(self) -> None:
        warm(_convert)
        self._known: dict[int, tuple[int, float]] = {}  # our id and when it was last seen, by the library's

    def frame(self, time: float, bodies: dict[int, bytes], level: Quaternion) -> Frame:
        whole = sorted(body for body, skeleton in bodies.items() if len(skeleton) == JOINTS * JOINT.itemsize)
        people = sorted(zip(self._ids(time, whole), whole, strict=True))
        joints = len(people), JOINT_COUNT
        positions, rotations, confidence = np.zeros((*joints, 3)), np.zeros((*joints, 4)), np.zeros(joints, np.int64)
        _convert(b"".join(bodies[body] for _, body in people), level, positions, rotations, confidence)
        ids = [person for person, _ in people]
        return Frame(time, positions=positions, rotations=rotations, confidence=confidence, ids=ids)

    def _ids(self, time: float, bodies: Collection[int]) -> list[int]:
        known = {body: entry for body, entry in self._known.items() if body in bodies or time - entry[1] < _RESERVED}
        taken = {person for person, _ in known.values()}
        free = (person for person in itertools.count(1) if person not in taken)
        self._known = known | {body: (known[body][0] if body in known else next(free), time) for body in bodies}
        return [self._known[body][0] for body in bodies]


@kernel(BYTES, types.UniTuple(float64, 4), float64[:, :, ::1], float64[:, :, ::1], int64[:, ::1])
def _convert(skeletons: bytes, level: Quaternion, positions: Array, rotations: Array, confidence: Array) -> None:
    joints = np.frombuffer(skeletons, JOINT)
    turn = multiply(level, (FROM_CAMERA[0], FROM_CAMERA[1], FROM_CAMERA[2], FROM_CAMERA[3]))
    for person in range(len(positions)):
        for joint in range(JOINT_COUNT):
            source = joints[person * JOINTS + SOURCES[joint]]
            place, raw, trust = source["position"], source["orientation"], source["confidence_level"]
            store(positions[person], joint, rotate(turn, (place[0] * METRES, place[1] * METRES, place[2] * METRES)))
            turned = multiply(turn, (raw[1], raw[2], raw[3], raw[0]))
            store(rotations[person], joint, multiply(turned, quaternion(CORRECTIONS, joint)))
            confidence[person, joint] = trust if 0 <= trust <= _HIGH else 0
