"""The engine's one thread: timers, sockets and calls from other threads, on a real or a virtual clock.

It is not asyncio, which has no virtual clock and would put more code in front of every frame.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
import select
import socket
import sys
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from functools import partial
from time import perf_counter

from flowhub.rehearsal import Echo

Callback = Callable[[], object]

# Windows delivers Ctrl-C only between waits.
_LONGEST_WAIT = 0.2
# What select() can take: so many sockets on Windows, and elsewhere those with lower numbers.
_MOST_SOCKETS, _HIGHEST_DESCRIPTOR = (512, math.inf) if sys.platform == "win32" else (math.inf, 1023)


class Timer:
    """A pending call."""

    __slots__ = ("__weakref__", "_callback")

    def __init__(self, callback: Callback) -> None:
        self._callback: Callback | None = callback

    def cancel(self) -> None:
        self._callback = None

    @property
    def pending(self) -> bool:
        return self._callback is not None


class Loop(ABC):
    """Only `post` may be called from another thread."""

    is_virtual: bool
    now: Callable[[], float]

    def __init__(self) -> None:
        self.thread_id = threading.get_ident()
        self._timers: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()
        self._posted: deque[Callback] = deque()

    @abstractmethod
    def step(self, deadline: float = math.inf) -> None:
        """Wait for the next things to do, but not beyond `deadline`, and do them."""

    @abstractmethod
    def watch(self, sock: socket.socket, callback: Callback) -> Callback:
        """Call back whenever the socket can be read. Returns the way to stop."""

    @abstractmethod
    def rehearse(self) -> None:
        """Go through what the system does for a packet, as one is due."""

    @abstractmethod
    def close(self) -> None: ...

    def call_at(self, when: float, timer: Timer) -> None:
        heapq.heappush(self._timers, (when, next(self._order), timer))

    def post(self, callback: Callback) -> None:
        self._posted.append(callback)

    def _run_posted(self) -> None:
        for _ in range(len(self._posted)):
            self._posted.popleft()()

    def _run_timer(self) -> None:
        callback = heapq.heappop(self._timers)[2]._callback
        if callback is not None:
            callback()


class RealLoop(Loop):
    is_virtual = False

    def __init__(self) -> None:
        super().__init__()
        self.now = perf_counter  # monotonic() has steps of 16 ms on Windows
        self._wake_receiver, self._wake_sender = socket.socketpair()
        self._wake_sender.setblocking(False)
        self._readers: dict[int, Callback] = {self._wake_receiver.fileno(): self._wake_up}
        self._watched = list(self._readers)
        self._originals: dict[socket.socket, socket.socket] = {}  # by their copies
        self._sweeper: Timer | None = None
        self._echo = Echo()

    def step(self, deadline: float = math.inf) -> None:
        timers = self._timers
        wake_at = min(timers[0][0], deadline) if timers else deadline
        wait = min(max(wake_at - self.now(), 0.0), _LONGEST_WAIT)
        # select() is on every system, and unlike epoll it does not round the wait up to a millisecond.
        for descriptor in select.select(self._watched, (), (), wait)[0]:
            if callback := self._readers.get(descriptor):
                callback()
        now = min(self.now(), deadline)
        # No more calls than there are timers now, so that a late source cannot starve the sockets.
        for _ in range(len(timers)):
            if timers[0][0] > now:
                break
            self._run_timer()

    def watch(self, sock: socket.socket, callback: Callback) -> Callback:
        # A copy stays valid if the node closes its socket, which would otherwise break select() for all.
        copy = sock.dup()
        if copy.fileno() > _HIGHEST_DESCRIPTOR or len(self._readers) >= _MOST_SOCKETS:
            copy.close()
            raise OSError("too many sockets and files are open")
        self._readers[copy.fileno()], self._originals[copy] = callback, sock
        self._watched = list(self._readers)
        if not self._sweeper:
            self._sweep()
        return partial(self._unwatch, copy)

    def _unwatch(self, copy: socket.socket) -> None:
        if self._originals.pop(copy, None):
            del self._readers[copy.fileno()]
            self._watched = list(self._readers)
            copy.close()

    def _sweep(self) -> None:
        """The copy of a socket that its node has closed would keep the port."""
        for copy in [copy for copy, original in self._originals.items() if original.fileno() < 0]:
            self._unwatch(copy)
        self._sweeper = Timer(self._sweep) if self._originals else None
        if self._sweeper:
            self.call_at(self.now() + _LONGEST_WAIT, self._sweeper)

    def post(self, callback: Callback) -> None:
        super().post(callback)
        with contextlib.suppress(OSError):  # full means that it is about to wake; closed, that it is over
            self._wake_sender.send(b"\0")

    def rehearse(self) -> None:
        self._echo.sound()

    def close(self) -> None:
        self._echo.close()
        self._wake_receiver.close()
        self._wake_sender.close()

    def _wake_up(self) -> None:
        self._wake_receiver.recv(4096)
        self._run_posted()


class VirtualLoop(Loop):
    """Time jumps to the next timer, and the network is silent."""

    is_virtual = True

    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0
        self.now = lambda: self._now

    @property
    def is_idle(self) -> bool:
        return not self._timers and not self._posted

    def step(self, deadline: float = math.inf) -> None:
        if self._posted:
            self._run_posted()
        elif self._timers and self._timers[0][0] < deadline:
            self._now = max(self._now, self._timers[0][0])
            self._run_timer()
        elif deadline < math.inf:
            self._now = max(self._now, deadline)

    def watch(self, sock: socket.socket, callback: Callback) -> Callback:
        return lambda: None

    def rehearse(self) -> None:
        pass

    def close(self) -> None:
        self._timers.clear()
