"""Reading a block of delimited text at once, where its numbers are as plain as -12.345."""

from __future__ import annotations

import math

import numpy as np
from numba import float64, int64

from flowhub.body.compiling import BYTES, kernel, warm
from flowhub.body.skeleton import Array

_BLOCK = 100_000  # characters, which take well under a millisecond
# With no more digits than this, they and the power of ten are exact, so their quotient is what `float` gives.
_MOST_DIGITS = 15
_POWERS = np.array([10**power for power in range(_MOST_DIGITS + 1)], np.float64)
_LINE_END, _MINUS, _POINT, _ZERO = b"\n-.0"


def block_at(text: str, start: int) -> str:
    """Whole lines. It is empty if the first is too long, or has no end."""
    return text[start : text.rfind("\n", start, start + _BLOCK) + 1]


class Cells:
    """For each cell of a block, its place in `data`, whether it ends a line, and its number or else NaN."""

    def __init__(self, block: str, separator: str) -> None:
        warm(_split)
        self.data = block.encode(errors="surrogatepass")
        ends, numbers = np.empty(len(self.data), np.int64), np.empty(len(self.data))
        count = _split(self.data, ord(separator), ends, numbers)
        self.ends, self.numbers = ends[:count], numbers[:count]
        self.starts = np.concatenate([[0], self.ends + 1])[:-1]
        self.is_last = np.frombuffer(self.data, np.uint8)[self.ends] == _LINE_END

    def column(self, index: int, width: int) -> Array:
        """As an array of byte strings, where each line has `width` cells."""
        starts, ends = self.starts[index::width, None], self.ends[index::width, None]
        places = starts + np.arange(max((ends - starts).max(), 1))
        letters = np.frombuffer(self.data, np.uint8).take(places, mode="clip") * (places < ends)
        return letters.view(f"S{places.shape[1]}")[:, 0]


@kernel(BYTES, int64, int64[::1], float64[::1])
def _split(data: bytes, separator: int, ends: Array, numbers: Array) -> int:
    count, start = 0, 0
    whole, digits, point, is_plain = 0, 0, -1, True
    for at in range(len(data)):
        byte = data[at]
        if _ZERO <= byte <= _ZERO + 9:
            whole, digits = whole * 10 + (byte - _ZERO), digits + 1
        elif byte == separator or byte == _LINE_END:  # noqa: SIM109 (a tuple is slower here)
            number = math.nan
            if is_plain and 0 < digits <= _MOST_DIGITS:
                number = whole / _POWERS[digits - point if point >= 0 else 0]
            ends[count], numbers[count] = at, -number if data[start] == _MINUS else number
            count, start = count + 1, at + 1
            whole, digits, point, is_plain = 0, 0, -1, True
        elif byte == _POINT and point < 0:
            point = digits
        elif byte != _MINUS or at != start:
            is_plain = False
    return count
