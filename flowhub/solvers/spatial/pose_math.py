"""A position with a rotation, as tuples. Kernels and plain Python can both call these."""

from __future__ import annotations

import math

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import conjugate
from flowhub.body.kernel_math import IDENTITY, Quaternion, Vector, add, multiply, rotate

Pose = tuple[Vector, Quaternion]

ORIGIN = (0.0, 0.0, 0.0)
NEUTRAL = (ORIGIN, IDENTITY)


@helper
def compose(outer: Pose, inner: Pose) -> Pose:
    """Where `inner` is, if it is given in the axes of `outer`."""
    return add(outer[0], rotate(outer[1], inner[0]), 1.0), multiply(outer[1], inner[1])


@helper
def inverse(pose: Pose) -> Pose:
    back = conjugate(pose[1])
    return add(ORIGIN, rotate(back, pose[0]), -1.0), back


@helper
def mix(start: Pose, end: Pose, share: float) -> Pose:
    """`share` of the shorter way from one pose to the other. It may exceed 1."""
    x, y, z, w = multiply(end[1], conjugate(start[1]))
    sine = math.copysign(math.sqrt(x * x + y * y + z * z), w)
    half = share * math.atan2(abs(sine), abs(w))
    scale = math.sin(half) / sine if sine else 0.0
    turn = x * scale, y * scale, z * scale, math.cos(half)
    return add(start[0], add(end[0], start[0], -1.0), share), multiply(turn, start[1])


def heading_of(rotation: Quaternion) -> float:
    """The part of a rotation that is about the vertical, in radians. Unlike a gaze, it survives bending over."""
    return 2 * math.atan2(rotation[1], rotation[3])


def about_vertical(radians: float) -> Quaternion:
    return 0.0, math.sin(radians / 2), 0.0, math.cos(radians / 2)
