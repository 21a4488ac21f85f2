"""Composing the poses of chosen joints with others."""

from __future__ import annotations

import numpy as np
from numba import boolean, float64, int64, types

from flowhub.body.compiling import BUFFER, BYTES, kernel, warm
from flowhub.body.kernel_math import quaternion, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT, Confidence
from flowhub.solvers.spatial.pose_math import NEUTRAL, Pose, compose, inverse

ALL_JOINTS = b"\1" * JOINT_COUNT

_HIGH = int(Confidence.HIGH)
_POSE = types.Tuple((types.UniTuple(float64, 3), types.UniTuple(float64, 4)))


def prepare_reposing() -> None:
    warm(_repose)


def carry(people: bytearray, carrier: Pose, confidence: int = _HIGH) -> None:
    """Take every joint out of the carrier's axes. None is left with more than this confidence."""
    _repose(people, ALL_JOINTS, carrier, False, NEUTRAL, confidence)


def offset(people: bytearray, joints: bytes, local: Pose) -> None:
    _repose(people, joints, NEUTRAL, False, local, _HIGH)


def invert(people: bytearray, joints: bytes) -> None:
    _repose(people, joints, NEUTRAL, True, NEUTRAL, _HIGH)


@kernel(BUFFER, BYTES, _POSE, boolean, _POSE, int64)
def _repose(people: bytearray, joints: bytes, outer: Pose, inverts: bool, inner: Pose, confidence: int) -> None:
    for person in np.frombuffer(people, PERSON):
        positions, rotations = person["positions"], person["rotations"]
        for joint in range(JOINT_COUNT):
            if joints[joint]:
                pose = vector(positions, joint), quaternion(rotations, joint)
                position, rotation = compose(outer, compose(inverse(pose) if inverts else pose, inner))
                store(positions, joint, position)
                store(rotations, joint, rotation)
                if person["confidence"][joint] > confidence:
                    person["confidence"][joint] = confidence
