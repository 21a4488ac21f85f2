"""Poses at the ticks of a fixed rate, interpolated between each person's last two samples."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.frame import Frame, assemble
from flowhub.body.kernel_blending import lerp, slerp
from flowhub.body.kernel_math import quaternion, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.gates import Census
from flowhub.solvers.filters.memories import PersonFilter, admit, memory_of, memory_type

# A sample this many seconds from a tick is that tick's, since times in files are rounded.
_ROUNDING = 2e-6
# Beyond this many, floats cannot tell one tick from the next. After a jump so far, they are counted anew.
_MOST_TICKS = 2**50

_MEMORY = memory_type(
    ("time", np.float64),
    ("is_held", np.uint8),
    ("confidence", np.uint8, (JOINT_COUNT,)),
    ("positions", np.float64, (JOINT_COUNT, 3)),
    ("rotations", np.float64, (JOINT_COUNT, 4)),
)


class Resampler:
    def __init__(self) -> None:
        self._between, self._census = PersonFilter(_interpolate, _MEMORY), Census()
        self.rate = self.max_gap = 1.0
        self.restart()

    def restart(self) -> None:
        """Count ticks from the next frame on, and join nothing to what came before it."""
        self._origin = math.nan
        self._whole_at = self.time = -math.inf  # of the last frame that was not partial, and of any
        self._between.forget()

    def set_rate(self, rate: float) -> None:
        """Ticks are counted from the last frame on, if there was one."""
        self.rate, self._origin = rate, self.time if math.isfinite(self.time) else math.nan

    def ticks_until(self, frame: Frame) -> list[Frame]:
        """A frame for each tick that this one completes, oldest first."""
        if not abs(frame.time - self._origin) * self.rate < _MOST_TICKS:  # also without an origin
            self._origin = frame.time
        longest = self.max_gap + _ROUNDING
        frames = []
        tick = math.floor((frame.time - self._origin + _ROUNDING) * self.rate)
        while (time := self._origin + tick / self.rate) > max(self._whole_at + _ROUNDING, frame.time - longest):
            if time > frame.time - _ROUNDING:
                frames.append(frame.replace(time=time))
            else:
                self._between.settings = False, time, self._whole_at, longest
                found = self._census.keep_seen(self._between.apply(frame), 1, 1)
                # Only a tick between two frames in a row can say that there is nobody else, or nobody at all.
                is_whole = not frame.partial and frame.time - longest <= self.time < time - _ROUNDING
                if not (is_whole or found.sees_anyone() or found.rigid_bodies.confidence.any()):
                    break
                frames.append(assemble(time, frame.arrival, found._records, found.rigid_bodies, not is_whole))
            tick -= 1
        self._between.settings = True, frame.time, self._whole_at, longest
        self._between.apply(frame)
        self.time = max(self.time, frame.time)
        if not frame.partial:
            self._whole_at = frame.time
        return frames[::-1]


@helper
def _hold(time: float, person: Any, memory: Any) -> None:
    memory["time"], memory["is_held"] = time, 1
    for joint in range(JOINT_COUNT):
        memory["confidence"][joint] = person["confidence"][joint] if is_seen(person, joint) else 0
        store(memory["positions"], joint, vector(person["positions"], joint))
        store(memory["rotations"], joint, quaternion(person["rotations"], joint))


@helper
def _step_back(share: float, person: Any, memory: Any) -> None:
    """To `share` of the way from the held sample to this one. A joint is only as sure as at both ends."""
    for joint in range(JOINT_COUNT):
        before, after = memory["confidence"][joint], person["confidence"][joint] if is_seen(person, joint) else 0
        # Stand-ins glide too, for clients that draw them, but they never mix with what was seen.
        if before > 0 or after == 0:
            position, rotation = vector(memory["positions"], joint), quaternion(memory["rotations"], joint)
            if (before > 0) == (after > 0):
                position = lerp(position, vector(person["positions"], joint), share)
                rotation = slerp(rotation, quaternion(person["rotations"], joint), share)
            store(person["positions"], joint, position)
            store(person["rotations"], joint, rotation)
        person["confidence"][joint] = min(before, after)


@kernel(float64, BUFFER, BUFFER, boolean, float64, float64, float64)
def _interpolate(
    time: float, records: bytearray, storage: bytearray, holds: bool, tick: float, whole_at: float, longest: float
) -> bool:
    """Keep these samples if `holds`. Otherwise move them back to `tick`; whoever was not there then is unseen."""
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, longest, people, memories, storage):
        return False
    for person in people:
        memory = memory_of(person, time, memories)
        if holds:
            _hold(time, person, memory)
        elif memory["is_held"] and whole_at <= memory["time"] < tick - _ROUNDING:
            _step_back((tick - memory["time"]) / (time - memory["time"]), person, memory)
        else:
            for joint in range(JOINT_COUNT):
                person["confidence"][joint] = 0
    return True
