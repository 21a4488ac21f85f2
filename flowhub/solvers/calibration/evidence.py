"""How strongly two takes say that a placement is right."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array
from flowhub.solvers.calibration.motion import RATE, Motion
from flowhub.solvers.calibration.pairing import pair
from flowhub.solvers.calibration.placement import Placement

_STILL = 0.04  # metres a second that are as good as none
_LIVELY = 0.1  # metres a second of change that count as motion
_STEADY = 3 * RATE  # ticks over which travel at one speed says nothing
_APART = 0.2  # metres between two joints at which their agreement counts half


@dataclass(frozen=True, eq=False)
class Evidence:
    """Agreement is the logarithm of how much the joints' velocities vary, over how much the trackers' differ.

    It is about 0 for unrelated motion, and for people who stand still, however well their poses fit.
    """

    placement: Placement
    agreement: float  # while there is motion
    lively: float  # seconds of motion, summed over people
    mismatch: float  # the usual difference in velocity, in metres a second
    consistency: float  # the share of their time that paired bodies stay together
    residual: float
    overlap: float
    swapped: float
    middle: Array  # of the paired people, in the other tracker's space

    @property
    def weight(self) -> float:
        """Squared, since a close match is far rarer by chance than a loose one of twice the length."""
        return self.lively * max(self.agreement, 0) ** 2 * self.consistency**2

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether the trackers agree about lively motion so closely that nothing could fit much better."""
        return self.agreement > 4 and self.mismatch < 2 * _STILL and self.lively > 10

    def is_like(self, placement: Placement) -> bool:
        return bool(
            abs(self.placement.time_offset - placement.time_offset) < 0.2
            and q.degrees_between(self.placement.quaternion, placement.quaternion) < 15
            and q.length(self.placement.move(self.middle) - placement.move(self.middle)) < 0.25
        )


def weigh(reference: Motion, other: Motion, placement: Placement, most: int) -> Evidence | None:
    if (pairs := pair(reference, other, placement, most, stride=3)) is None:
        return None
    distances = q.length(pairs.fixed.positions - pairs.moving.positions)
    seen = np.isfinite(distances)
    if not seen.any():
        return None
    blocks = np.unique(other.trails[pairs.rows] * 2**40 + other.ticks[pairs.rows] // _STEADY, return_inverse=True)[1]
    ours, theirs = (np.where(seen[..., None], poses.velocities, 0) for poses in (pairs.fixed, pairs.moving))
    changes = [_unsteady(velocities, seen, blocks) for velocities in (ours, theirs)]
    differences = q.dot(ours - theirs, ours - theirs) + _STILL**2
    gains = np.log((changes[0] + changes[1] + _STILL**2) / differences) / (1 + (distances / _APART) ** 2)
    # The lesser of the two, so that one tracker's twitches are not taken for motion.
    lively = seen & (np.minimum(*changes) > _LIVELY**2)
    paired = len(seen) * pairs.seconds_each
    return Evidence(
        placement,
        agreement=float(gains[lively].mean()) if lively.any() else 0.0,
        lively=float(np.minimum(2 * lively.sum(axis=1) / np.maximum(seen.sum(axis=1), 1), 1).mean()) * paired,
        mismatch=float(np.sqrt(np.median(differences[lively if lively.any() else seen]))),
        consistency=paired / (paired + pairs.parted),
        residual=float(np.median(distances[seen])),
        overlap=pairs.overlap,
        swapped=float(pairs.swapped.mean()),
        middle=other.centres[pairs.rows].mean(axis=0),
    )


def lively_seconds(motion: Motion) -> float:
    """For how long anybody moves."""
    moves = (q.length(motion.velocities) > _LIVELY).sum(axis=1) > 0.1 * np.isfinite(motion.smooth[..., 0]).sum(axis=1)
    return len(np.unique(motion.ticks[moves])) / RATE


def _unsteady(velocities: Array, seen: Array, blocks: Array) -> Array:
    """Squared speeds relative to the body's mean over each block."""
    totals = np.column_stack([np.bincount(blocks, axis) for axis in velocities.sum(axis=1).T])
    means = totals / np.maximum(np.bincount(blocks, seen.sum(axis=1)), 1)[:, None]
    return q.length(velocities - means[blocks, None]) ** 2
