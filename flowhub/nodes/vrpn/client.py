"""A VRPN client's connection on the engine's thread: calling, greeting, pinging, and calling again.

The engine cannot wait for a socket to become writable or stop watching one, so a timer looks after a call until the
server has greeted.
"""

from __future__ import annotations

import contextlib
import math
import socket
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flowhub import Node
from flowhub.errors import reason
from flowhub.network.sockets import resolve, udp_socket
from flowhub.nodes.vrpn.link import Link
from flowhub.protocols.vrpn import messages
from flowhub.protocols.vrpn.messages import COOKIE, Kind, MalformedError

_READ_SIZE = 1 << 16
_MOST_PIECES = 256
# All in seconds.
_ROUND, _CALL_WAIT, _RETRY = 0.01, 3.0, 0.5
_PING_PERIOD, _DEAD = 1.0, 5.0


class Piece(NamedTuple):
    """What one read gave. None for data marks the end of a connection."""

    data: bytes | None
    arrival: float
    is_datagram: bool = False


class Client:
    """Appends to `pieces`, and calls `on_pieces`."""

    def __init__(self, node: Node, host: str, port: int, by_udp: bool, on_pieces: Callable[[], None]) -> None:
        """It may block, to look up the host."""
        self._family, self._address = resolve(host, port)
        self._node, self._name, self._by_udp, self._on_pieces = node, f"{host}:{port}", by_udp, on_pieces
        self.pieces: deque[Piece] = deque()
        self.trouble = f"connecting to {self._name}"  # empty while connected
        self._link: Link | None = None
        self._asking = contextlib.ExitStack()
        self._inboxes: dict[str, socket.socket] = {}  # by local address, and kept, as they cannot be unwatched
        self._heard_at = self._pinged_at = -math.inf

    def start(self) -> None:
        self._cookie, self._called_at = b"", self._node.now
        try:
            if self._by_udp:
                self._ask_for_call()
            else:
                self._link = Link.call(self._family, self._address)
                self._link.unsent += COOKIE
        except OSError as error:
            self._give_up(error)
        else:
            self._await_greeting()

    def close(self) -> None:
        self._drop_link()
        for inbox in self._inboxes.values():
            inbox.close()

    def hang_up(self, trouble: str) -> None:
        """End the connection or the attempt, and try again shortly."""
        was_connected, self.trouble = not self.trouble, trouble
        self._drop_link()
        self._node.call_at(self._node.now + _RETRY, self.start)
        if was_connected:
            self.pieces.append(Piece(None, self._node.now))

    def check_pulse(self, tracker: str | None, answers_pings: bool) -> None:
        """Call regularly. Nothing else would tell of a server whose cable was pulled."""
        now, link = self._node.now, self._link
        if self.trouble or link is None or now - self._pinged_at < _PING_PERIOD:
            return
        # Judged by the last ping, not by now: if it was this engine that paused, the server has not been asked.
        is_dead, self._pinged_at = answers_pings and self._pinged_at - self._heard_at > _DEAD - _PING_PERIOD, now
        try:
            if is_dead:
                raise TimeoutError("it has stopped answering")
            if link.flush() and tracker is not None and len(tracker.encode()) <= messages.LONGEST_NAME:
                link.write(messages.describe(messages.SENDER_NAME, 0, tracker) + messages.pack(Kind.PING, 0))
        except OSError as error:
            self._lose(error)

    def _ask_for_call(self) -> None:
        self._request = self._asking.enter_context(udp_socket(self._family))
        self._request.connect(self._address)  # which also tells the interface that faces the server
        here = self._request.getsockname()[0]
        self._listener = self._asking.enter_context(socket.create_server((here, 0), family=self._family))
        self._listener.setblocking(False)
        self._request.send(messages.call_request(here, self._listener.getsockname()[1]))

    def _take_call(self) -> None:
        try:
            self._request.recv(_READ_SIZE)  # raises if nothing listens there
        except BlockingIOError:
            pass
        except ConnectionResetError:  # as Windows puts it
            raise ConnectionRefusedError from None
        with contextlib.suppress(BlockingIOError):
            sock, (host, *_) = self._listener.accept()
            if host != self._request.getpeername()[0]:
                sock.close()
                return
            self._link = Link(sock)
            self._link.unsent += COOKIE
            self._asking.close()

    def _await_greeting(self) -> None:
        node = self._node
        try:
            if self._link is None:
                self._take_call()
            if (link := self._link) and link.is_up() and link.flush():
                self._cookie += link.read(len(COOKIE) - len(self._cookie))
                if len(self._cookie) == len(COOKIE):
                    messages.answer_cookie(self._cookie)
                    self._begin(link)
                    return
        except (OSError, MalformedError) as error:
            self._give_up(error)
            return
        if node.now - self._called_at < _CALL_WAIT:
            node.call_at(node.now + _ROUND, self._await_greeting)
        elif self._link is None:
            self.hang_up(f'no call back from {self._name}: a firewall may be in the way; try transport = "tcp"')
        else:
            self.hang_up(f"no answer from {self._name}: check the address, the server and its firewall")

    def _begin(self, link: Link) -> None:
        link.write(messages.describe(messages.TYPE_NAME, Kind.PING, messages.TYPE_NAMES[Kind.PING]))
        if self._by_udp:
            self._peer, here = link.socket.getpeername()[0], link.socket.getsockname()[0]
            port = self._inbox_at(here).getsockname()[1]
            link.write(messages.pack(messages.UDP_PORT, port, here.encode() + b"\0"))
        self.trouble, self._heard_at = "", self._node.now
        self._node.watch(link.socket, partial(self._read_stream, link))

    def _inbox_at(self, here: str) -> socket.socket:
        if here not in self._inboxes:
            with contextlib.ExitStack() as on_failure:
                inbox = on_failure.enter_context(udp_socket(self._family))
                inbox.bind((here, 0))
                on_failure.pop_all()
            self._inboxes[here] = inbox
            self._node.watch(inbox, partial(self._read_datagrams, inbox))
        return self._inboxes[here]

    def _read_stream(self, link: Link) -> None:
        if link is not self._link:
            return  # the engine lets go of it after this call
        try:
            while len(self.pieces) < _MOST_PIECES and (data := link.read(_READ_SIZE)):
                self._heard_at = self._node.now
                self.pieces.append(Piece(data, self._heard_at))
                if len(data) < _READ_SIZE:
                    break
        except OSError as error:
            link.reset()  # VRPN's own server could not restart otherwise
            self._lose(error)
        self._on_pieces()

    def _read_datagrams(self, inbox: socket.socket) -> None:
        if self._link and not self.trouble:
            self._read_stream(self._link)  # first, as it has the names that the datagrams use
        with contextlib.suppress(OSError):  # there are no more
            for _ in range(_MOST_PIECES):
                data, (host, *_) = inbox.recvfrom(_READ_SIZE)
                if self.trouble or host != self._peer or len(self.pieces) >= _MOST_PIECES:
                    self._node.dropped += 1
                else:
                    self._heard_at = self._node.now
                    self.pieces.append(Piece(data, self._heard_at, is_datagram=True))
        self._on_pieces()

    def _give_up(self, error: OSError | MalformedError) -> None:
        if isinstance(error, MalformedError):
            self.hang_up(f"not a VRPN server at {self._name}: {error}")
        elif isinstance(error, ConnectionRefusedError):
            self.hang_up(f"no server at {self._name}: nothing listens there")
        else:
            self.hang_up(f"no server at {self._name}: {reason(error).lower()}")

    def _lose(self, error: OSError) -> None:
        self.hang_up(f"lost the server at {self._name}: {reason(error).lower()}")

    def _drop_link(self) -> None:
        self._asking.close()
        if self._link:
            self._link.close()
            self._link = None
