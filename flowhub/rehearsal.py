"""Running the code for a frame just before the frame is due.

In the milliseconds between two frames, other programs push the engine's code out of the processor's
caches, and fetching it again takes several times as long as running it. A rehearsal pays that while
no frame is waiting. If the frame comes early, it waits for fetches that it would have made itself.
"""

from __future__ import annotations

import select
import socket
from collections.abc import Callable
from functools import partial

# Seconds from when the frame is due. The first run is slow and its timer may be late. The others are quick, and
# keep the caches warm until the frame has come.
_MOMENTS = (-0.001, -0.0004, -0.0002, 0.0, 0.0002)
# Frames closer than this keep the caches warm themselves. Those further apart have no rhythm to learn.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.0015, 0.2
_SMOOTHING = 0.1
# Frames are often late and never early, so only this share of a delay is expected again.
_HEED = 0.3


class Rehearsal:
    """Learns the rhythm of a stream, and rehearses from shortly before each beat until it comes."""

    def __init__(self, call_at: Callable[[float, Callable[[], None]], object], rehearse: Callable[[], None]) -> None:
        self._call_at, self._rehearse = call_at, rehearse
        self._last_beat = self._period = self._due = 0.0

    def beat(self, now: float) -> None:
        interval = now - self._last_beat
        if interval < _SHORTEST_PERIOD:
            return
        self._last_beat, delay = now, now - self._due
        if interval < _LONGEST_PERIOD:
            self._period += (interval - self._period) * (_SMOOTHING if self._period else 1)
            self._due = now + self._period - (delay * (1 - _HEED) if 0 < delay < self._period / 2 else 0)
            self._schedule(now, 0)

    def _schedule(self, beat: float, step: int) -> None:
        if step < len(_MOMENTS):
            self._call_at(self._due + _MOMENTS[step], partial(self._run, beat, step))

    def _run(self, beat: float, step: int) -> None:
        if beat == self._last_beat:
            self._rehearse()
            self._schedule(beat, step + 1)


class Echo:
    """A packet to oneself, as the system's network code goes as cold as ours. Nobody else is heard."""

    _PACKET, _ROOM = bytes(1000), 65535

    def __init__(self) -> None:
        self._sockets: list[socket.socket] = []
        self._is_possible = True

    def sound(self) -> None:
        """With the very calls that senders and listeners make."""
        if not self._is_possible:
            return
        try:
            sender, listener = self._sockets or self._open()
            sender.sendto(self._PACKET, self._address)
            while select.select((listener,), (), (), 0)[0]:  # where it comes late, the next call takes it
                listener.recv(self._ROOM)
        except OSError:
            self._is_possible = False  # a machine without loopback only has slower frames

    def close(self) -> None:
        for sock in self._sockets:
            sock.close()

    def _open(self) -> list[socket.socket]:
        sender, listener = self._sockets = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
        for sock in self._sockets:
            sock.setblocking(False)
            sock.bind(("127.0.0.1", 0))
        listener.connect(sender.getsockname())
        self._address = listener.getsockname()
        return self._sockets
