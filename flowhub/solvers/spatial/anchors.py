"""Following the poses that other things are placed by, between and beyond their sightings."""

from __future__ import annotations

import math
from dataclasses import dataclass

from flowhub.body.kernel_blending import distance
from flowhub.solvers.recent import Recent
from flowhub.solvers.spatial.pose_math import Pose, mix
from flowhub.solvers.spatial.things import Key, Things, confidence_of, pose_of

# Two sightings give a speed only if they are at most so many seconds apart, and it is at most so many m/s.
_LONGEST_STEP, _FASTEST = 0.11, 10.0
# The anchor of someone who has been out of the frames for this many seconds is forgotten.
_FORGET_AFTER = 2.0


@dataclass(slots=True)
class Anchor:
    pose: Pose
    earlier: Pose
    step: float = 0.0  # seconds from `earlier` to `pose`, or 0 if they give no speed
    confidence: int = 0
    time: float = math.nan  # on the tracker's clock
    seen_at: float = math.nan
    at: float = math.nan  # when it was last in a frame, seen or not

    def expected(self, ahead: float, age: float, timeout: float) -> Pose:
        """Moved on by at most one of its steps. As it goes stale, it returns to where it was last seen."""
        if not self.step or ahead <= 0 or age >= timeout:
            return self.pose
        return mix(self.earlier, self.pose, 1 + min(ahead / self.step, 1) * min(2 * (1 - age / timeout), 1))


class Anchors:
    """One joint of each thing that could be the anchor. The first stays the first until it is lost."""

    def __init__(self, joint: int) -> None:
        self.of: Recent[Key, Anchor] = Recent()
        self.first: Key | None = None
        self._joint = joint

    def note(self, things: Things, time: float, now: float, timeout: float) -> None:
        known, patience = self.of, timeout + _FORGET_AFTER
        known.forget(lambda at: now - at > patience, spared=self.first)
        for key, record in things.items():
            anchor = known.get(key)
            if pose := pose_of(record, self._joint):
                anchor = known[key] = anchor or Anchor(pose, pose)
                step = time - anchor.time
                has_speed = 0 < step <= _LONGEST_STEP and distance(pose[0], anchor.pose[0]) <= _FASTEST * step
                anchor.earlier, anchor.pose, anchor.step = anchor.pose, pose, step if has_speed else 0.0
                anchor.confidence, anchor.time, anchor.seen_at = confidence_of(record, self._joint), time, now
            if anchor:
                anchor.at = now
        if self.first is None or now - known[self.first].seen_at > timeout:
            self.first = next((key for key, anchor in known.items() if now - anchor.seen_at <= timeout), self.first)
