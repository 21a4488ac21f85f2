"""The Kinect's two distorted images as those of one pinhole camera.

The SDK's own transformation needs OpenGL 4.4 even for a recording, and leaves the lens's distortion in.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowhub.devices.kinect import k4a

Array = NDArray[Any]

# The tangent of the widest angle from the axis for which a lens is calibrated.
_WIDEST = 1.74


class _Lens:
    """The rational Brown-Conrady model, on the plane at distance 1."""

    def __init__(self, calibration: Any, camera: int) -> None:
        (self.fx, _, self.cx), (_, self.fy, self.cy), _ = calibration.get_camera_matrix(camera).tolist()
        self._distortion = calibration.get_distortion_coefficients(camera).tolist()

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        k1, k2, p1, p2, k3, k4, k5, k6 = self._distortion
        r2 = x * x + y * y
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        factor = radial + 2 * (p1 * y + p2 * x)
        return (x * factor + p2 * r2) * self.fx + self.cx, (y * factor + p1 * r2) * self.fy + self.cy

    def pixels(self, x: Array, y: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """The flat index of the nearest pixel to each point, and whether it is in the image."""
        u, v = map(np.rint, self.project(x, y))
        inside = (u >= 0) & (u < shape[1]) & (v >= 0) & (v < shape[0]) & (x * x + y * y < _WIDEST**2)
        return np.where(inside, v * shape[1] + u, 0).astype(np.intp), inside


class Pinhole:
    """It has as many pixels as the depth camera, and sees as far to each side."""

    def __init__(self, calibration: Any, shape: tuple[int, int]) -> None:
        kinds = k4a.load().CalibrationType
        self._calibration, (rows, columns) = calibration, shape
        lens = _Lens(calibration, kinds.DEPTH)
        line = np.linspace(-_WIDEST, _WIDEST, 1001)
        left, right = np.interp((0, columns - 1), lens.project(line, 0 * line)[0], line).tolist()
        top, bottom = np.interp((0, rows - 1), lens.project(0 * line, line)[1], line).tolist()
        fx, fy = (columns - 1) / (right - left), (rows - 1) / (bottom - top)
        self.intrinsics = fx, fy, -left * fx, -top * fy
        x, y = np.meshgrid(np.linspace(left, right, columns), np.linspace(top, bottom, rows))
        self._sources, self._is_seen = lens.pixels(x, y, shape)
        self._rays = np.stack([x, y, np.ones(shape)]).reshape(3, -1).astype(np.float32)

    def depth(self, raw: Array) -> Array:
        """Nearest pixels, as blending would make up points between a person and the wall."""
        return raw.take(self._sources) * self._is_seen

    def color(self, depth: Array, bgra: Array) -> Array:
        """The colour of each pixel of `depth`: black where it is 0, or outside the colour camera's view."""
        kinds = k4a.load().CalibrationType
        lens = _Lens(self._calibration, kinds.COLOR)
        turn, metres = self._calibration.get_extrinsic_parameters(kinds.DEPTH, kinds.COLOR)
        turn, shift = turn.astype(np.float32), metres.reshape(3, 1).astype(np.float32) * 1000
        packed, colors = np.ascontiguousarray(bgra).view(np.uint32), np.zeros(depth.size, np.uint32)
        found = np.flatnonzero(depth)
        for part in np.array_split(found, len(found) // 16384 + 1):  # each fits the processor's cache
            x, y, z = turn @ (self._rays.take(part, axis=1) * depth.take(part)) + shift
            sources, inside = lens.pixels(x / z, y / z, bgra.shape)
            colors[part] = packed.take(sources) * (inside & (z > 0))
        channels = colors.view(np.uint8).reshape(*depth.shape, 4)
        return np.stack([channels[..., channel] for channel in (2, 1, 0)], axis=-1)
