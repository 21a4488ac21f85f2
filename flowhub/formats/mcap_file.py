"""FlowHub's native format: an MCAP file with one JSON message for each frame, and its schema."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Annotated, BinaryIO

import msgspec
import numpy as np
from mcap.data_stream import RecordBuilder
from mcap.records import Channel, DataEnd, Footer
from mcap.writer import Writer

from flowhub.body.completion import complete
from flowhub.body.frame import Frame
from flowhub.body.rig.retarget import Overrides
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Joint, Posture
from flowhub.body.take import Take
from flowhub.errors import FlowHubError, count
from flowhub.formats.building import People, build_frames, rescaled
from flowhub.formats.cuts import CUT_SHORT
from flowhub.formats.limits import MOST_POSES, require_at_most
from flowhub.formats.mcap_records import MAGIC, DamagedRecordError, entries_in, is_whole, walk

VERSION = 1
VERSION_KEY = "flowhub_format"

# JSON has no NaN: a number that is not finite is stored as null.
_Number = float | None
_Vector = tuple[_Number, _Number, _Number]
_Quaternion = tuple[_Number, _Number, _Number, _Number]
_Byte = Annotated[int, msgspec.Meta(ge=0, le=255)]
_LAST_POSTURE = max(Posture)
_PER_JOINT = msgspec.Meta(min_length=JOINT_COUNT, max_length=JOINT_COUNT)


class StoredPerson(msgspec.Struct):
    """Global positions in metres, Y up, and rotations as x, y, z, w, for each joint that the channel lists."""

    id: Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
    posture: _Byte
    positions: Annotated[list[_Vector], _PER_JOINT]
    rotations: Annotated[list[_Quaternion], _PER_JOINT]
    confidence: Annotated[list[_Byte], _PER_JOINT]
    weights: Annotated[list[_Number], _PER_JOINT]


class StoredBody(msgspec.Struct):
    """A prop or camera."""

    name: str
    position: _Vector
    rotation: _Quaternion
    confidence: _Byte


class StoredFrame(msgspec.Struct):
    """Seconds on the tracker's clock and on the recording machine's, and what was seen."""

    time: float
    arrival: _Number
    partial: bool
    people: list[StoredPerson]
    rigid_bodies: list[StoredBody]


def read(data: bytes, overrides: Overrides) -> Take:
    notes: list[str] = []
    stored_frames, bodies, rows, numbers = [], [], [], []
    for number, payload in enumerate(_messages(data, notes)):
        try:
            stored = msgspec.json.decode(payload, type=StoredFrame)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise FlowHubError(f"frame {number + 1} is damaged: {error}") from error
        for person in stored.people:
            numbers.append((number, person.id, person.posture if person.posture <= _LAST_POSTURE else 0))
            columns = person.positions, person.rotations, person.confidence, person.weights
            rows.append(np.column_stack([np.array(column, np.float64) for column in columns]))
        require_at_most(max(number + 1, len(rows)), MOST_POSES, "poses or more")
        bodies.append(_restore_bodies(stored.rigid_bodies))
        stored_frames.append((stored.time, math.nan if stored.arrival is None else stored.arrival, stored.partial))
    table = np.array(rows).reshape(-1, JOINT_COUNT, 9)
    frame_numbers, ids, postures = np.array(numbers, np.int64).reshape(-1, 3).T
    completed = complete(table[..., :3], table[..., 3:7], table[..., 7])
    people = People(frame_numbers, ids, *completed, weights=np.nan_to_num(table[..., 8]), postures=postures)
    frames = build_frames(np.array([time for time, _, _ in stored_frames]), people, bodies)
    frames = [
        frame.replace(arrival=arrival, partial=partial)
        for frame, (_, arrival, partial) in zip(frames, stored_frames, strict=True)
    ]
    return Take(rescaled(frames, overrides), notes=notes)


def _messages(data: bytes, notes: list[str]) -> Iterator[bytes]:
    file, ours, damaged, is_torn = io.BytesIO(data), set(), 0, False
    for record in walk(file):
        is_torn = record.is_torn
        try:
            entries = entries_in(file, record)
        except DamagedRecordError:
            damaged += not is_torn
            continue
        for entry in entries:
            if not isinstance(entry, Channel):
                if entry.channel_id in ours:
                    yield entry.data
            elif (version := entry.metadata.get(VERSION_KEY)) == str(VERSION):
                ours.add(entry.id)
            elif version is not None:
                raise FlowHubError(f"it is in format {version[:40]}, from a newer FlowHub")
    notes += [CUT_SHORT] * (is_torn or not is_whole(file))
    notes += [f"{count(damaged, 'damaged part')} left out"] * bool(damaged)
    if not ours and not notes:
        raise FlowHubError("this MCAP file was not recorded by FlowHub")


def _restore_bodies(bodies: list[StoredBody]) -> RigidBodies:
    if not bodies:
        return NO_RIGID_BODIES
    return RigidBodies(
        [body.name for body in bodies],
        positions=np.array([body.position for body in bodies], np.float64),
        rotations=np.array([body.rotation for body in bodies], np.float64),
        confidence=[body.confidence for body in bodies],
    )


def unindexed_end() -> bytes:
    """With this behind its last chunk, a file that is still being written is a valid one to any reader."""
    records = RecordBuilder()
    DataEnd(data_section_crc=0).write(records)
    Footer(summary_start=0, summary_offset_start=0, summary_crc=0).write(records)
    return records.end() + MAGIC


class McapWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self.notes: list[str] = []
        self._writer = Writer(stream)
        self._writer.start(library="flowhub")
        self._channel = self._writer.register_channel(
            topic="/frames",
            message_encoding="json",
            schema_id=self._writer.register_schema("flowhub.Frame", "jsonschema", _schema()),
            metadata={VERSION_KEY: str(VERSION), "joints": ",".join(Joint.__members__)},
        )
        self._count = 0

    def write(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            nanoseconds = min(max(0, round(frame.time * 1e9)), 2**63)
            payload = msgspec.json.encode(_stored(frame))
            self._writer.add_message(self._channel, nanoseconds, payload, nanoseconds, self._count % 2**32)
            self._count += 1
        self._writer.flush()

    def finish(self) -> None:
        self._writer.finish()


@cache
def _schema() -> bytes:
    _, parts = msgspec.json.schema_components([StoredFrame])
    return msgspec.json.encode(parts.pop(StoredFrame.__name__) | {"$defs": parts})


def _stored(frame: Frame) -> StoredFrame:
    people = frame.ids, frame.postures, frame.positions, frame.rotations, frame.confidence, frame.weights
    bodies = frame.rigid_bodies
    poses = bodies.positions.tolist(), bodies.rotations.tolist(), bodies.confidence.tolist()
    return StoredFrame(
        frame.time,
        frame.arrival,
        frame.partial,
        list(map(StoredPerson, *(array.tolist() for array in people))),
        list(map(StoredBody, bodies.names, *poses)),
    )
