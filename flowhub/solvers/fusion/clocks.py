"""Putting inputs with clocks and rates of their own on one time line."""

from __future__ import annotations

import math

from flowhub.body.frame import Frame

# Seconds within which frames of different inputs are one moment.
TOGETHER = 0.002
# Clocks that differ by less than this many seconds are taken for one clock, and the difference for latency.
LONGEST_LATENCY = 0.2
# A frame that is later than this many seconds means that its clock was reset.
_CLOCK_JUMP = 0.25
# How fast two crystals may drift apart, with room to spare.
_CREEP = 0.001
_SLOWEST_PERIOD = 0.5
_PERIOD_MEMORY = 10  # frames


class Feed:
    """The timing of one input."""

    __slots__ = (
        "_intervals",
        "_time",
        "column",
        "heard_at",
        "is_needed",
        "moment",
        "offset",
        "patience",
        "period",
        "previously_at",
    )

    def __init__(self) -> None:
        self.column = 0
        self.heard_at = self.previously_at = self.moment = -math.inf
        self.offset = math.inf  # from its clock to the local one, by its least delayed frames
        self.period = 0.0  # until it is known
        self.patience = 0.0  # seconds for which its latest frame counts
        self.is_needed = True  # whether the output depended on its latest frame
        self._time, self._intervals = math.nan, 0

    def hear(self, time: float, arrival: float, is_partial: bool) -> None:
        interval, lag = arrival - self.heard_at, arrival - time
        if time != self._time or not is_partial or interval > _CLOCK_JUMP:
            if interval < _SLOWEST_PERIOD:
                # Clipped, so that one dropout does not pass for a slow rate.
                usual = min(interval, 2 * self.period + 0.01) if self.period else interval
                self._intervals = min(self._intervals + 1, _PERIOD_MEMORY)
                self.period += (usual - self.period) / self._intervals
            is_steady = time > self._time and lag - self.offset < _CLOCK_JUMP
            self.offset = min(lag, self.offset + _CREEP * interval) if is_steady else lag
            self._time, self.previously_at = time, self.heard_at
        self.heard_at, self.moment = arrival, time + self.offset

    def was_reset(self, frame: Frame) -> bool:
        """Whether a frame that is yet to be heard is on another clock. A blank one is on none."""
        return abs(frame.arrival - frame.time - self.offset) > LONGEST_LATENCY and bool(frame._records)

    def is_about_to_follow(self, leader: Feed) -> bool:
        """Whether its next frame belongs with the one that `leader` has just had."""
        since = leader.heard_at - self.heard_at
        if self.heard_at == leader.previously_at:  # also when both have yet to begin
            return since > 0
        is_in_step = abs(self.heard_at - leader.previously_at) < TOGETHER and self.period < 1.5 * leader.period
        return since > TOGETHER and (is_in_step or abs(since - self.period) < TOGETHER)


class OutputClock:
    """The clock of the first input to be heard, which runs on when that input stops or is reset."""

    def __init__(self) -> None:
        self.lead: Feed | None = None
        self._offset = math.nan

    def shift(self, feed: Feed, is_alone: bool) -> float:
        """Seconds to add to the time of the feed's latest frame, to get the output's."""
        shift = feed.offset - self._offset
        if is_alone or math.isnan(shift) or -LONGEST_LATENCY < shift < -TOGETHER:  # or quicker, on the same clock
            self.lead = feed
        elif feed is self.lead and abs(shift) > LONGEST_LATENCY:
            self.lead = None
        if feed is self.lead:
            self._offset = feed.offset
            return 0.0
        return shift if abs(shift) > TOGETHER else 0.0

    @staticmethod
    def latency(shift: float) -> float:
        """How much older than the output's moment a frame with this shift is known to be."""
        return shift if 0 < shift < LONGEST_LATENCY else 0.0
