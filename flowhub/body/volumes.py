"""Boxes and upright cylinders on the stage."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array, Y

_RING_SEGMENTS = 32


@dataclass(frozen=True)
class Volume:
    """A box, or the cylinder that fits into it, turned about the vertical by `heading` degrees."""

    center: tuple[float, float, float]
    size: tuple[float, float, float]
    is_cylinder: bool = False
    heading: float = 0.0

    def holds(self, points: Array, margin: Array | float = 0.0) -> Array:
        """For each point, whether it is inside when every wall is moved outwards by `margin`."""
        half = np.divide(self.size, 2) + np.asarray(margin)[..., None]
        reach = np.abs((points - self.center) @ self._axes.T)
        inside = (reach <= half).all(axis=-1)
        if self.is_cylinder:
            width, depth = half[..., 0], half[..., 2]
            inside &= np.hypot(reach[..., 0] * depth, reach[..., 2] * width) <= width * depth
        return inside

    def edges(self) -> Array:
        """Segments x 2 x 3."""
        if self.is_cylinder:
            angles = np.linspace(0, 2 * np.pi, _RING_SEGMENTS + 1)
            plan, post_step = np.stack([np.cos(angles), 0 * angles, np.sin(angles)], axis=-1), _RING_SEGMENTS // 8
        else:
            plan, post_step = np.array([(-1, 0, -1), (1, 0, -1), (1, 0, 1), (-1, 0, 1), (-1, 0, -1)]), 1
        rims = [pair for height in (-Y, Y) for pair in itertools.pairwise(plan + height)]
        posts = [(corner - Y, corner + Y) for corner in plan[:-1:post_step]]
        return (np.array(rims + posts) * self.size / 2) @ self._axes + self.center

    @cached_property
    def _axes(self) -> Array:
        return q.rotate(q.about(Y, self.heading), np.eye(3))
