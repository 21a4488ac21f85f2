"""A whole take as flat arrays, with one row each time that a person or a rigid body was seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.frame import Frame
from flowhub.body.records import PERSON
from flowhub.body.skeleton import Array, Confidence, Joint

# A clock that goes back by more seconds than this was restarted.
RESTART = 1.0

_TORSO = [Joint.HIPS, Joint.SPINE, Joint.CHEST, Joint.NECK, Joint.ARM_L, Joint.ARM_R, Joint.UPLEG_L, Joint.UPLEG_R]


@dataclass(frozen=True, eq=False)
class Sightings:
    """Rows in order of time. Joints that were not seen are NaN. A rigid body has one joint."""

    times: Array
    owners: Array  # people's ids, or rigid bodies' names
    positions: Array
    rotations: Array

    @classmethod
    def of_people(cls, frames: Sequence[Frame], *, guesses: bool = True) -> Sightings:
        """Without `guesses`, joints of low confidence count as not seen, unless most are."""
        table = np.frombuffer(b"".join(frame._records for frame in frames), PERSON)
        times = np.repeat([frame.time for frame in frames], [len(f._records) // PERSON.itemsize for f in frames] or 0)
        levels = table["confidence"]
        if not guesses and (levels > Confidence.LOW).sum() > (levels == Confidence.LOW).sum():
            levels = levels > Confidence.LOW
        return cls._of(times, table["ids"], table["positions"], table["rotations"], levels)

    @classmethod
    def of_rigid_bodies(cls, frames: Sequence[Frame]) -> Sightings:
        rows = [(frame.time, frame.rigid_bodies, row) for frame in frames for row in range(len(frame.rigid_bodies))]
        return cls._of(
            np.array([time for time, _, _ in rows]),
            np.array([bodies.names[row] for _, bodies, row in rows], str),
            np.reshape([bodies.positions[row] for _, bodies, row in rows], (-1, 1, 3)),
            np.reshape([bodies.rotations[row] for _, bodies, row in rows], (-1, 1, 4)),
            np.reshape([bodies.confidence[row] for _, bodies, row in rows], (-1, 1)),
        )

    @classmethod
    def _of(cls, times: Array, owners: Array, positions: Array, rotations: Array, confidence: Array) -> Sightings:
        seen = ((confidence > 0) & np.isfinite(positions).all(axis=-1))[..., None]
        everything = cls(times, owners, np.where(seen, positions, np.nan), np.where(seen, rotations, np.nan))
        order = np.argsort(times, kind="stable")
        return everything[order[seen[order].any(axis=(1, 2))]]

    def __getitem__(self, rows: Array) -> Sightings:
        return Sightings(self.times[rows], self.owners[rows], self.positions[rows], self.rotations[rows])

    def __len__(self) -> int:
        return len(self.times)


def longest_run(frames: Sequence[Frame]) -> Sequence[Frame]:
    """The most frames in a row between two restarts of the clock."""
    restarts = np.flatnonzero(np.diff([frame.time for frame in frames]) < -RESTART) + 1
    edges = [0, *restarts.tolist(), len(frames)]
    longest = int(np.argmax(np.diff(edges)))
    return frames[edges[longest] : edges[longest + 1]]


def median(values: Array, axis: int) -> Array:
    """The median of what is not NaN. Unlike numpy's, it is quick on short axes, and silent where all is NaN."""
    ordered = np.sort(values, axis)
    count = (~np.isnan(values)).sum(axis, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, index, axis) for index in (np.maximum(count - 1, 0) // 2, count // 2))
    return ((lower + upper) / 2).squeeze(axis)


def centres(positions: Array) -> Array:
    """A point in each body that neither swapped sides nor a few wrong joints can move far."""
    if positions.shape[1] == 1:
        return positions[:, 0]
    middle = median(positions[:, _TORSO], 1)
    hidden = np.isnan(middle[:, 0])
    middle[hidden] = median(positions[hidden], 1)
    return middle


def sizes(positions: Array) -> Array:
    """The usual distance of each body's joints from its centre."""
    return median(q.length(positions - centres(positions)[:, None]), 1)


def usual_step(times: Array) -> float:
    """The median time between samples, or 0 if time never advances."""
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else 0.0
