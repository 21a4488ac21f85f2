"""Running the code for a frame just before the frame is due.

In the milliseconds between two frames, other programs push the engine's code out of the processor's
caches, and fetching it again takes several times as long as running it. A rehearsal pays that while
no frame is waiting. If the frame comes early, it waits for fetches that it would have made itself.
"""

from __future__ import annotations

import select
import socket
from collections.abc import Callable

# Seconds ahead of the expected frame. The first run is slow and its timer may be late; the others are
# quick, and leave the caches no time to cool again, whether the frame comes a little early or on time.
_LEADS = (0.001, 0.0004, 0.00018)
# Frames closer than this keep the caches warm themselves. Those further apart have no rhythm to learn.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.0015, 0.2
_SMOOTHING = 0.1


class Rehearsal:
    """Learns the rhythm of a stream, and has a rehearsal scheduled for shortly before each next beat."""

    def __init__(self, schedule: Callable[[float], object]) -> None:
        self._schedule = schedule
        self._last_beat = self._period = 0.0

    def beat(self, now: float) -> None:
        interval = now - self._last_beat
        if interval < _SHORTEST_PERIOD:
            return
        self._last_beat = now
        if interval < _LONGEST_PERIOD:
            self._period += (interval - self._period) * (_SMOOTHING if self._period else 1)
            for lead in _LEADS:
                self._schedule(now + self._period - lead)


class Echo:
    """A packet to oneself, as the system's network code goes as cold as ours. Nobody else can send to the socket."""

    _PACKET = bytes(1000)

    def __init__(self) -> None:
        self._socket: socket.socket | None = None
        self._is_possible = True

    def sound(self) -> None:
        if not self._is_possible:
            return
        try:
            sock = self._socket or self._open()
            sock.send(self._PACKET)
            while select.select((sock,), (), (), 0)[0]:  # where it comes late, the next call takes it
                sock.recv(len(self._PACKET))
        except OSError:
            self._is_possible = False  # a machine without loopback only has slower frames

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def _open(self) -> socket.socket:
        self._socket = sock = socket.socket(type=socket.SOCK_DGRAM)
        sock.setblocking(False)
        sock.bind(("127.0.0.1", 0))
        sock.connect(sock.getsockname())
        return sock
