"""Vectors and quaternions as tuples, for kernels. They cost no allocation. NaN means unknown."""

from __future__ import annotations

import math

from flowhub.body.compiling import helper
from flowhub.body.skeleton import Array

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

X, Y = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
IDENTITY = (0.0, 0.0, 0.0, 1.0)


@helper
def vector(rows: Array, row: int) -> Vector:
    return rows[row, 0], rows[row, 1], rows[row, 2]


@helper
def quaternion(rows: Array, row: int) -> Quaternion:
    return rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]


@helper
def store(rows: Array, row: int, values: tuple[float, ...]) -> None:
    for column in range(len(values)):
        rows[row, column] = values[column]


@helper
def add(a: Vector, b: Vector, factor: float) -> Vector:
    """`a` plus `factor` times `b`."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def direction(start: Vector, end: Vector) -> Vector:
    """The unit vector from one point to another; NaN if they are too close."""
    step = add(end, start, -1.0)
    length = math.sqrt(dot(step, step))
    return add((0.0, 0.0, 0.0), step, 1 / length if length > 1e-9 else math.nan)


@helper
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """The rotation that applies `b` first and then `a`."""
    return (
        a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1],
        a[3] * b[1] - a[0] * b[2] + a[1] * b[3] + a[2] * b[0],
        a[3] * b[2] + a[0] * b[1] - a[1] * b[0] + a[2] * b[3],
        a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
    )


@helper
def rotate(rotation: Quaternion, point: Vector) -> Vector:
    axis = rotation[0], rotation[1], rotation[2]
    across = cross(axis, point)
    return add(add(point, across, 2 * rotation[3]), cross(axis, across), 2.0)


@helper
def aim(rotation: Quaternion, axis: Vector, target: Vector) -> Quaternion:
    """`rotation`, swung as little as possible so that it turns the unit vector `axis` onto `target`."""
    if math.isnan(target[0]):
        return rotation
    current = rotate(rotation, axis)
    (x, y, z), w = cross(current, target), 1 + dot(current, target)
    if w < 1e-12:  # opposite: any half turn will do
        (x, y, z), w = cross(current, X if abs(current[0]) < 0.9 else Y), 0.0
    length = math.sqrt(x * x + y * y + z * z + w * w)
    return multiply((x / length, y / length, z / length, w / length), rotation)


@helper
def twist_towards(rotation: Quaternion, axis: Vector, side: Vector, target: Vector, share: float) -> Quaternion:
    """`rotation`, turned about its own `axis` by `share` of what brings its `side` nearest `target`."""
    half = share * math.atan2(dot(target, rotate(rotation, cross(axis, side))), dot(target, rotate(rotation, side))) / 2
    if math.isnan(half):
        return rotation
    sine = math.sin(half)
    return multiply(rotation, (axis[0] * sine, axis[1] * sine, axis[2] * sine, math.cos(half)))
