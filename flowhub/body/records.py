"""How a frame stores its people: one buffer of fixed-size records.

Between two frames of a live stream the processor's caches go cold, and a frame's latency is mostly the
amount of code that it touches. With one plain buffer, a built-in node copies it and runs one kernel on
the copy, without entering numpy at all. Arrays are made only when somebody asks for them.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from flowhub.body.skeleton import JOINT_COUNT, Array

# The fields are named as the frame's arrays are.
PERSON = np.dtype(
    [
        ("ids", np.int64),
        ("confidence", np.uint8, (JOINT_COUNT,)),
        ("postures", np.uint8),
        ("positions", np.float64, (JOINT_COUNT, 3)),
        ("rotations", np.float64, (JOINT_COUNT, 4)),
        ("weights", np.float64, (JOINT_COUNT,)),
    ],
    align=True,
)
RECORD_SIZE = PERSON.itemsize
FIRST_CONFIDENCE = np.dtype(np.int64).itemsize


def pack(people: int, **fields: ArrayLike) -> bytearray:
    """Records of this many people. Fields that are not given are zero."""
    records = bytearray(people * RECORD_SIZE)
    overwrite(records, fields)
    return records


def overwrite(records: bytearray, fields: dict[str, ArrayLike]) -> None:
    table = np.frombuffer(records, PERSON)
    for name, values in fields.items():
        fill(table[name], values, name)


def unpack(records: bytearray, name: str) -> Array:
    """One field of everyone. Always read-only and contiguous, so that one kernel signature fits."""
    values = np.frombuffer(records, PERSON)[name].copy()
    values.setflags(write=False)
    return values


def fill(array: Array, values: ArrayLike, name: str) -> None:
    """Broadcast `values` into `array`, with an error that names what did not fit."""
    try:
        array[...] = values
    except ValueError:
        raise ValueError(f"{name} must be numbers in the shape {array.shape}, not {np.shape(values)}") from None
