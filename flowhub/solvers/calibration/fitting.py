"""Refining a placement by robust least squares over rotation, translation, time and the rigs' differences."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from flowhub.body import quaternions as q
from flowhub.body.skeleton import JOINT_COUNT, PARENTS, Array, Joint
from flowhub.solvers.calibration.motion import Motion
from flowhub.solvers.calibration.pairing import Pairs, pair
from flowhub.solvers.calibration.placement import Placement, Uncertainty
from flowhub.solvers.sightings import median

_UNKNOWNS = 7  # a turn about the people's middle, a shift, and time
_LONGEST_TIME_STEP = 0.15
_FINEST = 0.0005  # metres: no scatter is taken for less
_USUAL_RIG_OFFSET = 0.02  # metres along each axis, until the data say otherwise
# Keeps unknowns that the data say nothing about where they are: a radian, ten metres, a second.
_DAMPING = np.diag([1, 1, 1, 0.01, 0.01, 0.01, 1])


@dataclass(frozen=True, eq=False)
class Fit:
    placement: Placement
    uncertainty: Uncertainty


def settle(reference: Motion, other: Motion, placement: Placement, rounds: int) -> Placement:
    """A quick fit on a few samples, which draws in more of the takes as it improves."""
    for _ in range(rounds):
        if (pairs := pair(reference, other, placement, most=100, stride=6)) is None:
            break
        errors, seen = _errors(pairs)
        squares = q.dot(errors, errors)
        scale = max(float(np.median(squares[seen])), _FINEST**2) if seen.any() else 1.0
        middle, slopes = _slopes(pairs, seen)
        weighted = (slopes * (seen / (scale + squares))[..., None, None]).reshape(-1, _UNKNOWNS)
        step = np.linalg.solve(weighted.T @ slopes.reshape(-1, _UNKNOWNS) + _DAMPING, weighted.T @ errors.ravel())
        placement = _stepped(placement, step, middle)
        if np.abs(step).max() < 0.002:
            break
    return placement


def polish(reference: Motion, other: Motion, placement: Placement) -> Fit:
    """The full fit. Each joint may sit elsewhere in the body for one tracker than for the other.

    Those offsets turn with the body, which tells them from a shift of the room. As far as it does not, they
    are held towards zero by a heavy-tailed prior whose width is learnt, so equal rigs lose no precision.
    """
    offsets = np.zeros((2, other.positions.shape[1], 4))  # with sides as they are and crossed, for each joint
    prior = np.full(offsets.shape[:2], _USUAL_RIG_OFFSET**2)
    uncertainty = Uncertainty(math.inf, math.inf, math.inf)
    for most in (400,) * 8 + (2000,) * 3:
        if (pairs := pair(reference, other, placement, most)) is None:
            break
        errors, seen = _errors(pairs)
        if not seen.any():
            break
        # With a joint or two, nothing tells their offsets from the room's.
        axes, sides = _body_axes(pairs) * (seen.any(axis=0).sum() > 2), pairs.crossed.astype(int)
        weights = _weights(errors - np.einsum("njak,njk->nja", axes, offsets[sides]), seen)
        middle, slopes = _slopes(pairs, seen)
        rows = np.concatenate([slopes, axes, errors[..., None]], axis=-1) * np.sqrt(weights)[..., None, None]
        step, covariance, offsets, spreads = _solve(
            np.array([_products(rows[sides == side]) for side in (0, 1)]), prior
        )
        prior = _learnt_prior(offsets, spreads, np.array([seen[sides == side].any(axis=0) for side in (0, 1)]))
        placement = _stepped(placement, step, middle)
        turn, shift = (math.sqrt(np.linalg.eigvalsh(covariance[at : at + 3, at : at + 3])[-1]) for at in (0, 3))
        uncertainty = Uncertainty(math.degrees(turn), shift, math.sqrt(covariance[6, 6]))
    return Fit(placement, uncertainty)


def _errors(pairs: Pairs) -> tuple[Array, Array]:
    errors = pairs.fixed.positions - pairs.moving.positions
    return np.nan_to_num(errors), np.isfinite(errors[..., 0])


def _slopes(pairs: Pairs, seen: Array) -> tuple[Array, Array]:
    """The people's middle, and how each unknown closes each error: pairs x joints x 3 x 7.

    They come from smoothed motion. Slopes of the raw samples would pull the time offset to halfway between
    two samples, where interpolation averages most noise away.
    """
    points = np.nan_to_num(pairs.moving.smooth + pairs.fixed.smooth) / 2
    middle = points[seen].sum(axis=0) / max(seen.sum(), 1)
    points -= middle
    slopes = np.zeros((*points.shape, _UNKNOWNS))
    for axis in range(3):
        slopes[..., axis - 1, axis] = points[..., axis - 2]
        slopes[..., axis - 2, axis] = -points[..., axis - 1]
        slopes[..., axis, 3 + axis] = 1
    slopes[..., 6] = -np.nan_to_num(pairs.fixed.velocities + pairs.moving.velocities) / 2
    return middle, slopes


def _body_axes(pairs: Pairs) -> Array:
    """The directions of a joint's offset: left, up, forward, and along its bone. Pairs x joints x 3 x 4."""
    pose = q.fallback(pairs.fixed.smooth, pairs.moving.smooth)
    axes = np.zeros((*pose.shape, 4))
    if pose.shape[1] == JOINT_COUNT:
        arms, legs = pose[:, [Joint.ARM_L, Joint.ARM_R]], pose[:, [Joint.UPLEG_L, Joint.UPLEG_R]]
        up = q.unit(q.fallback((arms - legs).sum(axis=1), pose[:, Joint.HEAD] - pose[:, Joint.HIPS]))
        across = np.nan_to_num(arms[:, 0] - arms[:, 1]) + np.nan_to_num(legs[:, 0] - legs[:, 1])
        forward = q.unit(np.cross(across, up))
        axes[..., :3] = np.stack([np.cross(up, forward), up, forward], axis=-1)[:, None]
        axes[:, 1:, :, 3] = q.unit(pose[:, 1:] - pose[:, PARENTS[1:]])
    return np.nan_to_num(axes)


def _weights(errors: Array, seen: Array) -> Array:
    """Inverse variances: by each joint's own scatter, falling to nothing for outliers."""
    squares = np.where(seen, q.dot(errors, errors), np.nan)
    usual = median(squares, 0)
    variance = (np.fmax(usual, np.nanmedian(usual) / 2) + _FINEST**2) / 2.37  # the median of chi-squared in 3D
    weights = np.nan_to_num(1 / (1 + squares / (12 * variance)) ** 2)
    # Errors that last from sample to sample, or that all joints share, are fewer measurements than they seem.
    scaled = errors * np.sqrt(weights / variance)[..., None]
    energy = (scaled**2).sum() + 1e-12
    persistence = np.clip((scaled[1:] * scaled[:-1]).sum() / energy, 0, 0.98)
    sharing = max((scaled.sum(axis=1) ** 2).sum() / energy, 1)
    return weights / variance * (1 - persistence) / (1 + persistence) / sharing


def _products(rows: Array) -> Array:
    """The normal equations of each joint, with the right-hand side as their last column."""
    by_joint = rows.swapaxes(0, 1).reshape(rows.shape[1], 3 * len(rows), rows.shape[-1])
    return by_joint.swapaxes(1, 2) @ by_joint


def _solve(products: Array, prior: Array) -> tuple[Array, Array, Array, Array]:
    """The step and its covariance, then the joints' offsets and their variances, by the Schur complement."""
    ours, theirs = slice(0, _UNKNOWNS), slice(_UNKNOWNS, -1)
    inverse = np.linalg.inv(products[..., theirs, theirs] + np.eye(4) / prior[..., None, None])
    gains = inverse @ products[..., theirs, :]
    reduced = (products[..., ours, :] - products[..., ours, theirs] @ gains).sum(axis=(0, 1))
    covariance = np.linalg.inv(reduced[:, ours] + _DAMPING)
    step = covariance @ reduced[:, -1]
    return step, covariance, gains[..., -1] - gains[..., ours] @ step, np.trace(inverse, axis1=-2, axis2=-1)


def _learnt_prior(offsets: Array, spreads: Array, present: Array) -> Array:
    squares = q.dot(offsets, offsets) + spreads / 4
    return (np.median(squares[present]) + squares) / 6 + (_FINEST / 5) ** 2


def _stepped(placement: Placement, step: Array, middle: Array) -> Placement:
    step = step * min(1, _LONGEST_TIME_STEP / max(abs(step[6]), 1e-9))
    turn = Rotation.from_rotvec(step[:3])
    return placement.then(Placement(turn.as_quat(), middle - turn.apply(middle) + step[3:6], float(step[6])))
