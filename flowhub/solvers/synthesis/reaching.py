"""Two-bone inverse kinematics for the legs."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from flowhub.body import quaternions as q
from flowhub.body.skeleton import T_OFFSETS, Array, X, Y
from flowhub.solvers.easing import ease
from flowhub.solvers.synthesis.body import ANKLES, KNEES, SHIN, THIGH, THIGHS, TOES

_LEG = THIGH + SHIN
# Near full stretch a millimetre turns the knee by degrees, so a leg is straightened beyond this only by its clip.
_COMFORTABLE = 0.985 * _LEG
_DEEPEST_DIP = 0.15
_DIP_FRAMES, _HEEL_FRAMES = 6, 3
_HIGHEST_HEEL = 0.6  # radians
# Metres by which the hips must have passed the toe, and that a radian must gain, for the heel to rise fully.
_TRAILING, _LEVERAGE = 0.2, 0.08
# A knee's correction is smoothed over this many frames, where that moves the ankle by no more metres than this.
_KNEE_FRAMES, _GIVE = 1.2, 0.004
# Metres by which a straight knee is taken to point forwards.
_KNEE_BIAS = 0.02


def reach(positions: Array, rotations: Array, goals: Array, planted: Array) -> None:
    """Bring the ankles to `goals`, in place.

    To reach a planted foot, its heel rises if it is behind, and then the body dips. A free foot gives way.
    """
    easy = np.clip(q.length(positions[:, ANKLES] - positions[:, THIGHS]), _COMFORTABLE, _LEG * (1 - 1e-6))
    goals = _raise_heels(rotations, goals, positions[:, THIGHS], easy, planted)
    positions[..., 1] -= _dip(goals - positions[:, THIGHS], easy, planted)[:, None]
    roots, knees, ankles = positions[:, THIGHS], positions[:, KNEES], positions[:, ANKLES]
    old_axis = q.fallback(q.unit(ankles - roots), q.unit(knees - roots))
    axis = q.fallback(q.unit(goals - roots), old_axis)
    distance, slack = np.maximum(q.length(goals - roots), 0.01), (_LEG - easy) / 2
    distance = np.minimum(distance, easy) + slack * np.tanh(np.maximum(distance - easy, 0) / slack)
    distance = _without_pops(distance, q.length(ankles - roots))

    forwards = np.cross(old_axis, q.rotate(rotations[:, THIGHS], X))
    pole = knees - roots - old_axis * q.dot(knees - roots, old_axis)[..., None]
    pole += forwards * np.maximum(_KNEE_BIAS - q.dot(pole, forwards), 0)[..., None]
    pole = q.rotate(q.between(old_axis, axis), q.fallback(q.unit(pole), X))
    along = (THIGH**2 - SHIN**2 + distance**2) / (2 * distance)
    new_knees = roots + axis * along[..., None] + pole * np.sqrt(np.maximum(THIGH**2 - along**2, 0))[..., None]
    new_ankles = roots + axis * distance[..., None]

    rotations[:, THIGHS] = q.multiply(q.between(knees - roots, new_knees - roots), rotations[:, THIGHS])
    rotations[:, KNEES] = q.multiply(q.between(ankles - knees, new_ankles - new_knees), rotations[:, KNEES])
    positions[:, KNEES], positions[:, ANKLES] = new_knees, new_ankles
    positions[:, TOES] = new_ankles + q.rotate(rotations[:, ANKLES], T_OFFSETS[TOES])


def _raise_heels(rotations: Array, goals: Array, roots: Array, lengths: Array, planted: Array) -> Array:
    """Roll feet over their toes, in place. Returns the ankles' new goals."""
    to_toes, hinges = q.rotate(rotations[:, ANKLES], T_OFFSETS[TOES]), q.rotate(rotations[:, ANKLES], X)
    gain = q.dot(np.cross(to_toes, hinges), q.fallback(q.unit(roots - goals), Y))
    share = ease(q.dot(roots - goals - to_toes, np.cross(hinges, Y)) / _TRAILING) * ease(gain / _LEVERAGE)
    needed = np.clip((q.length(roots - goals) - lengths) / np.maximum(gain, _LEVERAGE), 0, _HIGHEST_HEEL)
    rolls = q.about(hinges, np.degrees(_covering(needed * share * planted, _HEEL_FRAMES)))
    rotations[:, ANKLES] = q.multiply(rolls, rotations[:, ANKLES])
    return goals + to_toes - q.rotate(rolls, to_toes)


def _without_pops(lengths: Array, before: Array) -> Array:
    """Legs' lengths, changed a little so that what is added to each knee's angle is smooth."""
    bends, old_bends = (np.arccos(np.minimum(each / _LEG, 1)) for each in (lengths, before))
    eased = _LEG * np.cos(old_bends + gaussian_filter1d(bends - old_bends, _KNEE_FRAMES, axis=0))
    return np.maximum(np.clip(eased, lengths - _GIVE, lengths + _GIVE), _GIVE)


def _dip(to_goals: Array, lengths: Array, planted: Array) -> Array:
    highest = np.sqrt(np.maximum(lengths**2 - to_goals[..., 0] ** 2 - to_goals[..., 2] ** 2, 0))
    needed = (np.clip(-to_goals[..., 1] - highest, 0, _DEEPEST_DIP) * planted).max(axis=1)
    return _covering(needed, _DIP_FRAMES)


def _covering(needed: Array, frames: int) -> Array:
    """Smooth, and nowhere less than is needed."""
    return gaussian_filter1d(maximum_filter1d(needed, 2 * frames + 1, axis=0), frames / 2, axis=0, radius=frames)
