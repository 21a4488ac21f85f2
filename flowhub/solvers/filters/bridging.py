"""Carrying unseen joints along with their parents, and easing them back when they return."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import ZERO, conjugate, decay, distance, eased, lerp, slerp, unit4
from flowhub.body.kernel_math import IDENTITY, Quaternion, Vector, add, multiply, quaternion, rotate, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT, PARENTS, Confidence
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.memories import FORGET_AFTER, PersonFilter, admit, memory_of, memory_type

_PARENTS, _LOW = np.array(PARENTS), int(Confidence.LOW)
# Time constants in seconds: of the velocity's smoothing, and of its dying away once nothing is seen.
_SMOOTHING, _COASTING = 0.04, 0.2
# Nothing coasts faster than this many metres a second, whatever the tracker's last words were.
_FASTEST = 5.0
# Whoever is back within this many seconds of the bridge's end has not visibly been away.
_LATE_RETURN = 0.1

_MEMORY = memory_type(
    ("time", np.float64),
    ("states", np.uint8, (JOINT_COUNT,)),  # this, and the poses and weights, as they left the last frame
    ("positions", np.float64, (JOINT_COUNT, 3)),
    ("rotations", np.float64, (JOINT_COUNT, 4)),
    ("weights", np.float64, (JOINT_COUNT,)),
    ("returned_at", np.float64, (JOINT_COUNT,)),
    ("position_errors", np.float64, (JOINT_COUNT, 3)),  # of the bridge, when the joint returned
    ("rotation_errors", np.float64, (JOINT_COUNT, 4)),
    ("velocity", np.float64, (1, 3)),  # of the whole body
)
_GONE, _SEEN, _BRIDGED = range(3)


class JointBridge(PersonFilter):
    def __init__(self) -> None:
        super().__init__(_bridge, _MEMORY)

    def tune(self, limit: float, blend: float) -> None:
        self.settings = limit, blend


@helper
def _ease(time: float, blend: float, person: Any, memory: Any, joint: int) -> None:
    """Add what is left of the error with which the joint returned. That fades, gently at both ends."""
    done = (time - memory["returned_at"][joint]) / blend
    if 0 <= done < 1:
        share = 1 - eased(done)
        position = add(vector(person["positions"], joint), vector(memory["position_errors"], joint), share)
        turn = slerp(IDENTITY, quaternion(memory["rotation_errors"], joint), share)
        store(person["positions"], joint, position)
        store(person["rotations"], joint, multiply(turn, quaternion(person["rotations"], joint)))


@helper
def _travel(step: float, person: Any, memory: Any) -> Vector:
    """How far the body has moved: as far as its joints that stay in sight, or else by coasting."""
    shift, count, velocity = ZERO, 0, vector(memory["velocity"], 0)
    for joint in range(JOINT_COUNT):
        if person["confidence"][joint] > 0 and memory["states"][joint] == _SEEN:
            shift = add(add(shift, vector(person["positions"], joint), 1.0), vector(memory["positions"], joint), -1.0)
            count += 1
    if count == 0:
        kept = math.exp(-step / _COASTING)
        store(memory["velocity"], 0, add(ZERO, velocity, kept))
        return add(ZERO, velocity, _COASTING * (1 - kept))
    if step > 0:
        seconds = max(step * count, distance(shift, ZERO) / _FASTEST)
        store(memory["velocity"], 0, lerp(velocity, add(ZERO, shift, 1 / seconds), decay(step, _SMOOTHING)))
    return add(ZERO, shift, 1 / count)


@helper
def _carried(travel: Vector, person: Any, memory: Any, joint: int) -> tuple[Vector, Quaternion]:
    """The joint's last pose, moved as the nearest joint above it has moved since, or else as the body has."""
    position, rotation = vector(memory["positions"], joint), quaternion(memory["rotations"], joint)
    carrier = _PARENTS[joint]
    while carrier >= 0 and (person["confidence"][carrier] == 0 or memory["states"][carrier] == _GONE):
        carrier = _PARENTS[carrier]
    if carrier < 0:
        return add(position, travel, 1.0), rotation
    turn = unit4(
        multiply(quaternion(person["rotations"], carrier), conjugate(quaternion(memory["rotations"], carrier)))
    )
    reach = rotate(turn, add(position, vector(memory["positions"], carrier), -1.0))
    return add(vector(person["positions"], carrier), reach, 1.0), unit4(multiply(turn, rotation))


@helper
def _bridge_person(time: float, limit: float, blend: float, person: Any, memory: Any) -> None:
    step, states = time - memory["time"], memory["states"]
    for joint in range(JOINT_COUNT):
        if step < 0 or (states[joint] == _BRIDGED and time - memory["seen_at"][joint] > limit + _LATE_RETURN):
            states[joint] = _GONE
        if not is_seen(person, joint):
            person["confidence"][joint] = 0
        elif states[joint] == _SEEN:
            _ease(time, blend, person, memory, joint)
        else:
            memory["returned_at"][joint] = -math.inf
    travel = _travel(max(step, 0.0), person, memory)
    for joint in range(JOINT_COUNT):
        is_back = person["confidence"][joint] > 0
        has_ticked = time > memory["seen_at"][joint]  # on a clock that stands still, nothing would fade
        if is_back:
            memory["seen_at"][joint], memory["weights"][joint] = time, person["weights"][joint]
        if states[joint] == _GONE or time - memory["seen_at"][joint] > limit:
            continue
        if is_back and (states[joint] == _SEEN or blend == 0 or not has_ticked):
            continue
        position, rotation = _carried(travel, person, memory, joint)
        if is_back:
            memory["returned_at"][joint] = time
            store(memory["position_errors"], joint, add(position, vector(person["positions"], joint), -1.0))
            store(
                memory["rotation_errors"], joint, multiply(rotation, conjugate(quaternion(person["rotations"], joint)))
            )
        else:
            person["confidence"][joint], person["weights"][joint] = _LOW, memory["weights"][joint]
        store(person["positions"], joint, position)
        store(person["rotations"], joint, rotation)
    memory["time"] = time
    for joint in range(JOINT_COUNT):
        state = _SEEN if memory["seen_at"][joint] == time else _BRIDGED
        states[joint] = state if person["confidence"][joint] > 0 else _GONE
        store(memory["positions"], joint, vector(person["positions"], joint))
        store(memory["rotations"], joint, quaternion(person["rotations"], joint))


@kernel(float64, BUFFER, BUFFER, float64, float64)
def _bridge(time: float, records: bytearray, storage: bytearray, limit: float, blend: float) -> bool:
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, limit + FORGET_AFTER, people, memories, storage):
        return False
    for person in people:
        _bridge_person(time, limit, blend, person, memory_of(person, time, memories))
    return True
