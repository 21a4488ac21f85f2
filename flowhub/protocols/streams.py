"""What the decoders of live streams share: their errors, the tracker's clock, packet order and small ids."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable

from flowhub.body.frame import Frame

# A stamp that has run this many seconds ahead of our own clock was set, and has not just run on.
_LONGEST_LEAD = 10.0
# So was one that has gained these seconds on the quickest packet yet, unless that is only a few of its usual steps.
_LONGEST_GAIN, _FEW_STEPS = 0.5, 4
# Beyond this many seconds a stamp is garbage, and too coarse to add a frame's length to.
_LATEST_STAMP = 1e10
# Packets taken from a backlog share an arrival, but they are not one moment.
_SHORTEST_STEP = 1e-6
# The network holds back a few packets for a moment. Any more is a tracker that has gone back.
_MOST_LATE, _LONGEST_DELAY = 3, 0.25


class MalformedPacketError(ValueError):
    """A packet that is lost, because it is broken or not of this protocol."""


class PoselessPacketError(ValueError):
    """A sound packet without poses. It is no loss, but it explains a silence."""


class Decoder(ABC):
    """Turns one tracker's packets into frames. Making one may block, to compile its kernels."""

    #: Counts what is lost without an error, such as late packets.
    dropped = 0
    #: What the user should know about the latest frame.
    note = ""

    @abstractmethod
    def feed(self, packet: bytes, arrival: float) -> list[Frame]:
        """The frames that this packet completes. The text of either packet error is fit for a status."""


class TrackerClock:
    """A tracker's stamps as a time that always rises. Where they stop, jump or restart, arrivals carry it on."""

    def __init__(self, wraps_at: float = math.inf) -> None:
        self.has_jumped = False  # whether the last stamp had gone back or leapt
        self._wraps_at = wraps_at
        self._stamp = self._stamp_time = self._stamp_arrival = self._time = self._arrival = math.nan
        self._step, self._greatest_lead = math.inf, -math.inf

    def time(self, stamp: float, arrival: float) -> float:
        """The time of a frame. For a frame that has no stamp, pass NaN."""
        has_stamp, self.has_jumped = abs(stamp) < _LATEST_STAMP, False
        if math.isnan(self._time):
            time = stamp if has_stamp else 0.0
        else:
            time = self._time + max(arrival - self._arrival, _SHORTEST_STEP)
            if has_stamp and abs(step := math.remainder(stamp - self._stamp, self._wraps_at)) > 0:
                self.has_jumped, self._step = step < 0 or self._is_leap(step, arrival), step
                if not self.has_jumped and self._stamp_time + step > self._time:
                    time = max(self._stamp_time + step, self._time + _SHORTEST_STEP)
        self._time, self._arrival = time, arrival
        self._greatest_lead = max(self._greatest_lead, time - arrival)
        if has_stamp and stamp != self._stamp:
            self._stamp, self._stamp_time, self._stamp_arrival = stamp, time, arrival
        return time

    def _is_leap(self, step: float, arrival: float) -> bool:
        gain = self._stamp_time + step - arrival - self._greatest_lead
        return (
            gain > max(_LONGEST_GAIN, _FEW_STEPS * self._step) or step > arrival - self._stamp_arrival + _LONGEST_LEAD
        )


class PacketOrder:
    """Tells a packet that was overtaken from a tracker that has started again."""

    def __init__(self, reach: float, wraps_at: float = math.inf) -> None:
        """A late packet's number is at most `reach` behind the newest."""
        self._reach, self._wraps_at = reach, wraps_at
        self._newest = self._arrival = math.nan
        self._late_in_a_row = 0

    def is_behind(self, number: float) -> bool:
        gap = self._newest - number
        return math.isfinite(gap) and 0 < math.remainder(gap, self._wraps_at) <= self._reach

    def admits(self, number: float, arrival: float) -> bool:
        if self.is_behind(number) and arrival - self._arrival < _LONGEST_DELAY and self._late_in_a_row < _MOST_LATE:
            self._late_in_a_row += 1
            return False
        self._newest, self._arrival, self._late_in_a_row = number, arrival, 0
        return True


class Numbering:
    """Lasting numbers from 1 to `size`. When all are taken, whoever was away longest gives up theirs."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._numbers: dict[Hashable, int] = {}  # the most recent last

    def number(self, key: Hashable, preferred: int = 0) -> int:
        number = self._numbers.pop(key, None)
        if number is None:
            if len(self._numbers) == self._size:
                del self._numbers[next(iter(self._numbers))]
            free = set(range(1, self._size + 1)).difference(self._numbers.values())
            number = preferred if preferred in free else min(free)
        self._numbers[key] = number
        return number
