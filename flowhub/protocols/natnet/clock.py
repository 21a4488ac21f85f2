"""The server's timestamps as a time that only goes forwards."""

from __future__ import annotations

import math

# A frame that is at most this many seconds behind was overtaken on its way, unless more keep coming.
_OVERTAKEN = 0.1
_MOST_OVERTAKEN = 3
# Seconds by which the server's clock may outrun ours between two frames.
_LEAP = 60.0
_LARGEST_TIMESTAMP = 1e10
_SMALLEST_STEP = 1e-5


class Clock:
    """The server's own clock at first. When that restarts, loops or stands still, time goes on by arrival."""

    def __init__(self) -> None:
        self.has_jumped = False  # at the last frame
        self._offset = 0.0
        self._timestamp = self._time = self._arrival = math.nan
        self._overtaken = 0

    def time_of(self, timestamp: float, arrival: float) -> float | None:
        """None for a frame that a newer one has overtaken."""
        if not abs(timestamp) < _LARGEST_TIMESTAMP:
            timestamp = 0.0 if math.isnan(self._timestamp) else self._timestamp
        time, step, waited = timestamp + self._offset, timestamp - self._timestamp, arrival - self._arrival
        if -_OVERTAKEN <= step < 0 and waited < _OVERTAKEN and self._overtaken < _MOST_OVERTAKEN:
            self._overtaken += 1
            return None
        self.has_jumped = step < 0 or step > waited + _LEAP
        if self.has_jumped or time <= self._time:
            time = self._time + max(waited, _SMALLEST_STEP)
            if step:
                self._offset = time - timestamp
        self._timestamp, self._time, self._arrival, self._overtaken = timestamp, time, arrival, 0
        return time
