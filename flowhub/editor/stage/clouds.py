"""Point clouds and depth images as points on the stage, with the camera that saw them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flowhub.body.depth_frame import rays_through
from flowhub.body.skeleton import Array
from flowhub.editor.stage.camera import corners_of
from flowhub.editor.stage.figures import Poses, is_drawable
from flowhub.editor.stage.strokes import NO_STROKES, joined, rgba, strokes
from flowhub.runtime.watching.previews import Preview

# What is drawn of each output at most. More pixels are fetched, as all but a person's may be empty.
MOST_POINTS, MOST_PIXELS = 25_000, 100_000

_HOUSING = 0.3  # metres
_STRAYS = 1.0  # per cent of the points at each side, which need not be in view
_SAMPLE = 500  # points that tell a cloud's extent
_DIMMEST, _BRIGHTEST = 0.45, 0.95  # the farthest and the nearest points
_AMBIENT = 0.25  # the light on a surface that the camera sees edge-on


class Dots(NamedTuple):
    positions: Array  # points x 3
    colours: Array


class Cloud:
    def __init__(self, preview: Preview) -> None:
        self.preview = preview
        self._camera = camera = Poses(np.array(preview.position), np.array(preview.rotation), np.array(1))
        self.position = camera.positions
        if preview.is_image:
            with np.errstate(all="ignore"):  # intrinsics can be absurd, and what comes of them is left out
                local, colours, light = _unprojected(preview)
                points = local @ camera.axes.astype(np.float32) + camera.positions.astype(np.float32)
        else:
            points, colours, light = preview.points, preview.color, np.ones(len(preview.points), np.float32)
        if len(points) and not is_drawable(np.array([points.min(), points.max()])):
            is_kept = is_drawable(points)
            points, colours, light = points[is_kept], None if colours is None else colours[is_kept], light[is_kept]
        self.points, self._colours, self._light = points, colours, light

    @cached_property
    def extent(self) -> Array:
        """The corners of a box around nearly all points."""
        if not len(self.points):
            return np.zeros((0, 3))
        sample = self.points[:: math.ceil(len(self.points) / _SAMPLE)]
        return corners_of(*np.percentile(sample, (_STRAYS, 100 - _STRAYS), axis=0))

    def dots(self, tint: str, towards_viewer: Array, *, in_own_colours: bool) -> Dots:
        """A tint is the darker the farther a point is from the viewer, or the cloud would look flat."""
        if in_own_colours and self._colours is not None:
            return Dots(self.points, self._colours * np.float32(1 / 255))
        nearness, bounds = self.points @ towards_viewer.astype(np.float32), self.extent @ towards_viewer
        far, near = (float(bounds.min()), float(bounds.max())) if len(bounds) else (0.0, 0.0)
        share = np.clip((nearness - far) / max(near - far, 1e-3), 0, 1)
        return Dots(self.points, np.outer((_DIMMEST + (_BRIGHTEST - _DIMMEST) * share) * self._light, rgba(tint)[:3]))

    def frustum(self, tint: str) -> Array:
        """With a peak on top, and faint edges as far as it sees. Of a cloud, only where it was seen from is known."""
        camera, place, colour = self._camera, self.position, (rgba(tint) + 1) / 2  # paler than its points
        if not camera.seen:
            return NO_STROKES
        dot = strokes(place, place, colour, 7)
        if not self.preview.is_image:
            return joined([dot, strokes(place, place - _HOUSING * camera.axes[2], colour, 1.6)])
        with np.errstate(all="ignore"):
            rays = _corner_rays(self.preview) @ camera.axes
        if not is_drawable(rays).all():
            return dot
        near, reach = place + _HOUSING * rays, math.ceil(self.preview.depth.max(initial=0) / 1000)
        peak = near[:2].mean(axis=0) + 0.25 * (near[0] - near[3])
        return joined(
            [
                dot,
                strokes(place, near, colour, 1.3),
                strokes(np.roll(near, 1, axis=0), near, colour, 1.3),
                strokes(peak, near[:2], colour, 1.3),
                strokes(near, place + max(reach, _HOUSING) * rays, rgba(tint, 0.25), 1),
            ]
        )


def _unprojected(preview: Preview) -> tuple[Array, Array | None, Array]:
    """The points in the camera's axes, their colours, and the light on them."""
    thinning = max(1, math.ceil(math.sqrt(np.count_nonzero(preview.depth) / MOST_POINTS)))
    depth, color = preview.depth[::thinning, ::thinning], preview.color
    rows, columns = np.nonzero(depth)
    step, millimetres = thinning * preview.step, depth[rows, columns].astype(np.float32)
    assert preview.intrinsics
    rays = rays_through(rows * step, columns * step, preview.intrinsics).astype(np.float32)
    points = rays * (millimetres[:, None] / 1000)
    # As if lit from the camera, which sets a person off from the floor. Of two neighbours, one may be across an edge.
    around = np.pad(depth, 1)
    across, down = (
        np.minimum(*(np.abs(around[rows + 1 + side * y, columns + 1 + side * x] - millimetres) for side in (-1, 1)))
        for x, y in ((1, 0), (0, 1))
    )
    slope = np.hypot(across, down) * preview.intrinsics[0] / (millimetres * step)
    light = _AMBIENT + (1 - _AMBIENT) / (1 + slope * slope / 2)
    return points, None if color is None else color[rows * thinning, columns * thinning], light


def _corner_rays(preview: Preview) -> Array:
    """Clockwise from the top left."""
    bottom, right = (side * preview.step - 0.5 for side in preview.shape)
    rows, columns = np.array([-0.5, -0.5, bottom, bottom]), np.array([-0.5, right, right, -0.5])
    assert preview.intrinsics
    return rays_through(rows, columns, preview.intrinsics)
