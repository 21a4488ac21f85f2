"""Depth images and point clouds in another space."""

from __future__ import annotations

from functools import cached_property

import numba
import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.camera_frames import extended
from flowhub.body.cloud_frame import CloudFrame
from flowhub.body.compiling import kernel, warm
from flowhub.body.depth_frame import DepthFrame
from flowhub.body.frame import Frame
from flowhub.body.skeleton import Array, X, Y

_FARTHEST = np.iinfo(np.uint16).max
_POINTS = numba.types.Array(numba.float32, 2, "C", readonly=True)


def prepare_moving_images() -> None:
    warm(_move_points)


class ImageMover:
    """Takes each point p that a camera sees to `p @ matrix + translation`. The matrix turns, scales and may mirror.

    A camera keeps looking along its own -Z. No pose can mirror or scale, so the image does.
    """

    def __init__(self, matrix: Array, translation: Array) -> None:
        self._matrix, self._translation = matrix, translation
        self._scale = float(np.linalg.norm(matrix[0]))
        self._mirrors = bool(np.linalg.det(matrix) < 0)
        flip = -1.0 if self._mirrors else 1.0
        turn = q.twist_towards(q.between(X, matrix[0] * flip), X, Y, matrix[1])
        self._for_rotations = q.multiply(turn, np.diag([1, flip, flip, 1]))

    def apply(self, frame: DepthFrame | CloudFrame) -> Frame:
        camera = frame.rigid_bodies.replace(
            positions=frame.rigid_bodies.positions @ self._matrix + self._translation,
            rotations=frame.rigid_bodies.rotations @ self._for_rotations,
        )
        plain = Frame.replace(frame, rigid_bodies=camera)
        if isinstance(frame, CloudFrame):
            points = np.empty(frame.points.shape, np.float32)
            _move_points(np.ascontiguousarray(frame.points), np.array([*self._matrix, self._translation]), points)
            return extended(CloudFrame, plain, points=_frozen(points), color=frame.color)
        depth, color, (fx, fy, cx, cy) = frame.depth, frame.color, frame.intrinsics
        if abs(self._scale - 1) * _FARTHEST > 0.5:
            depth = _frozen(self._scaled_depths.take(depth))
        if self._mirrors:
            depth, cx = _mirrored(depth), depth.shape[1] - 1 - cx
            color = None if color is None else _mirrored(color)
        whole = frame._whole if depth is frame.depth else None
        return extended(DepthFrame, plain, depth=depth, color=color, intrinsics=(fx, fy, cx, cy), _whole=whole)

    @cached_property
    def _scaled_depths(self) -> Array:
        """What becomes of each depth. One that is too far to be held becomes nothing."""
        scaled = np.rint(np.arange(_FARTHEST + 1) * self._scale)
        return np.where(scaled <= _FARTHEST, scaled, 0).astype(np.uint16)


@kernel(_POINTS, numba.float64[:, ::1], numba.float32[:, ::1], long=True)
def _move_points(points: Array, matrix: Array, moved: Array) -> None:
    """The translation is the fourth row. numpy's product would wait for BLAS's threads, for long on a busy machine."""
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        for axis in range(3):
            moved[row, axis] = x * matrix[0, axis] + y * matrix[1, axis] + z * matrix[2, axis] + matrix[3, axis]


def _mirrored(image: Array) -> Array:
    mirrored = np.empty_like(image)
    for channel in np.ndindex(image.shape[2:]):  # several times faster than copying pixel by pixel
        mirrored[:, :, *channel] = image[:, ::-1, *channel]
    return _frozen(mirrored)


def _frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array
