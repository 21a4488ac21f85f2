"""Counting the frames that pass a node, and keeping the latest."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable

from flowhub.body.camera_frames import CAMERA
from flowhub.body.cloud_frame import CloudFrame
from flowhub.body.depth_frame import DepthFrame
from flowhub.body.frame import Frame, is_blank, join
from flowhub.body.glances import bodies_seen, ids_in
from flowhub.body.scene import ABSENCE, everyone
from flowhub.runtime.watching.presence import SILENCE, Flow, Presence

_RATE_PERIOD = 1.0


class Meter:
    """Counts the frames that leave an output, or that a sink takes. Those who watch it do not count as wires."""

    __slots__ = (
        "_imaged_at",
        "_imagery",
        "_latencies",
        "_latest",
        "_readings",
        "_recent",
        "_repeats",
        "frames",
        "presence",
        "trace",
    )

    def __init__(self, now: float, *, keeps_presence: bool = False) -> None:
        self.frames = 0
        self.presence = Presence(now) if keeps_presence else None
        self.trace: deque[tuple[float, Frame]] | None = None  # if set, it gets every frame
        self._repeats = 0  # partial frames of a moment that is counted already
        self._latest = now - SILENCE
        self._latencies: deque[float] = deque(maxlen=31)
        self._recent: deque[Frame] = deque(maxlen=256)
        self._readings = deque([(now, 0)])
        self._imagery: DepthFrame | CloudFrame | None = None
        self._imaged_at = -math.inf

    def count(self, frame: Frame, now: float) -> None:
        recent = self._recent
        if not frame.partial:
            recent.clear()
        elif is_blank(frame):
            return
        elif recent and recent[-1].time == frame.time:
            self._repeats += 1
        recent.append(frame)
        self.frames += 1
        self._latest = now
        self._latencies.append(now - frame.arrival)
        if self.presence is not None:
            self.presence.hear(frame, now)
        if self.trace is not None:
            self.trace.append((now, frame))

    def count_extended(self, frame: Frame, now: float) -> None:
        """Hundreds of frames are kept, and the editor is sent them, so only the latest keeps its images."""
        if isinstance(frame, DepthFrame | CloudFrame):
            self._imagery, self._imaged_at = frame, now
        self.count(join([frame]), now)

    @property
    def imagery(self) -> DepthFrame | CloudFrame | None:
        """The latest, however old, unless other frames have taken its place. Any thread may ask."""
        return self._imagery if self._latest - self._imaged_at < SILENCE else None

    def counted_last(self, frame: Frame) -> bool:
        return self._recent[-1] is frame

    def is_silent(self, now: float) -> bool:
        return now - self._latest >= SILENCE

    def scene(self, now: float) -> Frame | None:
        """Everyone whom the node sees, or None if it is silent."""
        frames = self.telling(now)
        return frames[0] if len(frames) == 1 else everyone(frames)

    def census(self, now: float) -> tuple[int, int]:
        """How many people are in the scene, and how many of its rigid bodies are seen. A depth camera is none."""
        people: set[int] = set()
        bodies: dict[str, int] = {}
        for frame in reversed(self.telling(now)):
            people.update(ids_in(frame._records))
            if names := frame.rigid_bodies.names:
                bodies.update(zip(names, bodies_seen(frame), strict=True))
        if self.imagery is not None:
            bodies.pop(CAMERA[0], None)
        return len(people), len(list(filter(None, bodies.values()))) if bodies else 0

    def telling(self, now: float) -> list[Frame]:
        """The frames that make up the scene, newest first: of those with the same people and bodies, the last."""
        recent = self._recent
        if not recent or self.is_silent(now):
            return []
        if len(recent) == 1:
            return [recent[0]]
        newest = recent[-1].time
        frames: dict[object, Frame] = {}
        for frame in reversed(recent):
            if newest - frame.time > ABSENCE:
                break
            frames.setdefault((ids_in(frame._records), frame.rigid_bodies._names), frame)
        return list(frames.values())

    def latency(self) -> float | None:
        return sorted(self._latencies)[len(self._latencies) // 2] if self._latencies else None

    def rate(self, now: float) -> float:
        readings, moments = self._readings, self.frames - self._repeats
        readings.append((now, moments))
        while len(readings) > 2 and now - readings[1][0] >= _RATE_PERIOD:
            readings.popleft()
        then, moments_then = readings[0]
        return (moments - moments_then) / (now - then) if now > then else 0.0


class Meters:
    """A node's: one for each output, or for a sink one under the name ""."""

    def __init__(self, outputs: Iterable[str], now: Callable[[], float], *, keeps_presence: bool) -> None:
        self.of: dict[str, Meter] = {}
        self._now, self._keeps_presence = now, keeps_presence
        self.follow(list(outputs) or [""])

    def follow(self, outputs: Iterable[str]) -> None:
        """Those that stay keep their counts."""
        self.of = {
            output: self.of.get(output) or Meter(self._now(), keeps_presence=self._keeps_presence) for output in outputs
        }

    def reset(self) -> None:
        outputs, self.of = list(self.of), {}
        self.follow(outputs)

    @property
    def frames(self) -> int:
        return max([meter.frames for meter in self.of.values()])

    def main(self, now: float) -> Meter:
        """The first that is not silent, as the rates of several would add up."""
        meters = self.of.values()
        return next((meter for meter in meters if not meter.is_silent(now)), None) or next(iter(meters))

    def end(self, flow: Flow) -> None:
        for meter in self.of.values():
            if meter.presence:
                meter.presence.end(self._now(), flow)
