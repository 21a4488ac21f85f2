"""Completing what a tracker left out: rotations from positions, and stand-ins for unseen joints.

Arrays here are poses x 21 joints x components.
"""

from __future__ import annotations

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import (
    ARMS,
    JOINT_COUNT,
    LEGS,
    PARENTS,
    T_DIRECTIONS,
    T_OFFSETS,
    T_POSE,
    TRUNK,
    Array,
    Joint,
    X,
    Y,
)

# Beyond this many metres a coordinate is garbage, and its square could overflow further down.
FARTHEST = 1e6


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


def complete(
    positions: Array, rotations: Array, confidence: Array, derive: Array | bool = False
) -> tuple[Array, Array, Array]:
    """Finite positions, unit rotations and confidences.

    Where `derive` is set, the rotation is worked out from the positions. A joint with an unusable
    position or rotation gets confidence 0 and a plausible stand-in, because some clients draw
    every joint whatever its confidence.
    """
    placed = usable_positions(positions)
    positions = np.where(placed[..., None], positions, np.nan)
    rotations = normalised(rotations)
    if np.any(derive):
        rotations = np.where(np.asarray(derive)[..., None], derive_rotations(positions), rotations)
    whole = placed & np.isfinite(rotations[..., 0])
    if not whole.all():
        for joint, parent in enumerate(PARENTS):
            inherited = rotations[:, parent] if parent >= 0 else q.IDENTITY
            rotations[:, joint] = q.fallback(rotations[:, joint], inherited)
        _place_missing(positions, rotations)
    return positions, rotations, np.where(whole, np.clip(confidence, 0, 3), 0).astype(np.uint8)


def derive_rotations(positions: Array) -> Array:
    """Rotations that turn the T-pose's bones onto those of `positions`, in which NaN means unknown.

    The trunk twists with the lines of the hips and shoulders, limbs with their knee or elbow.
    """
    rotations = np.empty((len(positions), JOINT_COUNT, 4))
    _derive_trunk(positions, rotations)

    def follow(joint: Joint) -> Array:
        bone = positions[:, joint + 1] - positions[:, joint]
        return q.aim(rotations[:, PARENTS[joint]], T_DIRECTIONS[joint], bone)

    def bend(upper: Joint, lower: Joint, hinge: Array) -> None:
        axis, certainty = hinge_axis(positions, upper)
        rotations[:, upper] = q.twist_towards(follow(upper), T_DIRECTIONS[upper], hinge, axis, certainty)
        rotations[:, lower] = follow(lower)

    for (collar, arm, forearm, hand), hinge in zip(ARMS, (-Y, Y), strict=True):
        rotations[:, collar] = follow(collar)
        bend(arm, forearm, hinge)
        rotations[:, hand] = rotations[:, forearm]
    for thigh, shin, foot, toe in LEGS:
        bend(thigh, shin, X)
        rotations[:, foot] = rotations[:, toe] = follow(foot)
    return rotations


def hinge_axis(positions: Array, upper: Joint) -> tuple[Array, Array]:
    """The axis about which the elbow or knee below `upper` is bent, and how sure that is, from 0 to 1."""
    root, middle, end = (positions[:, upper + step] for step in range(3))
    axis = np.cross(q.unit(middle - root), q.unit(end - middle))
    # A nearly straight limb may be overstretched or just noisy.
    return axis, np.nan_to_num(np.clip((q.length(axis) - 0.15) / 0.3, 0, 1))


def _derive_trunk(positions: Array, rotations: Array) -> None:
    hip_line = q.unit(positions[:, Joint.UPLEG_L] - positions[:, Joint.UPLEG_R])
    shoulder_line = q.unit(positions[:, Joint.ARM_L] - positions[:, Joint.ARM_R])
    hip_line, shoulder_line = q.fallback(hip_line, shoulder_line), q.fallback(shoulder_line, hip_line)
    lines = (hip_line, hip_line + shoulder_line, shoulder_line, shoulder_line)
    trunk = _bridge_trunk(positions)
    below = np.broadcast_to(q.IDENTITY, (len(positions), 4))
    for index, line in enumerate(lines):
        below = q.twist_towards(q.aim(below, Y, trunk[:, index + 1] - trunk[:, index]), Y, X, line)
        rotations[:, TRUNK[index]] = below
    rotations[:, Joint.HEAD] = below


def _bridge_trunk(positions: Array) -> Array:
    """The trunk's five joints, with gaps between known ones filled in the T-pose's proportions."""
    trunk = positions[:, list(TRUNK)]
    between_legs = (positions[:, Joint.UPLEG_L] + positions[:, Joint.UPLEG_R]) / 2
    trunk[:, 0] = q.fallback(trunk[:, 0], between_legs)
    heights = T_POSE[list(TRUNK), 1]
    for middle in range(1, len(TRUNK) - 1):
        for above in range(middle + 1, len(TRUNK)):
            share = (heights[middle] - heights[middle - 1]) / (heights[above] - heights[middle - 1])
            bridged = (1 - share) * trunk[:, middle - 1] + share * trunk[:, above]
            trunk[:, middle] = q.fallback(trunk[:, middle], bridged)
    return trunk


def _place_missing(positions: Array, rotations: Array) -> None:
    positions[:, list(TRUNK)] = _bridge_trunk(positions)
    hips = positions[:, Joint.HIPS]
    for joint in range(1, JOINT_COUNT):
        hips = q.fallback(hips, positions[:, joint] - (T_POSE[joint] - T_POSE[Joint.HIPS]))
    positions[:, Joint.HIPS] = q.fallback(hips, T_POSE[Joint.HIPS])
    for joint, parent in enumerate(PARENTS[1:], start=1):
        if np.isnan(positions[:, joint, 0]).any():
            hung = positions[:, parent] + q.rotate(rotations[:, parent], T_OFFSETS[joint])
            positions[:, joint] = q.fallback(positions[:, joint], hung)


def forward_kinematics(root: Array, rotations: Array, offsets: Array = T_OFFSETS) -> Array:
    """Joint positions from the hips' position, global rotations and each joint's offset in the T-pose."""
    positions = np.empty((len(root), JOINT_COUNT, 3))
    positions[:, Joint.HIPS] = root
    for joint, parent in enumerate(PARENTS[1:], start=1):
        positions[:, joint] = positions[:, parent] + q.rotate(rotations[:, parent], offsets[joint])
    return positions
