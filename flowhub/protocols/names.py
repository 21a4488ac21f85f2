"""Names on their way to and from the network: bounded, harmless, and never two as one."""

from __future__ import annotations

import re
import zlib
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

LONGEST_NAME = 256  # characters

# OSC gives most other characters a meaning.
_NOT_FOR_ADDRESSES = re.compile(r"[^A-Za-z0-9_.-]")


def shortened(name: str) -> str:
    """One that is too long ends in a checksum, so that it still differs from those that begin alike."""
    return name if len(name) <= LONGEST_NAME else _with_checksum(name, name)


def distinct(names: Iterable[str]) -> list[str]:
    """Each shortened. Namesakes get a number."""
    taken: dict[str, int] = {}
    for name in map(shortened, names):
        while name in taken:
            taken[name] += 1
            name = f"{name}_{taken[name]}"
        taken[name] = 1
    return list(taken)


@lru_cache(maxsize=16)
def address_parts(names: tuple[str, ...]) -> list[str]:
    """Each name as one part of an OSC address.

    Where that makes two alike, those that were changed get a checksum. A number would depend on who else is there.
    """
    parts = [_NOT_FOR_ADDRESSES.sub("_", name) or "_" for name in names]
    uses = Counter(parts)
    return distinct(
        part if part == name or uses[part] == 1 else _with_checksum(part, name)
        for part, name in zip(parts, names, strict=True)
    )


def _with_checksum(stem: str, name: str) -> str:
    checksum = f"-{zlib.crc32(name.encode(errors='surrogatepass')):08x}"
    return stem[: LONGEST_NAME - len(checksum)] + checksum
