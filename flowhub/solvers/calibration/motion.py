"""A take made fit for calibration: bodies followed by geometry, spikes removed, and all on one even grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from flowhub.body import quaternions as q
from flowhub.body.skeleton import JOINT_COUNT, OPPOSITE, Array
from flowhub.solvers.sightings import Sightings, centres, median, sizes, usual_step

RATE = 30  # ticks a second

_COLLAPSED = 0.03  # metres: a skeleton this small is a tracker's way of saying nothing
_LONGEST_GAP = 0.4  # seconds that are bridged
_SHORTEST_TRAIL = 0.5  # seconds
_SMOOTHING = 3  # ticks, as a Gaussian's deviation
_SMALLEST_SPIKE = 0.05  # metres


@dataclass(frozen=True, eq=False)
class Motion:
    """Trails end to end, each one body without a break. A row of NaN closes each, so row + 1 is always safe."""

    start: float  # the time of tick 0
    ticks: Array
    trails: Array
    swapped: Array  # the rows whose sides were exchanged, to keep them the same along the trail
    positions: Array  # rows x joints x 3
    smooth: Array
    velocities: Array

    @classmethod
    def of(cls, sightings: Sightings) -> Motion:
        joints = sightings.positions.shape[1]
        if joints > 1:
            alone = np.isfinite(sightings.positions[..., 0]).sum(axis=1) == 1
            sightings = sightings[alone | (sizes(sightings.positions) > _COLLAPSED)]
        start = float(sightings.times[0]) if len(sightings) else 0.0
        parts: list[tuple[Array, ...]] = []
        for rows in _follow(sightings):
            ticks, *columns = _on_grid(sightings.times[rows] - start, sightings.positions[rows])
            parts.append((ticks, np.full(len(ticks), len(parts)), *columns))
        nothing = (np.zeros(0, int),) * 2 + (np.zeros(0, bool),) + (np.zeros((0, joints, 3)),) * 3
        return cls(start, *map(np.concatenate, zip(nothing, *parts, strict=True)))

    @cached_property
    def centres(self) -> Array:
        return centres(self.smooth)

    @cached_property
    def by_tick(self) -> Array:
        """The rows in order of time."""
        return np.argsort(self.ticks, kind="stable")

    @property
    def opposite(self) -> Array:
        return _opposite(self.positions)

    @property
    def seconds(self) -> float:
        """For how long anybody is seen."""
        return len(np.unique(self.ticks[np.isfinite(self.centres[:, 0])])) / RATE

    def mirrored(self) -> Motion:
        flip = (-1.0, 1.0, 1.0)
        return replace(
            self, positions=self.positions * flip, smooth=self.smooth * flip, velocities=self.velocities * flip
        )


def _opposite(positions: Array) -> Array:
    return np.array(OPPOSITE if positions.shape[1] == JOINT_COUNT else [0])


def _follow(sightings: Sightings) -> Iterator[Array]:
    """The rows of each trail. Ids only break ties: trackers renumber people, and hand one's number to another."""
    times, owners, places = sightings.times.tolist(), sightings.owners.tolist(), centres(sightings.positions).tolist()
    trails: list[list[int]] = []
    current: list[list[int]] = []
    for row, (time, owner, place) in enumerate(zip(times, owners, places, strict=True)):
        current = [trail for trail in current if time - times[trail[-1]] <= _LONGEST_GAP]
        best, lowest = None, math.inf
        for trail in current:
            age = time - times[trail[-1]]
            distance = math.dist(place, places[trail[-1]])
            if distance > 0.1:  # the last sample may have been the wrong one
                distance = min(math.dist(place, places[earlier]) for earlier in trail[-3:])
            cost = distance + age + 0.15 * (owner != owners[trail[-1]]) + 0.15 / len(trail)
            if age > 0 and distance < 0.3 + 3 * age and cost < lowest:
                best, lowest = trail, cost
        if best is None:
            best = []
            trails.append(best)
            current = [*current[-100:], best]  # bounded, for a clock that stands still
        best.append(row)
    return (np.array(rows) for rows in trails if len(rows) > 3 and times[rows[-1]] - times[rows[0]] >= _SHORTEST_TRAIL)


def _on_grid(times: Array, positions: Array) -> tuple[Array, ...]:
    stride = max(1, int(1 / (2 * RATE * usual_step(times)) + 0.01))  # more samples only cost time
    times, positions = times[::stride], positions[::stride]
    swapped = _side_changes(positions)
    positions = _without_spikes(times, np.where(swapped[:, None, None], positions[:, _opposite(positions)], positions))
    ticks = np.arange(math.ceil(times[0] * RATE - 1e-3), math.floor(times[-1] * RATE + 1e-3) + 2)
    grid = ticks[:-1] / RATE
    filled, known = np.zeros((len(grid), *positions.shape[1:])), np.zeros((len(grid), positions.shape[1], 1), bool)
    for joint in range(positions.shape[1]):
        seen = np.isfinite(positions[:, joint, 0])
        if seen.sum() > 1:
            when = times[seen]
            filled[:, joint] = np.column_stack([np.interp(grid, when, axis) for axis in positions[seen, joint].T])
            after = np.clip(np.searchsorted(when, grid), 1, len(when) - 1)
            inside = (grid > when[0] - 1e-3) & (grid < when[-1] + 1e-3)
            known[:, joint, 0] = inside & (when[after] - when[after - 1] <= _LONGEST_GAP)
    # Mirrored through its end points, a trail keeps its speed to the last sample.
    margin = 4 * _SMOOTHING
    padded = np.pad(filled, ((margin, margin), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    smooth = gaussian_filter1d(padded, _SMOOTHING, axis=0)
    columns = filled, smooth[margin:-margin], np.gradient(smooth, axis=0)[margin:-margin] * RATE
    closed = (np.concatenate([np.where(known, values, np.nan), values[:1] * np.nan]) for values in columns)
    return ticks, np.interp(ticks / RATE, times, swapped) > 0.5, *closed


def _side_changes(positions: Array) -> Array:
    """Which samples have their sides the other way round than the first."""
    opposite = _opposite(positions)
    sided = np.flatnonzero(opposite != np.arange(len(opposite)))
    if not len(sided):
        return np.zeros(len(positions), bool)
    kept, crossed = (
        median(q.length(positions[1:, now] - positions[:-1, sided]), 1) for now in (sided, opposite[sided])
    )
    return np.concatenate([[False], np.cumsum(crossed < 0.6 * kept) % 2 == 1])


def _without_spikes(times: Array, positions: Array) -> Array:
    reach = 2 if usual_step(times) > 1 / 25 else 3
    padded = np.pad(positions, ((reach, reach), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    # That padding would vouch for a wrong end point, so the ends are left out.
    usual = median(sliding_window_view(padded.astype(np.float32), 2 * reach + 1, axis=0), -1)
    deviation = q.length(positions - usual)
    deviation[[0, -1]] = np.inf
    limit = np.fmax(_SMALLEST_SPIKE, 4 * median(deviation, 0))
    return np.where((deviation <= limit)[..., None], positions, np.nan)
