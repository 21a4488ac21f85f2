"""VRPN's framing: the cookie, messages, and the descriptions that give names to their numbers."""

from __future__ import annotations

import re
import struct
from enum import IntEnum
from typing import NamedTuple

from flowhub.body.skeleton import JOINT_COUNT

PORT = 3883
COOKIE = b"vrpn: ver. 07.38  0".ljust(24, b"\0")
# Length, seconds, microseconds, sender, type. The length counts the header, but not the padding to 8 bytes.
_HEADER = struct.Struct(">IIIii4x")
HEADER_SIZE = _HEADER.size

# The limits of VRPN's own library, which hangs up on a peer that goes beyond them.
MOST_NAMES = 2000
LONGEST_NAME = 95
LONGEST_MESSAGE = HEADER_SIZE + 64000

# Types that need no description. They put the number in question where the sender belongs.
SENDER_NAME, TYPE_NAME, UDP_PORT = -1, -2, -3

# The sensor, twice for alignment, then position and quaternion.
POSE = struct.Struct(">ii7d")
REPORT_SIZE = HEADER_SIZE + POSE.size
# What VRPN has no place for. Other clients pass over types that they do not know.
PERSON_NOTE = struct.Struct(f">q{JOINT_COUNT}sB2x{JOINT_COUNT}d")  # id, confidence, posture, weights
PERSON_NOTE_SIZE = PERSON_NOTE.size


class Kind(IntEnum):
    """The types of message that matter here, by the numbers that FlowHub gives them. Each peer has its own."""

    REPORT = 0
    PING = 1
    PONG = 2
    TEXT = 3
    ASK_ROOM = 4
    ROOM = 5
    ASK_MOUNTS = 6
    MOUNT = 7
    ASK_WORKSPACE = 8
    WORKSPACE = 9
    PERSON = 10
    BODY = 11
    STAND_IN = 12
    FRAME = 13


TYPE_NAMES = {
    Kind.REPORT: "vrpn_Tracker Pos_Quat",
    Kind.PING: "vrpn_Base ping_message",
    Kind.PONG: "vrpn_Base pong_message",
    Kind.TEXT: "vrpn_Base text_message",
    Kind.ASK_ROOM: "vrpn_Tracker Request_Tracker_To_Room",
    Kind.ROOM: "vrpn_Tracker To_Room",
    Kind.ASK_MOUNTS: "vrpn_Tracker Request_Unit_To_Sensor",
    Kind.MOUNT: "vrpn_Tracker Unit_To_Sensor",
    Kind.ASK_WORKSPACE: "vrpn_Tracker Request_Tracker_Workspace",
    Kind.WORKSPACE: "vrpn_Tracker Workspace",
    Kind.PERSON: "FlowHub Person",
    Kind.BODY: "FlowHub Rigid_Body",
    Kind.STAND_IN: "FlowHub Stand_In",
    Kind.FRAME: "FlowHub Frame",
}
_KINDS = {name: kind for kind, name in TYPE_NAMES.items()}


class MalformedError(Exception):
    """Bytes that are not VRPN. A stream has no marks to find its place by, so the rest of it is lost too."""


class Message(NamedTuple):
    type: int
    sender: int
    stamp: float
    payload: bytes
    end: int  # where the next one starts


def pack(type_number: int, sender: int, payload: bytes = b"", microseconds: int = 0) -> bytes:
    seconds, fraction = divmod(microseconds, 1_000_000)
    header = _HEADER.pack(HEADER_SIZE + len(payload), seconds % 2**32, fraction, sender, type_number)
    return header + payload + bytes(-len(payload) % 8)


def unpack(data: bytes, at: int) -> Message | None:
    """The message that starts at `at`, or None if some of it is yet to come."""
    if len(data) - at < HEADER_SIZE:
        return None
    length, seconds, fraction, sender, type_number = _HEADER.unpack_from(data, at)
    if not HEADER_SIZE <= length <= LONGEST_MESSAGE:
        raise MalformedError(f"a message claims to have {length} bytes")
    end = at + length + -length % 8
    if end > len(data):
        return None
    return Message(type_number, sender, seconds + fraction / 1e6, data[at + HEADER_SIZE : at + length], end)


def describe(type_number: int, number: int, name: str) -> bytes:
    """The message that names a sender or a type."""
    text = name.encode() + b"\0"
    return pack(type_number, number, len(text).to_bytes(4) + text)


def text_of(data: bytes) -> str:
    return data.partition(b"\0")[0].decode(errors="replace")


def answer_cookie(cookie: bytes) -> bytes:
    """Our cookie in the peer's minor version. All of version 7 is one protocol, but peers remark on a difference."""
    if version := re.match(rb"vrpn: ver\. (\d\d)\.\d\d", cookie):
        if version[1] != b"07":
            raise MalformedError(f"it speaks VRPN {int(version[1])}, not 7")
        return version[0] + COOKIE[version.end() :]
    raise MalformedError(f"it began with {cookie[:16]!r}")


def call_request(address: str, port: int) -> bytes:
    """The datagram that asks a server to call back."""
    return f"{address} {port}\0".encode()


def requested_port(datagram: bytes) -> int | None:
    """The port to call back, if this is such a request. The host that it names could be anybody's, and is left out."""
    found = re.fullmatch(rb"\S+ (\d{4,5})\s*", datagram.partition(b"\0")[0])
    return int(found[1]) if found and 1024 <= int(found[1]) <= 65535 else None


class Glossary:
    """What one peer's numbers mean."""

    def __init__(self) -> None:
        self.senders: dict[int, str] = {}
        self.kinds: dict[int, Kind | None] = {}

    def learn(self, description: Message) -> None:
        if not 0 <= description.sender < MOST_NAMES:
            raise MalformedError(f"a name has the number {description.sender}")
        if not 4 < len(description.payload) <= 256:
            raise MalformedError(f"a name's description has {len(description.payload)} bytes")
        name = text_of(description.payload[4:])
        if description.type == SENDER_NAME:
            self.senders[description.sender] = name
        else:
            self.kinds[description.sender] = _KINDS.get(name)
