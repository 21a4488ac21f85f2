"""A weighted moving average of each joint's last poses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import ZERO, ZERO4, add4, dot4, signed_like, unit4
from flowhub.body.kernel_math import add, quaternion, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.memories import FORGET_AFTER, PersonFilter, admit, memory_of, memory_type

MOST_FRAMES = 128
# Each round divides the error by 14 for rotations that lie 30 degrees from their mean, and by more for closer ones.
_ROUNDS = 4
# After a pause of so many of its steps, and of so many seconds, the older frames are left out.
_DROPOUT_STEPS, _DROPOUT = 4, 0.1

_MEMORY = memory_type(
    ("time", np.float64),
    ("step", np.float64),
    ("frames", np.int64),  # so far; each has the place `frames % MOST_FRAMES` in the rings
    ("is_seen", np.uint8, (JOINT_COUNT, MOST_FRAMES)),
    ("positions", np.float64, (JOINT_COUNT, MOST_FRAMES, 3)),
    ("rotations", np.float64, (JOINT_COUNT, MOST_FRAMES, 4)),
)


class MovingAverage(PersonFilter):
    def __init__(self) -> None:
        super().__init__(_average, _MEMORY)

    def tune(self, weights: Sequence[float]) -> None:
        """The newest frame's weight comes first. One must be positive."""
        self.settings = (bytearray(np.divide(weights, max(weights)).tobytes()),)


@helper
def _average_joint(weights: Array, person: Any, memory: Any, joint: int) -> None:
    newest, count = memory["frames"] - 1, min(len(weights), memory["frames"])
    seen, positions, rotations = memory["is_seen"][joint], memory["positions"][joint], memory["rotations"][joint]
    total, position, mean = 0.0, ZERO, ZERO4
    for age in range(count):
        at = (newest - age) % MOST_FRAMES
        if seen[at]:
            total += weights[age]
            position = add(position, vector(positions, at), weights[age])
            mean = add4(mean, signed_like(quaternion(rotations, at), mean), weights[age])
    if total < 1e-9:
        return
    # Power iteration towards the main eigenvector of the weighted sum of q q^T, to which signs do not matter.
    for _ in range(_ROUNDS):
        guess, mean = unit4(mean), ZERO4
        for age in range(count):
            at = (newest - age) % MOST_FRAMES
            if seen[at]:
                rotation = quaternion(rotations, at)
                mean = add4(mean, rotation, weights[age] * dot4(rotation, guess))
    store(person["positions"], joint, add(ZERO, position, 1 / total))
    store(person["rotations"], joint, signed_like(unit4(mean), quaternion(person["rotations"], joint)))


@kernel(float64, BUFFER, BUFFER, BUFFER)
def _average(time: float, records: bytearray, storage: bytearray, weights: bytearray) -> bool:
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, FORGET_AFTER, people, memories, storage):
        return False
    shares = np.frombuffer(weights, np.float64)
    for person in people:
        memory = memory_of(person, time, memories)
        step = time - memory["time"]
        was_away = memory["frames"] > 1 and step > max(_DROPOUT_STEPS * memory["step"], _DROPOUT)
        if step < 0 or was_away or memory["frames"] == 0:
            memory["frames"] = 1
        elif step > 0:  # a moment that comes again takes its own place
            memory["frames"], memory["step"] = memory["frames"] + 1, step
        memory["time"], newest = time, (memory["frames"] - 1) % MOST_FRAMES
        for joint in range(JOINT_COUNT):
            seen = memory["is_seen"][joint, newest] = is_seen(person, joint)
            if seen:
                store(memory["positions"][joint], newest, vector(person["positions"], joint))
                store(memory["rotations"][joint], newest, quaternion(person["rotations"], joint))
                _average_joint(shares, person, memory, joint)
    return True
