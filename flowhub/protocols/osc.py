"""OSC 1.0's framing: strings, messages and bundles."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator

from flowhub.protocols.streams import MalformedPacketError as MalformedPacketError

# A bundle whose time tag means "immediately".
BUNDLE = b"#bundle\0" + struct.pack(">Q", 1)

_NUMBER_FORMATS = bytes.maketrans(b"ifhd", b"ifqd")


def string(text: str) -> bytes:
    data = text.encode()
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


def messages(packet: bytes) -> Iterator[bytes]:
    """The messages of a packet, however its bundles nest. Time tags are ignored: poses are for now.

    python-osc's parser is not used, as it trusts sizes and would hold back future time tags.
    """
    pending = [packet]
    while pending:
        element = pending.pop()
        if not element.startswith(BUNDLE[:8]):
            yield element
            continue
        parts, at = [], len(BUNDLE)
        while at < len(element):
            size = int.from_bytes(element[at : at + 4], "big")
            if not 0 < size <= len(element) - at - 4:
                raise MalformedPacketError("a bundle is cut short")
            parts.append(element[at + 4 : at + 4 + size])
            at += 4 + size
        pending += reversed(parts)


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
