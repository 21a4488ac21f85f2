"""Noticing people and rigid bodies that have gone missing, so that they can be bridged as lost joints are."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from flowhub.body.frame import Frame, assemble
from flowhub.body.kernel_blending import ZERO
from flowhub.body.kernel_math import IDENTITY
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.solvers.filters.bridging import JointBridge
from flowhub.solvers.filters.memories import FORGET_AFTER
from flowhub.solvers.spatial.things import hide_joints, hips_of, is_seen

# Times in files are rounded.
_ROUNDING = 1e-4
# A frame is overdue once it is late by this share of a period, and by this many seconds.
_LATE_SHARE, _LATE = 0.75, 0.02
# A step of more seconds than this is a dropout, however often it happens.
_LONGEST_HABIT = 0.1
# A newcomer within this many metres of somebody lost is that person under a new id.
_SAME_PLACE = 0.3

_NO_RHYTHM = math.inf, math.inf


@dataclass(slots=True)
class _Presence:
    """When a person or rigid body was there, on the tracker's clock."""

    since: float
    seen_at: float
    sent_at: float
    arrival: float = math.nan
    record: bytearray = field(default_factory=bytearray)
    steps: deque[float] = field(default_factory=lambda: deque(maxlen=15))
    rhythm: tuple[float, float] = _NO_RHYTHM  # the usual seconds between two frames, and how many more make one overdue

    def add_step(self, step: float) -> None:
        self.steps.append(step)
        steps = sorted(self.steps)
        # The second longest step is an uneven tracker's habit. The longest may have been a dropout.
        period, long_step = steps[(len(steps) - 1) // 2], steps[max(len(steps) - 2, 0)]
        self.rhythm = period, max(_LATE_SHARE * period, _LATE, min(long_step, _LONGEST_HABIT) + _LATE / 4 - period)


class GapFiller:
    """Puts those who are missing back into frames as unseen, and then bridges whatever is unseen."""

    def __init__(self) -> None:
        self._joints = JointBridge()
        self._present: dict[int | str, _Presence] = {}  # people by id, and rigid bodies by name
        self._limit = 0.0
        self._called_at = math.nan, math.nan  # the time and arrival of the last roll call

    def tune(self, limit: float, blend: float) -> None:
        self._limit = limit + _ROUNDING
        self._joints.tune(self._limit, blend)

    def rhythm(self) -> tuple[float, float] | None:
        """That of whoever comes most often. None if there is nobody whose next frame could be made up."""
        rhythm = min(map(attrgetter("rhythm"), self._present.values()), default=_NO_RHYTHM)
        return rhythm if rhythm[0] <= self._limit else None

    def apply(self, frame: Frame) -> Frame:
        listed, (time, arrival) = self._note(frame), self._called_at
        # The partial frames of one moment need only one roll call. A clock that stands still gets more.
        if frame.partial and frame.time == time and frame.arrival - arrival < _LATE:
            return self._joints.apply(frame)
        self._called_at = frame.time, frame.arrival
        missing, people = self._call_roll(frame, listed), [frame._records]
        for key in missing:
            if isinstance(key, int):
                people.append(record := self._present[key].record.copy())
                hide_joints(record, bytes(JOINT_COUNT))
        names = [key for key in missing if isinstance(key, str)]
        bodies = _with_unseen(frame.rigid_bodies, names) if names else frame.rigid_bodies
        return self._joints.apply(assemble(frame.time, frame.arrival, bytearray().join(people), bodies, frame.partial))

    def _note(self, frame: Frame) -> set[int | str]:
        """Remember those who are seen. Returns all whom the frame lists."""
        time, bodies = frame.time, frame.rigid_bodies
        keys: list[int | str] = [*frame.ids.tolist(), *bodies.names]
        for row, key in enumerate(keys):
            record = frame._records[row * RECORD_SIZE : (row + 1) * RECORD_SIZE]
            if is_seen(record) if record else bodies.confidence[row - len(frame.ids)]:
                presence = self._present.get(key) or self._present.setdefault(key, _Presence(time, time, time))
                if time > presence.seen_at + _ROUNDING:
                    presence.add_step(time - presence.seen_at)
                presence.seen_at, presence.arrival, presence.record = time, frame.arrival, record
            if listed := self._present.get(key):
                listed.sent_at = time
        return set(keys)

    def _call_roll(self, frame: Frame, listed: set[int | str]) -> list[int | str]:
        """Forget those who are gone for good. Returns those who are to be put back into the frame."""
        missing, newest = [], max(map(attrgetter("since"), self._present.values()), default=-math.inf)
        for key, presence in list(self._present.items()):
            unseen_for = max(frame.time - presence.seen_at, 0.0 if presence.steps else frame.arrival - presence.arrival)
            if unseen_for > self._limit or frame.time < presence.seen_at - FORGET_AFTER * frame.partial:
                del self._present[key]
            elif key in listed:
                continue
            elif newest > presence.seen_at and self._has_successor(presence):
                del self._present[key]
            elif not frame.partial or _is_overdue(presence, frame.time):
                presence.sent_at = frame.time
                missing.append(key)
        return missing

    def _has_successor(self, lost: _Presence) -> bool:
        if not lost.record:
            return False
        place = hips_of(lost.record)
        return any(
            other.record and other.since > lost.seen_at and math.dist(hips_of(other.record), place) < _SAME_PLACE
            for other in self._present.values()
        )


def _is_overdue(presence: _Presence, time: float) -> bool:
    """Whether partial frames have left somebody out for longer than their rhythm explains."""
    period, lateness = presence.rhythm
    return time - presence.seen_at > period + lateness and time - presence.sent_at > _LATE_SHARE * period


def _with_unseen(bodies: RigidBodies, names: list[str]) -> RigidBodies:
    return RigidBodies(
        [*bodies.names, *names],
        positions=np.vstack([bodies.positions, [ZERO] * len(names)]),
        rotations=np.vstack([bodies.rotations, [IDENTITY] * len(names)]),
        confidence=[*bodies.confidence, *[0] * len(names)],
    )
