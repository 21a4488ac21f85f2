"""Kernels for rigid bodies and bones as NatNet streams them. They trust no number in the stream."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64, int64, uint8

from flowhub.body.compiling import BUFFER, BYTES, helper, kernel
from flowhub.body.kernel_blending import ZERO, ZERO4, add4, conjugate, dot4
from flowhub.body.kernel_math import (
    IDENTITY,
    Quaternion,
    Vector,
    add,
    aim,
    direction,
    dot,
    multiply,
    quaternion,
    rotate,
    store,
    vector,
)
from flowhub.body.poses import FARTHEST
from flowhub.body.records import PERSON
from flowhub.body.skeleton import ARMS, BONE_ENDS, JOINT_COUNT, LEGS, T_DIRECTIONS, T_POSE, Array, Confidence, Joint

# A body on the wire, from NatNet 3.0 on.
BODY = np.dtype(
    [("id", "<i4"), *((name, "<f4") for name in ("x", "y", "z", "qx", "qy", "qz", "qw", "error")), ("flags", "<u2")]
)
TRACKED = 0x01
_BODY_SIZE, _POSE_SIZE, _MARKER_SIZE = BODY.itemsize, 32, 20

# Lines that are alike in every human rig: the joint that they turn with, their start and their end.
SPANS = np.array(
    [
        *((joint, joint, joint + 1) for arm in ARMS for joint in arm[1:3]),
        *((joint, joint, joint + 1) for leg in LEGS for joint in leg[:2]),
        (Joint.HIPS, Joint.UPLEG_R, Joint.UPLEG_L),
        (Joint.CHEST, Joint.ARM_R, Joint.ARM_L),
    ]
)
SPANS_AT_REST = T_POSE[SPANS[:, 2]] - T_POSE[SPANS[:, 1]]

_ENDS = np.array([BONE_ENDS.get(joint, joint) for joint in Joint])
_DIRECTIONS = np.array([T_DIRECTIONS.get(joint, (0, 0, 0)) for joint in Joint], np.float64)
_HIGH = int(Confidence.HIGH)


@kernel(BYTES, int64, boolean, BUFFER)
def strip_markers(data: bytes, start: int, has_flags: bool, bodies: bytearray) -> int:
    """Fill `bodies` from the older layout, with markers between pose and error. Returns the bytes used, or -1.

    Without flags, a body counts as tracked if it has an error.
    """
    at, tail = start, 6 if has_flags else 4
    for out in range(0, len(bodies) - _BODY_SIZE + 1, _BODY_SIZE):
        count_at = at + _POSE_SIZE
        if at < 0 or count_at + 4 > len(data) or data[count_at + 2] or data[count_at + 3]:
            return -1
        tail_at = count_at + 4 + _MARKER_SIZE * (data[count_at] + 256 * data[count_at + 1])
        if tail_at + tail > len(data):
            return -1
        for index in range(_POSE_SIZE):
            bodies[out + index] = data[at + index]
        for index in range(tail):
            bodies[out + _POSE_SIZE + index] = data[tail_at + index]
        if not has_flags:
            bodies[out + _BODY_SIZE - 2] = 0 < data[tail_at + 3] < 128  # the error's sign and exponent
        at = tail_at + tail
    return at - start


@helper
def _pose(body: Any) -> tuple[Vector, Quaternion]:
    """NaN throughout if any of it is unusable."""
    place = np.float64(body["x"]), np.float64(body["y"]), np.float64(body["z"])
    turn = np.float64(body["qx"]), np.float64(body["qy"]), np.float64(body["qz"]), np.float64(body["qw"])
    length = math.sqrt(dot4(turn, turn))
    one = 1.0 if 1e-6 < length < FARTHEST and dot(place, place) < FARTHEST**2 else math.nan
    return add(ZERO, place, one), add4(ZERO4, turn, one / length)


@kernel(BYTES, float64[:, ::1], boolean, float64[:, ::1], float64[:, ::1], uint8[::1])
def place_rigid_bodies(
    data: bytes, turns: Array, heeds_flags: bool, positions: Array, rotations: Array, confidence: Array
) -> None:
    """`turns` has one row, which stands the stream's space upright."""
    bodies, upright = np.frombuffer(data, BODY), quaternion(turns, 0)
    for row in range(min(len(bodies), len(confidence))):
        place, turn = _pose(bodies[row])
        is_usable = not math.isnan(place[0])
        store(positions, row, rotate(upright, place) if is_usable else ZERO)
        # A body that was upright when Motive defined it stays upright at the identity.
        store(rotations, row, multiply(multiply(upright, turn), conjugate(upright)) if is_usable else IDENTITY)
        confidence[row] = _HIGH if is_usable and (bodies[row]["flags"] & TRACKED or not heeds_flags) else 0


@kernel(BYTES, int64[:, ::1], boolean, float64[:, ::1], float64[:, ::1])
def place_bones(data: bytes, chain: Array, is_local: bool, positions: Array, rotations: Array) -> bool:
    """Global poses, in the stream's order. Returns False if the bones are not those that `chain` was made for.

    `chain` has each bone's row, id and parent's row, parents first.
    """
    bones = np.frombuffer(data, BODY)
    if len(bones) != len(chain):
        return False
    for step in range(len(chain)):
        row, parent = chain[step, 0], chain[step, 2]
        if bones[row]["id"] != chain[step, 1]:
            return False
        place, turn = _pose(bones[row])
        if is_local and parent >= 0:
            above = quaternion(rotations, parent)
            place, turn = add(vector(positions, parent), rotate(above, place), 1.0), multiply(above, turn)
        store(positions, row, place)
        store(rotations, row, turn)
    return True


@helper
def _likeness(positions: Array, rotations: Array) -> float:
    """1 if the limbs lie where their rotations put a T-pose's, whatever the body's size."""
    product = actual = expected = 0.0
    for span in range(len(SPANS)):
        line = add(vector(positions, SPANS[span, 2]), vector(positions, SPANS[span, 1]), -1.0)
        turned = rotate(quaternion(rotations, SPANS[span, 0]), vector(SPANS_AT_REST, span))
        if not math.isnan(dot(line, turned)):
            product += dot(line, turned)
            actual += dot(line, line)
            expected += dot(turned, turned)
    return product / math.sqrt(actual * expected + 1e-12)


@kernel(BYTES, float64[:, ::1], float64[:, ::1], int64[:, ::1], float64[:, ::1], boolean, int64, BUFFER)
def pick_joints(
    data: bytes,
    places: Array,
    turns: Array,
    joints: Array,
    axes: Array,
    heeds_flags: bool,
    person_id: int,
    record: bytearray,
) -> tuple[int, int, float]:
    """Make a person of what `place_bones` gave. Returns how many joints are seen, how many are NaN, and the likeness.

    `joints` has each joint's row or -1, and whether to aim it along its bone. `axes` has the turn that stands
    the stream's space upright, and the one from FlowHub's T-pose into the rig's axes.
    """
    bones, person = np.frombuffer(data, BODY), np.frombuffer(record, PERSON)[0]
    positions, rotations = person["positions"], person["rotations"]
    upright, rest = quaternion(axes, 0), quaternion(axes, 1)
    person["ids"] = person_id
    seen = unknown = 0
    for joint in range(JOINT_COUNT):
        row = joints[joint, 0]
        place, turn = add(ZERO, ZERO, math.nan), add4(ZERO4, ZERO4, math.nan)
        if 0 <= row < len(bones):
            place = rotate(upright, vector(places, row))
            turn = multiply(multiply(upright, quaternion(turns, row)), rest)
        store(positions, joint, place)
        store(rotations, joint, turn)
        person["weights"][joint] = 1.0
        if math.isnan(place[0]):
            unknown += 1
        elif bones[row]["flags"] & TRACKED or not heeds_flags:
            person["confidence"][joint] = _HIGH
            seen += 1
    likeness = _likeness(positions, rotations)
    for joint in range(JOINT_COUNT):
        if joints[joint, 1]:
            bone = direction(vector(positions, joint), vector(positions, _ENDS[joint]))
            store(rotations, joint, aim(quaternion(rotations, joint), vector(_DIRECTIONS, joint), bone))
    return seen, unknown, likeness
