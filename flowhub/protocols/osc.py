"""OSC 1.0's framing: strings, messages and bundles."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator

# A bundle whose time tag means "immediately".
BUNDLE = b"#bundle\0" + struct.pack(">Q", 1)

_NUMBER_FORMATS = bytes.maketrans(b"ifhd", b"ifqd")


class MalformedPacketError(ValueError):
    pass


def string(text: str) -> bytes:
    data = text.encode()
    return data + b"\0" * (4 - len(data) % 4)


def bundle(messages: Iterable[bytes]) -> bytes:
    return BUNDLE + b"".join(struct.pack(">i", len(message)) + message for message in messages)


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
    tags_at = (len(address(message)) // 4 + 1) * 4
    tags = message[tags_at:].partition(b"\0")[0]
    if not tags.startswith(b",") or tags[1:].strip(b"ifhd"):
        raise MalformedPacketError("its arguments are not all numbers")
    try:
        arguments_at = tags_at + (len(tags) // 4 + 1) * 4
        return struct.unpack_from(b">" + tags[1:].translate(_NUMBER_FORMATS), message, arguments_at)
    except struct.error:
        raise MalformedPacketError("a message is cut short") from None
