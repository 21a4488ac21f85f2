"""The one-euro filter of Casiez, Roussel and Vogel: a low-pass whose cut-off rises with speed."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel, warm
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import PERSON
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.body.stand_ins import as_bodies, as_people

# A joint that was not seen for this many seconds starts afresh, and a person's memory is given away.
_FORGET_AFTER = 0.5
# Turning counts as the speed of a point this many metres out, so that one beta serves for both.
_LEVER = 0.3

_MEMORY = np.dtype(
    [
        ("owner", np.int64),
        ("present_at", np.float64),
        ("seen_at", np.float64, (JOINT_COUNT,)),
        ("positions", np.float64, (JOINT_COUNT, 2, 3)),  # the smoothed value, and its rate of change
        ("rotations", np.float64, (JOINT_COUNT, 2, 4)),
    ]
)
_UNUSED_MEMORY = np.array([(0, -np.inf, 0, 0, 0)], _MEMORY).tobytes()


class OneEuroFilter:
    """One filter for each joint of everyone who comes by, told apart by id, and for each rigid body."""

    def __init__(self) -> None:
        warm(_filter)
        self.min_cutoff = self.beta = self.speed_cutoff = 1.0
        self._of_people, self._of_bodies = bytearray(), bytearray()

    def apply(self, frame: Frame) -> Frame:
        people, bodies = frame._records.copy(), frame.rigid_bodies
        self._smooth(frame.time, people, self._of_people)
        if bodies is not NO_RIGID_BODIES:
            bodies = self._smooth_bodies(frame.time, bodies)
        return assemble(frame.time, frame.arrival, people, bodies, frame.partial)

    def _smooth(self, time: float, people: bytearray, memories: bytearray) -> None:
        while not _filter(time, self.min_cutoff, self.beta, self.speed_cutoff, people, memories):
            memories.extend(_UNUSED_MEMORY * (1 + len(memories) // len(_UNUSED_MEMORY)))

    def _smooth_bodies(self, time: float, bodies: RigidBodies) -> RigidBodies:
        stand_ins = as_people(bodies)
        self._smooth(time, stand_ins, self._of_bodies)
        return as_bodies(bodies.names, stand_ins)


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
        position, rotation = person["positions"][joint], person["rotations"][joint]
        squares = _dot(rotation, rotation)
        if person["confidence"][joint] == 0 or squares == 0 or not math.isfinite(squares + _dot(position, position)):
            continue
        kept_position, kept_rotation = memory["positions"][joint], memory["rotations"][joint]
        step = time - memory["seen_at"][joint]
        memory["seen_at"][joint] = time
        if not 0 <= step < _FORGET_AFTER:
            _restart(position, kept_position)
            _restart(rotation, kept_rotation)
        elif step > 0:
            _follow(position, kept_position, step, min_cutoff, beta, speed_cutoff)
            # q and -q are one rotation, and a quaternion moves half as fast as the angle.
            _scale(rotation, math.copysign(1.0, _dot(rotation, kept_rotation[0])), rotation)
            _follow(rotation, kept_rotation, step, min_cutoff, beta * 2 * _LEVER, speed_cutoff)
            _scale(kept_rotation[0], 1 / math.sqrt(_dot(kept_rotation[0], kept_rotation[0])), kept_rotation[0])
        _scale(kept_position[0], 1.0, position)
        _scale(kept_rotation[0], 1.0, rotation)


@helper
def _find_memory(person: int, time: float, memories: Array) -> int:
    """The person's own, or a cleared one, or -1 if all are in use."""
    free = -1
    for index in range(len(memories)):
        if abs(time - memories[index]["present_at"]) >= _FORGET_AFTER:
            free = index
        elif memories[index]["owner"] == person:
            return index
    if free >= 0:
        memories[free]["owner"] = person
        for joint in range(JOINT_COUNT):
            memories[free]["seen_at"][joint] = -math.inf
    return free


@kernel(float64, float64, float64, float64, BUFFER, BUFFER)
def _filter(
    time: float, min_cutoff: float, beta: float, speed_cutoff: float, people: bytearray, storage: bytearray
) -> bool:
    """False if there are too few memories. Calling again is safe, as a step of zero changes nothing."""
    memories = np.frombuffer(storage, _MEMORY)
    for person in np.frombuffer(people, PERSON):
        index = _find_memory(person["ids"], time, memories)
        if index < 0:
            return False
        memories[index]["present_at"] = time
        _filter_person(time, min_cutoff, beta, speed_cutoff, person, memories[index])
    return True
