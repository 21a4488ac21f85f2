from __future__ import annotations

import math

from flowhub import Frame, Node, Output, Timer, param
from flowhub.solvers.filters.absences import GapFiller

# However fast the tracker was, its silence is filled at no shorter steps than this, in seconds.
_SHORTEST_PERIOD = 0.002


class FillGaps(Node):
    """Bridge lost joints, people and rigid bodies, and a tracker that falls silent.

    What is made up has low confidence.
    """

    outputs = (Output(gives="poses"),)

    limit: float = param(0.5, unit="s", min=0, max=3600, help="The longest that anything is bridged.")
    blend: float = param(0.2, unit="s", min=0, max=10, help="How long whatever returns takes to reach its true place.")

    def open(self) -> None:
        self._filler = GapFiller()
        self._timer: Timer | None = None
        self._heard_time = self._sent_time = -math.inf
        self._clock_offset = 0.0  # from the tracker's clock to ours
        self.changed()

    def changed(self) -> None:
        self._filler.tune(self.limit, self.blend)

    def process(self, frame: Frame) -> None:
        is_overtaken = self._heard_time <= frame.time <= self._sent_time and self._heard_time < self._sent_time
        self._heard_time, self._clock_offset = frame.time, self.now - frame.time
        if is_overtaken:  # by made-up frames, and time must not run backwards
            frame = frame.replace(time=self._sent_time + 1e-6)
        self._sent_time = frame.time
        self.emit(self._filler.apply(frame))
        self._await_next()

    def _await_next(self) -> None:
        if self._timer:
            self._timer.cancel()
        if rhythm := self._filler.rhythm():
            period, lateness = rhythm
            time = self._sent_time + max(period, _SHORTEST_PERIOD)
            if time > self._sent_time:  # a huge time has no room for so small a step
                self._timer = self.call_at(time + self._clock_offset + lateness, lambda: self._stand_in(time))

    def _stand_in(self, time: float) -> None:
        frame = self._filler.apply(Frame(time, arrival=self.now))
        # An empty frame would say that the tracker is alive.
        if frame.sees_anyone() or frame.rigid_bodies.confidence.any():
            self._sent_time = time
            self.emit(frame)
            self._await_next()
