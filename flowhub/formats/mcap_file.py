"""FlowHub's native format: an MCAP file with one JSON message for each frame, and its schema."""

from __future__ import annotations

import io
import math
import struct
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Annotated, BinaryIO

import msgspec
import numpy as np
from mcap.records import Channel, Schema

from flowhub.body.completion import mend
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rig.retarget import Overrides
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Joint, Posture
from flowhub.body.take import Take
from flowhub.errors import FlowHubError, count
from flowhub.formats.batches import batches
from flowhub.formats.building import require_room, rescaled
from flowhub.formats.cuts import CUT_SHORT
from flowhub.formats.limits import MOST_POSES, require_at_most
from flowhub.formats.mcap_chunks import ChannelWriter
from flowhub.formats.mcap_records import DamagedRecordError, entries_in, is_whole, walk

VERSION = 1
VERSION_KEY = "flowhub_format"

# JSON has no NaN: a number that is not finite is stored as null.
_Number = float | None
_Vector = tuple[_Number, _Number, _Number]
_Quaternion = tuple[_Number, _Number, _Number, _Number]
_Byte = Annotated[int, msgspec.Meta(ge=0, le=255)]
_LAST_POSTURE = max(Posture)
_PER_JOINT = msgspec.Meta(min_length=JOINT_COUNT, max_length=JOINT_COUNT)
# `records.PERSON`, which takes Python's numbers faster this way than through numpy.
_RECORD = struct.Struct(f"q{JOINT_COUNT}BB{JOINT_COUNT * (3 + 4 + 1)}d")
_STORED_FIELDS = "ids", "postures", "positions", "rotations", "confidence", "weights"  # in the order of `StoredPerson`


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
    frames = []
    for batch in batches(_frames_as_stored(_messages(data, notes))):
        mend(batch.records)
        np.nan_to_num(batch.people["weights"], copy=False)
        for frame, rows in batch:
            people = batch.records[rows.start * RECORD_SIZE : rows.stop * RECORD_SIZE]
            frames.append(assemble(frame.time, frame.arrival, people, frame.rigid_bodies, frame.partial))
    most_people = max((len(frame._records) for frame in frames), default=0) // RECORD_SIZE
    require_room(most_people, max((len(frame.rigid_bodies) for frame in frames), default=0))
    return Take(rescaled(frames, overrides), notes=notes)


def _frames_as_stored(payloads: Iterator[bytes]) -> Iterator[Frame]:
    """They may hold NaN."""
    decoder, poses = msgspec.json.Decoder(StoredFrame), 0
    for number, payload in enumerate(payloads, 1):
        try:
            stored = decoder.decode(payload)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise FlowHubError(f"frame {number} is damaged: {error}") from error
        poses += len(stored.people)
        require_at_most(max(number, poses), MOST_POSES, "poses", so_far=True)
        people = bytearray().join(map(_record_of, stored.people))
        arrival = math.nan if stored.arrival is None else stored.arrival
        yield assemble(stored.time, arrival, people, _restore_bodies(stored.rigid_bodies), stored.partial)


def _record_of(person: StoredPerson) -> bytes:
    numbers: list[_Number] = [person.id, *person.confidence, person.posture if person.posture <= _LAST_POSTURE else 0]
    for row in (*person.positions, *person.rotations, person.weights):
        numbers += row
    try:
        return _RECORD.pack(*numbers)
    except struct.error:
        return _RECORD.pack(*[math.nan if number is None else number for number in numbers])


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


class McapWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self.notes: list[str] = []
        schema = Schema(id=1, name="flowhub.Frame", encoding="jsonschema", data=_schema())
        metadata = {VERSION_KEY: str(VERSION), "joints": ",".join(Joint.__members__)}
        channel = Channel(id=1, topic="/frames", message_encoding="json", schema_id=schema.id, metadata=metadata)
        self._writer = ChannelWriter(stream, schema, channel)

    def write(self, frames: Sequence[Frame]) -> None:
        for batch in batches(frames):
            columns = [batch.people[name] for name in _STORED_FIELDS]
            for frame, rows in batch:
                people = list(map(StoredPerson, *[column[rows].tolist() for column in columns]))
                stored = StoredFrame(frame.time, frame.arrival, frame.partial, people, _stored(frame.rigid_bodies))
                self._writer.add(min(max(0, round(frame.time * 1e9)), 2**63), msgspec.json.encode(stored))
        self._writer.flush()

    def finish(self) -> None:
        self._writer.finish()


@cache
def _schema() -> bytes:
    _, parts = msgspec.json.schema_components([StoredFrame])
    return msgspec.json.encode(parts.pop(StoredFrame.__name__) | {"$defs": parts})


def _stored(bodies: RigidBodies) -> list[StoredBody]:
    if not bodies:
        return []
    poses = bodies.positions.tolist(), bodies.rotations.tolist(), bodies.confidence.tolist()
    # UTF-8 has no lone surrogates. Their escapes keep the names apart.
    names = [name.encode(errors="backslashreplace").decode() for name in bodies.names]
    return list(map(StoredBody, names, *poses))
