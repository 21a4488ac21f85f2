"""Small questions about arrays of poses x 21 joints x components."""

from __future__ import annotations

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import (
    JOINT_COUNT,
    PARENTS,
    T_OFFSETS,
    Array,
    Joint,
)

# Beyond this many metres a coordinate is garbage, and its square could overflow further down.
FARTHEST = 1e6

# Sines of an elbow's or knee's bend. A nearly straight limb may be overstretched, or just noisy.
STRAIGHT_LIMB, SURELY_BENT = 0.15, 0.45


def usable_positions(positions: Array) -> Array:
    return np.asarray((np.abs(positions) < FARTHEST).all(axis=-1))


def usable_rotations(rotations: Array) -> Array:
    largest = np.abs(rotations).max(axis=-1, initial=0.0)
    return (largest > 1e-6) & (largest < FARTHEST)


def normalised(rotations: Array) -> Array:
    """Unit quaternions, NaN for unusable ones. Those that are unit already keep their exact bits."""
    rotations = np.where(usable_rotations(rotations)[..., None], rotations, np.nan)
    lengths = q.length(rotations)[..., None]
    return np.where(np.abs(lengths - 1) < 1e-12, rotations, rotations / lengths)


def hinge_axis(positions: Array, upper: Joint) -> tuple[Array, Array]:
    """The axis about which the elbow or knee below `upper` is bent, and how sure that is, from 0 to 1."""
    root, middle, end = (positions[:, upper + step] for step in range(3))
    axis = np.cross(q.unit(middle - root), q.unit(end - middle))
    return axis, np.nan_to_num(np.clip((q.length(axis) - STRAIGHT_LIMB) / (SURELY_BENT - STRAIGHT_LIMB), 0, 1))


def forward_kinematics(root: Array, rotations: Array, offsets: Array = T_OFFSETS) -> Array:
    """Joint positions from the hips' position, global rotations and each joint's offset in the T-pose."""
    positions = np.empty((len(root), JOINT_COUNT, 3))
    positions[:, Joint.HIPS] = root
    for joint, parent in enumerate(PARENTS[1:], start=1):
        positions[:, joint] = positions[:, parent] + q.rotate(rotations[:, parent], offsets[joint])
    return positions
