"""MotionHub's skeleton message, as its Unity plug-in reads it. The layout is in docs/unity.md."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import int64

from flowhub.body.compiling import BUFFER, BYTES, direct, helper, kernel
from flowhub.body.frame import Frame, assemble
from flowhub.body.poses import FARTHEST
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES
from flowhub.body.skeleton import JOINT_COUNT, PARENTS, Array, Posture
from flowhub.protocols import osc

ADDRESS = "/mh/skeleton/"

_TAGS = "i" + "fffffffi" * JOINT_COUNT + "ii"
_ARGUMENTS_SIZE = 4 * len(_TAGS)
_MESSAGE_HEAD = osc.string(ADDRESS) + osc.string(f",{_TAGS}")
_HEAD = osc.bundle([_MESSAGE_HEAD + bytes(_ARGUMENTS_SIZE)])[:-_ARGUMENTS_SIZE]
_HEAD_SIZE, _HEAD_WORDS = len(_HEAD), len(_HEAD) // 4
PACKET_SIZE = _HEAD_SIZE + _ARGUMENTS_SIZE

_PACKET_WORDS = PACKET_SIZE // 4
_LAST_POSTURE = int(max(Posture))


class Encoder:
    def __init__(self) -> None:
        self._encode = direct(_encode)
        self._make_room(1)

    def encode(self, frame: Frame, id_offset: int, frame_index: int) -> list[memoryview]:
        """A packet for each person, valid until the next call."""
        people = len(frame._records) // RECORD_SIZE
        if people > len(self._packets):
            self._make_room(people)
        self._encode(frame._records, id_offset, frame_index, self._buffer)
        return self._packets[:people]

    def _make_room(self, people: int) -> None:
        self._buffer = bytearray((_HEAD + bytes(_ARGUMENTS_SIZE)) * people)
        view = memoryview(self._buffer)
        self._packets = [view[at : at + PACKET_SIZE] for at in range(0, len(view), PACKET_SIZE)]


def prepare_decoding() -> None:
    _decoder()


@cache
def _decoder() -> Callable[[bytes, bytearray], None]:
    return direct(_decode)


def split(packet: bytes) -> list[bytes]:
    """Each skeleton in a packet, in MotionHub's exact form. Raises `osc.MalformedPacketError`.

    Other senders use bare messages or big bundles, omit the frame index, or send only floats.
    """
    if len(packet) == PACKET_SIZE and packet[:_HEAD_SIZE] == _HEAD:
        return [packet]
    return [_canonical(m) for m in osc.messages(packet) if osc.address(m).rstrip(b"/") == ADDRESS[:-1].encode()]


# Where the id and the frame index are in one of `split`'s skeletons.
ID = slice(_HEAD_SIZE, _HEAD_SIZE + 4)
FRAME_INDEX = slice(PACKET_SIZE - 4, PACKET_SIZE)


def decode(skeletons: bytes, time: float, arrival: float, partial: bool) -> Frame:
    """One of `split`'s skeletons as a frame, or several that are joined."""
    count, rest = divmod(len(skeletons), PACKET_SIZE)
    if rest or not count:  # the kernel checks no bounds
        raise osc.MalformedPacketError(f"a skeleton has {len(skeletons)} bytes instead of {PACKET_SIZE}")
    people = bytearray(count * RECORD_SIZE)
    _decoder()(skeletons, people)
    return assemble(time, arrival, people, NO_RIGID_BODIES, partial)


def _canonical(message: bytes) -> bytes:
    if len(message) == len(_MESSAGE_HEAD) + _ARGUMENTS_SIZE and message.startswith(_MESSAGE_HEAD):
        return _HEAD + message[len(_MESSAGE_HEAD) :]
    numbers = osc.numbers(message)
    if len(numbers) not in (len(_TAGS), len(_TAGS) - 1):
        raise osc.MalformedPacketError(f"a skeleton has {len(numbers)} arguments instead of {len(_TAGS)}")
    try:
        typed = [int(number) if tag == "i" else number for tag, number in zip(_TAGS, (*numbers, 0), strict=False)]
        return _HEAD + struct.pack(f">{_TAGS}", *typed)
    except (OverflowError, ValueError, struct.error):
        raise osc.MalformedPacketError("a number is out of range") from None


@helper
def _swapped(word: int) -> np.uint32:
    """Between OSC's big-endian words and this machine's."""
    bits = np.uint32(word)
    return np.uint32(bits << 24 | (bits & 0xFF00) << 8 | (bits >> 8) & 0xFF00 | bits >> 24)


@helper
def _float_to_wire(value: float) -> np.uint32:
    return _swapped(np.float32(value).view(np.uint32))  # type: ignore[arg-type]


@helper
def _float_from_wire(word: int) -> float:
    return np.float64(np.uint32(_swapped(word)).view(np.float32))


@kernel(BUFFER, int64, int64, BUFFER)
def _encode(people: bytearray, id_offset: int, frame_index: int, packets: bytearray) -> None:
    words = np.frombuffer(packets, np.uint32)
    for number, person in enumerate(np.frombuffer(people, PERSON)):
        positions, rotations = person["positions"], person["rotations"]
        at = number * _PACKET_WORDS + _HEAD_WORDS
        words[at] = _swapped(person["ids"] + id_offset)
        for joint in range(JOINT_COUNT):
            px, py, pz = positions[joint, 0], positions[joint, 1], positions[joint, 2]
            x, y, z, w = rotations[joint, 0], rotations[joint, 1], rotations[joint, 2], rotations[joint, 3]
            level = min(person["confidence"][joint], 3)
            # A plugin's slip must not put NaN into somebody's scene.
            if not abs(px) + abs(py) + abs(pz) + abs(x) + abs(y) + abs(z) + abs(w) < 4 * FARTHEST:
                px, py, pz, x, y, z, w, level = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0
            for index, value in enumerate((px, py, pz, -z, w, x, -y)):
                words[at + 1 + index] = _float_to_wire(value)
            at += 8
            words[at] = _swapped(level)
        words[at + 1] = _swapped(person["postures"])
        words[at + 2] = _swapped(frame_index)


@helper
def _decode_person(words: Array, person: Any) -> None:
    positions, rotations = person["positions"], person["rotations"]
    person["ids"] = np.int32(_swapped(words[_HEAD_WORDS]))
    posture = _swapped(words[_PACKET_WORDS - 2])
    person["postures"] = posture if posture <= _LAST_POSTURE else 0
    for joint in range(JOINT_COUNT):
        at = _HEAD_WORDS + 1 + 8 * joint
        px, py, pz = (
            _float_from_wire(words[at]),
            _float_from_wire(words[at + 1]),
            _float_from_wire(words[at + 2]),
        )
        z, w = -_float_from_wire(words[at + 3]), _float_from_wire(words[at + 4])
        x, y = _float_from_wire(words[at + 5]), -_float_from_wire(words[at + 6])
        level = min(max(int(np.int32(_swapped(words[at + 7]))), 0), 3)
        # An unusable joint sits on its parent, for clients that draw joints whatever their confidence.
        if not (abs(px) < FARTHEST and abs(py) < FARTHEST and abs(pz) < FARTHEST):
            parent = max(PARENTS[joint], 0)
            px, py, pz, level = positions[parent, 0], positions[parent, 1], positions[parent, 2], 0
        length = math.sqrt(x * x + y * y + z * z + w * w)
        if not 1e-6 < length < FARTHEST:
            x, y, z, w, length, level = 0.0, 0.0, 0.0, 1.0, 1.0, 0
        positions[joint, 0], positions[joint, 1], positions[joint, 2] = px, py, pz
        rotations[joint, 0], rotations[joint, 1] = x / length, y / length
        rotations[joint, 2], rotations[joint, 3] = z / length, w / length
        person["confidence"][joint], person["weights"][joint] = level, 1.0


@kernel(BYTES, BUFFER)
def _decode(packets: bytes, records: bytearray) -> None:
    words = np.frombuffer(packets, np.uint32)
    for number, person in enumerate(np.frombuffer(records, PERSON)):
        _decode_person(words[number * _PACKET_WORDS :], person)
