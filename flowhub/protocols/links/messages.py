"""The messages of a link. Frames have a fixed head, and all else is MessagePack.

Times are in seconds on their sender's monotonic clock. A reader skips the kinds and fields that it does not
know, so only a change that would mislead one needs a new VERSION.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated, NamedTuple

import msgspec

from flowhub.body.frame import Frame
from flowhub.body.poses import FARTHEST
from flowhub.body.records import RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.errors import FlowHubError
from flowhub.protocols.links.frames import FLAGS_AT, PARTIAL, counts_in, decode_frame, encode_frame
from flowhub.protocols.links.names import BELOW
from flowhub.protocols.names import LONGEST_NAME

VERSION = 1

LARGEST_NOTE = 1 << 20  # bytes
MOST_PEOPLE, MOST_BODIES = 1000, 4096  # in a frame
MOST_CELLS, MOST_LEVELS = 4000, 16  # below one link_in

# Ranges keep NaN out as well.
_EONS = 1e12
_Time = Annotated[float, msgspec.Meta(ge=-_EONS, le=_EONS)]
_Number = Annotated[float, msgspec.Meta(ge=-FARTHEST, le=FARTHEST)]
_Amount = Annotated[float, msgspec.Meta(ge=0, le=FARTHEST)]
_Vector = tuple[_Number, _Number, _Number]
_Length = Annotated[float, msgspec.Meta(ge=0, le=100)]
_Id = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_Name = Annotated[str, msgspec.Meta(max_length=LONGEST_NAME)]
MADE = "%Y-%m-%dT%H:%M:%SZ"  # in UTC, so that the later text is the greater

# Metres to each joint from its parent, and 0 where that is not known.
Lengths = Annotated[tuple[_Length, ...], msgspec.Meta(min_length=JOINT_COUNT, max_length=JOINT_COUNT)]


class Place(msgspec.Struct, frozen=True, omit_defaults=True):
    """What brings a cell's frames into the space of the site."""

    translation: _Vector = (0.0, 0.0, 0.0)
    rotation: _Vector = (0.0, 0.0, 0.0)  # degrees about the fixed X, Y and Z axes
    latency: _Number = 0.0  # by how much its tracker is slower than the reference's
    residual: _Amount = 0.0
    made: str = ""  # as MADE has it, or empty if it was typed

    def __post_init__(self) -> None:
        if self.made:
            moment = datetime.fromisoformat(self.made)
            try:
                moment = moment.astimezone(UTC) if moment.tzinfo else moment
            except OverflowError as error:
                raise ValueError(error) from None
            msgspec.structs.force_setattr(self, "made", moment.strftime(MADE))


class CellReport(msgspec.Struct, omit_defaults=True):
    """A cell as the machine above it sees it."""

    name: _Name
    instance: int
    state: _Name
    machine: _Name = ""
    period: _Amount = 0.0
    rate: _Amount = 0.0
    people: int = 0
    offset: _Time | None = None  # by which its wall clock is ahead
    round_trip: _Time | None = None
    loss: _Amount = 0.0
    place: Place | None = None
    is_fixed: bool = False  # it takes no calibration
    fitted: int = 0  # people who have the root's bone lengths
    below: list[CellReport] = []

    def walk(self, above: str = "") -> Iterator[tuple[str, CellReport]]:
        """It and all below it, each with its path."""
        yield (path := above + self.name), self
        for report in self.below:
            yield from report.walk(path + BELOW)


class _Note(msgspec.Struct, omit_defaults=True, tag_field="kind", tag=str.lower):
    instance: int  # of the link_out that it is from or for: a random number for as long as that is open


class Hello(_Note):
    """Up, twice a second."""

    machine: _Name = ""
    place: Place | None = None
    is_fixed: bool = False
    fitted: int = 0
    edition: int = 0  # of the skeletons that it has
    below: list[CellReport] = []

    def __post_init__(self) -> None:
        level = self.below
        for _ in range(MOST_LEVELS):
            level = [each for report in level for each in report.below]
        if level:
            raise ValueError(f"a site has more than {MOST_LEVELS} levels")


class Ping(_Note):
    """Down, in answer to a Hello."""

    listener: int
    sent: _Time
    wants_samples: bool = False


class Pong(_Note):
    listener: int
    ping_sent: _Time
    ping_heard: _Time
    sent: _Time
    epoch: _Time  # the wall clock minus the monotonic one


class Orders(_Note):
    """Down, until a Hello shows that they are carried out. Paths start below the addressee, who is ''."""

    places: Annotated[dict[str, Place | None], msgspec.Meta(max_length=MOST_CELLS)] = {}
    clears_lost: bool = False  # sent once


class Refusal(_Note):
    """Down, in place of a Ping."""

    why: str


class Bones(_Note):
    """Down, while a root measures people."""

    wearers: Annotated[dict[_Id, _Id], msgspec.Meta(max_length=MOST_PEOPLE)]  # for each of the cell's ids, the root's
    generation: int  # it changes when the root starts to measure afresh
    edition: int
    skeletons: dict[_Id, Lengths] | None = None  # by the root's ids, unless the cell has this edition


Note = Hello | Ping | Pong | Orders | Refusal | Bones


class Delivery(NamedTuple):
    instance: int
    sequence: int
    entered: float  # when the frame entered the sender's graph, less its tracker's latency
    sent: float
    frame: Frame


class Sample(NamedTuple):
    """For a calibration: a frame of a cell below the sender, with its time on the sender's clock."""

    instance: int
    path: str
    frame: Frame


Message = Delivery | Sample | Note

_DELIVERY, _SAMPLE, _NOTE = range(3)
_DELIVERY_HEAD, _SAMPLE_HEAD = struct.Struct("<BBQQdd"), struct.Struct("<BBQH")
_NOTES: msgspec.msgpack.Decoder[Note] = msgspec.msgpack.Decoder(Note)


def encode_delivery(instance: int, sequence: int, entered: float, sent: float, frame: Frame) -> bytes:
    _check_counts(len(frame._records) // RECORD_SIZE, len(frame.rigid_bodies))
    return _DELIVERY_HEAD.pack(VERSION, _DELIVERY, instance, sequence, entered, sent) + encode_frame(frame)


def encode_sample(instance: int, path: str, frame: Frame) -> bytes:
    name = path.encode()
    return _SAMPLE_HEAD.pack(VERSION, _SAMPLE, instance, len(name)) + name + encode_frame(frame)


def encode_note(note: Note) -> bytes:
    return bytes((VERSION, _NOTE)) + msgspec.msgpack.encode(note)


def glance(data: bytes) -> tuple[int, bool] | None:
    """Of a delivery, without decoding it: its instance, and whether its frame is whole."""
    if len(data) <= _DELIVERY_HEAD.size + FLAGS_AT or data[1] != _DELIVERY:
        return None
    return _DELIVERY_HEAD.unpack_from(data)[2], not data[_DELIVERY_HEAD.size + FLAGS_AT] & PARTIAL


def decode(data: bytes, arrival: float) -> Message | None:
    """None for a kind that a later release has added. Raises FlowHubError for what cannot be read."""
    if len(data) < 2 or data[0] != VERSION:
        what = f"version {data[0]} of the protocol" if len(data) > 1 else "no protocol"
        raise FlowHubError(f"it speaks {what}, and this FlowHub version {VERSION}")
    try:
        if data[1] == _DELIVERY:
            _, _, instance, sequence, entered, sent = _DELIVERY_HEAD.unpack_from(data)
            if not abs(entered) + abs(sent) < _EONS:
                raise FlowHubError("a frame has no time")
            return Delivery(instance, sequence, entered, sent, _decode_frame(data[_DELIVERY_HEAD.size :], arrival))
        if data[1] == _SAMPLE:
            _, _, instance, size = _SAMPLE_HEAD.unpack_from(data)
            end = _SAMPLE_HEAD.size + size
            return Sample(instance, data[_SAMPLE_HEAD.size : end].decode(), _decode_frame(data[end:], arrival))
        if data[1] == _NOTE and len(data) > LARGEST_NOTE:
            raise FlowHubError(f"a note has more than {LARGEST_NOTE >> 20} MB")
        return _NOTES.decode(data[2:]) if data[1] == _NOTE else None
    except (struct.error, msgspec.DecodeError, UnicodeError, RecursionError) as error:
        if str(error).endswith("`$.kind`"):
            return None
        raise FlowHubError(f"a message is damaged: {str(error)[:200]}") from None


def _decode_frame(data: bytes, arrival: float) -> Frame:
    _check_counts(*counts_in(data))
    return decode_frame(data, arrival)


def _check_counts(people: int, bodies: int) -> None:
    if people > MOST_PEOPLE or bodies > MOST_BODIES:
        raise FlowHubError(f"a frame has more than the {MOST_PEOPLE} people or {MOST_BODIES} rigid bodies of a link")
