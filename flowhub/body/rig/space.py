"""Guessing the space that a take was recorded in: its unit, up axis and handedness.

Positions here are samples x 21 x 3, with NaN for joints that the rig lacks.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.poses import hinge_axis
from flowhub.body.skeleton import ARMS, LEGS, T_POSE, TRUNK, Array, Joint, X, Y, Z

# Metres per unit.
UNITS = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "inch": 0.0254, "foot": 0.3048, "cmu": 0.0254 / 0.45}

UP_AXES = {"y": Y, "z": Z, "x": X, "-y": -Y, "-z": -Z, "-x": -X}

# Sizes relative to the T-pose's that a named unit may give: people of about 1.3 to 2.15 m.
_LIFE_SIZE = (0.75, 1.23)


def finite_median(values: Array) -> float:
    """NaN if there is no finite value."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else math.nan


def guess_unit(positions: Array) -> float:
    """Metres per unit: the known unit that makes the body life-sized, or else whatever factor does."""
    trunk = [joint for joint in TRUNK if np.isfinite(positions[:, joint]).any()]
    bones = [(leg[i], leg[i + 1]) for leg in LEGS for i in range(2)] + [(arm[1], arm[2]) for arm in ARMS]
    bones += itertools.pairwise(trunk)
    actual = typical = 0.0
    for start, end in bones:
        if (size := finite_median(q.length(positions[:, end] - positions[:, start]))) > 0:
            actual += size
            typical += float(q.length(T_POSE[end] - T_POSE[start]))
    if not actual:
        return 1.0
    exact = typical / actual
    nearest = min(UNITS.values(), key=lambda metres: abs(math.log(metres / exact)))
    return nearest if _LIFE_SIZE[0] <= nearest / exact <= _LIFE_SIZE[1] else exact


def guess_up(positions: Array) -> str:
    """The axis along which the person stands. Positions are in metres."""
    upright = q.unit(_trunk_direction(positions) + np.nan_to_num(_leg_direction(positions)))
    standing = {name: float(np.mean(q.dot(upright, axis) > 0.8)) for name, axis in UP_AXES.items()}
    # Nobody stands along Y by accident, however long they lie down afterwards.
    if standing["y"] > 0.15:
        return "y"
    best = max(standing, key=lambda name: standing[name])
    # Standing along one axis looks like lying across another. What differs is where the floor is.
    across = [name for name in "yz" if name not in best]
    on_floor = [name for name in (best, *across) if _rests_on_floor(positions, UP_AXES[name])]
    return min(on_floor, key=lambda name: abs(floor_level(positions, UP_AXES[name])), default=best)


def floor_level(positions: Array, up: Array = Y) -> float:
    """The usual height of the lowest joint."""
    return finite_median(_lowest(positions, up))


def is_mirrored(positions: Array) -> bool:
    """Whether the toes and knees point backwards, as they do in a left-handed space."""
    left = q.unit(positions[:, Joint.UPLEG_L] - positions[:, Joint.UPLEG_R])
    knees, toes = [], []
    for thigh, shin, foot, toe in LEGS:
        axis, certainty = hinge_axis(positions, thigh)
        knees.append(np.where(certainty > 0.5, q.dot(q.unit(axis), left), np.nan))
        forward = np.cross(left, q.unit(positions[:, shin] - positions[:, foot]))
        toes.append(q.dot(q.unit(positions[:, toe] - positions[:, foot]), forward))
    votes = [vote for vote in map(finite_median, np.array([knees, toes])) if not math.isnan(vote)]
    return bool(votes) and max(votes) < -0.3


def _trunk_direction(positions: Array) -> Array:
    top = positions[:, Joint.HEAD]
    for joint in TRUNK[-2:0:-1]:
        top = q.fallback(top, positions[:, joint])
    return np.nan_to_num(q.unit(top - positions[:, Joint.HIPS]))


def _leg_direction(positions: Array) -> Array:
    return q.unit(2 * positions[:, Joint.HIPS] - positions[:, Joint.FOOT_L] - positions[:, Joint.FOOT_R])


def _lowest(positions: Array, up: Array) -> Array:
    return np.fmin.reduce(q.dot(positions, up), axis=1)


def _rests_on_floor(positions: Array, up: Array) -> bool:
    lowest = _lowest(positions, up)
    return bool(np.mean((lowest > -0.08) & (lowest < 0.2)) > 0.7)
