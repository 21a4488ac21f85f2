"""Frames as a server's reports."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator

import numpy as np
from numba import int64

from flowhub.body.compiling import BUFFER, BYTES, helper, kernel, warm
from flowhub.body.frame import Frame
from flowhub.body.kernel_math import quaternion, vector
from flowhub.body.poses import FARTHEST
from flowhub.body.records import PERSON
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_sound
from flowhub.protocols.vrpn.clock import Clock
from flowhub.protocols.vrpn.messages import HEADER_SIZE, PERSON_NOTE_SIZE, POSE, REPORT_SIZE, Kind, pack
from flowhub.protocols.vrpn.naming import Trackers

NOWHERE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)

_LONGEST_BODY_NAME = 1000
_NOTE_SIZE = HEADER_SIZE + PERSON_NOTE_SIZE
_PERSON_SIZE = _NOTE_SIZE + JOINT_COUNT * REPORT_SIZE
# numba takes plain integers as constants.
_REPORT, _STAND_IN, _PERSON = int(Kind.REPORT), int(Kind.STAND_IN), int(Kind.PERSON)


def prepare_encoding() -> None:
    warm(_encode)


class Encoder:
    """VRPN has no confidence, so what is not seen is not reported. It goes out as a stand-in, for FlowHub alone."""

    def __init__(self, epoch: float) -> None:
        """`epoch` is the Unix time at which the local clock read 0."""
        self.trackers = Trackers()
        self.is_crowded = False  # whether the last frame had someone or something for whom there is no name
        self._epoch, self._clock = round(epoch * 1e6), Clock()

    def stamp(self, time: float) -> int:
        """Unix microseconds for a time on the local clock."""
        return self._epoch + round(time * 1e6)

    def encode(self, frame: Frame, now: float) -> bytes:
        stamp = self.stamp(self._clock.place(frame.time, now, frame.partial))
        senders = self.trackers.of_people(frame.ids.tolist(), now)
        nameless = senders.count(-1)
        self.is_crowded = nameless > 0
        people = bytearray((len(senders) - nameless) * _PERSON_SIZE)
        _encode(frame._records, struct.pack(f"{len(senders)}q", *senders), stamp, people)
        bodies = self._bodies(frame.rigid_bodies, stamp) if frame.rigid_bodies else ()
        return b"".join((people, *bodies, pack(Kind.FRAME, self.trackers.control, bytes([frame.partial]), stamp)))

    def _bodies(self, bodies: RigidBodies, stamp: int) -> Iterator[bytes]:
        poses = np.concatenate([bodies.positions, bodies.rotations], axis=1).tolist()
        for name, pose, level in zip(bodies.names, poses, bodies.confidence.tolist(), strict=True):
            if (sender := self.trackers.of_body(name)) < 0:
                self.is_crowded = True
                continue
            if not (math.hypot(*pose) < FARTHEST and math.hypot(*pose[3:]) > 1e-6):  # a plugin's slip
                pose, level = NOWHERE, 0
            yield pack(Kind.BODY, sender, bytes([level]) + name.encode(errors="replace")[:_LONGEST_BODY_NAME], stamp)
            yield pack(Kind.REPORT if level else Kind.STAND_IN, sender, POSE.pack(0, 0, *pose), stamp)


@helper
def _put(out: bytearray, at: int, word: int) -> None:
    """Eight bytes, big-endian."""
    for byte in range(8):
        out[at + byte] = (word >> (56 - 8 * byte)) & 0xFF


@helper
def _put_float(out: bytearray, at: int, value: float) -> None:
    _put(out, at, np.float64(value).view(np.int64))  # type: ignore[arg-type]


@helper
def _put_header(out: bytearray, at: int, length: int, stamp: int, sender: int, kind: int) -> None:
    _put(out, at, length << 32 | (stamp // 1_000_000) & 0xFFFFFFFF)
    _put(out, at + 8, (stamp % 1_000_000) << 32 | sender)
    _put(out, at + 16, kind << 32)


@kernel(BUFFER, BYTES, int64, BUFFER)
def _encode(people: bytearray, senders: bytes, stamp: int, out: bytearray) -> None:
    at = 0
    for row, person in enumerate(np.frombuffer(people, PERSON)):
        sender = np.frombuffer(senders, np.int64)[row]
        if sender < 0:
            continue
        _put_header(out, at, _NOTE_SIZE, stamp, sender, _PERSON)
        note = at + HEADER_SIZE
        _put(out, note, person["ids"])
        out[note + 8 + JOINT_COUNT] = person["postures"]
        at += _NOTE_SIZE
        for joint in range(JOINT_COUNT):
            pose, level = NOWHERE, 0
            if is_sound(person, joint):
                pose = vector(person["positions"], joint) + quaternion(person["rotations"], joint)
                level = int(person["confidence"][joint])
            out[note + 8 + joint] = level
            _put_float(out, note + 32 + 8 * joint, person["weights"][joint])
            _put_header(out, at, REPORT_SIZE, stamp, sender, _REPORT if level else _STAND_IN)
            _put(out, at + HEADER_SIZE, joint << 32 | joint)
            for index in range(7):
                _put_float(out, at + HEADER_SIZE + 8 + 8 * index, pose[index])
            at += REPORT_SIZE
