"""MotionHub's skeleton message, as its Unity plug-in reads it. The layout is in docs/unity.md."""

from __future__ import annotations

import math
import struct
from functools import lru_cache

import numpy as np
from numba import float64, int64, types, uint8, uint32

from flowhub.body.frame import NO_RIGID_BODIES, Frame, assemble, frozen
from flowhub.body.poses import FARTHEST
from flowhub.body.skeleton import JOINT_COUNT, PARENTS, Array, Posture
from flowhub.protocols import osc
from flowhub.solvers.compiling import helper, kernel, reads, warm, writes

ADDRESS = "/mh/skeleton/"

_TAGS = "i" + "fffffffi" * JOINT_COUNT + "ii"
_ARGUMENTS_SIZE = 4 * len(_TAGS)
_MESSAGE_HEAD = osc.string(ADDRESS) + osc.string(f",{_TAGS}")
_HEAD = osc.bundle([_MESSAGE_HEAD + bytes(_ARGUMENTS_SIZE)])[:-_ARGUMENTS_SIZE]
_HEAD_SIZE, _HEAD_WORDS = len(_HEAD), len(_HEAD) // 4
PACKET_SIZE = _HEAD_SIZE + _ARGUMENTS_SIZE

_ID_AND_TAIL = struct.Struct(f">{_HEAD_SIZE}xi{_ARGUMENTS_SIZE - 12}xii")
_ONE_SENSOR = frozen(1.0, np.float64, (1, JOINT_COUNT), "weights")


class Encoder:
    def __init__(self) -> None:
        warm(_encode)
        self._make_room(1)

    def encode(self, frame: Frame, id_offset: int, frame_index: int) -> list[memoryview]:
        """A packet for each person, valid until the next call."""
        people = len(frame.ids)
        if people > len(self._packets):
            self._make_room(people)
        _encode(
            frame.ids,
            frame.positions,
            frame.rotations,
            frame.confidence,
            frame.postures,
            id_offset,
            frame_index,
            self._words,
        )
        return self._packets[:people]

    def _make_room(self, people: int) -> None:
        buffer = bytearray((_HEAD + bytes(_ARGUMENTS_SIZE)) * people)
        self._words = np.frombuffer(buffer, np.uint32).reshape(people, -1)
        self._packets = [
            memoryview(buffer)[at : at + PACKET_SIZE] for at in range(0, len(buffer), PACKET_SIZE)
        ]


class Decoder:
    def __init__(self) -> None:
        warm(_decode)

    def split(self, packet: bytes) -> list[bytes]:
        """Each skeleton in a packet, in MotionHub's exact form. Raises `osc.MalformedPacketError`.

        Other senders use bare messages or big bundles, omit the frame index, or send only floats.
        """
        if len(packet) == PACKET_SIZE and packet.startswith(_HEAD):
            return [packet]
        messages = osc.messages(packet)
        return [_canonical(m) for m in messages if osc.address(m).rstrip(b"/") == ADDRESS[:-1].encode()]

    def identify(self, skeleton: bytes) -> tuple[int, int, int]:
        """The id, posture and frame index of one of `split`'s skeletons."""
        return _ID_AND_TAIL.unpack(skeleton)

    def decode(self, skeleton: bytes, time: float, arrival: float, partial: bool) -> Frame:
        person, posture, _ = _ID_AND_TAIL.unpack(skeleton)  # which also checks the length for the kernel
        positions, rotations = np.empty((1, JOINT_COUNT, 3)), np.empty((1, JOINT_COUNT, 4))
        confidence = np.empty((1, JOINT_COUNT), np.uint8)
        _decode(skeleton, positions, rotations, confidence)
        positions.setflags(False)
        rotations.setflags(False)
        confidence.setflags(False)
        ids, postures = _labels(person, posture)
        return assemble(
            time,
            arrival,
            ids,
            positions,
            rotations,
            confidence,
            _ONE_SENSOR,
            postures,
            NO_RIGID_BODIES,
            partial,
        )


@lru_cache(maxsize=1024)
def _labels(person: int, posture: int) -> tuple[Array, Array]:
    known = posture if 0 <= posture <= max(Posture) else Posture.UNKNOWN
    return frozen(person, np.int64, (1,), "ids"), frozen(known, np.uint8, (1,), "postures")


def _canonical(message: bytes) -> bytes:
    if len(message) == len(_MESSAGE_HEAD) + _ARGUMENTS_SIZE and message.startswith(_MESSAGE_HEAD):
        return _HEAD + message[len(_MESSAGE_HEAD) :]
    numbers = osc.numbers(message)
    if len(numbers) not in (len(_TAGS), len(_TAGS) - 1):
        raise osc.MalformedPacketError(f"a skeleton has {len(numbers)} arguments instead of {len(_TAGS)}")
    try:
        typed = [
            int(number) if tag == "i" else number for tag, number in zip(_TAGS, (*numbers, 0), strict=False)
        ]
        return _HEAD + struct.pack(f">{_TAGS}", *typed)
    except (OverflowError, ValueError, struct.error):
        raise osc.MalformedPacketError("a number is out of range") from None


@helper
def _big_endian(word: int) -> int:
    return (word & 0xFF) << 24 | (word & 0xFF00) << 8 | (word >> 8) & 0xFF00 | (word >> 24) & 0xFF


@helper
def _float_word(value: float) -> int:
    return _big_endian(np.float32(value).view(np.uint32))  # type: ignore[arg-type]


@helper
def _word_at(packet: bytes, at: int) -> int:
    return packet[at] << 24 | packet[at + 1] << 16 | packet[at + 2] << 8 | packet[at + 3]


@helper
def _float_at(packet: bytes, at: int) -> float:
    return np.float64(np.uint32(_word_at(packet, at)).view(np.float32))


@kernel(
    reads(int64, 1),
    reads(float64, 3),
    reads(float64, 3),
    reads(uint8, 2),
    reads(uint8, 1),
    int64,
    int64,
    writes(uint32, 2),
)
def _encode(
    ids: Array,
    positions: Array,
    rotations: Array,
    confidence: Array,
    postures: Array,
    id_offset: int,
    frame_index: int,
    words: Array,
) -> None:
    for person in range(len(ids)):
        words[person, _HEAD_WORDS] = _big_endian(ids[person] + id_offset)
        for joint in range(JOINT_COUNT):
            px, py, pz = positions[person, joint, 0], positions[person, joint, 1], positions[person, joint, 2]
            x, y = rotations[person, joint, 0], rotations[person, joint, 1]
            z, w = rotations[person, joint, 2], rotations[person, joint, 3]
            level = min(confidence[person, joint], 3)
            # A plugin's slip must not put NaN into somebody's scene.
            if not abs(px) + abs(py) + abs(pz) + abs(x) + abs(y) + abs(z) + abs(w) < 4 * FARTHEST:
                px, py, pz, x, y, z, w, level = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0
            at = _HEAD_WORDS + 1 + 8 * joint
            for index, value in enumerate((px, py, pz, -z, w, x, -y)):
                words[person, at + index] = _float_word(value)
            words[person, at + 7] = _big_endian(level)
        words[person, -2] = _big_endian(postures[person])
        words[person, -1] = _big_endian(frame_index)


@kernel(types.Bytes(uint8, 1, "C", readonly=True), writes(float64, 3), writes(float64, 3), writes(uint8, 2))
def _decode(packet: bytes, positions: Array, rotations: Array, confidence: Array) -> None:
    for joint in range(JOINT_COUNT):
        at, parent = _HEAD_SIZE + 4 + 32 * joint, PARENTS[joint]
        px, py, pz = _float_at(packet, at), _float_at(packet, at + 4), _float_at(packet, at + 8)
        z, w = -_float_at(packet, at + 12), _float_at(packet, at + 16)
        x, y = _float_at(packet, at + 20), -_float_at(packet, at + 24)
        level = _word_at(packet, at + 28)
        level = 0 if level >= 2**31 else min(level, 3)
        # What is unusable is taken from the parent, for clients that draw joints whatever their confidence.
        if abs(px) < FARTHEST and abs(py) < FARTHEST and abs(pz) < FARTHEST:
            positions[0, joint, 0], positions[0, joint, 1], positions[0, joint, 2] = px, py, pz
        else:
            level = 0
            for axis in range(3):
                positions[0, joint, axis] = positions[0, parent, axis] if parent >= 0 else 0.0
        length = math.sqrt(x * x + y * y + z * z + w * w)
        if 1e-6 < length < FARTHEST:
            for axis, value in enumerate((x, y, z, w)):
                rotations[0, joint, axis] = value / length
        else:
            level = 0
            for axis in range(4):
                rotations[0, joint, axis] = rotations[0, parent, axis] if parent >= 0 else axis == 3
        confidence[0, joint] = level
