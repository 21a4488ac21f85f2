"""Finding, for each joint, the turn from FlowHub's T-pose into a rig's own axes.

A rig's global rotation times that correction is FlowHub's rotation. Positions and rotations here are
samples x 21 x components in a Y-up space, with NaN for joints that the rig lacks.
"""

from __future__ import annotations

import itertools

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.completion import complete
from flowhub.body.poses import hinge_axis
from flowhub.body.skeleton import (
    ARMS,
    BONE_ENDS,
    JOINT_COUNT,
    LEGS,
    PARENTS,
    T_DIRECTIONS,
    TRUNK,
    Array,
    Joint,
    X,
    Y,
    Z,
)

_QUARTER_TURNS = q.from_euler("XYZ", np.array(list(itertools.product((0.0, 90, 180, 270), repeat=3))))


def find_corrections(positions: Array, rotations: Array) -> Array:
    """21 quaternions."""
    bones = {joint: _rest_direction(positions, rotations, joint, end) for joint, end in BONE_ENDS.items()}
    body = _rest_orientation(positions, rotations)
    upright = {joint: q.rotate(q.inverse(body), bone) for joint, bone in bones.items()}
    if _is_standing_pose(upright):
        return q.multiply(body, _from_rest_pose(upright))
    return _from_motion(positions, rotations, bones)


def _in_own_axes(rotations: Array, vectors: Array) -> Array:
    """The usual direction of `vectors` as seen from `rotations`; NaN if there is none."""
    return q.unit(np.nansum(q.rotate(q.inverse(rotations), q.unit(vectors)), axis=0))


def _rest_direction(positions: Array, rotations: Array, joint: Joint, end: Joint) -> Array:
    return _in_own_axes(rotations[:, joint], positions[:, end] - positions[:, joint])


def _snapped(rotation: Array, tolerance: float) -> Array:
    """Rigs are built along their axes, so a near miss comes from the performer's habits."""
    errors = q.degrees_between(_QUARTER_TURNS, rotation)
    return _QUARTER_TURNS[errors.argmin()] if errors.min() < tolerance else rotation


def _rest_orientation(positions: Array, rotations: Array) -> Array:
    """How the whole body is turned when all of the rig's rotations are the identity."""
    trunk = [joint for joint in TRUNK if np.isfinite(positions[:, joint]).any()]
    up = 1e-6 * Y
    for joint, end in itertools.pairwise(trunk):
        bones = q.rotate(q.inverse(rotations[:, joint]), positions[:, end] - positions[:, joint])
        up = up + np.nansum(bones, axis=0)
    left = _in_own_axes(rotations[:, Joint.HIPS], positions[:, Joint.UPLEG_L] - positions[:, Joint.UPLEG_R])
    shoulders = _in_own_axes(rotations[:, Joint.CHEST], positions[:, Joint.ARM_L] - positions[:, Joint.ARM_R])
    return _snapped(q.twist_towards(q.between(Y, up), Y, X, q.fallback(left, shoulders)), 20)


def _is_standing_pose(bones: dict[Joint, Array]) -> bool:
    """Whether the rest pose is a T-pose, an A-pose or the like, and not every bone along one axis."""
    faults = [bones[joint] @ Y > -0.7 for leg in LEGS for joint in leg[:2]]
    faults += [bones[leg[2]] @ Z < -0.2 for leg in LEGS]
    for (_, arm, _, _), outwards in zip(ARMS, (X, -X), strict=True):
        faults += [bones[arm] @ Y > 0.7, bones[arm] @ outwards < -0.4]
    return not any(faults)


def _from_rest_pose(bones: dict[Joint, Array]) -> Array:
    """Swing the limbs from the T-pose to where they rest. The trunk, collars and feet rest as they are."""
    corrections = np.tile(q.IDENTITY, (JOINT_COUNT, 1))

    def swing(joint: Joint, start: Array) -> Array:
        return q.aim(start, T_DIRECTIONS[joint], bones[joint])

    def is_far_off(joint: Joint) -> bool:
        return bool(q.rotate(corrections[joint], T_DIRECTIONS[joint]) @ bones[joint] < 0.7)

    for collar, arm, forearm, hand in ARMS:
        if is_far_off(collar):
            corrections[collar] = swing(collar, q.IDENTITY)
        corrections[arm] = swing(arm, q.IDENTITY)
        corrections[forearm] = corrections[hand] = swing(forearm, corrections[arm])
    for thigh, shin, foot, toe in LEGS:
        corrections[thigh] = swing(thigh, q.IDENTITY)
        corrections[shin] = swing(shin, corrections[thigh])
        # Feet that stand a little apart are flat on the floor; CMU's are spread with the whole leg.
        if abs(bones[shin] @ X) > 0.25:
            corrections[foot] = corrections[shin]
        if is_far_off(foot):
            corrections[foot] = swing(foot, corrections[foot])
        corrections[toe] = corrections[foot]
    return corrections


def _from_motion(positions: Array, rotations: Array, bones: dict[Joint, Array]) -> Array:
    """For a rig whose rest pose says nothing: compare its rotations with those that its positions imply."""
    weights = np.ones(positions.shape[:2])
    _, implied, _ = complete(positions, rotations, weights, derive=True)
    for upper in (*(arm[1] for arm in ARMS), *(leg[0] for leg in LEGS)):
        weights[:, upper] = weights[:, upper + 1] = 0.02 + hinge_axis(positions, upper)[1]
    for _, shin, foot, toe in LEGS:
        # A foot is flat on the floor when it is low and the shin is upright.
        height = positions[:, foot, 1]
        low = height < np.fmin.reduce(height) + 0.03
        planted = low & (q.unit(positions[:, shin] - positions[:, foot]) @ Y > 0.9)
        if planted.any():
            flat = q.aim(implied[:, foot], Y, Y)
            implied[:, foot] = implied[:, toe] = np.where(planted[:, None], flat, implied[:, foot])
            weights[:, foot] = weights[:, toe] = planted

    corrections = np.tile(q.IDENTITY, (JOINT_COUNT, 1))
    for joint in Joint:
        differences = q.multiply(q.inverse(rotations[:, joint]), implied[:, joint])
        known = np.isfinite(differences[:, 0])
        parent = corrections[max(PARENTS[joint], 0)]
        if not known.any():
            corrections[joint] = parent
            continue
        estimate = q.average(differences[known], weights[known, joint])
        corrections[joint] = _tidied(joint, estimate, parent, bones.get(joint))
    return corrections


def _tidied(joint: Joint, estimate: Array, parent: Array, bone: Array | None) -> Array:
    if joint.name.startswith("FOOT"):
        return estimate  # a foot's bone slopes, at an angle that differs from rig to rig
    if joint.name.startswith(("FOREARM", "HAND")):
        # Positions cannot show how far the palms are usually turned, so trust that the arm's axes carry on.
        along = T_DIRECTIONS[Joint(joint - 1)]
        same_axis = q.rotate(estimate, along) @ q.rotate(parent, along) > 0.7
        if same_axis and q.degrees_between(estimate, parent) < 80:
            estimate = parent
    snapped = _snapped(estimate, 35)
    return snapped if bone is None or joint is Joint.HIPS else q.aim(snapped, T_DIRECTIONS[joint], bone)
