"""Frames that a node sends later."""

from __future__ import annotations

from bisect import insort
from collections import deque

from flowhub import Frame, Node, Timer


class Outbox:
    """Sends each frame `wait` seconds after its moment, but never before those ahead of it.

    A frame arrives anew as it leaves, so that nobody downstream takes it for stale.
    """

    def __init__(self, node: Node) -> None:
        self.wait = self.time_shift = 0.0
        self._node = node
        self._queue: deque[tuple[float, Frame]] = deque()
        self._timer: Timer | None = None

    def __len__(self) -> int:
        return len(self._queue)

    def append(self, moment: float, frame: Frame) -> None:
        self._queue.append((moment, frame))

    def insert(self, moment: float, frame: Frame) -> None:
        """In the order of the frames' own times."""
        insort(self._queue, (moment, frame), key=lambda entry: entry[1].time)

    def skip_overdue(self) -> None:
        while self._queue and self._queue[0][0] + self.wait < self._node.now:
            self._queue.popleft()
            self._node.dropped += 1

    def send_first(self) -> None:
        frame = self._queue.popleft()[1]
        self._node.emit(frame.replace(time=frame.time + self.time_shift, arrival=self._node.now))

    def send_due(self) -> None:
        """Send what is due now, and the rest when it is. Call this after any change."""
        if self._timer:
            self._timer.cancel()
        now = self._node.now
        while self._queue and self._queue[0][0] + self.wait <= now:
            self.send_first()
        if self._queue:
            self._timer = self._node.call_at(self._queue[0][0] + self.wait, self.send_due, awaited=True)
