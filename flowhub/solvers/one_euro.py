"""The one-euro filter of Casiez, Roussel and Vogel: a low-pass whose cut-off rises with speed."""

from __future__ import annotations

import math

import numpy as np
from numba import float64, int64, uint8

from flowhub.body.skeleton import Array
from flowhub.solvers.compiling import helper, kernel, reads, warm, writes

# A joint that was not seen for this many seconds starts afresh, and a person's memory is given away.
_FORGET_AFTER = 0.5
# Turning counts as the speed of a point this many metres out, so that one beta serves for both.
_LEVER = 0.3

# The memory of one joint.
_POSITION, _ROTATION, _VELOCITY, _SPIN, _SEEN_AT, _SIZE = 0, 3, 7, 10, 14, 15


class OneEuroBank:
    """One filter for each joint of everyone who comes by, told apart by id."""

    def __init__(self, joints: int) -> None:
        warm(_filter)
        self._owners = np.zeros(4, np.int64)
        # The row after the joints holds when its owner was last there.
        self._memory = np.full((4, joints + 1, _SIZE), -np.inf)

    def filter(
        self, time: float, ids: Array, positions: Array, rotations: Array, confidence: Array, tuning: Array
    ) -> tuple[Array, Array]:
        """`tuning` holds the least cut-off, beta, and the cut-off for speed."""
        moved, turned = np.empty(positions.shape), np.empty(rotations.shape)
        while not _filter(
            time, ids, positions, rotations, confidence, tuning, self._owners, self._memory, moved, turned
        ):
            self._owners = np.concatenate([self._owners, np.zeros_like(self._owners)])
            self._memory = np.concatenate([self._memory, np.full_like(self._memory, -np.inf)])
        return moved, turned


@helper
def _share(cutoff: float, step: float) -> float:
    return 1.0 / (1.0 + 1.0 / (2 * math.pi * cutoff * step))


@helper
def _smooth(
    memory: Array, value: int, speed: int, new: Array, sign: float, lever: float, step: float, tuning: Array
) -> None:
    """Move the remembered vector at `value` towards `new`."""
    squares, speed_share = 0.0, _share(tuning[2], step)
    for axis in range(len(new)):
        rate = (sign * new[axis] - memory[value + axis]) / step
        memory[speed + axis] += speed_share * (rate - memory[speed + axis])
        squares += memory[speed + axis] * memory[speed + axis]
    share = _share(tuning[0] + tuning[1] * lever * math.sqrt(squares), step)
    for axis in range(len(new)):
        memory[value + axis] += share * (sign * new[axis] - memory[value + axis])


@helper
def _filter_joint(time: float, position: Array, rotation: Array, tuning: Array, memory: Array) -> None:
    step = time - memory[_SEEN_AT]
    memory[_SEEN_AT] = time
    if not 0 <= step < _FORGET_AFTER:
        for axis in range(_SEEN_AT):
            memory[axis] = (
                position[axis] if axis < _ROTATION else rotation[axis - 3] if axis < _VELOCITY else 0.0
            )
    elif step > 0:
        agreement = 0.0
        for axis in range(4):
            agreement += rotation[axis] * memory[_ROTATION + axis]
        _smooth(memory, _POSITION, _VELOCITY, position, 1.0, 1.0, step, tuning)
        # q and -q are one rotation, and a quaternion moves half as fast as the angle.
        _smooth(memory, _ROTATION, _SPIN, rotation, math.copysign(1.0, agreement), 2 * _LEVER, step, tuning)
        squares = 0.0
        for axis in range(4):
            squares += memory[_ROTATION + axis] * memory[_ROTATION + axis]
        inverse_length = 1.0 / math.sqrt(squares)
        for axis in range(4):
            memory[_ROTATION + axis] *= inverse_length


@helper
def _find_slot(person: int, time: float, owners: Array, memory: Array) -> int:
    """The person's own memory, or a cleared one, or -1 if all are in use."""
    free, last = -1, memory.shape[1] - 1
    for slot in range(len(owners)):
        if abs(time - memory[slot, last, _SEEN_AT]) >= _FORGET_AFTER:
            free = slot
        elif owners[slot] == person:
            memory[slot, last, _SEEN_AT] = time
            return slot
    if free >= 0:
        owners[free] = person
        for joint in range(last):
            memory[free, joint, _SEEN_AT] = -math.inf
        memory[free, last, _SEEN_AT] = time
    return free


@kernel(
    float64,
    reads(int64, 1),
    reads(float64, 3),
    reads(float64, 3),
    reads(uint8, 2),
    writes(float64, 1),
    writes(int64, 1),
    writes(float64, 3),
    writes(float64, 3),
    writes(float64, 3),
)
def _filter(
    time: float,
    ids: Array,
    positions: Array,
    rotations: Array,
    confidence: Array,
    tuning: Array,
    owners: Array,
    memory: Array,
    moved: Array,
    turned: Array,
) -> bool:
    """False if the memory is too small. Calling again is safe, as a step of zero changes nothing."""
    for person in range(len(ids)):
        slot = _find_slot(ids[person], time, owners, memory)
        if slot < 0:
            return False
        for joint in range(positions.shape[1]):
            position, rotation, kept = positions[person, joint], rotations[person, joint], memory[slot, joint]
            total = (
                position[0]
                + position[1]
                + position[2]
                + rotation[0]
                + rotation[1]
                + rotation[2]
                + rotation[3]
            )
            is_seen = confidence[person, joint] > 0 and math.isfinite(total)
            if is_seen:
                _filter_joint(time, position, rotation, tuning, kept)
            for axis in range(3):
                moved[person, joint, axis] = kept[_POSITION + axis] if is_seen else position[axis]
            for axis in range(4):
                turned[person, joint, axis] = kept[_ROTATION + axis] if is_seen else rotation[axis]
    return True
