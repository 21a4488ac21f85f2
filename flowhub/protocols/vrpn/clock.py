"""Keeping the intervals of a clock that cannot be trusted."""

from __future__ import annotations

import math

# The least step between two moments, and the resolution of VRPN's stamps.
TICK = 1e-6
# Seconds that stamps may leap ahead in one step, and stray from the local clock in all.
_LONGEST_LEAP, _FURTHEST = 0.25, 1.0
# Beyond this many seconds apart, the clocks are drawn together, faster than two crystals drift.
_SLACK, _SLEW = 0.1, 0.001


class Clock:
    """Moves stamps onto the local clock. Where they stand still, run back or leap, the local clock stands in."""

    def __init__(self) -> None:
        self._stamp = self._offset = math.nan
        self._now = self._time = -math.inf

    def place(self, stamp: float, now: float, may_repeat: bool = False) -> float:
        """A time later than the last, or with `may_repeat` the same time for the same stamp."""
        step, elapsed = stamp - self._stamp, now - self._now
        if may_repeat and step == 0 and elapsed < _LONGEST_LEAP:
            return self._time
        time = stamp + self._offset
        if not (0 < step < elapsed + _LONGEST_LEAP and abs(time - now) < _FURTHEST):
            time = now
        elif abs(time - now) > _SLACK:
            time += math.copysign(_SLEW * step, now - time)
        self._time = max(time, self._time + TICK)
        self._stamp, self._now, self._offset = stamp, now, self._time - stamp
        return self._time
