"""Passing on some of a stream's things, so that what is downstream knows at once when one is gone."""

from __future__ import annotations

import math
from collections.abc import Iterable

from flowhub.body.frame import Frame
from flowhub.body.scene import ABSENCE
from flowhub.solvers.spatial.things import Key, Sightings, Things, frame_of


class Subset:
    """Absence from a partial frame says nothing, so a departure is told by a whole frame of all who remain."""

    def __init__(self) -> None:
        self.members = Sightings()
        self._empty_time = self._empty_at = -math.inf
        self._listed: list[Key] = []
        self._roll = ""

    def roll_call(self) -> str:
        """The members, for a status."""
        if (listed := list(self.members)) != self._listed:
            self._listed, self._roll = listed, ", ".join(map(str, listed))
        return self._roll or "nobody"

    def pass_on(self, frame: Frame, kept: Things, unwanted: Iterable[Key], now: float) -> Frame | None:
        """What to emit in place of `frame`. `unwanted` may name things that earlier frames brought."""
        members = self.members
        members.note(kept, frame.partial, now)
        if not frame.partial:
            return frame_of(kept, frame, partial=False)
        members.forget_before(now - ABSENCE)
        if [key for key in unwanted if members.pop(key, None)]:
            return frame_of({key: member.record for key, member in members.items()}, frame, partial=False)
        if kept:
            return frame_of(kept, frame, partial=True)
        if members or (frame.time == self._empty_time and now - self._empty_at < ABSENCE / 4):
            return None
        # Once for each moment, say "I am alive and see nobody".
        self._empty_time, self._empty_at = frame.time, now
        return frame_of({}, frame, partial=False)
