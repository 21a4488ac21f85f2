"""Errors, jitter and dropouts, for people or for one rigid body."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flowhub.body import quaternions as q
from flowhub.body.skeleton import JOINT_COUNT, OPPOSITE, Array
from flowhub.solvers.calibration.pairing import is_crossed
from flowhub.solvers.comparison.matching import Body
from flowhub.solvers.sightings import Sightings, centres, median

# The root mean square of a 3D Gaussian's length, over its median.
_RMS_PER_MEDIAN = math.sqrt(3 / 2.366)


@dataclass(frozen=True)
class Pace:
    """When B recorded, on A's clock, and how often."""

    start: float
    end: float
    step: float
    longest_step: float  # that is no dropout


@dataclass(frozen=True, eq=False)
class Errors:
    """One body of A against the samples of B that are theirs. Arrays are samples x joints, NaN where unseen."""

    name: int | str
    partners: list[int | str]  # their ids in B
    times: Array  # on A's clock
    metres: Array
    degrees: Array
    metres_with_lag: Array
    degrees_with_lag: Array
    lost: Array  # joints that A sees and B does not
    swapped: Array  # for each sample
    present: float  # seconds for which A sees the body while B records
    dropouts: Array  # the start and end of each


def measure(body: Body, b: Sightings, lag: float, pace: Pace) -> Errors:
    """`b` holds this body's samples, on A's clock."""
    b = b[np.isfinite(body.centres_at(b.times)[:, 0])]
    positions = body.positions_at(b.times)
    is_person = positions.shape[1] == JOINT_COUNT
    spans = np.clip(body.spans(), pace.start, pace.end)
    return Errors(
        body.name,
        list(dict.fromkeys(b.owners.tolist())),
        b.times,
        q.length(b.positions - positions),
        _degrees(b.rotations, body.rotations_at(b.times)),
        q.length(b.positions - body.positions_at(b.times + lag)),
        _degrees(b.rotations, body.rotations_at(b.times + lag)),
        np.isfinite(positions[..., 0]) & np.isnan(b.positions[..., 0]),
        is_crossed(_centred(positions), _centred(b.positions), np.array(OPPOSITE if is_person else [0])),
        float(np.diff(spans).sum()),
        np.concatenate([_dropouts(b.times, start, end, pace) for start, end in spans]),
    )


def _centred(positions: Array) -> Array:
    return positions - centres(positions)[:, None]


def _degrees(a: Array, b: Array) -> Array:
    return q.degrees_between(q.unit(a), b)


def _dropouts(times: Array, start: float, end: float, pace: Pace) -> Array:
    """Each sample stands for one step around it, and what they leave of the span is missing."""
    inside = times[slice(*np.searchsorted(times, (start - pace.step / 2, end + pace.step / 2)))]
    edges = np.concatenate([[start - pace.step / 2], inside, [end + pace.step / 2]])
    limits = np.full(len(edges) - 1, pace.longest_step)
    limits[[0, -1]] += pace.step / 2  # B's first sample may be up to a step after A's
    gaps = np.flatnonzero(np.diff(edges) > limits)
    return np.column_stack([edges[gaps] + pace.step / 2, edges[gaps + 1] - pace.step / 2])


def jitter(sightings: Sightings) -> Array:
    """Each joint's noise from sample to sample, as the RMS length of the white noise that would cause it.

    It is what a cubic through five samples in a row cannot follow, so motion hardly counts, at any rate and
    with uneven steps. A median keeps spikes out; they show in the errors.
    """
    leftovers = [np.full((1, sightings.positions.shape[1]), np.nan)]
    for body in Body.all_in(sightings):
        if len(body.samples) < 5:
            continue
        starts = np.flatnonzero(sliding_window_view(body.joined[:-1], 4).all(axis=1))
        times = body.samples.times[starts[:, None] + np.arange(5)]
        # The fourth divided difference, scaled to pass white noise unchanged.
        taps = 1 / (times[:, :, None] - times[:, None, :] + np.eye(5)).prod(axis=2)
        taps /= q.length(taps)[:, None]
        terms = [taps[:, tap, None, None] * body.samples.positions[starts + tap] for tap in range(5)]
        leftovers.append(q.length(np.sum(terms, axis=0)))
    return median(np.concatenate(leftovers), 0) * _RMS_PER_MEDIAN
