"""The one-euro filter of Casiez, Roussel and Vogel: a low-pass whose cut-off rises with speed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.memories import FORGET_AFTER, LEVER, PersonFilter, admit, memory_of, memory_type

_MEMORY = memory_type(
    ("positions", np.float64, (JOINT_COUNT, 2, 3)),  # the smoothed value, and its rate of change
    ("rotations", np.float64, (JOINT_COUNT, 2, 4)),
)


class OneEuroFilter(PersonFilter):
    """One filter for each joint of everyone who comes by, and for each rigid body."""

    def __init__(self) -> None:
        super().__init__(_filter, _MEMORY)

    def tune(self, min_cutoff: float, beta: float, speed_cutoff: float) -> None:
        self.settings = min_cutoff, beta, speed_cutoff


@helper
def _share(cutoff: float, step: float) -> float:
    turn = 2 * math.pi * cutoff * step
    return turn / (turn + 1)


@helper
def _follow(new: Array, kept: Array, step: float, min_cutoff: float, beta: float, speed_cutoff: float) -> None:
    """Move the kept vector towards the new one."""
    squares, share = 0.0, _share(speed_cutoff, step)
    for axis in range(len(new)):
        kept[1, axis] += share * ((new[axis] - kept[0, axis]) / step - kept[1, axis])
        squares += kept[1, axis] * kept[1, axis]
    share = _share(min_cutoff + beta * math.sqrt(squares), step)
    for axis in range(len(new)):
        kept[0, axis] += share * (new[axis] - kept[0, axis])


@helper
def _restart(new: Array, kept: Array) -> None:
    for axis in range(len(new)):
        kept[0, axis], kept[1, axis] = new[axis], 0.0


@helper
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for axis in range(len(a)):
        total += a[axis] * b[axis]
    return total


@helper
def _scale(source: Array, factor: float, target: Array) -> None:
    for axis in range(len(source)):
        target[axis] = factor * source[axis]


@helper
def _filter_person(time: float, min_cutoff: float, beta: float, speed_cutoff: float, person: Any, memory: Any) -> None:
    for joint in range(JOINT_COUNT):
        if not is_seen(person, joint):
            continue
        position, rotation = person["positions"][joint], person["rotations"][joint]
        kept_position, kept_rotation = memory["positions"][joint], memory["rotations"][joint]
        step = time - memory["seen_at"][joint]
        memory["seen_at"][joint] = time
        if not 0 <= step < FORGET_AFTER:
            _restart(position, kept_position)
            _restart(rotation, kept_rotation)
        elif step > 0:
            _follow(position, kept_position, step, min_cutoff, beta, speed_cutoff)
            # q and -q are one rotation, and a quaternion moves half as fast as the angle.
            _scale(rotation, math.copysign(1.0, _dot(rotation, kept_rotation[0])), rotation)
            _follow(rotation, kept_rotation, step, min_cutoff, beta * 2 * LEVER, speed_cutoff)
            _scale(kept_rotation[0], 1 / math.sqrt(_dot(kept_rotation[0], kept_rotation[0])), kept_rotation[0])
        _scale(kept_position[0], 1.0, position)
        _scale(kept_rotation[0], 1.0, rotation)


@kernel(float64, BUFFER, BUFFER, float64, float64, float64)
def _filter(
    time: float, records: bytearray, storage: bytearray, min_cutoff: float, beta: float, speed_cutoff: float
) -> bool:
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, FORGET_AFTER, people, memories, storage):
        return False
    for person in people:
        _filter_person(time, min_cutoff, beta, speed_cutoff, person, memory_of(person, time, memories))
    return True
