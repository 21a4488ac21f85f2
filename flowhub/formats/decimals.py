"""Printing arrays of numbers as Python's `z.6f` does, by looking up three digits at a time.

Text is held as arrays of bytes, in which zeros are padding.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from flowhub.body.skeleton import Array

_GROUP = 1000


def padded(texts: list[str]) -> Array:
    """Texts x bytes."""
    return np.array(texts, "S")[:, None].view(np.uint8)


def unpadded(text: Array) -> bytes:
    return text.tobytes().translate(None, b"\0")


def fixed_point(values: Array, decimals: int, end: str) -> Array:
    """The bytes of each row of `values`: every number with 4 to 6 decimals, and `end` as its last byte."""
    scale, shape = 10**decimals, (*values.shape[:-1], -1)
    if not values.size:
        return np.zeros(values.shape, np.uint8)
    if not np.abs(values).max() < _GROUP - 1:  # or NaN
        cells = padded([f"{value:z.{decimals}f}" for value in values.ravel().tolist()])
        return np.pad(cells, ((0, 0), (0, 1)), constant_values=ord(end)).reshape(shape)
    scaled = values.ravel() * scale
    rounded = np.rint(scaled)
    # The product was rounded too, which can bring it onto a half, but never across one.
    for tie in np.flatnonzero(np.abs(scaled - rounded) == 0.5):
        rounded[tie] = int(f"{values.flat[tie]:.{decimals}f}".replace(".", ""))
    digits = np.abs(rounded).astype(np.int32)
    whole, leading = digits // scale, digits // _GROUP
    groups = whole + _GROUP * (rounded < 0), leading - whole * (scale // _GROUP), digits - leading * _GROUP
    parts = [table.take(group) for table, group in zip(_tables(decimals, end), groups, strict=True)]
    return np.stack(parts, axis=1).view(np.uint8).reshape(shape)


@cache
def _tables(decimals: int, end: str) -> list[Array]:
    """Four bytes for each whole part, each start of a fraction, and each last three digits."""
    texts = (
        [f"{sign}{number}" for sign in ("", "-") for number in range(_GROUP)],
        [f".{number:0{decimals - 3}}" for number in range(10 ** (decimals - 3))],
        [f"{number:03}{end}" for number in range(_GROUP)],
    )
    return [np.array(each, "S4").view(np.uint32) for each in texts]
