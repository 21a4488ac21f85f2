"""The history behind the timeline: what each tracker saw, and which inputs each person was on."""

from __future__ import annotations

import math
import time
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

from flowhub.runtime.watching.following import Inputs, Who
from flowhub.runtime.watching.history import Changes
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.presence import Flow, Sight
from flowhub.runtime.watching.streams import Streams

S = TypeVar("S")

KEPT = 3600.0  # seconds
_MOST_SPANS = 4000  # in a lane
_MOST_PEOPLE = 200  # of a switch or merge
_MOST_MARKS = 500
_FORGETTING_PERIOD = 60.0  # seconds
# Seconds. Someone who comes back on another input within this time has been handed over.
_LONGEST_HAND_OVER = 0.5
# Seconds within which changes to one thing are one gesture.
_ONE_GESTURE = 1.0
# Seconds. A shorter wait for a node's first frame is not worth a span.
_PROMPT_START = 0.05
_OFF = Sight(Flow.OFF)


class Lane(Generic[S]):
    """States that each last until the next begins. Times are those of `time.time`."""

    def __init__(self) -> None:
        self.starts: list[float] = []
        self.states: list[S] = []

    def add(self, start: float, state: S) -> bool:
        """Returns whether that is a change."""
        if self.states and state == self.states[-1]:
            return False
        if self.starts and start <= self.starts[-1]:  # the last one never was
            start = self.starts.pop()
            self.states.pop()
            if self.states and state == self.states[-1]:
                return False
        self.starts.append(start)
        self.states.append(state)
        if len(self.starts) > _MOST_SPANS:
            del self.starts[: _MOST_SPANS // 10], self.states[: _MOST_SPANS // 10]
        return True

    def between(self, begin: float, end: float) -> range:
        """The numbers of the spans that reach into this time."""
        return range(max(bisect_right(self.starts, begin) - 1, 0), bisect_right(self.starts, end))

    def end_of(self, index: int, now: float = math.inf) -> float:
        return self.starts[index + 1] if index + 1 < len(self.starts) else max(now, self.starts[index])

    def length_of(self, index: int, now: float = math.inf) -> float:
        return self.end_of(index, now) - self.starts[index]


def handed_over_from(lane: Lane[Inputs], index: int) -> Inputs:
    """The inputs that a span took over from, if it has none in common with them."""
    before = index - 1
    if before > 0 and not lane.states[before] and lane.length_of(before) < _LONGEST_HAND_OVER:
        before -= 1
    if before < 0 or not lane.states[index] or not set(lane.states[before]).isdisjoint(lane.states[index]):
        return ()
    return lane.states[before]


class Mark(NamedTuple):
    time: float
    text: str
    node: str | None


class SightChange(NamedTuple):
    outlet: Outlet
    before: Sight
    lasted: float
    after: Sight


class HandOver(NamedTuple):
    node: str
    who: Who
    before: Inputs
    after: Inputs


class History:
    """It runs on through restarts of the engine."""

    def __init__(self) -> None:
        self.sights: dict[Outlet, Lane[Sight]] = {}
        self.inputs: dict[str, dict[Who, Lane[Inputs]]] = {}
        self.streams: Streams = {}  # as last heard of
        self.marks: deque[Mark] = deque(maxlen=_MOST_MARKS)
        self.began = self.now = 0.0
        self._run: float | None = None
        self._offset = self._wall = self._forgets_at = 0.0

    @property
    def is_recording(self) -> bool:
        return self._run is not None

    def absorb(self, changes: Changes) -> list[SightChange | HandOver]:
        if changes.run != self._run:
            self.stop()
            self._run, self._offset = changes.run, max(changes.wall, self.now) - changes.now
            self.began = self.began or changes.now + self._offset
        self.now, self._wall = changes.now + self._offset, changes.wall
        self.streams = changes.streams
        if self.now >= self._forgets_at:
            self._forget()
        return [*self._absorb_sights(changes), *self._absorb_inputs(changes)]

    def stop(self) -> None:
        self._run = None
        for sights in self.sights.values():
            sights.add(self.now, _OFF)
        for people in self.inputs.values():
            for inputs in people.values():
                inputs.add(self.now, ())

    def rename(self, names: Mapping[str, str]) -> None:
        def renamed(outlet: Outlet) -> Outlet:
            return outlet._replace(node=names.get(outlet.node, outlet.node))

        for outlet in [outlet for outlet in self.sights if outlet.node in names]:
            self.sights[renamed(outlet)] = self.sights.pop(outlet)
        self.streams = {names.get(node, node): streams for node, streams in self.streams.items()}
        for node in self.inputs.keys() & names.keys():
            self.inputs[names[node]] = self.inputs.pop(node)
        for lane in (lane for people in self.inputs.values() for lane in people.values()):
            lane.states = [tuple(map(renamed, inputs)) for inputs in lane.states]

    def mark(self, text: str, node: str | None) -> None:
        """Note something that the user has just done."""
        moment = self.now + max(time.time() - self._wall, 0.0)
        if self.marks and self.marks[-1][1:] == (text, node) and moment - self.marks[-1].time < _ONE_GESTURE:
            return
        self.marks.append(Mark(moment, text, node))

    def _absorb_sights(self, changes: Changes) -> Iterator[SightChange]:
        for outlet, sights in changes.sights:
            lane = self.sights.setdefault(outlet, Lane())
            for at, sight in sights:
                since, before = (lane.starts[-1], lane.states[-1]) if lane.states else (at + self._offset, _OFF)
                is_prompt = before.flow is Flow.STARTING and at + self._offset - since < _PROMPT_START
                if lane.add(since if is_prompt else at + self._offset, sight):
                    yield SightChange(outlet, before, lane.starts[-1] - since, sight)

    def _absorb_inputs(self, changes: Changes) -> Iterator[HandOver]:
        for node, moves in changes.inputs:
            people = self.inputs.setdefault(node, {})
            for at, who, inputs in moves:
                lane = people.setdefault(who, Lane())
                if lane.add(at + self._offset, inputs) and (before := handed_over_from(lane, len(lane.starts) - 1)):
                    yield HandOver(node, who, before, inputs)
            if len(people) > _MOST_PEOPLE:
                gone = sorted((who for who in people if not people[who].states[-1]), key=lambda w: people[w].starts[-1])
                for who in gone[: len(people) - _MOST_PEOPLE]:
                    del people[who]

    def _forget(self) -> None:
        """Nodes and streams that have not run for longer than the timeline reaches."""
        oldest, self._forgets_at = self.now - KEPT, self.now + _FORGETTING_PERIOD
        self.sights = {
            outlet: lane for outlet, lane in self.sights.items() if lane.starts[-1] > oldest or lane.states[-1] != _OFF
        }
        remembered = {outlet.node for outlet in self.sights}
        self.inputs = {node: people for node, people in self.inputs.items() if node in remembered}
