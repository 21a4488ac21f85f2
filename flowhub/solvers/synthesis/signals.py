"""Small operations on arrays whose first axis is frames.

A place on the floor is the complex number z + ix. Its angle is then a heading about Y, and a product is a turn.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array, Y

RATE = 30


def frames_in(seconds: float) -> int:
    return round(seconds * RATE)


def on_floor(positions: Array) -> Array:
    return positions[..., 2] + 1j * positions[..., 0]


def in_space(places: Array, heights: ArrayLike = 0.0) -> Array:
    return np.stack(np.broadcast_arrays(places.imag, heights, places.real), axis=-1)


def yaw(radians: Array) -> Array:
    return q.about(Y, np.degrees(radians))


def yaw_steps(rotations: Array) -> Array:
    """Radians turned about the vertical since the frame before. Unlike a heading, any tilt allows it."""
    change = q.multiply(rotations, q.inverse(np.concatenate([rotations[:1], rotations[:-1]])))
    return 2 * np.arctan2(change[..., 1] * np.copysign(1, change[..., 3]), np.abs(change[..., 3]))


def steps(values: Array) -> Array:
    """The change since the frame before, and 0 in the first."""
    return np.diff(values, axis=0, prepend=values[:1])


def coast(elapsed: Array, span: float) -> Array:
    """Leaves 0 at a slope of 1, and is back at rest there after `span`: Hermite's weight for a velocity."""
    return elapsed * np.maximum(1 - elapsed / span, 0) ** 2


def smooth(values: Array, sigma: float) -> Array:
    """A Gaussian filter that keeps the value and the slope at both ends."""
    margin = int(4 * sigma) + 1
    padded = np.pad(values, [(margin, margin)] + [(0, 0)] * (values.ndim - 1), "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, sigma, axis=0)[margin:-margin]


def runs(mask: Array) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def arc_lengths(places: Array) -> Array:
    return np.cumsum(np.abs(steps(places)))
