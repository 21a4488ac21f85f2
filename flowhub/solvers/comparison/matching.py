"""Finding, for each of B's samples, the same body in A at the same moment."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array
from flowhub.solvers.sightings import Sightings, centres, usual_step

NEAR = 0.6  # metres between the centres of people who may be one
NOBODY = -1

_JUMP = 0.5  # metres between two samples of an id that mean another person has it
_STRAYING = 1.0  # seconds for which an id keeps its partner at any distance
_SAME_TIME = 2e-4  # seconds: files round their times, and a lag is never exact


@dataclass(frozen=True, eq=False)
class Body:
    """One id or name in A, which can be read between its samples."""

    name: int | str
    samples: Sightings
    centres: Array
    joined: Array  # whether each sample runs on to the next

    @classmethod
    def all_in(cls, sightings: Sightings) -> list[Body]:
        bodies = []
        for owner in dict.fromkeys(sightings.owners.tolist()):
            rows = np.flatnonzero(sightings.owners == owner)
            samples = sightings[rows[np.unique(sightings.times[rows], return_index=True)[1]]]
            middles, steps = centres(samples.positions), np.diff(samples.times)
            is_steady = q.length(np.diff(middles, axis=0)) < _JUMP + 3 * steps
            joined = np.append((steps < 2.5 * usual_step(samples.times)) & is_steady, False)
            bodies.append(cls(owner, samples, middles, joined))
        return bodies

    def spans(self) -> Array:
        """The first and last time of each unbroken run."""
        ends = np.flatnonzero(~self.joined)
        return self.samples.times[np.column_stack([np.append(0, ends[:-1] + 1), ends])]

    def centres_at(self, times: Array) -> Array:
        return _blend(*self._around(self.centres, times))

    def positions_at(self, times: Array) -> Array:
        return _blend(*self._around(self.samples.positions, times))

    def rotations_at(self, times: Array) -> Array:
        before, after, share = self._around(self.samples.rotations, times)
        return q.unit(_blend(before, q.signed_like(after, before), share))

    def _around(self, values: Array, times: Array) -> tuple[Array, Array, Array]:
        """The samples on either side, and how far along each time is: NaN where the body is not seen."""
        known = self.samples.times
        before = np.maximum(np.searchsorted(known, times + _SAME_TIME) - 1, 0)
        since = times - known[before]
        is_on_sample = np.abs(since) <= _SAME_TIME
        after = before + (self.joined[before] & ~is_on_sample)
        share = since / np.where((after > before) & (since > 0), known[after] - known[before], np.nan)
        return values[before], values[after], np.where(is_on_sample, 0, share).reshape(-1, *[1] * (values.ndim - 1))


def _blend(before: Array, after: Array, share: Array) -> Array:
    return before + share * (after - before)


def match_by_name(bodies: list[Body], b: Sightings) -> Array:
    """For each row of B, the index of its body in A, or NOBODY."""
    indices = {body.name: index for index, body in enumerate(bodies)}
    return np.array([indices.get(name, NOBODY) for name in b.owners.tolist()], int)


def match_by_place(bodies: list[Body], b: Sightings, places: Array, step: float) -> Array:
    """The same for people, nearest first. `places` are B's centres in A's space, and `step` is its period."""
    candidates: list[tuple[float, int, int]] = []
    for index, body in enumerate(bodies):
        rows = np.arange(*np.searchsorted(b.times, body.samples.times[[0, -1]] + (-_SAME_TIME, _SAME_TIME)))
        distances = q.length(body.centres_at(b.times[rows]) - places[rows])
        near = distances < NEAR
        candidates += zip(distances[near].tolist(), rows[near].tolist(), [index] * int(near.sum()), strict=True)
    partners, times, owners = np.full(len(b), NOBODY), b.times.tolist(), b.owners.tolist()
    claimed: list[list[int]] = [[] for _ in bodies]  # rows, in order

    def claim(row: int, index: int) -> None:
        at = bisect(claimed[index], row)
        neighbours = claimed[index][max(at - 1, 0) : at + 1]
        is_taken = any(owners[n] != owners[row] and abs(times[n] - times[row]) <= 0.6 * step for n in neighbours)
        if partners[row] == NOBODY and not is_taken:
            partners[row] = index
            claimed[index].insert(at, row)

    for _, row, index in sorted(candidates):
        claim(row, index)
    # Someone who strays further for a moment is an error of B's, and no stranger.
    for owner in np.unique(b.owners):
        rows = np.flatnonzero(b.owners == owner)
        found, lost = rows[partners[rows] != NOBODY], rows[partners[rows] == NOBODY]
        if len(found):
            earlier = found[np.maximum(np.searchsorted(found, lost) - 1, 0)]
            recent = np.abs(b.times[lost] - b.times[earlier]) < _STRAYING
            for row, index in zip(lost[recent].tolist(), partners[earlier[recent]].tolist(), strict=True):
                claim(row, index)
    return partners
