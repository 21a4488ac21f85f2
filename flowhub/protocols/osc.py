"""OSC 1.0's framing: strings, messages and bundles."""

from __future__ import annotations

import struct
from collections.abc import Iterable

from flowhub.protocols.streams import MalformedPacketError as MalformedPacketError

_BUNDLE_MARK = b"#bundle\0"
# A bundle whose time tag means "immediately".
BUNDLE = _BUNDLE_MARK + struct.pack(">Q", 1)

DEEPEST_BUNDLE, MOST_MESSAGES = 32, 2048

_NUMBER_FORMATS = bytes.maketrans(b"ifhd", b"ifqd")


def string(text: str) -> bytes:
    data = text.encode(errors="replace").replace(b"\0", b"_")  # which would end it, and shift all that follows
    return data + b"\0" * (4 - len(data) % 4)


def bundle(messages: Iterable[bytes]) -> bytes:
    return BUNDLE + b"".join(struct.pack(">i", len(message)) + message for message in messages)


def bundles(messages: Iterable[bytes], largest: int) -> list[bytes]:
    """The messages in order, in as few bundles of at most `largest` bytes as hold them."""
    groups: list[list[bytes]] = []
    room = 0
    for message in messages:
        if 4 + len(message) > room:
            groups.append([])
            room = largest - len(BUNDLE)
        groups[-1].append(message)
        room -= 4 + len(message)
    return [bundle(group) for group in groups]


def messages(packet: bytes) -> list[bytes]:
    """The messages of a packet, whose bundles may nest. Time tags are ignored: poses are for now.

    python-osc's parser is not used, as it trusts sizes and would hold back future time tags.
    """
    found: list[bytes] = []
    ends: list[int] = []  # of the bundles around the element at `at`
    at, size = 0, len(packet)
    for _ in range(1 + MOST_MESSAGES):  # inner bundles count too
        if packet.startswith(_BUNDLE_MARK, at, at + size):
            if len(ends) == DEEPEST_BUNDLE:
                raise MalformedPacketError(f"bundles nest more than {DEEPEST_BUNDLE} deep")
            ends.append(at + size)
            at += min(len(BUNDLE), size)
        else:
            found.append(packet[at : (at := at + size)])
        while ends and at == ends[-1]:
            ends.pop()
        if not ends:
            return found
        size, at = int.from_bytes(packet[at : at + 4]), at + 4
        if not 0 < size <= ends[-1] - at:
            raise MalformedPacketError("a bundle is cut short")
    raise MalformedPacketError(f"a bundle has more than {MOST_MESSAGES} messages")


def address(message: bytes) -> bytes:
    return message.partition(b"\0")[0]


def numbers(message: bytes) -> tuple[float, ...]:
    """The arguments of a message that holds only numbers."""
    tags, arguments_at = _tags(message)
    if not tags.startswith(b",") or tags[1:].strip(b"ifhd"):
        raise MalformedPacketError("its arguments are not all numbers")
    try:
        return struct.unpack_from(b">" + tags[1:].translate(_NUMBER_FORMATS), message, arguments_at)
    except struct.error:
        raise MalformedPacketError("a message is cut short") from None


def name_and_numbers(message: bytes) -> tuple[bytes, tuple[float, ...]]:
    """The string that a message starts with, if any, and the numbers after it. Any other argument ends them."""
    tags, at = _tags(message)
    name, tags = b"", tags[1:]
    if tags.startswith(b"s"):
        name, tags = message[at:].partition(b"\0")[0], tags[1:]
        at += (len(name) // 4 + 1) * 4
    layout = b">" + tags.removesuffix(tags.lstrip(b"ifhd")).translate(_NUMBER_FORMATS)
    if at + struct.calcsize(layout) > len(message):
        raise MalformedPacketError("a message is cut short")
    return name, struct.unpack_from(layout, message, at)


def _tags(message: bytes) -> tuple[bytes, int]:
    """The type tags with their comma, and where the arguments start."""
    tags_at = (message.find(b"\0") // 4 + 1) * 4 or len(message)
    tags = message[tags_at:].partition(b"\0")[0]
    return tags, tags_at + (len(tags) // 4 + 1) * 4
