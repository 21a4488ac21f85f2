"""Completing what a tracker left out: rotations from positions, and stand-ins for unseen joints."""

from __future__ import annotations

import math

import numpy as np
from numba import boolean, float64, uint8

from flowhub.body import records
from flowhub.body.compiling import helper, kernel, warm
from flowhub.body.kernel_math import (
    IDENTITY,
    Quaternion,
    Vector,
    X,
    Y,
    add,
    aim,
    cross,
    direction,
    dot,
    quaternion,
    rotate,
    store,
    twist_towards,
    vector,
)
from flowhub.body.poses import FARTHEST, STRAIGHT_LIMB, SURELY_BENT
from flowhub.body.records import PERSON
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, PARENTS, T_DIRECTIONS, T_OFFSETS, T_POSE, TRUNK, Array, Joint

# numba takes arrays and plain integers as constants.
_PARENTS, _TRUNK = np.array(PARENTS), np.array(TRUNK)
_BONES = np.array([T_DIRECTIONS.get(joint, (0, 0, 0)) for joint in Joint], np.float64)
_HIPS, _NECK, _HEAD = int(Joint.HIPS), int(Joint.NECK), int(Joint.HEAD)
_ARM_L, _ARM_R, _UPLEG_L, _UPLEG_R = int(Joint.ARM_L), int(Joint.ARM_R), int(Joint.UPLEG_L), int(Joint.UPLEG_R)
# The axis about which the elbow or knee below a joint bends in the T-pose.
_HINGES = np.zeros((JOINT_COUNT, 3))
_HINGES[[ARMS[0][1], ARMS[1][1], LEGS[0][0], LEGS[1][0]]] = (0, -1, 0), (0, 1, 0), (1, 0, 0), (1, 0, 0)


def complete(
    positions: Array, rotations: Array, confidence: Array, derive: Array | bool = False
) -> tuple[Array, Array, Array]:
    """Finite positions, unit rotations and confidences, as poses x 21 joints x components.

    Where `derive` is set, the rotation is worked out from the positions. A joint with an unusable
    position or rotation gets confidence 0 and a plausible stand-in, because some clients draw
    every joint whatever its confidence.
    """
    prepare_completing()
    joints = len(positions), JOINT_COUNT
    places, turns = np.empty((*joints, 3)), np.empty((*joints, 4))
    levels, derived = np.empty(joints, np.uint8), np.empty(joints, np.bool_)
    places[...], turns[...], levels[...], derived[...] = positions, rotations, np.clip(confidence, 0, 3), derive
    _complete(places, turns, levels, derived, np.empty((JOINT_COUNT, 4)))
    return places, turns, levels


def mend(person: bytearray, *, derive: bool = False) -> None:
    """Give unusable joints confidence 0 and a stand-in. With `derive`, rotations follow from the positions."""
    table, fields = np.frombuffer(person, PERSON), ("positions", "rotations", "confidence")
    completed = complete(table["positions"], table["rotations"], table["confidence"], derive)
    records.overwrite(person, dict(zip(fields, completed, strict=True)))


def prepare_completing() -> None:
    warm(_complete)


@helper
def _is_known(point: Vector) -> bool:
    return not math.isnan(point[0])


@helper
def _bridge_trunk(positions: Array) -> None:
    """Fill gaps between known joints of the trunk, in the T-pose's proportions."""
    if not _is_known(vector(positions, _HIPS)):
        left = vector(positions, _UPLEG_L)
        store(positions, _HIPS, add(left, add(vector(positions, _UPLEG_R), left, -1.0), 0.5))
    for middle in range(1, len(_TRUNK) - 1):
        joint, below = _TRUNK[middle], _TRUNK[middle - 1]
        for index in range(middle + 1, len(_TRUNK)):
            if not _is_known(vector(positions, joint)):
                above, start = _TRUNK[index], vector(positions, below)
                share = (T_POSE[joint, 1] - T_POSE[below, 1]) / (T_POSE[above, 1] - T_POSE[below, 1])
                store(positions, joint, add(start, add(vector(positions, above), start, -1.0), share))


@helper
def _bone(positions: Array, start: int, end: int) -> Vector:
    return direction(vector(positions, start), vector(positions, end))


@helper
def _derive_trunk(positions: Array, rotations: Array) -> None:
    """It twists with the line of the hips below, and with that of the shoulders above."""
    hip_line, shoulder_line = _bone(positions, _UPLEG_R, _UPLEG_L), _bone(positions, _ARM_R, _ARM_L)
    hip_line = hip_line if _is_known(hip_line) else shoulder_line
    shoulder_line = shoulder_line if _is_known(shoulder_line) else hip_line
    rotation: Quaternion = IDENTITY
    for index, line in enumerate((hip_line, add(hip_line, shoulder_line, 1.0), shoulder_line, shoulder_line)):
        rotation = aim(rotation, Y, _bone(positions, _TRUNK[index], _TRUNK[index + 1]))
        rotation = twist_towards(rotation, Y, X, line, 1.0)
        store(rotations, _TRUNK[index], rotation)
    store(rotations, _HEAD, rotation)


@helper
def _derive_limbs(positions: Array, rotations: Array) -> None:
    """Each bone swings from its parent, and upper arms and thighs twist with their elbow or knee."""
    for joint in range(_NECK + 1, _HEAD):
        rotation, axis, hinge = quaternion(rotations, _PARENTS[joint]), vector(_BONES, joint), vector(_HINGES, joint)
        if dot(axis, axis):
            bone = _bone(positions, joint, joint + 1)
            rotation = aim(rotation, axis, bone)
            if dot(hinge, hinge):
                bend = cross(bone, _bone(positions, joint + 1, joint + 2))
                certainty = (math.sqrt(dot(bend, bend)) - STRAIGHT_LIMB) / (SURELY_BENT - STRAIGHT_LIMB)
                rotation = twist_towards(rotation, axis, hinge, bend, min(max(certainty, 0.0), 1.0))
        store(rotations, joint, rotation)


@helper
def _clean(positions: Array, rotations: Array) -> None:
    """Turn what is unusable into NaN. Quaternions that are unit already keep their exact bits."""
    for joint in range(JOINT_COUNT):
        x, y, z = vector(positions, joint)
        if not (abs(x) < FARTHEST and abs(y) < FARTHEST and abs(z) < FARTHEST):
            store(positions, joint, (math.nan, math.nan, math.nan))
        x, y, z, w = quaternion(rotations, joint)
        length = math.sqrt(x * x + y * y + z * z + w * w)
        if not abs(length - 1) < 1e-12:
            length = length if 1e-6 < length < FARTHEST else math.nan
            store(rotations, joint, (x / length, y / length, z / length, w / length))


@helper
def _fill_in(positions: Array, rotations: Array) -> None:
    """Unknown joints turn with their parents, and hang from them as in the T-pose."""
    for joint in range(JOINT_COUNT):
        if not _is_known(vector(positions, _HIPS)):
            from_hips = add(vector(T_POSE, joint), vector(T_POSE, _HIPS), -1.0)
            store(positions, _HIPS, add(vector(positions, joint), from_hips, -1.0))
    for joint in range(JOINT_COUNT):
        parent = _PARENTS[joint]
        above = quaternion(rotations, parent) if parent >= 0 else IDENTITY
        if math.isnan(rotations[joint, 0]):
            store(rotations, joint, above)
        if not _is_known(vector(positions, joint)):
            start = vector(positions, parent) if parent >= 0 else (0.0, 0.0, 0.0)
            store(positions, joint, add(start, rotate(above, vector(T_OFFSETS, joint)), 1.0))


@kernel(float64[:, :, ::1], float64[:, :, ::1], uint8[:, ::1], boolean[:, ::1], float64[:, ::1])
def _complete(positions: Array, rotations: Array, confidence: Array, derive: Array, derived: Array) -> None:
    for pose in range(len(positions)):
        places, turns = positions[pose], rotations[pose]
        _clean(places, turns)
        derives = False
        for joint in range(JOINT_COUNT):
            derives |= derive[pose, joint]
            if math.isnan(places[joint, 0]) or (math.isnan(turns[joint, 0]) and not derive[pose, joint]):
                confidence[pose, joint] = 0
        _bridge_trunk(places)
        if derives:
            _derive_trunk(places, derived)
            _derive_limbs(places, derived)
            for joint in range(JOINT_COUNT):
                if derive[pose, joint]:
                    store(turns, joint, quaternion(derived, joint))
        _fill_in(places, turns)
