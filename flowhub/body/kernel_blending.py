"""Distances and blends between the tuples of `kernel_math`. Those of rotations take q and -q for the same."""

from __future__ import annotations

import math

from flowhub.body.compiling import helper
from flowhub.body.kernel_math import Quaternion, Vector, add, dot

ZERO = (0.0, 0.0, 0.0)
ZERO4 = (0.0, 0.0, 0.0, 0.0)


@helper
def decay(seconds: float, time_constant: float) -> float:
    """The share of its way that an exponential average goes in this time."""
    return -math.expm1(-seconds / time_constant)


@helper
def eased(share: float) -> float:
    """From 0 to 1 as `share` goes, but with no jolt at either end."""
    return share * share * (3 - 2 * share)


@helper
def distance(a: Vector, b: Vector) -> float:
    step = add(a, b, -1.0)
    return math.sqrt(dot(step, step))


@helper
def lerp(a: Vector, b: Vector, share: float) -> Vector:
    return add(a, add(b, a, -1.0), share)


@helper
def add4(a: Quaternion, b: Quaternion, factor: float) -> Quaternion:
    """`a` plus `factor` times `b`."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@helper
def dot4(a: Quaternion, b: Quaternion) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@helper
def unit4(a: Quaternion) -> Quaternion:
    return add4(ZERO4, a, 1 / math.sqrt(dot4(a, a)))


@helper
def conjugate(rotation: Quaternion) -> Quaternion:
    return -rotation[0], -rotation[1], -rotation[2], rotation[3]


@helper
def signed_like(rotation: Quaternion, other: Quaternion) -> Quaternion:
    """Whichever of q and -q is nearer `other`."""
    return add4(ZERO4, rotation, math.copysign(1.0, dot4(rotation, other)))


@helper
def radians_between(a: Quaternion, b: Quaternion) -> float:
    return 2 * math.acos(min(abs(dot4(a, b)), 1.0))


@helper
def slerp(a: Quaternion, b: Quaternion, share: float) -> Quaternion:
    """`share` of the shortest way from `a` to `b`."""
    half = max(radians_between(a, b) / 2, 1e-6)
    start = add4(ZERO4, a, math.sin((1 - share) * half))
    return unit4(add4(start, signed_like(b, a), math.sin(share * half)))
