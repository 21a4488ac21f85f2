"""The sockets between a NatNet client and its one server."""

from __future__ import annotations

import contextlib
import math
import socket
import sys
from collections.abc import Callable
from functools import partial
from ipaddress import IPv4Address
from typing import Any

from flowhub import FlowHubError, Node
from flowhub.errors import reason
from flowhub.network.sockets import resolve
from flowhub.nodes.udp import Listener

#: Where frames may come apart from the command socket: a multicast group, or "" for unicast, and a port.
Channel = tuple[str, int]
#: Takes a packet, its arrival, and its channel or None.
Handler = Callable[[bytes, float, Channel | None], None]


def ipv4_address(host: str, parameter: str) -> str:
    """It may block."""
    family, address = resolve(host, 0)
    if family != socket.AF_INET:
        raise FlowHubError(f"{parameter}: '{host}' has no IPv4 address, and NatNet knows no other")
    return address[0]


def check_group(group: str) -> None:
    with contextlib.suppress(ValueError):
        if not group or IPv4Address(group).is_multicast:
            return
    raise FlowHubError(f"'{group}' is not a multicast group; those run from 224.0.0.0 to 239.255.255.255")


def interface_towards(server: tuple[str, int]) -> str:
    """The address of this machine from which the server is reached. Nothing is sent."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(server)
        return probe.getsockname()[0]


class _ServerSocket(socket.socket):
    """Gives an empty packet in place of anybody else's. It cannot be connected: Motive sends from two ports."""

    senders: set[str]
    on_stranger: Callable[[str], None]

    def recvfrom(self, size: int, flags: int = 0, /) -> tuple[bytes, Any]:
        try:
            packet, sender = super().recvfrom(size, flags)
        except OSError as error:  # closed meanwhile, or Windows reporting that nobody took what was sent
            raise BlockingIOError from error
        if sender and sender[0] not in self.senders:
            self.on_stranger(sender[0])
            return b"", sender
        return packet, sender

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        return self.recvfrom(size, flags)[0]


class _Port(Listener):
    def __init__(self, link: Link, node: Node, channel: Channel | None, handle: Handler) -> None:
        group, port = channel or ("", 0)
        # Windows binds the interface to hear a group, and other systems the group.
        address = group if group and sys.platform != "win32" else link.interface
        super().__init__(node, address, port, partial(self._pass_on, handle, channel))
        self._socket = self.socket = _ServerSocket(fileno=self._socket.detach())
        self.socket.setblocking(False)
        self.socket.senders, self.socket.on_stranger = link.senders, link.note_stranger
        self._membership = socket.inet_aton(group) + socket.inet_aton(link.interface) if group else b""
        try:
            if channel:  # Motive and its other clients may be on this machine
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            if group:
                self._join(group, link.interface)
            self.start()
        except OSError:
            self.socket.close()
            raise

    def _join(self, group: str, interface: str) -> None:
        try:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, self._membership)
        except OSError as error:
            raise OSError(f"cannot join {group} on {interface}: {reason(error)}") from error

    @staticmethod
    def _pass_on(handle: Handler, channel: Channel | None, packet: bytes, arrival: float) -> None:
        if packet:
            handle(packet, arrival, channel)

    def close(self) -> None:
        # The engine holds a copy of the socket for a moment longer, unless a shutdown wakes it, as on Linux.
        with contextlib.suppress(OSError):
            if self._membership:
                self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_DROP_MEMBERSHIP, self._membership)
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RD)
        super().close()


class Link:
    """Sends to the server alone, and hears nobody else. Trouble is kept in words, and tried again by `tend`."""

    def __init__(self, node: Node, server: tuple[str, int], interface: str, handle: Handler) -> None:
        """Without an `interface` it takes the one that leads to the server."""
        self.interface = ""
        self.trouble = ""  # with reaching the server
        self.data_trouble = ""  # with listening for frames
        self.stranger, self.stranger_at = "", -math.inf  # the last other sender
        self.senders = {server[0]}
        self._node, self._server, self._chosen_interface, self._handle = node, server, interface, handle
        self._command: _Port | None = None
        self._data: dict[Channel, _Port] = {}

    def tend(self) -> None:
        """Open the command socket, and move it if the way to the server has changed."""
        try:
            interface = self._chosen_interface or interface_towards(self._server)
            if interface != self.interface or not self._command:
                self.close()
                self.interface = interface
                if IPv4Address(self._server[0]).is_loopback:
                    self.senders.add("127.0.0.1")  # whichever loopback address was asked, this may answer
                self._command = _Port(self, self._node, None, self._handle)
            self.trouble = ""
        except OSError as error:
            self.trouble = reason(error)

    def send(self, packet: bytes) -> None:
        if self._command:
            try:
                self._command.socket.sendto(packet, self._server)
            except OSError as error:
                self.trouble = reason(error)

    def listen(self, channels: set[Channel]) -> None:
        """Listen on these channels and no others. Not to be called for a packet from one that it drops."""
        for channel in self._data.keys() - channels:
            self._data.pop(channel).close()
        self.data_trouble = ""
        for channel in sorted(channels - self._data.keys()) if self._command else ():
            try:
                self._data[channel] = _Port(self, self._node, channel, self._handle)
            except OSError as error:
                self.data_trouble = reason(error)

    def note_stranger(self, address: str) -> None:
        self.stranger, self.stranger_at = address, self._node.now

    def close(self) -> None:
        self.listen(set())
        if self._command:
            self._command.close()
            self._command = None
