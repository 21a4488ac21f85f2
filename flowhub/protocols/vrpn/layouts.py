"""Which of a tracker's sensors are which joints, and people made from them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import boolean, float64, int64

from flowhub.body import records
from flowhub.body.compiling import BUFFER, BYTES, helper, kernel, warm
from flowhub.body.completion import complete, prepare_completing
from flowhub.body.poses import FARTHEST
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT, Confidence, Joint, Posture
from flowhub.protocols.vrpn.messages import PERSON_NOTE, PERSON_NOTE_SIZE
from flowhub.protocols.vrpn.sensors import SENSOR, Sensors, is_live

_CHOICES = 2
_LAST_POSTURE = int(max(Posture))
_SEEN = bytes([Confidence.HIGH]) * JOINT_COUNT


@dataclass(frozen=True)
class Layout:
    sensors: Mapping[Joint, tuple[int, ...]]  # a joint's sensor, and perhaps one to fall back on
    derives_rotations: bool = False
    #: A depth camera is at the origin, so no joint can be. Its skeleton may have no joint between the hips.
    is_depth_camera: bool = False

    def rows(self, found: Mapping[int, int]) -> bytes:
        """Where each joint's choices are in the table of sensors, given the row of each of one tracker's sensors."""
        rows = np.full((JOINT_COUNT, _CHOICES), -1, np.int64)
        for joint, numbers in self.sensors.items():
            rows[joint, : len(numbers)] = [found.get(number, -1) for number in numbers]
        return rows.tobytes()

    def fits(self, found: Mapping[int, int]) -> bool:
        """Whether a tracker with these sensors is a person. One sensor alone is a prop."""
        mapped = {number for numbers in self.sensors.values() for number in numbers}
        return len(mapped & found.keys()) >= min(2, len(mapped))


FLOWHUB = Layout({joint: (int(joint),) for joint in Joint})

# OpenNI tracks no wrists and ankles: there the hands and feet stand in.
FAAST = Layout(
    {
        Joint.HEAD: (0,),
        Joint.NECK: (1,),
        Joint.SPINE: (2,),
        Joint.HIPS: (3,),
        Joint.SHOULDER_L: (4,),
        Joint.ARM_L: (5,),
        Joint.FOREARM_L: (6,),
        Joint.HAND_L: (7, 8),
        Joint.SHOULDER_R: (10,),
        Joint.ARM_R: (11,),
        Joint.FOREARM_R: (12,),
        Joint.HAND_R: (13, 14),
        Joint.UPLEG_L: (16,),
        Joint.LEG_L: (17,),
        Joint.FOOT_L: (18, 19),
        Joint.TOE_L: (19,),
        Joint.UPLEG_R: (20,),
        Joint.LEG_R: (21,),
        Joint.FOOT_R: (22, 23),
        Joint.TOE_R: (23,),
    },
    derives_rotations=True,
    is_depth_camera=True,
)


def prepare_layouts() -> None:
    prepare_completing()
    warm(_pose)


def plain_note(person: int) -> bytes:
    """What FlowHub's note would say of a person from another server."""
    return PERSON_NOTE.pack(person, _SEEN, Posture.UNKNOWN, *[1.0] * JOINT_COUNT)


def people_of(
    sensors: Sensors, layout: Layout, trackers: Sequence[tuple[bytes, bytes]], now: float, timeout: float, since: int
) -> bytearray:
    """Records for trackers, each given as its `Layout.rows` and its note. Moments before `since` do not count."""
    people = bytearray(len(trackers) * RECORD_SIZE)
    plan = b"".join(rows + note for rows, note in trackers)
    if len(plan) != len(trackers) * _PLAN.itemsize:  # the kernel checks no bounds
        raise ValueError("a tracker's rows or note have the wrong size")
    is_complete = _pose(sensors.buffer, plan, now, timeout, since, layout.is_depth_camera, people)
    if people and (layout.derives_rotations or not is_complete):
        table = np.frombuffer(people, PERSON)
        joints = complete(table["positions"], table["rotations"], table["confidence"], layout.derives_rotations)
        records.overwrite(people, dict(zip(("positions", "rotations", "confidence"), joints, strict=True)))
    return people


_PLAN = np.dtype([("rows", np.int64, (JOINT_COUNT, _CHOICES)), ("note", np.uint8, (PERSON_NOTE_SIZE,))])
_HIPS, _UPLEG_L, _UPLEG_R, _MEDIUM = int(Joint.HIPS), int(Joint.UPLEG_L), int(Joint.UPLEG_R), int(Confidence.MEDIUM)


@helper
def _long(note: Any, at: int) -> np.int64:
    word = np.int64(0)
    for byte in range(8):
        word = word << 8 | np.int64(note[at + byte])
    return word


@helper
def _choose(table: Any, rows: Any, joint: int, now: float, timeout: float, since: int, is_camera: bool) -> int:
    for choice in range(_CHOICES):
        row = rows[joint, choice]
        if row >= 0 and table[row]["moment"] >= since and is_live(table[row], now, timeout):
            pose = table[row]["pose"]
            reach = abs(pose[0]) + abs(pose[1]) + abs(pose[2])
            if reach < FARTHEST and (reach > 0 or not is_camera):
                return row
    return -1


@kernel(BUFFER, BYTES, float64, float64, int64, boolean, BUFFER)
def _pose(
    sensors: bytearray, plans: bytes, now: float, timeout: float, since: int, is_camera: bool, people: bytearray
) -> bool:
    """Returns whether all is usable as it is. What is missing is NaN."""
    table, is_complete = np.frombuffer(sensors, SENSOR), True
    for index, person in enumerate(np.frombuffer(people, PERSON)):
        plan = np.frombuffer(plans, _PLAN)[index]
        rows, note, positions, rotations = plan["rows"], plan["note"], person["positions"], person["rotations"]
        posture = note[8 + JOINT_COUNT]
        person["ids"], person["postures"] = _long(note, 0), posture if posture <= _LAST_POSTURE else 0
        previous = -1
        for joint in range(JOINT_COUNT):
            row = _choose(table, rows, joint, now, timeout, since, is_camera)
            if is_camera and row == previous:  # a foot that stands in for its ankle is no toe
                row = -1
            previous, square = row, 0.0
            for axis in range(3):
                positions[joint, axis] = table[row]["pose"][axis] if row >= 0 else math.nan
            for axis in range(4):
                rotations[joint, axis] = table[row]["pose"][3 + axis] if row >= 0 else math.nan
                square += rotations[joint, axis] ** 2
            is_complete &= abs(square - 1) < 1e-12
            weight = np.int64(_long(note, 32 + 8 * joint)).view(np.float64)
            person["weights"][joint] = weight if 0 <= weight < FARTHEST else 1.0
            person["confidence"][joint] = min(note[8 + joint], 3)
        if is_camera and math.isnan(positions[_HIPS, 0]):
            person["confidence"][_HIPS] = _MEDIUM
            for axis in range(3):
                positions[_HIPS, axis] = (positions[_UPLEG_L, axis] + positions[_UPLEG_R, axis]) / 2
    return is_complete
