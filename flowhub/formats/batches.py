"""The people of several frames as one array, since numpy costs more for each call than for each pose."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import Array

# Few enough to stay in the processor's cache, and for no call to keep a live show waiting.
_POSES = 64


class Batch:
    """Iterates over its frames, each with its rows of `people`."""

    def __init__(self, frames: list[Frame]) -> None:
        self._frames = frames
        self.records = bytearray().join([frame._records for frame in frames])
        self.people: Array = np.frombuffer(self.records, PERSON)

    def __iter__(self) -> Iterator[tuple[Frame, slice]]:
        end = 0
        for frame in self._frames:
            start, end = end, end + len(frame._records) // RECORD_SIZE
            yield frame, slice(start, end)


def batches(frames: Iterable[Frame]) -> Iterator[Batch]:
    gathered, poses = [], 0
    for frame in frames:
        gathered.append(frame)
        poses += len(frame._records) // RECORD_SIZE or 1
        if poses >= _POSES:
            yield Batch(gathered)
            gathered, poses = [], 0
    if gathered:
        yield Batch(gathered)
