"""What a node has of the network: it hears the messages of one key expression, and sends under any key."""

from __future__ import annotations

import atexit
import contextlib
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import zenoh

from flowhub.network.address import Address
from flowhub.network.probing import Probe
from flowhub.network.sessions import PortInUseError, open_session
from flowhub.network.sockets import resolve

Receiver = Callable[[str, bytes], None]  # gets the key and the payload, on any thread

_BACKLOG = 1024  # messages, of which the oldest are dropped
_RETRY_DELAY = 0.2


class Line(Protocol):
    @property
    def problem(self) -> str:
        """Why it cannot work yet, if it cannot."""

    @property
    def is_connected(self) -> bool: ...

    def hindrance(self) -> str:
        """Why the other end cannot be reached, once that has been found out. It never waits."""

    def send(self, key: str, payload: bytes | bytearray) -> None:
        """It never waits: what the other end cannot take is lost."""

    def close(self) -> None: ...


class _Sessions:
    """One for each address, so that nodes can share a port, and a node's replacement finds its links up."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[Address, zenoh.Session] = {}
        self._users: Counter[Address] = Counter()

    def take(self, address: Address) -> zenoh.Session:
        with self._lock:
            if address not in self._open:
                self._open[address] = open_session(address)
            self._users[address] += 1
            return self._open[address]

    def give_back(self, address: Address) -> None:
        with self._lock:
            self._users -= Counter([address])  # which forgets one that has none left
            unused = None if self._users[address] else self._open.pop(address)
        if unused:
            with contextlib.suppress(zenoh.ZError):  # the goodbye timed out, as the other end is cut off
                unused.close()  # type: ignore[no-untyped-call]

    def holds_port(self, port: int) -> bool:
        with self._lock:
            return any(address.listens and address.port == port for address in self._open)


_SESSIONS = _Sessions()
_OPEN_LINES: set[ZenohLine] = set()


@atexit.register
def _close_all() -> None:
    """Python aborts if it ends with a thread inside Zenoh, as that of a node which was still opening."""
    for line in _OPEN_LINES.copy():
        line.close()


class ZenohLine:
    """Making and closing one may block."""

    def __init__(self, address: Address, subscription: str, receive: Receiver) -> None:
        if address.listens and ":" not in address.host:  # Zenoh would wait for a name server however long it took
            address = replace(address, host=resolve(address.host, address.port)[1][0])
        self.problem = ""
        self._address, self._subscription, self._receive = address, subscription, receive
        self._session: zenoh.Session | None = None
        self._subscriber: zenoh.Subscriber[zenoh.Handler[zenoh.Sample]] | None = None
        self._is_closed, self._joining = threading.Event(), threading.Lock()
        self._probe = Probe(address)
        self._thread = threading.Thread(target=self._listen, name=f"link {address}", daemon=True)
        _OPEN_LINES.add(self)
        try:
            self._join()
        except OSError as error:
            # A node's replacement opens first, and the port is given up only after that.
            if not (isinstance(error, PortInUseError) and _SESSIONS.holds_port(address.port)):
                _OPEN_LINES.discard(self)
                raise
        with self._joining:
            if not self._is_closed.is_set():
                self._thread.start()

    @property
    def is_connected(self) -> bool:
        return bool(self._session and self._session.info.peers_zid())

    def hindrance(self) -> str:
        return self._probe.finding()

    def send(self, key: str, payload: bytes | bytearray) -> None:
        if self._session:
            self._session.put(key, payload, express=True, congestion_control=zenoh.CongestionControl.DROP)

    def close(self) -> None:
        with self._joining:
            self._is_closed.set()
            if self._session and self._subscriber is not None:
                self._session = None
                self._subscriber.undeclare()  # type: ignore[no-untyped-call]
                _SESSIONS.give_back(self._address)
        if self._thread.is_alive():
            self._thread.join()
        self._receive = lambda *_: None  # its owner holds it in turn, and both would wait for the collector
        _OPEN_LINES.discard(self)

    def _join(self) -> None:
        with self._joining:
            if not self._is_closed.is_set():
                session = _SESSIONS.take(self._address)
                channel: zenoh.handlers.RingChannel[zenoh.Sample] = zenoh.handlers.RingChannel(_BACKLOG)
                self._subscriber = session.declare_subscriber(self._subscription, channel)
                self._session, self.problem = session, ""

    def _listen(self) -> None:
        while self._subscriber is None:
            if self._is_closed.wait(_RETRY_DELAY):
                return
            try:
                self._join()
            except OSError as error:
                self.problem = str(error)
        with contextlib.suppress(zenoh.ZError):  # how it ends when it is closed
            for sample in self._subscriber.handler:
                self._receive(str(sample.key_expr), sample.payload.to_bytes())


def canonical(expression: str) -> str:
    """Zenoh takes only one spelling of a pattern such as **/*."""
    return str(zenoh.KeyExpr.autocanonize(expression))
