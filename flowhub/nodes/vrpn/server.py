"""A VRPN server on the engine's thread.

The engine cannot wait for a socket to become writable, so clients are looked after by a timer. Frames do not wait
for it: they are sent as they come.
"""

from __future__ import annotations

import contextlib
import errno
import math
import socket
import time

from flowhub import FlowHubError, Frame, Node
from flowhub.errors import count
from flowhub.network.sockets import cannot_listen, resolve
from flowhub.nodes.vrpn.guest import Guest
from flowhub.nodes.vrpn.link import Link
from flowhub.protocols.vrpn.encoding import Encoder
from flowhub.protocols.vrpn.messages import MalformedError, requested_port
from flowhub.protocols.vrpn.naming import MOST_BODIES, MOST_PEOPLE, is_person_name

MOST_CLIENTS = 64

# All in seconds.
_ROUND = 0.01
_TURN = 0.002  # spent on clients before other branches get a turn
_STALL = 0.5
_DISPENSABLE = 5.0  # of a stall, after which a client must make way for one who finds no room
_NOTICE = 5.0  # for which the status tells of a client that was turned away
# A node that this one replaces lets go of the port a moment later, which is no fault.
_HANDOVER, _QUICK_RETRY, _RETRY = 1.0, 0.02, 0.5


class Server:
    def __init__(self, node: Node, host: str, port: int) -> None:
        """It may block, to look up the host."""
        self._family, self._address = resolve(host, port)
        self._node, self._name = node, f"{host}:{port}"
        self._encoder = Encoder(time.time() - node.now)
        self._sockets = contextlib.ExitStack()
        self._guests: list[Guest] = []
        self._is_round_due = self._is_listening = False
        self._notice, self._notice_at = "", -math.inf

    def start(self) -> None:
        self._started_at = self._node.now
        self._listen()

    def close(self) -> None:
        self._sockets.close()
        for guest in self._guests:
            guest.close()

    def send(self, frame: Frame) -> None:
        node = self._node
        data = self._encoder.encode(frame, node.now)
        node.dropped += self._encoder.is_crowded
        for guest in tuple(self._guests):
            if guest.conversation.is_greeted:
                try:
                    node.dropped += guest.send(data)
                except OSError:
                    self._part_with(guest)

    def describe(self) -> str:
        if not self._is_listening:
            return f"waiting for the port {self._name}"
        now, trackers = self._node.now, self._encoder.trackers
        clients = [guest for guest in self._guests if guest.conversation.is_greeted]
        if stalled := [guest for guest in clients if now - guest.kept_up_at > _STALL]:
            worst = max(stalled, key=lambda guest: guest.lost)
            return f"{len(stalled)} of {len(clients)} clients stalled: {worst.address[0]} has lost {worst.lost} frames"
        if now - self._notice_at < _NOTICE:
            return self._notice
        if self._encoder.is_crowded:
            return f"too many trackers: there are names for {MOST_PEOPLE} people and {MOST_BODIES} rigid bodies"
        if not clients:
            return f"waiting for clients on {self._name}"
        status = f"serving {count(len(clients), 'client')} on {self._name}"
        wishes = (name for guest in clients for name in guest.conversation.wishes)
        unknown = next((name for name in wishes if not trackers.has_served(name) and not is_person_name(name)), None)
        return f"{status}; one asks for '{unknown}', which is not here" if unknown else status

    def _listen(self) -> None:
        node = self._node
        try:
            with contextlib.ExitStack() as sockets:
                # create_server may bind while old connections linger, but never beside another listener.
                self._calls = sockets.enter_context(socket.create_server(self._address, family=self._family))
                self._requests = sockets.enter_context(socket.socket(self._family, socket.SOCK_DGRAM))
                self._requests.bind(self._address)
                self._sockets = sockets.pop_all()
        except OSError as error:
            is_early = error.errno == errno.EADDRINUSE and node.now - self._started_at < _HANDOVER
            node.call_at(node.now + (_QUICK_RETRY if is_early else _RETRY), self._listen)
            if is_early:
                return
            raise FlowHubError(cannot_listen(self._name, error)) from error
        for sock, callback in (self._calls, self._accept), (self._requests, self._call_back):
            sock.setblocking(False)
            node.watch(sock, callback)
        self._is_listening = True

    def _accept(self) -> None:
        with contextlib.suppress(OSError):  # the caller gave up
            sock, address = self._calls.accept()
            if self._make_room(address[0]):
                self._admit(Link(sock), address[:2])
            else:
                sock.close()

    def _call_back(self) -> None:
        with contextlib.suppress(OSError):  # a client that cannot be reached asks again
            request, (host, _, *scope) = self._requests.recvfrom(256)
            if (port := requested_port(request)) is None:
                self._turn_away(host, "its datagram is no VRPN request")
            # A client repeats its request until it has noticed the call.
            elif all(guest.address != (host, port) for guest in self._guests) and self._make_room(host):
                link = Link.call(self._family, (host, port, *scope), (self._address[0], 0, *self._address[2:]))
                self._admit(link, (host, port))

    def _make_room(self, host: str) -> bool:
        if len(self._guests) < MOST_CLIENTS:
            return True
        for guest in self._guests:
            if not guest.conversation.is_greeted or self._node.now - guest.kept_up_at > _DISPENSABLE:
                self._part_with(guest)
                return True
        self._turn_away(host, f"there are {MOST_CLIENTS} clients already")
        return False

    def _admit(self, link: Link, address: tuple[str, int]) -> None:
        guest = Guest(link, address, self._encoder.trackers, self._node.now)
        self._guests.append(guest)
        self._attend(guest)
        self._plan_round()

    def _plan_round(self) -> None:
        if self._guests and not self._is_round_due:
            self._is_round_due = True
            self._node.call_at(self._node.now + _ROUND, self._round)

    def _round(self) -> None:
        self._is_round_due = False
        self._plan_round()
        turn_ends = self._node.now + _TURN
        for _ in range(len(self._guests)):
            self._guests.append(guest := self._guests.pop(0))  # so that the next round begins where this one ends
            self._attend(guest)
            if self._node.now > turn_ends:
                return

    def _attend(self, guest: Guest) -> None:
        now = self._node.now
        try:
            guest.attend(now, self._encoder.stamp(now))
        except MalformedError as error:
            self._turn_away(guest.address[0], str(error))
            self._part_with(guest)
        except OSError:
            self._part_with(guest)

    def _part_with(self, guest: Guest) -> None:
        self._guests.remove(guest)
        self._node.dropped += len(guest.waiting) if guest.lost else 0
        guest.close()

    def _turn_away(self, host: str, cause: str) -> None:
        self._notice, self._notice_at = f"refused a client at {host}: {cause}", self._node.now
