"""The takes that clips are cut from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.skeleton import Confidence
from flowhub.body.take import Take, Track
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.formats.clips import is_clip
from flowhub.formats.composition import forwarding, is_composition_file
from flowhub.formats.composition.document import DEMO
from flowhub.formats.cuts import is_warning
from flowhub.solvers import choreography
from flowhub.solvers.synthesis.performance import Performance, perform
from flowhub.solvers.synthesis.signals import RATE, frames_in

Reader = Callable[[Path], Take]

# Seconds. A take that seems longer has a broken timestamp.
_LONGEST_TAKE = 6 * 3600


class Source:
    """The people in one take. Each is retargeted when first asked for."""

    def __init__(self, tracks: dict[int, Track], origin: float, duration: float, warnings: Iterable[str] = ()) -> None:
        self._tracks, self._origin, self.duration = tracks, origin, duration
        self.warnings = tuple(warnings)
        self._performances: dict[int, Performance] = {}

    @classmethod
    def demo(cls) -> Source:
        times = np.arange(frames_in(choreography.DURATION) + 1) / RATE
        positions, rotations = choreography.perform(times)
        confidence = np.full(positions.shape[:2], Confidence.HIGH)
        track = Track(times=times, positions=positions, rotations=rotations, confidence=confidence)
        return cls({1: track}, 0.0, choreography.DURATION)

    @classmethod
    def read(cls, file: Path, reader: Reader) -> Source:
        if is_composition_file(file):
            raise FlowHubError(f"{file} is a composition; export it with `flowhub compose`, and name that take")
        if is_clip(file):
            raise FlowHubError(f"{file} has depth images, not people; record it through a depth_tracker first")
        take = reader(file)
        seen = dict.fromkeys(person for frame in take for person in frame.ids[frame.confidence.any(axis=1)].tolist())
        if not seen:
            raise FlowHubError(f"{file} has no person in it")
        if (duration := float(np.ptp(take.times))) > _LONGEST_TAKE:
            raise FlowHubError(f"{file} lasts {duration / 3600:.0f} hours; are its times in seconds?")
        frames_with: defaultdict[int, list[Frame]] = defaultdict(list)  # a long take has ever new ids
        for frame in take:
            for person in set(frame.ids.tolist()):
                frames_with[person].append(frame)
        tracks = {person: Take(frames_with[person]).person(person) for person in seen}
        return cls(tracks, float(take.times.min()), duration, filter(is_warning, take.notes))

    def performance(self, person: int | None, start: float, end: float) -> Performance:
        """By default, of whoever is seen the most between the two times."""
        if person is None:
            person = max(self._tracks, key=lambda each: self._sightings(each, start, end))
        if person not in self._tracks:
            raise FlowHubError(f"the take has no person {person}; its ids are {list(self._tracks)}")
        if person not in self._performances:
            self._performances[person] = perform(self._tracks[person], self._origin)
        return self._performances[person]

    def _sightings(self, person: int, start: float, end: float) -> int:
        track = self._tracks[person]
        is_within = np.abs(track.times - self._origin - (start + end) / 2) <= (end - start) / 2 + 1 / RATE
        return int(track.confidence[is_within].any(axis=1).sum())


def stamp(file: Path) -> tuple[int, int]:
    """What changes when the file does."""
    try:
        status = file.stat()
    except OSError as error:
        if source := forwarding.source_of(file):
            raise FlowHubError(f"{file.stem} was removed from its library; add {source} to it again") from error
        try:
            neighbours = [each.name for each in file.parent.iterdir()]
        except OSError:
            neighbours = []
        hint = did_you_mean(file.name, [*neighbours, DEMO]) or "; `take` names a file, not an entry of a library" * (
            not file.suffix
        )
        raise FlowHubError(f"there is no take {file}{hint}") from error
    return status.st_mtime_ns, status.st_size
