"""Proposing alignments with no hints: short stretches of one take are fitted to every moment of the other.

A stretch of a few seconds holds one body, and few stretches hold faults, so some fit well whatever else the
takes contain. Stretches that agree on the clocks' offset then vote for it together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flowhub.body.skeleton import JOINT_COUNT, Array, Joint
from flowhub.solvers.calibration.motion import RATE, Motion
from flowhub.solvers.calibration.placement import Placement
from flowhub.solvers.calibration.rigid_fit import rigid_fit

_STEP = 3  # ticks between the offsets that are tried
_TAPS = np.arange(-6, 7) * 2 * _STEP  # a stretch, in ticks from its middle
_HOP = 21  # ticks between stretches
_FITS = 500_000  # the budget: stretches times moments
_FITS_AT_ONCE = 25_000  # each takes 400 bytes meanwhile
_FEWEST_STRETCHES = 48
_BY_VOTE, _BY_STRETCH = 14, 14  # how many proposals are made in each way
_NOISE = 0.01  # metres: fits closer than this count as equal
_JOINTS = [Joint.HIPS, Joint.CHEST, Joint.HEAD] + [
    Joint[f"{name}_{side}"] for name in ("ARM", "HAND", "LEG", "FOOT") for side in "LR"
]


def propose(reference: Motion, other: Motion, offsets: tuple[float, float]) -> list[Placement]:
    """Rough placements, with time offsets in the given range."""
    joints = np.array(_JOINTS if other.smooth.shape[1] == JOINT_COUNT else [0])
    moments = np.flatnonzero(reference.ticks % _STEP == 0)
    middles, liveliness = _lively(other, joints, max(_FEWEST_STRETCHES, _FITS // len(moments)))
    if not len(middles):
        return []
    fixed = _stretches(reference, moments, joints)
    sides = [_stretches(other, middles, order) for order in (joints, other.opposite[joints])]
    misfits = np.array([_misfits(fixed, moving) for moving in sides])
    lags = reference.ticks[moments, None] - other.ticks[middles]
    times = reference.start - other.start + lags / RATE
    slack = _STEP / RATE
    merit = np.log1p(liveliness / (misfits.min(axis=0) + _NOISE**2))
    merit = np.maximum(merit - np.median(merit, axis=0), 0) * (merit > 0)
    merit[(times < offsets[0] - slack) | (times > offsets[1] + slack)] = 0
    proposals = []
    for moment, stretch in dict.fromkeys(_most_promising(merit, lags)):
        moving = sides[misfits[:, moment, stretch].argmin()][stretch]
        both = np.isfinite(fixed[moment, :, 0] + moving[:, 0])
        fit = rigid_fit(moving[both], fixed[moment, both])
        proposals.append(replace(fit, time_offset=float(times[moment, stretch])))
    return proposals


def _stretches(motion: Motion, middles: Array, joints: Array) -> Array:
    """Stretches x points x 3, with NaN beyond the ends of the trail."""
    rows = np.clip(middles[:, None] + _TAPS, 0, len(motion.ticks) - 1)
    inside = (motion.trails[rows] == motion.trails[middles, None]) & (rows == middles[:, None] + _TAPS)
    points = np.where(inside[..., None, None], motion.smooth[:, joints][rows], np.nan)
    return points.reshape(len(middles), len(_TAPS) * len(joints), 3)


def _lively(motion: Motion, joints: Array, most: int) -> tuple[Array, Array]:
    """The middle rows of stretches with motion in them, from all over the take, and its variance in each."""
    middles = np.flatnonzero(motion.ticks % _HOP == 0)
    points = _stretches(motion, middles, joints).reshape(len(middles), len(_TAPS), len(joints), 3)
    seen = np.isfinite(points[..., 0])
    mean = np.nansum(points, axis=1, keepdims=True) / np.maximum(seen.sum(axis=1), 1)[:, None, :, None]
    variance = np.nansum((points - mean) ** 2, axis=(1, 2, 3)) / np.maximum(seen.sum(axis=(1, 2)), 1)
    filled = seen.any(axis=2).mean(axis=1)
    # A tracker that sees someone only in snatches has to make do with its fullest stretches.
    usable = np.flatnonzero((filled > 0.6 * filled.max(initial=0)) & (variance > _NOISE**2))
    if len(usable) > most:
        usable = np.array([group[variance[group].argmax()] for group in np.array_split(usable, most)])
    return middles[usable], variance[usable]


def _misfits(fixed: Array, moving: Array) -> Array:
    """The mean squared distance after the best rigid fit, for every pair of stretches."""
    fullest = np.isfinite(fixed[..., 0]).sum(axis=1).max()
    batches = np.array_split(fixed, 1 + len(fixed) * len(moving) // _FITS_AT_ONCE)
    return np.concatenate([_batch_of_misfits(batch, moving, fullest) for batch in batches])


def _batch_of_misfits(fixed: Array, moving: Array, fullest: int) -> Array:
    seen_a, seen_b = (np.isfinite(points[..., 0]).astype(float) for points in (fixed, moving))
    a, b = (np.nan_to_num(np.moveaxis(points, -1, 0)).copy() for points in (fixed, moving))
    count = seen_a @ seen_b.T
    enough = count > 0.6 * np.minimum(fullest, seen_b.sum(axis=1))
    count = np.maximum(count, 1)
    sum_a, sum_b = a @ seen_b.T, seen_a @ b.swapaxes(1, 2)
    spread = (a**2).sum(axis=0) @ seen_b.T + seen_a @ (b**2).sum(axis=0).T - (sum_a**2 + sum_b**2).sum(axis=0) / count
    covariance = np.array([[a[i] @ b[j].T - sum_a[i] * sum_b[j] / count for j in range(3)] for i in range(3)])
    return np.where(enough, np.maximum(spread - 2 * _best_trace(covariance), 0) / count, np.inf)


def _best_trace(h: Array) -> Array:
    """The largest trace of R h over rotations R, for 3 x 3 x many matrices, far sooner than by their SVDs.

    It is s1 + s2 +- s3 in singular values, and so solves x^2 = |h|^2 + 2 sqrt(|cofactors|^2 + 2 x det h).
    """
    cofactors = [
        [h[i - 2, j - 2] * h[i - 1, j - 1] - h[i - 2, j - 1] * h[i - 1, j - 2] for j in range(3)] for i in range(3)
    ]
    determinant = sum(h[0, j] * cofactors[0][j] for j in range(3))
    norm, cofactor_norm = (h**2).sum(axis=(0, 1)), sum(entry**2 for row in cofactors for entry in row)
    trace = np.sqrt(norm)
    for _ in range(5):
        trace = np.sqrt(norm + 2 * np.sqrt(np.maximum(cofactor_norm + 2 * trace * determinant, 0)))
    return trace


def _most_promising(merit: Array, lags: Array) -> Iterator[tuple[int, int]]:
    """Pairs of moment and stretch: the best at the offsets with most votes, and the best of single stretches."""
    moments, stretches = np.nonzero(merit)
    merits, lags = merit[moments, stretches], lags[moments, stretches]
    offsets, which = np.unique(lags, return_inverse=True)
    votes = np.bincount(which, merits**3)
    for _ in range(_BY_VOTE):
        if not votes.any():
            break
        winner = offsets[votes.argmax()]
        votes[np.abs(offsets - winner) <= 2 * _STEP] = 0
        voters = np.flatnonzero(lags == winner)
        for voter in voters[np.argsort(-merits[voters])[:2]]:
            yield moments[voter], stretches[voter]
    best = merit.max(axis=0)
    for stretch in np.argsort(-best)[: min(_BY_STRETCH, np.count_nonzero(best))]:
        yield int(merit[:, stretch].argmax()), stretch
