"""NatNet's envelope, and the small messages around the stream. Numbers are little-endian."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum
from ipaddress import IPv4Address
from typing import Any

from flowhub.protocols.names import shortened
from flowhub.protocols.streams import MalformedPacketError

Version = tuple[int, int]

COMMAND_PORT, DATA_PORT, GROUP = 1510, 1511, "239.255.42.99"
OLDEST = (2, 5)
#: From this version on, each section of a frame and each description states its size.
SIZED = (4, 1)

HEADER = struct.Struct("<HH")  # the message, and the size of what follows
INT = struct.Struct("<i")
SENDER = struct.Struct("<256s4B4B")  # a program's name, its version and NatNet's
CONNECTION = struct.Struct("<QH?4s")  # clock ticks a second, data port, multicast or not, group
_LARGEST_PAYLOAD = 65503

UP_AXIS_REQUEST = b"UpAxis\0"
UP_AXIS_CODES = {"y": 1, "z": 2}


class Message(IntEnum):
    CONNECT = 0
    SERVER_INFO = 1
    REQUEST = 2
    RESPONSE = 3
    REQUEST_MODELS = 4
    MODELS = 5
    REQUEST_FRAME = 6
    FRAME = 7
    TEXT = 8
    DISCONNECT = 9
    KEEP_ALIVE = 10
    TIMED_OUT = 11
    ECHO_REQUEST = 12
    ECHO_RESPONSE = 13
    DISCOVERY = 14
    UNRECOGNISED = 100


@dataclass(frozen=True)
class ServerInfo:
    """The answer to a handshake. Before NatNet 3.0 it does not say how the frames are sent."""

    program: str
    version: Version
    data_port: int | None = None
    multicast: bool | None = None
    group: str | None = None


class Reader:
    """Steps through bytes, and never beyond them."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    @property
    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, size: int) -> bytes:
        start, end = self.at, self.at + size
        if not start <= end <= len(self.data):
            raise MalformedPacketError("a part is longer than its packet")
        self.at = end
        return self.data[start:end]

    def unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self.take(layout.size))

    def integer(self) -> int:
        return INT.unpack(self.take(4))[0]

    def count(self) -> int:
        """A number of things to come, each of which needs at least a byte."""
        count = self.integer()
        if not 0 <= count <= len(self.data) - self.at:
            raise MalformedPacketError("a count is larger than its packet")
        return count

    def text(self) -> str:
        end = self.data.find(0, self.at)
        if end < 0:
            raise MalformedPacketError("a name has no end")
        return shortened(self.take(end + 1 - self.at)[:-1].decode(errors="replace"))


def pack(message: Message, payload: bytes = b"") -> bytes:
    if len(payload) > _LARGEST_PAYLOAD:
        raise OverflowError(f"{len(payload)} bytes do not fit into a packet")
    return HEADER.pack(message, len(payload)) + payload


def unpack(packet: bytes) -> tuple[int, bytes]:
    """A packet's message and payload."""
    if len(packet) < HEADER.size:
        raise MalformedPacketError("a packet is cut short")
    message, size = HEADER.unpack_from(packet)
    if len(packet) < HEADER.size + size:
        raise MalformedPacketError("a packet is cut short")
    return message, packet[HEADER.size : HEADER.size + size]


def handshake() -> bytes:
    """It names no version, so that the stream has the one that the server states."""
    return pack(Message.CONNECT, SENDER.pack(b"FlowHub", *bytes(8)))


def read_server_info(payload: bytes) -> ServerInfo:
    reader = Reader(payload)
    name, *numbers = reader.unpack(SENDER)
    # Motive leaves old memory behind the name.
    program, version = name.partition(b"\0")[0].decode(errors="replace"), (numbers[4], numbers[5])
    if reader.left < CONNECTION.size:
        return ServerInfo(program, version)
    _, port, multicast, address = reader.unpack(CONNECTION)
    group = IPv4Address(address)
    return ServerInfo(program, version, port or None, multicast, str(group) if group.is_multicast else None)


def read_up_axis(payload: bytes) -> str | None:
    """The answer to `UP_AXIS_REQUEST`, if it is one."""
    return next((axis for axis, code in UP_AXIS_CODES.items() if payload == INT.pack(code)), None)


def spelled(version: Version) -> str:
    return f"{version[0]}.{version[1]}"
