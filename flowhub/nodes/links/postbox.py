"""A link node's end of the network: it hands messages to the node on the engine's thread."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from flowhub import FlowHubError, Node, param
from flowhub.network.address import LOOPBACK, PORT, Address
from flowhub.protocols.links.frames import prepare_coding
from flowhub.protocols.links.messages import Delivery, Message, Note, decode, encode_note, glance

if TYPE_CHECKING:
    from flowhub.network.lines import Line

LINK_PORT = param(PORT, min=1, max=65535, restart=True, help="The TCP port of the end that listens.")
SCOUT = param(False, restart=True, help="Find the other end by multicast. Both ends need it.")
TLS = param(False, restart=True, help="Encrypt, and let only the site's machines in: see `flowhub certificates`.")

_BACKLOG, _MOST_STREAMS = 1024, 10_000
_BACKLOG_BYTES = 64 << 20
# Seconds spent on a backlog before other branches get a turn.
_TURN = 0.002
# Seconds that a frame may wait before a newer one of its stream takes its place, so that overload starves no cell.
_LONGEST_WAIT = 0.06


class Postbox:
    def __init__(
        self,
        node: Node,
        address: Address,
        prefix: str,
        expression: str,
        handle: Callable[[str, Message, float], None],
        refuse: Callable[[str, str], None],
    ) -> None:
        """It hears the names that match `expression`. Make and close it where a node may block.

        `handle` gets each message's name, the message and when it came; `refuse` the name and why it is unreadable.
        """
        prepare_coding()
        self._node, self._prefix, self._handle, self._refuse = node, prefix, handle, refuse
        self._inbox: deque[tuple[str, bytes, float]] = deque(maxlen=_BACKLOG)
        self._framed_at: dict[tuple[str, int], float] = {}  # by key and instance
        self._last_delivery = b""
        self._is_started = self._is_due = False
        self.address = address
        self.line = _open_line(node, address, prefix + expression, self._take)

    def start(self) -> None:
        """What came while other nodes opened is left out, as it would be a backlog."""
        self._is_started = True

    def post(self, key: str, note: Note) -> None:
        self.line.send(key, encode_note(note))

    def rehearse(self) -> None:
        """Once a frame has come."""
        decode(self._last_delivery, 0.0)

    def latest_frame_at(self, name: str, instance: int) -> float:
        """When it came, even if it is yet to be handled."""
        return self._framed_at.get((self._prefix + name, instance), -math.inf)

    @property
    def epoch(self) -> float:
        """The wall clock minus the engine's."""
        return 0.0 if self._node.offline else time.time() - self._node.now

    def waiting(self) -> str:
        """What it does while nobody is at the other end."""
        address = self.address
        if self._node.offline:
            return "offline, so only links within this graph work"
        if address.listens:
            return f"listening on {address}" + " with TLS" * address.tls + _reach_of_scouts(address)
        if self.line.is_connected:
            return f"connected to {'a scouted machine' if address.scouts else address}"
        if address.scouts:
            return f"scouting, and waiting for {address}"
        return ": ".join(filter(None, [f"waiting for {address}", self.line.hindrance()]))

    def require_working(self) -> None:
        if problem := self.line.problem:
            raise FlowHubError(problem)

    def _take(self, key: str, payload: bytes) -> None:
        if self._is_started:
            heard = self._node.now
            if delivery := glance(payload):
                if len(self._framed_at) > _MOST_STREAMS:
                    self._framed_at.clear()
                self._framed_at[key, delivery[0]] = heard
            self._inbox.append((key, payload, heard))
            if len(self._inbox) * len(payload) > _BACKLOG_BYTES:
                self._inbox.popleft()
            self._call_again()

    def _call_again(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._node.call_soon(self._empty)

    def _empty(self) -> None:
        self._is_due, inbox, node = False, self._inbox, self._node
        turn_ends = node.now + _TURN
        try:
            while inbox and node.now < turn_ends:
                key, payload, heard = inbox.popleft()
                if turn_ends - heard > _LONGEST_WAIT and self._is_superseded(key, payload, heard):
                    continue
                name = key[len(self._prefix) :]
                try:
                    message = decode(payload, heard)
                except FlowHubError as error:
                    self._refuse(name, str(error))
                    continue
                if isinstance(message, Delivery):
                    self._last_delivery = payload
                if message is not None:
                    self._handle(name, message, heard)
        finally:
            if inbox:
                self._call_again()

    def _is_superseded(self, key: str, payload: bytes, heard: float) -> bool:
        instance, is_whole = glance(payload) or (0, False)
        return is_whole and self._framed_at.get((key, instance), heard) > heard


def _reach_of_scouts(address: Address) -> str:
    if not address.scouts:
        return ""
    return ", out of reach of scouts until host is 0.0.0.0" if address.host == LOOPBACK else ", and scouting"


def _open_line(node: Node, address: Address, subscription: str, receive: Callable[[str, bytes], None]) -> Line:
    # Imported here, so that a graph without links does not load Zenoh.
    from flowhub.network.lines import ZenohLine, canonical
    from flowhub.network.offline import OfflineLine, OfflineNetwork

    if node.offline:
        network = node.shared.setdefault(__name__, OfflineNetwork())
        return OfflineLine(network, address, canonical(subscription), receive)
    return ZenohLine(address, canonical(subscription), receive)
