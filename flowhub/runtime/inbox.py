"""Frames that a node has emitted on other threads, on their way to the engine's."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from flowhub.body.frame import Frame
from flowhub.runtime.loop import Loop

_SIZE = 64


class Inbox:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._emit: Callable[[Frame, str | None], None] | None = None  # while it is open
        self._waiting: deque[tuple[Frame, str | None]] = deque(maxlen=_SIZE)
        self._is_drain_due = False

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def open(self, emit: Callable[[Frame, str | None], None]) -> None:
        """Until now, frames have waited."""
        self._emit = emit
        self._schedule_drain()

    def close(self) -> None:
        self._emit = None

    def put(self, frame: Frame, output: str | None) -> bool:
        """Returns whether that dropped the oldest."""
        is_full = len(self._waiting) == _SIZE
        self._waiting.append((frame, output))
        self._schedule_drain()
        return is_full

    def _schedule_drain(self) -> None:
        if self._waiting and not self._is_drain_due:
            self._is_drain_due = True
            self._loop.post(self._drain)

    def _drain(self) -> None:
        # One frame a turn, so that a fast thread cannot keep the engine from other branches.
        self._is_drain_due = False
        if self._emit and self._waiting:
            self._emit(*self._waiting.popleft())
            self._schedule_drain()
