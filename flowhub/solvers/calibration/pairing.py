"""Who is who at each moment, and which side is which, once a placement is roughly known."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array
from flowhub.solvers.calibration.motion import RATE, Motion
from flowhub.solvers.calibration.placement import Placement

_NEAR = 0.4  # metres between the centres of bodies that may be one


@dataclass(frozen=True, eq=False)
class Poses:
    """One tracker's side of the pairs, in the reference's space: pairs x joints x 3."""

    positions: Array
    smooth: Array
    velocities: Array


@dataclass(frozen=True, eq=False)
class Pairs:
    fixed: Poses
    moving: Poses
    rows: Array  # in the other tracker's motion
    crossed: Array  # whether the other's sides were exchanged to match
    swapped: Array  # whether the trackers themselves disagreed about the sides
    seconds_each: float  # of one body's motion that a pair stands for
    overlap: float  # seconds in which there is a pair
    parted: float  # seconds for which bodies that pair at other times are both seen, but apart


def pair(reference: Motion, other: Motion, placement: Placement, most: int, stride: int = 1) -> Pairs | None:
    """Up to `most` pairs, evenly spread, from every `stride`-th tick. None if there are hardly any."""
    shift = (other.start - reference.start + placement.time_offset) * RATE
    whole, share = math.floor(shift), shift % 1

    def between(values: Array, rows: Array) -> Array:
        return values[rows] * (1 - share) + values[rows + 1] * share

    theirs, ours = _simultaneous(reference, other, whole, stride)
    distances = q.length(between(reference.centres, ours) - placement.move(other.centres[theirs]))
    near = np.flatnonzero(distances < _NEAR)
    near = near[np.argsort(distances[near], kind="stable")]
    for rows in (ours, theirs):  # each body keeps only its nearest
        near = near[np.sort(np.unique(rows[near], return_index=True)[1])]
    if len(near) < 8:
        return None
    near.sort()
    couples = reference.trails[ours] * len(other.ticks) + other.trails[theirs]
    known, counts = np.unique(couples[near], return_counts=True)
    is_single = np.isfinite(distances) & ~np.isin(ours, ours[near]) & ~np.isin(theirs, theirs[near])
    parted = np.isin(couples[is_single], known[counts * stride > RATE]).sum() * stride / RATE
    overlap = len(np.unique(other.ticks[theirs[near]])) * stride / RATE
    chosen = near[np.linspace(0, len(near) - 1, min(most, len(near))).astype(int)]
    ours, theirs = ours[chosen], theirs[chosen]

    fixed = Poses(*(between(values, ours) for values in (reference.positions, reference.smooth, reference.velocities)))
    smooth = placement.move(other.smooth[theirs])
    crossed = is_crossed(fixed.smooth, smooth, other.opposite)
    order = theirs[:, None], np.where(crossed[:, None], other.opposite, np.arange(len(other.opposite)))
    turn = Placement(placement.quaternion)
    moving = Poses(
        placement.move(other.positions[order]), placement.move(other.smooth[order]), turn.move(other.velocities[order])
    )
    swapped = crossed ^ reference.swapped[ours] ^ other.swapped[theirs]
    return Pairs(fixed, moving, theirs, crossed, swapped, len(near) * stride / RATE / len(chosen), overlap, parted)


def is_crossed(fixed: Array, moving: Array, opposite: Array) -> Array:
    """Whether each pose fits better with its sides exchanged."""
    kept, crossed = (np.minimum(q.length(fixed - poses), 0.3) for poses in (moving, moving[:, opposite]))
    return np.nansum(kept - crossed, axis=1) > 0


def _simultaneous(reference: Motion, other: Motion, shift: int, stride: int) -> tuple[Array, Array]:
    """The rows in `other` and in `reference` of every two bodies that are there at the same time."""
    rows = np.flatnonzero(other.ticks % stride == 0)
    ticks = reference.ticks[reference.by_tick]
    first, last = (np.searchsorted(ticks, other.ticks[rows] + shift + after) for after in (0, 1))
    counts = last - first
    ours = reference.by_tick[np.repeat(last - np.cumsum(counts), counts) + np.arange(counts.sum())]
    has_next = ours < len(ticks) - 1
    return np.repeat(rows, counts)[has_next], ours[has_next]
