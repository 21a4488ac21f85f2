"""A whole frame as bytes. Poses travel as 32-bit floats, which are exact to 4 micrometres within 100 m."""

from __future__ import annotations

import math
import struct

import numpy as np

from flowhub.body.compiling import BUFFER, BYTES, kernel, warm
from flowhub.body.frame import Frame, assemble
from flowhub.body.kernel_blending import ZERO, ZERO4, add4, dot4
from flowhub.body.kernel_math import IDENTITY, quaternion, store, vector
from flowhub.body.poses import FARTHEST
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Posture
from flowhub.body.soundness import is_sound
from flowhub.errors import FlowHubError
from flowhub.protocols.names import distinct, shortened

_HEAD = struct.Struct("<dBHH")  # time, flags, people, rigid bodies
FLAGS_AT, PARTIAL = 8, 1
_PERSON = np.dtype(
    [
        ("id", "<i8"),
        ("positions", "<f4", (JOINT_COUNT, 3)),
        ("rotations", "<f4", (JOINT_COUNT, 4)),
        ("weights", "<f4", (JOINT_COUNT,)),
        ("confidence", "u1", (JOINT_COUNT,)),
        ("posture", "u1"),
        ("padding", "u1", (2,)),  # keeps the next person's numbers aligned
    ]
)
_PERSON_SIZE = _PERSON.itemsize
_BODY = np.dtype([("position", "<f4", (3,)), ("rotation", "<f4", (4,)), ("confidence", "u1"), ("name_size", "<u2")])
_LAST_POSTURE = int(max(Posture))


def prepare_coding() -> None:
    warm(_narrow, _widen)


def encode_frame(frame: Frame) -> bytearray:
    records, bodies = frame._records, frame.rigid_bodies
    count = len(records) // RECORD_SIZE
    data = bytearray(count * _PERSON_SIZE)
    if count:
        _narrow(records, data)
    data[:0] = _HEAD.pack(frame.time, PARTIAL * frame.partial, count, len(bodies._names))
    if bodies is not NO_RIGID_BODIES:
        data += _encode_bodies(bodies)
    return data


def counts_in(data: bytes) -> tuple[int, int]:
    """The people and rigid bodies that a frame claims to have."""
    _require(data, _HEAD.size)
    return _HEAD.unpack_from(data)[2:]


def decode_frame(data: bytes | bytearray, arrival: float) -> Frame:
    """Bytes after the frame are left for later releases. Raises FlowHubError if it is not one."""
    _require(data, _HEAD.size)
    time, flags, people, bodies = _HEAD.unpack_from(data)
    if not math.isfinite(time):
        raise FlowHubError("a frame has no time")
    _require(data, end := _HEAD.size + people * _PERSON_SIZE)
    records = bytearray(people * RECORD_SIZE)
    if people:
        _widen(bytes(data[_HEAD.size : end]), records)
    rigid_bodies = _decode_bodies(data[end:], bodies) if bodies else NO_RIGID_BODIES
    return assemble(time, arrival, records, rigid_bodies, bool(flags & PARTIAL))


def _encode_bodies(bodies: RigidBodies) -> bytes:
    names, table = [shortened(name).encode(errors="replace") for name in bodies.names], np.empty(len(bodies), _BODY)
    with np.errstate(over="ignore"):  # infinity is confidence 0 at the other end
        table["position"], table["rotation"] = bodies.positions, bodies.rotations
    table["confidence"], table["name_size"] = bodies.confidence, [len(name) for name in names]
    return b"".join([table.tobytes(), *names])


def _decode_bodies(data: bytes | bytearray, count: int) -> RigidBodies:
    _require(data, end := count * _BODY.itemsize)
    table, names = np.frombuffer(data, _BODY, count), []
    for size in table["name_size"].tolist():
        names.append(data[end : (end := end + size)].decode(errors="replace"))
    _require(data, end)
    with np.errstate(invalid="ignore"):
        return RigidBodies(
            distinct(names), positions=table["position"], rotations=table["rotation"], confidence=table["confidence"]
        )


def _require(data: bytes | bytearray, size: int) -> None:
    if len(data) < size:
        raise FlowHubError("a frame is cut short")


@kernel(BUFFER, BUFFER)
def _narrow(records: bytearray, data: bytearray) -> None:
    people, packed = np.frombuffer(records, PERSON), np.frombuffer(data, _PERSON)
    for row in range(len(people)):
        person, out = people[row], packed[row]
        out["id"], out["posture"] = person["ids"], person["postures"]
        for joint in range(JOINT_COUNT):
            for axis in range(3):
                out["positions"][joint, axis] = person["positions"][joint, axis]
            for axis in range(4):
                out["rotations"][joint, axis] = person["rotations"][joint, axis]
            out["weights"][joint], out["confidence"][joint] = person["weights"][joint], person["confidence"][joint]


@kernel(BYTES, BUFFER)
def _widen(data: bytes, records: bytearray) -> None:
    people, packed = np.frombuffer(records, PERSON), np.frombuffer(data, _PERSON)
    for row in range(len(people)):
        person, given = people[row], packed[row]
        person["ids"], person["postures"] = given["id"], given["posture"] * (given["posture"] <= _LAST_POSTURE)
        positions, rotations = person["positions"], person["rotations"]
        for joint in range(JOINT_COUNT):
            for axis in range(3):
                positions[joint, axis] = given["positions"][joint, axis]
            for axis in range(4):
                rotations[joint, axis] = given["rotations"][joint, axis]
            weight = given["weights"][joint]
            person["weights"][joint] = weight if 0 <= weight < FARTHEST else 1.0
            if is_sound(person, joint):
                person["confidence"][joint], turn = min(given["confidence"][joint], 3), quaternion(rotations, joint)
                store(rotations, joint, add4(ZERO4, turn, 1 / math.sqrt(dot4(turn, turn))))
            else:
                store(positions, joint, vector(positions, 0) if joint else ZERO)
                store(rotations, joint, IDENTITY)
