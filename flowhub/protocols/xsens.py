"""Xsens MVN's network stream, in its "Position + Orientation (Quaternion)" datagrams."""

from __future__ import annotations

import copy
import struct
from dataclasses import dataclass, field

import numpy as np

from flowhub.body.compiling import warm
from flowhub.body.completion import mend
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.scene import ABSENCE
from flowhub.body.skeleton import Array, Joint
from flowhub.protocols.streams import (
    Decoder,
    MalformedPacketError,
    Numbering,
    PacketOrder,
    PoselessPacketError,
    TrackerClock,
)
from flowhub.solvers.suits.wire import seen_people
from flowhub.solvers.suits.xsens import BODY_SEGMENTS, L3, SEGMENT_IDS, SEGMENT_SIZE, T12, read_segments

PORT = 9763

_KIND = b"MXTP02"
# Kind, sample counter, datagram index, segments in this datagram, milliseconds, actor; then, from MVN 2019 on,
# the sample's numbers of body, prop and finger segments, and the size of the rest.
_HEADER = struct.Struct(">6sIBBIBBBB2xH")
_SEGMENT = np.dtype([("id", ">u4"), ("position", ">f4", (3,)), ("w", ">f4"), ("axis", ">f4", (3,))])
_LAST_DATAGRAM = 0x80
_WRAP = 1 << 32
_FROM_MVN, _TO_MVN = [1, 2, 0], [2, 0, 1]
_MOST_PROPS = 4
_MOST_ACTORS = 256
_MOST_UNFINISHED = 64
_LARGEST_SAMPLE = 256 * SEGMENT_SIZE
# How many samples may overtake one: a quarter of a second at MVN's highest rate.
_REORDERING = 60


@dataclass
class _SplitSample:
    arrival: float
    parts: dict[int, bytes] = field(default_factory=dict)
    count: int = 0  # of parts, once the last has come
    is_counted_as_lost: bool = False


@dataclass
class _Actor:
    clock: TrackerClock
    order: PacketOrder = field(default_factory=lambda: PacketOrder(_REORDERING, _WRAP))
    heard_at: float = 0.0
    sample: tuple[int, int] = (-1, -1)  # counter and milliseconds
    time: float = 0.0


class XsensDecoder(Decoder):
    """Each actor's sample is a frame, which is partial while there are other actors."""

    def __init__(self) -> None:
        warm(read_segments)
        self._latest = _Actor(TrackerClock(_WRAP / 1000))
        self._actors: dict[int, _Actor] = {}
        self._unfinished: dict[tuple[int, int], _SplitSample] = {}  # by actor and counter, oldest first

    def feed(self, packet: bytes, arrival: float) -> list[Frame]:
        _check_kind(packet)
        _, counter, index, count, milliseconds, number, body, props, fingers, _ = _HEADER.unpack_from(packet)
        segments = packet[_HEADER.size : _HEADER.size + count * SEGMENT_SIZE]
        if len(segments) < count * SEGMENT_SIZE:
            raise MalformedPacketError("broken packets: a datagram is cut short")
        if index != _LAST_DATAGRAM:
            segments = self._piece_together((number, counter), index, segments, arrival)
        count = len(segments) // SEGMENT_SIZE
        if not body + props + fingers:  # an older MVN, which has no gloves
            body, props = BODY_SEGMENTS, _MOST_PROPS
        if body != BODY_SEGMENTS or not count:
            raise PoselessPacketError(f"no whole body: a sample has {min(body, count)} of the 23 body segments")

        actor = self._actor(number, arrival)
        if not actor.order.admits(counter, arrival):
            self.dropped += 1
            return []
        self._give_up_overtaken(number, actor.order)
        self._keep_time(actor, counter, milliseconds, arrival)
        person = bytearray(RECORD_SIZE)
        if not read_segments(segments, number + 1, person):
            mend(person)
        bodies = _props(segments, props, number + 1) if props and count > BODY_SEGMENTS else NO_RIGID_BODIES
        return [assemble(actor.time, arrival, person, bodies, len(self._actors) > 1)]

    def _piece_together(self, key: tuple[int, int], index: int, segments: bytes, arrival: float) -> bytes:
        """All the segments of a sample, once its datagrams have come in any order."""
        unfinished = self._unfinished
        while unfinished:
            oldest = next(iter(unfinished))
            if len(unfinished) <= _MOST_UNFINISHED and arrival - unfinished[oldest].arrival < ABSENCE:
                break
            self.dropped += not unfinished.pop(oldest).is_counted_as_lost
        sample = unfinished.setdefault(key, _SplitSample(arrival))
        sample.parts[index & ~_LAST_DATAGRAM] = segments
        if index & _LAST_DATAGRAM:
            sample.count = index - _LAST_DATAGRAM + 1
        if sum(map(len, sample.parts.values())) > _LARGEST_SAMPLE:
            del unfinished[key]
            raise MalformedPacketError("broken packets: a sample has too many segments")
        if sample.is_counted_as_lost or not sample.count or any(n not in sample.parts for n in range(sample.count)):
            raise PoselessPacketError("parts are missing: no sample's datagrams all arrive")
        del unfinished[key]
        return b"".join(sample.parts[part] for part in range(sample.count))

    def _give_up_overtaken(self, number: int, order: PacketOrder) -> None:
        # They stay for a while, so that their late parts are not counted again.
        for (owner, counter), sample in self._unfinished.items():
            if owner == number and not sample.is_counted_as_lost and order.is_behind(counter):
                sample.is_counted_as_lost = True
                self.dropped += 1

    def _actor(self, number: int, arrival: float) -> _Actor:
        self._actors = {n: actor for n, actor in self._actors.items() if arrival - actor.heard_at < ABSENCE}
        if number not in self._actors:
            self._actors[number] = _Actor(copy.copy(self._latest.clock))
        return self._actors[number]

    def _keep_time(self, actor: _Actor, counter: int, milliseconds: int, arrival: float) -> None:
        """Actors' stamps need not agree, so each has a clock. Those of one sample share a time."""
        latest, sample = self._latest, (counter, milliseconds)
        if sample == latest.sample != actor.sample and arrival - latest.heard_at < ABSENCE:
            actor.clock, actor.time = copy.copy(latest.clock), latest.time
        else:
            actor.time = actor.clock.time(milliseconds / 1000, arrival)
        actor.sample, actor.heard_at, self._latest = sample, arrival, actor


def _check_kind(packet: bytes) -> None:
    if not packet.startswith(_KIND[:4]):
        raise MalformedPacketError("not Xsens packets: something else sends to this port")
    if len(packet) < _HEADER.size:
        raise MalformedPacketError("broken packets: a datagram is cut short")
    if not packet.startswith(_KIND):
        raise PoselessPacketError("wrong format: tick 'Position + Orientation (Quaternion)' in MVN's Network Streamer")


def _props(segments: bytes, count: int, person: int) -> RigidBodies:
    """Props come between the body and the fingers. Versions disagree about the id of the first."""
    table = np.frombuffer(segments, _SEGMENT)
    props = np.sort(table[table["id"] > BODY_SEGMENTS], order="id")[:count]
    with np.errstate(invalid="ignore"):  # a packet can hold a signalling NaN
        return RigidBodies(
            [f"actor{person}_prop{number + 1}" for number in range(len(props))],
            positions=props["position"][:, _FROM_MVN],
            rotations=np.column_stack([props["axis"][:, _FROM_MVN], props["w"]]),
        )


class XsensEncoder:
    """Sends as MVN 2019 and later do."""

    def __init__(self) -> None:
        self._numbering = Numbering(_MOST_ACTORS)
        self._counter, self._time = -1, float("nan")

    def encode(self, frame: Frame) -> list[bytes]:
        """A datagram for each person who is seen. The first of them holds the first four rigid bodies as props."""
        # The partial frames of one moment are one sample.
        self._counter += not frame.partial or frame.time != self._time
        self._time, milliseconds = frame.time, round(frame.time * 1000) % _WRAP
        bodies, packets = frame.rigid_bodies, []
        props = np.hstack([bodies.positions, bodies.rotations * (bodies.confidence[:, None] > 0)])[:_MOST_PROPS]
        for person, row in seen_people(frame).items():
            segments = _pack(np.vstack([_body(frame, row), props]))
            counts = BODY_SEGMENTS, len(props), 0, len(segments)
            number, count = self._numbering.number(person, person) - 1, len(segments) // SEGMENT_SIZE
            header = _HEADER.pack(_KIND, self._counter % _WRAP, _LAST_DATAGRAM, count, milliseconds, number, *counts)
            packets.append(header + segments)
            props = props[:0]
        return packets


def _body(frame: Frame, row: int) -> Array:
    """A position and a rotation for each segment. Those that we lack lie evenly along the spine."""
    joints, poses = np.hstack([frame.positions[row], frame.rotations[row]]), np.empty((BODY_SEGMENTS, 7))
    poses[SEGMENT_IDS - 1] = joints
    for segment, share in ((L3, 1 / 3), (T12, 2 / 3)):
        poses[segment - 1] = joints[Joint.SPINE]
        poses[segment - 1, :3] += share * (joints[Joint.CHEST, :3] - joints[Joint.SPINE, :3])
    return poses


def _pack(poses: Array) -> bytes:
    table = np.empty(len(poses), _SEGMENT)
    table["id"], table["position"] = np.arange(1, len(poses) + 1), poses[:, _TO_MVN]
    table["w"], table["axis"] = poses[:, 6], poses[:, 3:6][:, _TO_MVN]
    return table.tobytes()
