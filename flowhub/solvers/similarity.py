"""Mirroring, scaling, turning and moving poses, and changing their axes."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.cloud_frame import CloudFrame
from flowhub.body.compiling import BUFFER, direct, kernel
from flowhub.body.depth_frame import DepthFrame
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import PERSON
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, OPPOSITE, Array
from flowhub.solvers.moving_images import ImageMover, prepare_moving_images

_OPPOSITE = np.array(OPPOSITE)

# Each matrix's rows are the images of the basis vectors. The fourth for positions is the translation.
_MATRICES = np.dtype([("positions", np.float64, (4, 3)), ("rotations", np.float64, (4, 4))])


class _Linear:
    """A map that is one matrix for all positions and one for all quaternions."""

    def __init__(self, for_positions: Array, for_rotations: Array, swaps_sides: bool) -> None:
        self._move = direct(_move)
        prepare_moving_images()
        self._for_positions, self._for_rotations = for_positions, for_rotations
        self._matrices = bytearray(for_positions.tobytes() + for_rotations.tobytes())
        self._swaps_sides = swaps_sides

    def apply(self, frame: Frame) -> Frame:
        if type(frame) is not Frame and isinstance(frame, DepthFrame | CloudFrame):
            return self._image_mover.apply(frame)
        if self._swaps_sides:
            frame = _swap_sides(frame)
        people, bodies = frame._records.copy(), frame.rigid_bodies
        self._move(self._matrices, people)
        if bodies is not NO_RIGID_BODIES:
            bodies = self._move_bodies(bodies)
        return assemble(frame.time, frame.arrival, people, bodies, frame.partial)

    @cached_property
    def _image_mover(self) -> ImageMover:
        return ImageMover(self._for_positions[:3], self._for_positions[3])

    def _move_bodies(self, bodies: RigidBodies) -> RigidBodies:
        return bodies.replace(
            positions=bodies.positions @ self._for_positions[:3] + self._for_positions[3],
            rotations=bodies.rotations @ self._for_rotations,
        )


class Similarity(_Linear):
    """Mirror in X, then scale, then turn about the fixed X, Y and Z axes in that order, then move."""

    def __init__(self, translation: tuple[float, ...], degrees: tuple[float, ...], scale: float, mirror: bool) -> None:
        rotation = q.from_fixed_xyz(degrees)
        flip = -1.0 if mirror else 1.0
        for_positions = np.vstack([q.rotate(rotation, np.diag([flip, 1, 1]) * scale), translation])
        super().__init__(for_positions, q.multiply(rotation, np.diag([1, flip, flip, 1])), mirror)


class AxisChange(_Linear):
    """The same poses in other axes: for a signed permutation M, p becomes M p and R becomes M R M^T."""

    def __init__(self, matrix: Array) -> None:
        for_rotations = np.eye(4)
        # In the other handedness, the same turn about the same axis counts the other way round.
        for_rotations[:3, :3] = matrix.T * round(np.linalg.det(matrix))
        super().__init__(np.vstack([matrix.T, np.zeros(3)]), for_rotations, swaps_sides=False)


def _swap_sides(frame: Frame) -> Frame:
    """In a mirror, the left hand is the right one."""
    return frame.replace(
        positions=frame.positions[:, _OPPOSITE],
        rotations=frame.rotations[:, _OPPOSITE],
        confidence=frame.confidence[:, _OPPOSITE],
        weights=frame.weights[:, _OPPOSITE],
    )


@kernel(BUFFER, BUFFER)
def _move(matrices: bytearray, people: bytearray) -> None:
    both = np.frombuffer(matrices, _MATRICES)[0]
    p, r = both["positions"], both["rotations"]
    for person in np.frombuffer(people, PERSON):
        positions, rotations = person["positions"], person["rotations"]
        for joint in range(JOINT_COUNT):
            x, y, z = positions[joint, 0], positions[joint, 1], positions[joint, 2]
            for axis in range(3):
                positions[joint, axis] = x * p[0, axis] + y * p[1, axis] + z * p[2, axis] + p[3, axis]
            x, y, z, w = rotations[joint, 0], rotations[joint, 1], rotations[joint, 2], rotations[joint, 3]
            for axis in range(4):
                rotations[joint, axis] = x * r[0, axis] + y * r[1, axis] + z * r[2, axis] + w * r[3, axis]
