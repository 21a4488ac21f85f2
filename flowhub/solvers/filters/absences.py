"""Noticing people and rigid bodies that have gone missing, so that they can be bridged as lost joints are."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from flowhub.body.frame import Frame, assemble
from flowhub.body.kernel_blending import ZERO
from flowhub.body.kernel_math import IDENTITY
from flowhub.body.records import FIRST_CONFIDENCE, PERSON, RECORD_SIZE
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.solvers.filters.bridging import JointBridge
from flowhub.solvers.filters.memories import FORGET_AFTER

# Times in files are rounded.
_ROUNDING = 1e-4
# A frame is overdue once it is late by this share of a period, and by this many seconds.
_LATE_SHARE, _LATE = 0.75, 0.02
# A step of more seconds than this is a dropout, however often it happens.
_LONGEST_HABIT = 0.1
# A newcomer within this many metres of somebody lost is that person under a new id.
_SAME_PLACE = 0.3

_LEVELS = slice(FIRST_CONFIDENCE, FIRST_CONFIDENCE + JOINT_COUNT)


@dataclass(slots=True)
class _Presence:
    """When a person or rigid body was there, on the tracker's clock."""

    since: float
    seen_at: float
    sent_at: float
    arrival: float = math.nan
    record: bytes = b""
    steps: deque[float] = field(default_factory=lambda: deque(maxlen=15))

    def rhythm(self) -> tuple[float, float]:
        """The usual seconds between two frames, and how many more make one overdue."""
        if not self.steps:
            return math.inf, math.inf
        steps = sorted(self.steps)
        # The second longest step is an uneven tracker's habit. The longest may have been a dropout.
        period, long_step = steps[(len(steps) - 1) // 2], steps[max(len(steps) - 2, 0)]
        return period, max(_LATE_SHARE * period, _LATE, min(long_step, _LONGEST_HABIT) + _LATE / 4 - period)


class GapFiller:
    """Puts those who are missing back into frames as unseen, and then bridges whatever is unseen."""

    def __init__(self) -> None:
        self._joints = JointBridge()
        self._present: dict[int | str, _Presence] = {}  # people by id, and rigid bodies by name
        self._limit = 0.0

    def tune(self, limit: float, blend: float) -> None:
        self._limit = limit + _ROUNDING
        self._joints.tune(self._limit, blend)

    def rhythm(self) -> tuple[float, float]:
        """That of whoever comes most often. Infinite if there is nobody to bridge, or no rhythm yet."""
        return min((presence.rhythm() for presence in self._present.values()), default=(math.inf, math.inf))

    def apply(self, frame: Frame) -> Frame:
        listed = self._note(frame)
        people, names = frame._records, []
        for key, presence in list(self._present.items()):
            unseen_for = max(frame.time - presence.seen_at, 0.0 if presence.steps else frame.arrival - presence.arrival)
            if unseen_for > self._limit or frame.time < presence.seen_at - FORGET_AFTER * frame.partial:
                del self._present[key]
            elif key in listed:
                presence.sent_at = frame.time
            elif self._has_successor(presence):
                del self._present[key]
            elif not frame.partial or _is_overdue(presence, frame.time):
                presence.sent_at = frame.time
                if isinstance(key, str):
                    names.append(key)
                else:
                    people = people + _unseen(presence.record)
        bodies = _with_unseen(frame.rigid_bodies, names) if names else frame.rigid_bodies
        return self._joints.apply(assemble(frame.time, frame.arrival, people, bodies, frame.partial))

    def _note(self, frame: Frame) -> set[int | str]:
        """Remember those who are seen. Returns all whom the frame lists."""
        time, bodies = frame.time, frame.rigid_bodies
        keys: list[int | str] = [*frame.ids.tolist(), *bodies.names]
        for row, key in enumerate(keys):
            record = bytes(frame._records[row * RECORD_SIZE : (row + 1) * RECORD_SIZE])
            if any(record[_LEVELS]) if record else bodies.confidence[row - len(frame.ids)]:
                presence = self._present.get(key) or self._present.setdefault(key, _Presence(time, time, time))
                if time > presence.seen_at + _ROUNDING:
                    presence.steps.append(time - presence.seen_at)
                presence.seen_at, presence.arrival, presence.record = time, frame.arrival, record
        return set(keys)

    def _has_successor(self, lost: _Presence) -> bool:
        return bool(lost.record) and any(
            other.record and other.since > lost.seen_at and math.dist(_hips(other), _hips(lost)) < _SAME_PLACE
            for other in self._present.values()
        )


def _is_overdue(presence: _Presence, time: float) -> bool:
    """Whether partial frames have left somebody out for longer than their rhythm explains."""
    period, lateness = presence.rhythm()
    return time - presence.seen_at > period + lateness and time - presence.sent_at > _LATE_SHARE * period


def _hips(presence: _Presence) -> list[float]:
    return np.frombuffer(presence.record, PERSON)["positions"][0, 0].tolist()


def _unseen(record: bytes) -> bytearray:
    copy = bytearray(record)
    copy[_LEVELS] = bytes(JOINT_COUNT)
    return copy


def _with_unseen(bodies: RigidBodies, names: list[str]) -> RigidBodies:
    return RigidBodies(
        [*bodies.names, *names],
        positions=np.vstack([bodies.positions, [ZERO] * len(names)]),
        rotations=np.vstack([bodies.rotations, [IDENTITY] * len(names)]),
        confidence=[*bodies.confidence, *[0] * len(names)],
    )
