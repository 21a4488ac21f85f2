"""Quaternions as x, y, z, w on the last axis, broadcast over any others.

These serve whole takes. SciPy's `Rotation` would refuse the NaNs that stand for lost samples.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from flowhub.body.skeleton import Array, X, Y

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])


def dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1)


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Scaled to length 1. Vectors too short to have a direction become NaN."""
    lengths = length(vectors)[..., None]
    return vectors / np.where(lengths > 1e-9, lengths, np.nan)


def fallback(values: Array, default: Array) -> Array:
    """`values`, with `default` in place of each vector or quaternion that is not finite."""
    return np.where(np.isfinite(values).all(axis=-1, keepdims=True), values, default)


def multiply(a: Array, b: Array) -> Array:
    """The rotation that applies `b` first and then `a`."""
    ax, ay, az, aw = np.moveaxis(a, -1, 0)
    bx, by, bz, bw = np.moveaxis(b, -1, 0)
    return np.stack(
        [
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by - ax * bz + ay * bw + az * bx,
            aw * bz + ax * by - ay * bx + az * bw,
            aw * bw - ax * bx - ay * by - az * bz,
        ],
        axis=-1,
    )


def inverse(rotations: Array) -> Array:
    return rotations * (-1.0, -1.0, -1.0, 1.0)


def signed_like(rotations: Array, others: Array) -> Array:
    """Of each q and -q, whichever is nearer the other."""
    return np.where(dot(rotations, others)[..., None] < 0, -rotations, rotations)


def continuous(rotations: Array) -> Array:
    """The same rotations, with no change of sign along the first axis."""
    flips = np.where(dot(rotations[1:], rotations[:-1]) < 0, -1.0, 1.0)
    return np.concatenate([rotations[:1], rotations[1:] * np.cumprod(flips, axis=0)[..., None]])


def rotate(rotations: Array, vectors: Array) -> Array:
    axis = rotations[..., :3]
    twice_cross = 2 * np.cross(axis, vectors)
    return vectors + rotations[..., 3:] * twice_cross + np.cross(axis, twice_cross)


def degrees_between(a: Array, b: Array) -> Array:
    """The angle of the rotation that takes `a` to `b`."""
    return np.degrees(2 * np.arccos(np.minimum(np.abs(dot(a, b)), 1.0)))


def about(axis: Array, degrees: ArrayLike) -> Array:
    half = np.radians(degrees)[..., None] / 2
    vector = axis * np.sin(half)
    return np.concatenate([vector, np.broadcast_to(np.cos(half), (*vector.shape[:-1], 1))], axis=-1)


def from_euler(axes: str, degrees: Array) -> Array:
    """The product of turns about `axes`, left to right: "ZXY" is Rz Rx Ry, as BVH channels list it."""
    result = np.broadcast_to(IDENTITY, (*degrees.shape[:-1], 4))
    for column, axis in enumerate(axes):
        result = multiply(result, about(np.eye(3)["XYZ".index(axis)], degrees[..., column]))
    return result


def from_fixed_xyz(degrees: ArrayLike) -> Array:
    """A rotation as nodes take it: about the fixed X, Y and Z axes, in that order."""
    return from_euler("ZYX", np.asarray(degrees, np.float64)[::-1])


def to_euler_zxy(rotations: Array) -> Array:
    """Degrees that `from_euler("ZXY", ...)` turns back into `rotations`."""
    x, y, z, w = np.moveaxis(rotations, -1, 0)
    # Half the sum and half the difference of the outer angles: no special case at gimbal lock.
    half_sum, half_difference = np.arctan2(z + y, w + x), np.arctan2(z - y, w - x)
    middle = 2 * np.arctan2(np.hypot(z + y, w + x), np.hypot(z - y, w - x)) - np.pi / 2
    angles = np.stack([half_sum + half_difference, middle, half_sum - half_difference], axis=-1)
    return (np.degrees(angles) + 180) % 360 - 180


def between(start: Array, end: Array) -> Array:
    """The shortest rotation that turns direction `start` onto `end`; the identity if either has none."""
    start, end = np.broadcast_arrays(unit(start), unit(end))
    shortest = np.concatenate([np.cross(start, end), 1 + dot(start, end)[..., None]], axis=-1)
    sideways = np.cross(start, np.where(np.abs(start[..., :1]) < 0.9, X, Y))
    half_turn = np.concatenate([sideways, np.zeros_like(start[..., :1])], axis=-1)
    return fallback(unit(np.where(shortest[..., 3:] < 1e-12, half_turn, shortest)), IDENTITY)


def aim(rotations: Array, axis: Array, direction: Array) -> Array:
    """`rotations`, swung as little as possible so that they turn `axis` onto `direction`."""
    return multiply(between(rotate(rotations, axis), direction), rotations)


def twist_towards(rotations: Array, axis: Array, side: Array, target: Array) -> Array:
    """`rotations`, turned about their own `axis` so that their `side` is nearest `target`."""
    local = rotate(inverse(rotations), target)
    angle = np.degrees(np.arctan2(dot(local, np.cross(axis, side)), dot(local, side)))
    return multiply(rotations, about(axis, np.nan_to_num(angle)))


def average(rotations: Array, weights: Array) -> Array:
    """The weighted mean of a list of rotations, whatever their signs."""
    return np.linalg.eigh((rotations * weights[:, None]).T @ rotations)[1][:, -1]
