"""The latest report of each of a server's sensors, and where one moment ends and the next begins."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64, int64

from flowhub.body.compiling import BUFFER, BYTES, helper, kernel, warm
from flowhub.body.skeleton import Array
from flowhub.protocols.vrpn.messages import HEADER_SIZE, LONGEST_MESSAGE, MOST_NAMES, REPORT_SIZE

MOST_SENSORS = 4096

# What the kernel does with a type of message.
HAND_BACK, TAKE, PASS_OVER = 0, 1, 2

# A tracker's stamps that are this many seconds apart are of different moments. Further apart they are nonsense.
_APART, _SENSELESS = 0.002, 1.0
# A slow sensor is given this many of its periods to report again, but no more seconds than the second.
_PERIODS, _LONGEST_PATIENCE = 2.5, 3.0

SENSOR = np.dtype(
    [
        ("sender", np.int64),
        ("number", np.int64),
        ("moment", np.int64),  # the last in which it reported
        ("heard_at", np.float64),
        ("interval", np.float64),
        ("patience", np.float64),
        ("pose", np.float64, (7,)),
    ]
)
_STATE = np.dtype(
    [
        ("count", np.int64),
        ("cursor", np.int64),
        ("dropped", np.int64),
        # Of the moment that is being gathered:
        ("moment", np.int64),
        ("reports", np.int64),
        ("awaited", np.int64),  # sensors of the moment before that have yet to report
        ("has_newcomer", np.int64),
        ("is_over", np.int64),
        ("lead", np.int64),  # the first sender
        ("heard_at", np.float64),
        # By the peer's numbers:
        ("actions", np.uint8, (MOST_NAMES,)),
        ("is_named", np.uint8, (MOST_NAMES,)),
        ("moments", np.int64, (MOST_NAMES,)),
        ("stamps", np.float64, (MOST_NAMES,)),
    ]
)


def prepare_sensors() -> None:
    warm(_take)


class Sensors:
    def __init__(self) -> None:
        self.buffer, self._state = bytearray(MOST_SENSORS * SENSOR.itemsize), bytearray(_STATE.itemsize)
        self._table = np.frombuffer(self.buffer, SENSOR)
        self.state = np.frombuffer(self._state, _STATE)[0]
        self.state["moment"] = 1

    @property
    def rows(self) -> Array:
        return self._table[: self.state["count"]]

    @property
    def is_whole(self) -> bool:
        """Whether all who reported last time have done so again. After a new sensor, more may follow."""
        return bool(self.state["awaited"] <= 0 and not self.state["has_newcomer"])

    def take(self, data: bytes, at: int, now: float, finds_ends: bool) -> int:
        """Take reports, up to a message that is to be handed back, is not whole, or is of the next moment."""
        return _take(data, at, now, finds_ends, self._state, self.buffer)

    def begin_moment(self) -> None:
        state = self.state
        state["moment"] += 1
        state["awaited"] = state["reports"]
        state["reports"] = state["has_newcomer"] = state["is_over"] = 0

    def live(self, now: float, timeout: float) -> Array:
        """For each row, whether it still counts."""
        rows = self.rows
        return now - rows["heard_at"] <= np.maximum(rows["patience"], timeout)

    def keep(self, wanted: Array) -> None:
        kept = self.rows[wanted]
        self._table[: len(kept)] = kept
        self.state["count"] = len(kept)


@helper
def is_live(sensor: Any, now: float, timeout: float) -> bool:
    return now - sensor["heard_at"] <= max(sensor["patience"], timeout)


@helper
def _word(data: bytes, at: int) -> int:
    """Four bytes, big-endian and unsigned."""
    return int(np.int64(data[at]) << 24 | np.int64(data[at + 1]) << 16 | np.int64(data[at + 2]) << 8 | data[at + 3])


@helper
def _row_of(state: Any, table: Array, sender: int, number: int) -> int:
    """-1 if the table is full. Servers keep their order, so the search seldom takes a second step."""
    count = state["count"]
    for step in range(count):
        row = (state["cursor"] + step) % count
        if table[row]["sender"] == sender and table[row]["number"] == number:
            return row
    if count == MOST_SENSORS:
        return -1
    new = table[count]
    new["sender"], new["number"], new["moment"] = sender, number, -1
    new["heard_at"], new["interval"], new["patience"] = -math.inf, math.inf, 0.0
    state["count"] += 1
    return count


@helper
def _note_rhythm(sensor: Any, now: float) -> None:
    interval = now - sensor["heard_at"]
    period = min(interval, sensor["interval"])  # the shorter of two, so that a dropout does not pass for a slow rate
    sensor["patience"] = min(_PERIODS * period, _LONGEST_PATIENCE) if period < _LONGEST_PATIENCE else 0.0
    sensor["heard_at"], sensor["interval"] = now, interval


@helper
def _take_report(data: bytes, at: int, now: float, finds_ends: bool, state: Any, table: Array) -> None:
    sender, number = _word(data, at + 12), _word(data, at + HEADER_SIZE)
    is_sensible = sender < MOST_NAMES and state["is_named"][sender] and number < 1 << 31
    row = _row_of(state, table, sender, number) if is_sensible else -1
    if row < 0:
        state["dropped"] += 1
        return
    sensor, moment, stamp = table[row], state["moment"], _word(data, at + 4) + _word(data, at + 8) / 1e6
    if state["moments"][sender] != moment:
        state["moments"][sender], state["stamps"][sender] = moment, stamp
    elif finds_ends and (sensor["moment"] == moment or _APART < abs(stamp - state["stamps"][sender]) < _SENSELESS):
        state["is_over"] = 1
        return
    if not state["reports"]:
        state["lead"] = sender
    state["cursor"], state["heard_at"] = row + 1, now
    state["reports"] += 1
    state["awaited"] -= sensor["moment"] == moment - 1
    state["has_newcomer"] |= sensor["moment"] != moment - 1
    sensor["moment"] = moment
    _note_rhythm(sensor, now)
    for index in range(7):
        start = at + HEADER_SIZE + 8 + 8 * index
        sensor["pose"][index] = np.int64(_word(data, start) << 32 | _word(data, start + 4)).view(np.float64)


@kernel(BYTES, int64, float64, boolean, BUFFER, BUFFER)
def _take(data: bytes, at: int, now: float, finds_ends: bool, state_buffer: bytearray, sensors: bytearray) -> int:
    state, table = np.frombuffer(state_buffer, _STATE)[0], np.frombuffer(sensors, SENSOR)
    while at + HEADER_SIZE <= len(data):
        length, kind = _word(data, at), _word(data, at + 16)
        end = at + length + -length % 8
        if length < HEADER_SIZE or length > LONGEST_MESSAGE or end > len(data) or kind >= MOST_NAMES:
            break
        if state["actions"][kind] == HAND_BACK:
            break
        if state["actions"][kind] == TAKE:
            if length == REPORT_SIZE:
                _take_report(data, at, now, finds_ends, state, table)
            else:
                state["dropped"] += 1
            if state["is_over"]:
                break
        at = end
    return at
