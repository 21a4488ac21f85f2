"""Gates on each joint: by confidence, against jumps, and a dead band."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64, int64

from flowhub.body.compiling import BUFFER, helper, kernel, warm
from flowhub.body.frame import Frame, assemble
from flowhub.body.kernel_blending import ZERO, distance, radians_between
from flowhub.body.kernel_math import Vector, add, quaternion, store, vector
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.memories import FORGET_AFTER, PersonFilter, admit, memory_of, memory_type

# Speed is judged over at least this many seconds. Over fewer, any noise is fast.
_SHORTEST_STEP = 1 / 30

_MEMORY = memory_type(
    ("accepted_at", np.float64, (JOINT_COUNT,)),
    ("accepted", np.float64, (JOINT_COUNT, 3)),
    ("velocities", np.float64, (JOINT_COUNT, 3)),
    ("doubted_for", np.float64, (JOINT_COUNT,)),  # seconds since the first of a run of jumps
    ("is_steady", np.uint8, (JOINT_COUNT,)),  # two sightings in a row have agreed
    ("positions", np.float64, (JOINT_COUNT, 3)),  # as last let through
    ("rotations", np.float64, (JOINT_COUNT, 4)),
)


class Census:
    """Leaves out people of whom too little is seen."""

    def __init__(self) -> None:
        warm(_keep_seen)

    def keep_seen(self, frame: Frame, min_confidence: int, min_joints: int) -> Frame:
        """Joints below `min_confidence` become unseen, and people need `min_joints` others."""
        people, bodies = frame._records.copy(), frame.rigid_bodies
        del people[_keep_seen(people, min_confidence, min_joints) * RECORD_SIZE :]
        if min_confidence > 1 and bodies:
            bodies = bodies.replace(confidence=bodies.confidence * (bodies.confidence >= min_confidence))
        return assemble(frame.time, frame.arrival, people, bodies, frame.partial)


class MotionGate(PersonFilter):
    """Holds joints that jump, as unseen, and those that hardly move."""

    def __init__(self) -> None:
        super().__init__(_gate, _MEMORY)

    def tune(self, max_speed: float, patience: float, min_distance: float, min_degrees: float) -> None:
        self.settings = max_speed, patience, min_distance, math.radians(min_degrees)


@kernel(BUFFER, int64, int64)
def _keep_seen(records: bytearray, min_confidence: int, min_joints: int) -> int:
    """Moves those who stay to the front, and returns their number."""
    people, kept = np.frombuffer(records, PERSON), 0
    for row in range(len(people)):
        levels, seen = people[row]["confidence"], 0
        for joint in range(JOINT_COUNT):
            if levels[joint] < min_confidence:
                levels[joint] = 0
            seen += levels[joint] > 0
        if seen >= min_joints:
            if kept < row:
                people[kept] = people[row]
            kept += 1
    return kept


@helper
def _accepts(
    time: float, step: float, position: Vector, reach: float, patience: float, memory: Any, joint: int
) -> bool:
    """Whether the joint is within `reach` of where it was, or of where it was going."""
    last, elapsed = vector(memory["accepted"], joint), time - memory["accepted_at"][joint]
    expected = add(last, vector(memory["velocities"], joint), elapsed)
    is_near = min(distance(position, last), distance(position, expected)) <= reach
    # Until two sightings agree there is no telling which of them is wrong.
    if not is_near and memory["is_steady"][joint]:
        memory["doubted_for"][joint] += step if elapsed > step else 0.0
        if memory["doubted_for"][joint] < patience - 1e-4:
            return False
    memory["is_steady"][joint] = is_near
    store(memory["velocities"], joint, add(ZERO, add(position, last, -1.0), 1 / elapsed))
    return True


@kernel(float64, BUFFER, BUFFER, float64, float64, float64, float64)
def _gate(
    time: float,
    records: bytearray,
    storage: bytearray,
    max_speed: float,
    patience: float,
    min_distance: float,
    min_angle: float,
) -> bool:
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, FORGET_AFTER, people, memories, storage):
        return False
    for person in people:
        memory = memory_of(person, time, memories)
        for joint in range(JOINT_COUNT):
            if not is_seen(person, joint):
                continue
            position, rotation = vector(person["positions"], joint), quaternion(person["rotations"], joint)
            step = time - memory["seen_at"][joint]
            memory["seen_at"][joint] = time
            is_new, reach = not 0 <= step < FORGET_AFTER, max_speed * max(step, _SHORTEST_STEP)
            if is_new or step == 0:
                memory["is_steady"][joint] = False
                store(memory["velocities"], joint, ZERO)
            if is_new or step == 0 or _accepts(time, step, position, reach, patience, memory, joint):
                memory["accepted_at"][joint], memory["doubted_for"][joint] = time, 0.0
                store(memory["accepted"], joint, position)
                if is_new or distance(position, vector(memory["positions"], joint)) >= min_distance:
                    store(memory["positions"], joint, position)
                if is_new or radians_between(rotation, quaternion(memory["rotations"], joint)) >= min_angle:
                    store(memory["rotations"], joint, rotation)
            else:
                person["confidence"][joint] = 0
            store(person["positions"], joint, vector(memory["positions"], joint))
            store(person["rotations"], joint, quaternion(memory["rotations"], joint))
    return True
