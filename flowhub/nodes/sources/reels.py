"""Where a player gets its frames: a take in memory, or a clip on the disk."""

from __future__ import annotations

import math
import threading
from typing import Protocol

import numpy as np

from flowhub import FlowHubError, Frame, Take
from flowhub.body.rig.space import floor_level
from flowhub.body.skeleton import Array
from flowhub.formats.clips.clip import Clip

_READ_AHEAD = 8  # frames
# Seconds. A step further back, or further on, is a jump of the tracker's clock.
_JITTER, LONGEST_GAP = 1.0, 86_400.0
# However its times crowd, a lap lasts a millisecond, and this many seconds for each frame.
_SHORTEST_LAP, _SHORTEST_STEP = 1e-3, 1e-5


class Reel(Protocol):
    times: Array
    notes: list[str]
    loop_start: int

    def frame(self, index: int) -> Frame | FlowHubError | None:
        """The frame, or why it cannot be read, or None if it is still on its way from the disk."""

    def close(self) -> None: ...


class TakeReel:
    def __init__(self, take: Take, *, on_floor: bool) -> None:
        floor, self.times, self.notes = _floor_of(take), take.times, list(take.notes)
        self._frames = [_raised(frame, -floor) for frame in take] if on_floor else list(take)
        if abs(floor) > 0.3 and not on_floor:
            self.notes.append(f"the feet are at {floor:.2f} m (see on_floor)")
        self.loop_start = int(_opens_with_reference_pose(take))

    def frame(self, index: int) -> Frame:
        return self._frames[index]

    def close(self) -> None:
        pass


class ClipReel:
    """Live, a thread reads on from the frame that was last asked for. Offline, the caller waits for the disk."""

    loop_start = 0

    def __init__(self, clip: Clip, *, is_live: bool) -> None:
        self.times, self.notes = clip.times, clip.notes
        self._clip, self._is_live = clip, is_live
        self._ready = {0: self._read(0)}
        self._wanted, self._is_closed = 0, False
        self._news = threading.Condition()
        self._thread = threading.Thread(target=self._keep_reading, name="player", daemon=True)
        if is_live:
            self._thread.start()

    def frame(self, index: int) -> Frame | FlowHubError | None:
        if not self._is_live and index not in self._ready:
            self._ready = {index: self._read(index)}
        with self._news:
            if index != self._wanted:
                self._wanted = index
                self._news.notify()
            return self._ready.get(index)

    def close(self) -> None:
        with self._news:
            self._is_closed = True
            self._news.notify()
        self._clip.close()  # which ends a long seek in a compressed file
        if self._is_live:
            self._thread.join()

    def _read(self, index: int) -> Frame | FlowHubError:
        try:
            return self._clip.read(index)
        except FlowHubError as error:
            return error

    def _keep_reading(self) -> None:
        while (index := self._await_missing()) is not None:
            self._ready[index] = self._read(index)

    def _await_missing(self) -> int | None:
        """Forgets all other frames. After the last comes the first, for a loop."""
        with self._news:
            while not self._is_closed:
                window = [(self._wanted + ahead) % len(self.times) for ahead in range(1 + _READ_AHEAD)]
                self._ready = {index: self._ready[index] for index in window if index in self._ready}
                if missing := [index for index in window if index not in self._ready]:
                    return missing[0]
                self._news.wait()
        return None


def timetable(times: Array, notes: list[str]) -> tuple[list[float], float]:
    """The seconds from the start at which each frame plays, and the length of a lap."""
    steps = np.diff(times, prepend=times[0])
    is_jump = (steps < -_JITTER) | (steps > LONGEST_GAP)
    onward = steps[(steps > 0) & ~is_jump]
    usual = float(np.median(onward)) if len(onward) else 1 / 30
    offsets = times - times[0]
    if is_jump.any():
        notes.append(f"its clock jumps at frame {is_jump.argmax() + 1}, and it plays on without a gap")
        offsets = np.cumsum(np.where(is_jump, usual, steps))
    offsets = np.maximum.accumulate(offsets)
    # At the seam of a loop, the last frame lasts as long as a usual one.
    return offsets.tolist(), max(float(offsets[-1]) + usual, _SHORTEST_LAP, len(times) * _SHORTEST_STEP)


def _floor_of(take: Take) -> float:
    sampled = take[:: math.ceil(len(take) / 200)]
    positions = np.concatenate([np.where(f.confidence[..., None] > 0, f.positions, np.nan) for f in sampled])
    return float(np.nan_to_num(floor_level(positions)))


def _raised(frame: Frame, height: float) -> Frame:
    bodies = frame.rigid_bodies.replace(positions=frame.rigid_bodies.positions + (0, height, 0))
    return frame.replace(positions=frame.positions + (0, height, 0), rigid_bodies=bodies)


def _opens_with_reference_pose(take: Take) -> bool:
    """Many exporters put a T-pose before the motion, which would flash up on every lap of a loop."""
    if len(take) < 3 or not len(take[0].ids) or any(frame.ids.tolist() != take[0].ids.tolist() for frame in take[:3]):
        return False
    first, second = (np.abs(take[i + 1].positions - take[i].positions).max() for i in (0, 1))
    return bool(first > 0.25 and first > 8 * second)
