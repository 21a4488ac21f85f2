"""Finding the floor from where feet rest."""

from __future__ import annotations

import math

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import T_POSE, Array, Joint, Y
from flowhub.solvers.calibration.motion import RATE, Motion
from flowhub.solvers.calibration.placement import Calibration, Placement, Uncertainty, UndeterminedError
from flowhub.solvers.calibration.view import View
from flowhub.solvers.sightings import median

_FEET = [Joint.FOOT_L, Joint.FOOT_R, Joint.TOE_L, Joint.TOE_R]
_RESTING = 0.35  # metres a second
_PATCH = 0.1  # metres: footfalls this close count as one, so that standing about outweighs nothing
_LEAN = math.radians(3)  # by which people's mean posture may be off the vertical
_LEAST_SPREAD = 0.2  # metres, as the footfalls' deviation along a direction
_ADVICE = "Have someone walk all over the floor with their feet in view"


def level(view: View, placement: Placement | None = None) -> Calibration:
    """`placement`, followed by the least tilt and the lift that put the floor at height 0."""
    view.require_usable()
    placement, motion = placement or Placement(), view.people
    up = _upright(motion)
    rows, feet = np.nonzero(q.length(motion.velocities[:, _FEET]) < _RESTING)
    if len(rows) < RATE or not np.isfinite(up).all():
        raise UndeterminedError(f"no feet seen by {view.name}, or none at rest under a body. {_ADVICE}")
    points, is_toe = _footfalls(motion.positions[:, _FEET][rows, feet], feet >= 2)
    middle, axes = points.mean(axis=0), q.rotate(q.between(Y, up), np.eye(3))
    local = (points - middle) @ axes.T
    plane, weights, scatter = _fit_plane(local, is_toe)
    narrow, wide = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(local[:, ::2].T, aweights=weights + 1e-9, ddof=0))))
    if wide < _LEAST_SPREAD:
        raise UndeterminedError(f"feet stay in one place, so {view.name} cannot tell the floor's slope. {_ADVICE}")
    if scatter > 0.08:
        raise UndeterminedError(f"no flat floor: the feet that {view.name} sees rest at many heights. {_ADVICE}")
    # Ankles are further from the floor than toes, and differ more between rigs.
    has_toes = is_toe.mean() > 0.2
    height = plane[3] - T_POSE[Joint.TOE_L, 1] if has_toes else plane[2] - T_POSE[Joint.FOOT_L, 1]
    normal = q.rotate(placement.quaternion, q.unit(np.array([-plane[0], 1, -plane[1]]) @ axes))
    tilt, pivot = Placement(q.between(normal, Y)), placement.translation
    # It tilts about the tracker's own origin, which so keeps its place on the stage's plan.
    shift = pivot - tilt.move(pivot)
    shift[1] = -tilt.move(placement.move(middle + height * axes[1]))[1]
    independent = math.sqrt(weights.sum() / 4)  # a step leaves several footfalls
    doubt = Uncertainty(math.degrees(min(_LEAN, scatter / (narrow * independent + 1e-9))), scatter / independent)
    notes = ("the walk kept to a line, so the slope across it is a rough one",) if narrow < _LEAST_SPREAD else ()
    levelled = placement.then(Placement(tilt.quaternion, shift))
    return Calibration(levelled, scatter, len(np.unique(motion.ticks[rows])) / RATE, doubt, notes=notes)


def _upright(motion: Motion) -> Array:
    """The usual direction from the feet to the top of the trunk."""
    top = motion.smooth[:, Joint.HIPS]
    for joint in (Joint.CHEST, Joint.NECK):
        top = q.fallback(motion.smooth[:, joint], top)
    directions = q.unit(top - median(motion.smooth[:, _FEET[:2]], 1))
    return q.unit(median(directions, 0)) if len(directions) else np.full(3, np.nan)


def _footfalls(points: Array, is_toe: Array) -> tuple[Array, Array]:
    """The mean of the ankles, and of the toes, in each patch."""
    patches, which = np.unique(np.column_stack([points // _PATCH, is_toe]), axis=0, return_inverse=True)
    totals = np.column_stack([np.bincount(which.ravel(), axis) for axis in points.T])
    return totals / np.bincount(which.ravel())[:, None], patches[:, 3] > 0


def _fit_plane(local: Array, is_toe: Array) -> tuple[Array, Array, float]:
    """The slopes along X and Z and the heights of ankles and toes; each point's weight; their median distance."""
    design, heights = np.column_stack([local[:, 0], local[:, 2], ~is_toe, is_toe]), local[:, 1]
    prior = np.diag([1 / _LEAN**2] * 2 + [1e-6] * 2)
    weights, scale = np.ones(len(local)), 0.05
    for _ in range(30):
        weighted = design.T * weights / (2 * scale) ** 2
        plane = np.linalg.solve(weighted @ design + prior, weighted @ heights)
        above = heights - design @ plane
        scale = max(float(np.median(np.abs(above))), 0.002)
        # A foot may pause in the air or on a step, but never under the floor.
        weights = 1 / (1 + (above / np.where(above > 0, 2 * scale, 4 * scale)) ** 2) ** 2
    return plane, weights, scale
