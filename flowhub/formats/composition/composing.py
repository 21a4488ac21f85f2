"""Making a composition's motion, and making it again quickly after an edit."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from flowhub.errors import FlowHubError
from flowhub.formats.background import read_take_gently
from flowhub.formats.composition.document import Clip, Composition
from flowhub.formats.composition.parsing import LONGEST
from flowhub.formats.composition.sources import Reader, Source, stamp
from flowhub.solvers.synthesis.motion import Motion, lay
from flowhub.solvers.synthesis.performance import Performance
from flowhub.solvers.synthesis.sequencing import Placed, Sequenced, sequence
from flowhub.solvers.synthesis.signals import RATE, frames_in
from flowhub.solvers.synthesis.strip import Strip, straighten

# Seconds before a clip that has no place of its own.
DEFAULT_GAP = 0.5
# Seconds by which a clip may ask for more than there is, without a note.
_SLACK = 0.1
# Takes are kept after their last clip has gone, for undo, until there are this many.
_KEPT_TAKES = 32
_MOST_TOLD = 20  # problems in one error


class Composer:
    """Keeps the takes, the straightened clips and their joins. Use it from one thread at a time."""

    def __init__(self, reader: Reader = read_take_gently) -> None:
        self.problems: dict[int, str] = {}  # why each clip was left out of the last motion
        self._reader = reader
        self._sources: dict[Path | None, tuple[tuple[int, int], Source | str]] = {}
        self._straighten = lru_cache(maxsize=1024)(_straighten)
        self._sequenced: Sequenced = sequence({})

    def compose(self, composition: Composition, *, skip_broken: bool = False, plant: bool = True) -> Motion:
        """Errors name the clip, and leave naming the file to the caller."""
        self.problems = {}
        placed, notes, free = {}, [], 0
        for index, clip in enumerate(composition.clips):
            try:
                placed[index], remarks = self._place(composition, clip, free)
            except FlowHubError as error:
                self.problems[index] = f"clip {index + 1}: {error}"
                continue
            free = placed[index].at + len(placed[index].strip) - 1 + frames_in(DEFAULT_GAP)
            notes += [f"clip {index + 1}: {remark}" for remark in remarks]
        if self.problems and not skip_broken:
            problems = list(self.problems.values())
            rest = [f"and {len(problems) - _MOST_TOLD} more"] * (len(problems) > _MOST_TOLD)
            raise FlowHubError("\n  ".join(problems[:_MOST_TOLD] + rest))
        if _identity(placed) != _identity(dict(self._sequenced.clips)):
            self._sequenced = sequence(placed)
            self._forget(composition)
        motion = lay(self._sequenced, composition.floor_path, plant=plant)
        return replace(motion, notes=(*notes, *motion.notes))

    def take_duration(self, composition: Composition, clip: Clip) -> float:
        return self._source(composition, clip).duration

    def _place(self, composition: Composition, clip: Clip, free: int) -> tuple[Placed, list[str]]:
        source = self._source(composition, clip)
        notes = [f"{clip.take}: {warning}" for warning in source.warnings]
        if clip.start > source.duration:
            raise FlowHubError(f"it starts at {clip.start:g} s, but {clip.take} lasts {source.duration:.2f} s")
        end = source.duration if clip.end is None else min(clip.end, source.duration)
        if clip.end is not None and clip.end > end + _SLACK:
            notes.append(f"{clip.take} ends at {end:.2f} s, before {clip.end:g} s")
        performance = source.performance(clip.person, clip.start, end)
        first, last = (frames_in(time) - performance.first_frame for time in (clip.start, end))
        count = len(performance.hips)
        start, stop = max(min(first, count - 1) if first == count else first, 0), min(last + 1, count)
        if start >= stop or performance.is_lost[start:stop].all():
            raise FlowHubError(f"the person is not seen from {clip.start:g} to {end:g} s of {clip.take}")
        if (missing := (last + 1 - first - (stop - start)) / RATE) > _SLACK:
            notes.append(f"it is {missing:.1f} s shorter, as the person comes late or leaves early")
        if lost := int(performance.is_lost[start:stop].sum()):
            notes.append(f"the person is lost for {lost / RATE:.1f} s, which is filled in")
        at = free if clip.at is None else frames_in(clip.at)
        if at + stop - start - 1 > LONGEST * RATE:
            raise FlowHubError(f"it ends after {LONGEST} s, the longest that a composition can be")
        return Placed(self._straighten(performance, start, stop), at, performance.original[start:stop]), notes

    def _source(self, composition: Composition, clip: Clip) -> Source:
        """A take that cannot be used is not read again either, until it changes."""
        file = composition.take_file(clip)
        if file and file == composition.path:
            raise FlowHubError("a composition cannot be its own take")
        version = stamp(file) if file else (0, 0)
        if file not in self._sources or self._sources[file][0] != version:
            try:
                self._sources[file] = version, Source.read(file, self._reader) if file else Source.demo()
            except FlowHubError as error:
                self._sources[file] = version, str(error)
        if isinstance(source := self._sources[file][1], str):
            raise FlowHubError(source)
        return source

    def _forget(self, composition: Composition) -> None:
        used = {composition.take_file(clip) for clip in composition.clips}
        if len(self._sources) - len(used) > _KEPT_TAKES:
            self._sources = {file: source for file, source in self._sources.items() if file in used}
            self._straighten.cache_clear()


def _straighten(performance: Performance, start: int, stop: int) -> Strip:
    return straighten(performance, slice(start, stop))


def _identity(clips: dict[int, Placed]) -> list[tuple[int, Strip, int]]:
    return [(index, clip.strip, clip.at) for index, clip in clips.items()]
