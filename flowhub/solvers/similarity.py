"""Mirroring, scaling, turning and moving poses."""

from __future__ import annotations

import numpy as np
from numba import float64

from flowhub.body import quaternions as q
from flowhub.body.frame import Frame
from flowhub.body.skeleton import OPPOSITE, Array
from flowhub.solvers.compiling import kernel, reads, warm, writes

_OPPOSITE = np.array(OPPOSITE)


class Similarity:
    """Mirror in X, then scale, then turn about the fixed X, Y and Z axes in that order, then move."""

    def __init__(
        self, translation: tuple[float, ...], degrees: tuple[float, ...], scale: float, mirror: bool
    ) -> None:
        warm(_apply)
        rotation = q.from_euler("ZYX", np.array(degrees[::-1], np.float64))
        flip = -1.0 if mirror else 1.0
        # One matrix for positions and one for quaternions: rows are the images of the basis vectors.
        self._matrices = np.zeros((2, 4, 4))
        self._matrices[0, :3, :3] = q.rotate(rotation, np.diag([flip, 1, 1]) * scale)
        self._matrices[0, 3, :3] = translation
        self._matrices[1] = q.multiply(rotation, np.diag([1, flip, flip, 1]))
        self._mirror = mirror

    def apply(self, frame: Frame) -> Frame:
        if self._mirror:
            frame = _swap_sides(frame)
        if frame.rigid_bodies.names:
            bodies = frame.rigid_bodies
            positions, rotations = self._move(bodies.positions[None], bodies.rotations[None])
            frame = frame.replace(rigid_bodies=bodies.replace(positions=positions[0], rotations=rotations[0]))
        positions, rotations = self._move(frame.positions, frame.rotations)
        return frame.replace(positions=positions, rotations=rotations)

    def _move(self, positions: Array, rotations: Array) -> tuple[Array, Array]:
        moved, turned = np.empty(positions.shape), np.empty(rotations.shape)
        _apply(self._matrices, positions, rotations, moved, turned)
        return moved, turned


def _swap_sides(frame: Frame) -> Frame:
    """In a mirror, the left hand is the right one."""
    return frame.replace(
        positions=frame.positions[:, _OPPOSITE],
        rotations=frame.rotations[:, _OPPOSITE],
        confidence=frame.confidence[:, _OPPOSITE],
        weights=frame.weights[:, _OPPOSITE],
    )


@kernel(writes(float64, 3), reads(float64, 3), reads(float64, 3), writes(float64, 3), writes(float64, 3))
def _apply(matrices: Array, positions: Array, rotations: Array, moved: Array, turned: Array) -> None:
    for person in range(positions.shape[0]):
        for joint in range(positions.shape[1]):
            for axis in range(3):
                total = matrices[0, 3, axis]
                for term in range(3):
                    total += positions[person, joint, term] * matrices[0, term, axis]
                moved[person, joint, axis] = total
            for axis in range(4):
                total = 0.0
                for term in range(4):
                    total += rotations[person, joint, term] * matrices[1, term, axis]
                turned[person, joint, axis] = total
