"""One person's motion, retargeted to the one body on a level floor, with the frames in which each foot is planted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, percentile_filter

from flowhub.body import quaternions as q
from flowhub.body.poses import forward_kinematics
from flowhub.body.skeleton import T_OFFSETS, Array, Joint, Y
from flowhub.body.take import Track
from flowhub.solvers.synthesis import body
from flowhub.solvers.synthesis.body import ANKLES, KNEES, THIGHS, TOES
from flowhub.solvers.synthesis.signals import RATE, frames_in, on_floor, runs, smooth, steps, yaw_steps

# The floor is followed over this many seconds, as trackers drift and cameras tilt. No jump lasts as long.
_FLOOR_WINDOW = 2.5
_FLOOR_PERCENTILE = 30
# A foot is planted below a height and a speed. Each is for a clean tracker, and for a noisy one.
_PLANTED_HEIGHTS, _PLANTED_SPEEDS = (0.05, 0.1), (0.3, 0.7)
# Between two stances, a foot that stays this near has not been lifted.
_SMALLEST_STEP = 0.04
_SHORTEST_STANCE = 3  # frames
# Degrees. A foot that rests at more of a tilt is taken to do so on purpose.
_LARGEST_FOOT_BIAS = 30
# A planted foot that turns by fewer radians a second is not pivoting.
_SLOWEST_PIVOT = 0.5
# Seconds for which a person may be lost without a note.
_LONGEST_DROPOUT = 0.3


@dataclass(frozen=True, eq=False)
class Performance:
    """At `RATE` frames a second."""

    first_frame: int  # counted from the start of the take
    hips: Array
    local: Array
    planted: Array  # frames x feet
    pivot: Array  # radians by which each foot has turned since the frame before
    foot_speed: Array  # of the faster foot
    is_lost: Array
    original: Array  # the recorded positions, only scaled and stood on the floor


def perform(track: Track, origin: float) -> Performance:
    """`origin` is the time of the take's first frame. The track must see somebody."""
    track = _usable(track)
    first, last = (frames_in(time - origin) for time in track.times[[0, -1]])
    if last > first:  # a frame beyond the recording would be a sudden halt
        last = max(int((track.times[-1] - origin) * RATE + 0.1), first)
    times = origin + np.arange(first, last + 1) / RATE
    original = _resampled(track.times, track.positions, times) * _scale(track)
    rotations = q.unit(_resampled(track.times, q.continuous(track.rotations), times))
    # Rigs disagree on where the hips are, but not on where the legs start.
    to_legs = q.rotate(rotations[:, Joint.HIPS], T_OFFSETS[THIGHS].mean(axis=0))
    hips = original[:, THIGHS].mean(axis=1) - to_legs
    speeds = np.abs(_velocity(on_floor(original[:, ANKLES + TOES]))).reshape(-1, 2, 2)
    _flatten_feet(rotations, original[:, ANKLES, 1], speeds.max(axis=1))

    positions = forward_kinematics(hips, rotations)
    floor = _floor(body.clearances(positions).min(axis=1))
    hips[:, 1] -= floor
    original[..., 1] -= floor[:, None]
    planted = _planted(original[:, ANKLES], speeds.min(axis=1), body.sole_heights(positions) - floor[:, None])
    pivot = yaw_steps(rotations[:, ANKLES])
    pivot[np.abs(gaussian_filter1d(pivot, 2, axis=0)) < _SLOWEST_PIVOT / RATE] = 0
    after = np.clip(np.searchsorted(track.times, times), 0, len(track.times) - 1)
    is_lost = steps(track.times)[after] > _LONGEST_DROPOUT
    local = q.continuous(body.to_local(rotations))
    return Performance(first, hips, local, planted, pivot, speeds.min(axis=1).max(axis=1), is_lost, original)


def _usable(track: Track) -> Track:
    """The poses that are seen, in order of time, without the rest pose with which many BVH files open."""
    seen = np.flatnonzero(track.confidence.any(axis=1))
    kept = seen[np.unique(track.times[seen], return_index=True)[1]]
    if len(kept) > 2:
        first, second = q.length(np.diff(track.positions[kept[:3]], axis=0)).max(axis=1)
        kept = kept[1:] if first > max(0.2, 5 * second) else kept
    return Track(**{name: values[kept] for name, values in vars(track).items()})


def _scale(track: Track) -> float:
    positions = track.positions
    legs = q.length(positions[:, KNEES] - positions[:, THIGHS]) + q.length(positions[:, ANKLES] - positions[:, KNEES])
    seen = track.confidence[:, ANKLES] > 0
    length = float(np.median(legs[seen] if seen.any() else legs))
    return (body.THIGH + body.SHIN) / length if length > 1e-6 else 1.0


def _resampled(times: Array, values: Array, wanted: Array) -> Array:
    before, share = np.divmod(np.interp(wanted, times, np.arange(len(times))), 1)
    before, share = before.astype(int), share[:, None, None]
    return (1 - share) * values[before] + share * values[np.minimum(before + 1, len(times) - 1)]


def _velocity(places: Array) -> Array:
    return np.gradient(smooth(places, 0.7), axis=0) * RATE if len(places) > 1 else np.zeros_like(places)


def _flatten_feet(rotations: Array, heights: Array, speeds: Array) -> None:
    """Rigs' feet rest at different tilts. Take out that of a foot which is still, with its heel down."""
    for side, (ankle, toe) in enumerate(zip(ANKLES, TOES, strict=True)):
        is_still = speeds[:, side] <= max(np.percentile(speeds[:, side], 25), 0.1)
        is_flat = is_still & (heights[:, side] < np.percentile(heights[is_still, side], 20) + 0.02)
        up = np.median(q.rotate(q.inverse(rotations[is_flat, ankle]), Y), axis=0)
        if q.degrees_between(bias := q.between(Y, up), q.IDENTITY) < _LARGEST_FOOT_BIAS:
            rotations[:, [ankle, toe]] = q.multiply(rotations[:, [ankle, toe]], bias)


def _floor(lowest: Array) -> Array:
    window = frames_in(_FLOOR_WINDOW)
    if len(lowest) <= window:
        return np.full(len(lowest), np.percentile(lowest, _FLOOR_PERCENTILE))
    return gaussian_filter1d(percentile_filter(lowest, _FLOOR_PERCENTILE, window), window / 5)


def _planted(ankles: Array, speeds: Array, heights: Array) -> Array:
    limit = np.clip(3 * np.median(speeds.min(axis=1)), *_PLANTED_SPEEDS)
    planted = (speeds < limit) & (heights < np.interp(limit, _PLANTED_SPEEDS, _PLANTED_HEIGHTS))
    for foot, ankle in zip(planted.T, ankles.swapaxes(0, 1), strict=True):
        for start, stop in runs(~foot):
            if start > 0 and stop < len(foot):
                strayed = q.length(ankle[start : stop + 1] - ankle[start - 1]).max()
                foot[start:stop] = stop - start < 2 or strayed < _SMALLEST_STEP
        for start, stop in runs(foot):
            foot[start:stop] = stop - start >= min(_SHORTEST_STANCE, len(foot))
    return planted
