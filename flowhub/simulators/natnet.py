from __future__ import annotations

import contextlib
import math
import re
import socket
import struct
from typing import Literal

from flowhub import FlowHubError, Frame, Sink, param
from flowhub.errors import count
from flowhub.network.sockets import LARGEST_DATAGRAM, cannot_listen, udp_socket
from flowhub.nodes.natnet_link import check_group, ipv4_address
from flowhub.protocols.natnet import encoding, messages
from flowhub.protocols.natnet.messages import COMMAND_PORT, DATA_PORT, GROUP, OLDEST, Message, ServerInfo, Version, pack
from flowhub.protocols.natnet.studio import Studio

Address = tuple[str, int]

_NEWEST = (4, 2)
# Seconds after which a silent unicast client is forgotten. Before NatNet 3.0 clients need not say anything.
_CLIENT_TIMEOUT = 10.0
_MOST_CLIENTS = 64
_RETRY = 0.5  # seconds


def _parse_version(text: str) -> Version:
    match = re.fullmatch(r"(\d{1,2})(?:\.(\d{1,2}))?(?:\.0)*", text)
    if not match or not OLDEST <= (version := (int(match[1]), int(match[2] or 0))) <= _NEWEST:
        raise FlowHubError(f"'{text}' is not a version of NatNet from 2.5 to 4.2")
    return version


class NatnetSimulator(Sink):
    """Serve the input as OptiTrack's Motive would."""

    host: str = param("127.0.0.1", restart=True, help="The address to serve on; 0.0.0.0 lets other machines in.")
    port: int = param(COMMAND_PORT, min=1, max=65535, restart=True, help="The command port.")
    data_port: int = param(
        DATA_PORT, min=1, max=65535, restart=True, help="Where multicast frames go, and unicast ones before 3.0."
    )
    version: str = param("4.2", restart=True, check=_parse_version, help="Of NatNet, from 2.5 to 4.2.")
    transport: Literal["unicast", "multicast"] = param("unicast", restart=True, help="How frames are sent.")
    group: str = param(GROUP, restart=True, check=check_group, help="The multicast group.")
    coordinates: Literal["global", "local"] = param("global", restart=True, help="What bones are relative to.")
    up: Literal["y", "z"] = param("y", restart=True, help="The up axis.")
    bone_names: Literal["motive", "fbx", "bvh"] = param("motive", restart=True, help="The bone naming convention.")

    def open(self) -> None:
        self._version = _parse_version(self.version)
        self._interface = ipv4_address(self.host, "host")
        self._studio = Studio(self.bone_names, is_local=self.coordinates == "local", up=self.up)
        self._clients: dict[Address, float] = {}  # when each was last heard
        self._packet, self._time, self._rate = b"", math.nan, 120.0
        self._socket = udp_socket()
        self._is_serving = False

    def start(self) -> None:
        """Binds only now, and tries again: after an edit, the node that this one replaces has the port."""
        if self.offline:
            self.status = "silent, as the run is offline"
            return
        try:
            if self.transport == "multicast":
                self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(self._interface))
            self._socket.bind((self._interface, self.port))
        except OSError as error:
            self.call_at(self.now + _RETRY, self.start)
            raise OSError(cannot_listen(f"{self.host}:{self.port}", error)) from error
        self._is_serving = True
        self.watch(self._socket, self._on_readable)
        self._describe()

    def close(self) -> None:
        self._socket.close()

    def process(self, frame: Frame) -> None:
        if not self._is_serving:
            return
        if frame.time - self._time > 1e-4:
            self._rate = 1 / (frame.time - self._time)
        self._time = frame.time
        try:
            self._packet = encoding.frame(self._studio.capture(frame), self._version)
        except OverflowError as error:
            self.dropped += 1
            raise FlowHubError(f"the frame is too large for NatNet: {error}") from error
        for address in self._destinations():
            self._send(self._packet, address)

    def _destinations(self) -> set[Address]:
        if self.transport == "multicast":
            return {(self.group or GROUP, self.data_port)}
        if self._version < (3, 0):  # clients of that time listen on the data port
            return {*self._clients, *((host, self.data_port) for host, _ in self._clients)}
        for client in [client for client, heard_at in self._clients.items() if self.now - heard_at > _CLIENT_TIMEOUT]:
            del self._clients[client]
            self._describe()
        return set(self._clients)

    def _send(self, packet: bytes, address: Address) -> None:
        try:
            self._socket.sendto(packet, address)
        except OSError:
            self.dropped += 1

    def _on_readable(self) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):  # Windows reports clients that have gone
            packet, client = self._socket.recvfrom(LARGEST_DATAGRAM)
            # Clients disagree about the size in the header, so it is not read.
            if len(packet) >= messages.HEADER.size:
                self._serve(messages.HEADER.unpack_from(packet)[0], packet[messages.HEADER.size :], client)

    def _serve(self, message: int, payload: bytes, client: Address) -> None:
        was_known = self._clients.pop(client, None) is not None
        if message == Message.CONNECT or (was_known and message != Message.DISCONNECT):
            self._clients[client] = self.now
        if len(self._clients) > _MOST_CLIENTS:
            del self._clients[next(iter(self._clients))]
        self._describe()
        try:
            if answer := self._answer(message, payload):
                self._send(answer, client)
        except OverflowError as error:
            raise FlowHubError(f"there are too many people for NatNet to describe: {error}") from error

    def _answer(self, message: int, payload: bytes) -> bytes:
        match message:
            case Message.CONNECT | Message.DISCOVERY:
                is_multicast = self.transport == "multicast"
                info = ServerInfo("FlowHub simulator", self._version, self.data_port, is_multicast, self.group)
                return encoding.server_info(info)
            case Message.REQUEST_MODELS:
                return encoding.models(self._studio.models, self._version)
            case Message.REQUEST_FRAME:
                return self._packet
            case Message.ECHO_REQUEST:
                ticks = round(self.now * encoding.TICKS_A_SECOND)
                return pack(Message.ECHO_RESPONSE, struct.pack("<8sQ", payload, ticks))
            case Message.REQUEST:
                answers = {
                    b"UpAxis": messages.INT.pack(messages.UP_AXIS_CODES[self.up]),
                    b"FrameRate": struct.pack("<f", self._rate),
                    b"UnitsToMillimeters": struct.pack("<f", 1000),
                    b"AnalogSamplesPerMocapFrame": messages.INT.pack(0),
                }
                answer = answers.get(payload.partition(b"\0")[0])
                return pack(Message.RESPONSE, answer) if answer else pack(Message.UNRECOGNISED)
        return b""

    def _describe(self) -> None:
        serving = f"NatNet {messages.spelled(self._version)} {self.transport} on {self.host}:{self.port}"
        self.status = f"{count(len(self._clients), 'client')}, {serving}"
