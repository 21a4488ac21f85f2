"""Noticing that a file is cut short, and saying so."""

from __future__ import annotations

import re
from collections.abc import Collection
from statistics import median_low

CUT_SHORT = "the file is cut short; it plays as far as it goes"
MAY_BE_CUT_SHORT = "the file may be cut short in its last number, as no line end follows it"
# How many numbers show how a column is written.
PEERS = 50

_AMPLE = 12  # characters of a fraction. Programs that write this many leave off what they need not
_FRACTION = re.compile(r"[.,eE].*")


def is_warning(note: str) -> bool:
    """Whether a note tells of something lost, and not of a guess."""
    return "cut short" in note or "damaged" in note


def miscount(stated: str, found: int) -> list[str]:
    """A note, if a header's number of frames is not the true one."""
    if not stated.isdecimal() or len(stated) > 30 or int(stated) == found:
        return []
    mismatch = f"the header says {stated} frames, but there are {found}"
    return [f"the file is cut short: {mismatch}" if int(stated) > found else mismatch]


def judge_last_number(number: str, peers: Collection[str]) -> str | None:
    """A note on the number in which a file ends, if it has fewer decimals than those in its column.

    A cut leaves a valid number, and many whole files lack their last line end.
    """
    precisions, own = [precision(peer) for peer in peers], precision(number)
    if not precisions or own >= min(median_low(precisions), _AMPLE):
        return None
    return CUT_SHORT if own < min(precisions) else MAY_BE_CUT_SHORT


def precision(number: str) -> int:
    """The characters from the decimal mark on, or -1 for what is empty or ends unlike a number."""
    if not number or number.endswith(("-", "+", "e", "E")):
        return -1
    return len(fraction[0]) if (fraction := _FRACTION.search(number)) else 0
