"""Listening for UDP with a bounded backlog."""

from __future__ import annotations

import select
from collections import deque
from collections.abc import Callable

from flowhub import Node
from flowhub.network.sockets import LARGEST_DATAGRAM, cannot_listen, overflow_of, resolve, udp_socket

# Packets that may wait, and that are taken from the system in one turn, which takes about a millisecond.
_BACKLOG, _INTAKE = 2048, 512
# Seconds that a packet may wait behind others before a newer one is worth more.
_LONGEST_WAIT = 0.1
# Seconds spent on a backlog before other branches get a turn.
_TURN = 0.002


class Listener:
    """Hands each packet and its arrival time to `handle`. Under overload it drops the oldest."""

    def __init__(self, node: Node, host: str, port: int, handle: Callable[[bytes, float], None]) -> None:
        family, self._address = resolve(host, port)
        self._node, self._handle, self._name = node, handle, f"{host}:{port}"
        self.backlog: deque[tuple[bytes, float]] = deque(maxlen=_BACKLOG)
        self._socket, self._overflow = udp_socket(family), 0

    def start(self) -> None:
        """Binds only now: packets that queued while other nodes opened would all seem to arrive at once."""
        try:
            self._socket.bind(self._address)
        except OSError as error:
            raise OSError(cannot_listen(self._name, error)) from error
        self._node.watch(self._socket, self._on_readable)

    def close(self) -> None:
        self._socket.close()

    def has_packets(self) -> bool:
        """Whether any have arrived that `handle` has not had yet."""
        return bool(self.backlog or select.select((self._socket,), (), (), 0)[0])

    def _on_readable(self) -> None:
        if self.backlog:
            return  # its turn is scheduled already
        try:
            packet = self._socket.recv(LARGEST_DATAGRAM)
        except BlockingIOError:
            return
        self._handle(packet, self._node.now)
        if select.select((self._socket,), (), (), 0)[0]:  # far cheaper than a recv() that raises
            self._work_off_backlog()

    def _collect(self) -> None:
        """Take packets from the system's queue, which would drop the newest."""
        now = self._node.now
        for _ in range(_INTAKE):
            try:
                packet = self._socket.recv(LARGEST_DATAGRAM)
            except BlockingIOError:
                return
            self._node.dropped += len(self.backlog) == _BACKLOG
            self.backlog.append((packet, now))

    def _work_off_backlog(self) -> None:
        node, backlog = self._node, self.backlog
        self._collect()
        overflow, self._overflow = self._overflow, overflow_of(self._socket)
        node.dropped += max(self._overflow - overflow, 0)
        turn_ends = node.now + _TURN
        try:
            while backlog and node.now < turn_ends:
                packet, arrival = backlog.popleft()
                if backlog and node.now - arrival > _LONGEST_WAIT:
                    node.dropped += 1
                else:
                    self._handle(packet, arrival)
        finally:
            if backlog:
                node.call_at(node.now, self._work_off_backlog)
