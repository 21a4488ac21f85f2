"""A take: frames in order, and one person's motion through them as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError


@dataclass(frozen=True, kw_only=True, eq=False)
class Track:
    """One person or rigid body, over the frames that hold them. The first axis is time."""

    times: Array
    positions: Array
    rotations: Array
    confidence: Array


class Take(Sequence[Frame]):
    """A sequence of frames, read from a file or collected from a graph."""

    def __init__(self, frames: Iterable[Frame], *, notes: Iterable[str] = ()) -> None:
        self._frames = tuple(frames)
        self._notes = tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was guessed or found wrong in reading the file."""
        return self._notes

    @cached_property
    def times(self) -> Array:
        """Each frame's time."""
        times = np.array([frame.time for frame in self._frames], dtype=np.float64)
        times.setflags(write=False)
        return times

    @cached_property
    def ids(self) -> tuple[int, ...]:
        """Everyone's id, in the order in which they first appear."""
        return tuple(dict.fromkeys(person for frame in self._frames for person in frame.ids.tolist()))

    def person(self, person_id: int | None = None) -> Track:
        """The motion of one person, by default the first: positions are frames x 21 x 3."""
        if person_id is None and self.ids:
            person_id = self.ids[0]
        if person_id not in self.ids:
            wanted = "person" if person_id is None else f"person {person_id}"
            raise FlowHubError(f"the take has no {wanted}; its ids are {list(self.ids)}")
        return _track(
            (frame.time, frame.positions[row], frame.rotations[row], frame.confidence[row])
            for frame in self._frames
            for row in np.flatnonzero(frame.ids == person_id)[:1]
        )

    def rigid_body(self, name: str) -> Track:
        """The motion of one rigid body: positions are frames x 3."""
        samples = []
        for frame in self._frames:
            bodies = frame.rigid_bodies
            if name in bodies.names:
                row = bodies.names.index(name)
                samples.append((frame.time, bodies.positions[row], bodies.rotations[row], bodies.confidence[row]))
        if not samples:
            raise FlowHubError(f"the take has no rigid body '{name}'")
        return _track(samples)

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> Take: ...
    def __getitem__(self, index: int | slice) -> Frame | Take:
        if isinstance(index, slice):
            return Take(self._frames[index], notes=self._notes)
        return self._frames[index]

    def __iter__(self) -> Iterator[Frame]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def __repr__(self) -> str:
        return f"<Take of {len(self)} frames, ids {list(self.ids)}>"


def _track(samples: Iterable[tuple[float, Array, Array, Array]]) -> Track:
    times, positions, rotations, confidence = map(np.array, zip(*samples, strict=True))
    return Track(times=times, positions=positions, rotations=rotations, confidence=confidence)
