"""What wakes one node: its timers and the sockets that it watches."""

from __future__ import annotations

import math
import socket
from collections.abc import Callable
from weakref import WeakSet

from flowhub.errors import FlowHubError
from flowhub.rehearsal import Rehearsal
from flowhub.runtime.loop import Callback, Loop, Timer

# How late a repeating timer may be before it skips, in seconds.
_PATIENCE = 0.1


class Wakers:
    def __init__(self, loop: Loop, call: Callable[[Callback], None]) -> None:
        """Each of the node's callbacks goes through `call`."""
        self._loop, self._call = loop, call
        self._timers: WeakSet[Timer] = WeakSet()  # the loop holds each for as long as it may fire
        self._awaited: WeakSet[Timer] = WeakSet()
        self._watches: list[tuple[socket.socket, Callback]] = []  # each with the way to stop

    @property
    def can_wake(self) -> bool:
        return any(sock.fileno() >= 0 for sock, _ in self._watches) or any(timer.pending for timer in self._timers)

    @property
    def are_awaited(self) -> bool:
        return any(timer.pending for timer in self._awaited)

    def call_at(self, when: float, callback: Callback, awaited: bool) -> Timer:
        def fire() -> None:
            timer.cancel()
            self._call(callback)

        timer = self._new_timer(fire, when)
        if awaited:
            self._awaited.add(timer)
        return timer

    def every(self, seconds: float, callback: Callback, on_missed: Callable[[int], None]) -> Timer:
        if not seconds > 0:
            raise FlowHubError(f"every() needs a positive number of seconds, not {seconds}")
        loop, start, ticks = self._loop, self._loop.now(), 0

        def fire() -> None:
            nonlocal ticks
            lateness = loop.now() - (start + ticks * seconds)
            if missed := int(lateness / seconds) if lateness > _PATIENCE else 0:
                on_missed(missed)
            ticks += missed + 1
            loop.call_at(start + ticks * seconds, timer)
            self._call(callback)

        timer = self._new_timer(fire, start)
        return timer

    def watch(self, sock: socket.socket, callback: Callback, rehearse: Callable[[], None]) -> None:
        def readable() -> None:
            now = self._loop.now()
            self._call(callback)
            rehearsal.beat(now)
            if sock.fileno() < 0:
                self._forget_closed_sockets()

        rehearsal = Rehearsal(lambda when, callback: self._loop.call_at(when, Timer(callback)), rehearse)
        self._forget_closed_sockets()
        self._watches.append((sock, self._loop.watch(sock, readable)))

    def stop(self) -> None:
        for timer in self._timers:
            timer.cancel()
        for _, unwatch in self._watches:
            unwatch()
        self._watches = []

    def _forget_closed_sockets(self) -> None:
        for watch in [each for each in self._watches if each[0].fileno() < 0]:
            self._watches.remove(watch)
            watch[1]()

    def _new_timer(self, fire: Callback, when: float) -> Timer:
        if math.isnan(when):
            raise FlowHubError("a timer's time must be a number")
        self._timers.add(timer := Timer(fire))
        self._loop.call_at(when, timer)
        return timer
