"""Rokoko Studio's live stream: JSON v3, plain or in an LZ4 frame."""

from __future__ import annotations

import math
import re
import struct
from operator import attrgetter
from typing import Any

import lz4.frame
import msgspec
import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.compiling import warm
from flowhub.body.completion import mend
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT, Array, Joint
from flowhub.protocols.names import distinct
from flowhub.protocols.streams import Decoder, MalformedPacketError, Numbering, PacketOrder, TrackerClock
from flowhub.solvers.suits.rokoko import REST, read_bones
from flowhub.solvers.suits.wire import MIRROR, bodies_for_unity, bodies_from_unity, seen_people

PORT = 14043

_SIDES = ("left", "right")
# Studio's name for each of our joints.
_BONES = (
    *("hip", "spine", "chest", "neck"),
    *(side + bone for side in _SIDES for bone in ("Shoulder", "UpperArm", "LowerArm", "Hand")),
    *(side + bone for side in _SIDES for bone in ("UpLeg", "Leg", "Foot", "Toe")),
    "head",
)
_LZ4_MAGIC = b"\x04\x22\x4d\x18"
# An actor takes 8 kB, while one packet of LZ4 can unfold to 16 MB.
_LARGEST_JSON = 1 << 20
_MOST_OBJECTS = _LARGEST_JSON // 32  # Studio's take 40 bytes each, but empty ones would keep the parser far longer
_MOST_THINGS = 256
# Seconds by which a packet may be overtaken.
_REORDERING = 0.25
# JSON has no words for these numbers, but its writers do.
_NOT_A_NUMBER = re.compile(rb'("(?:[xyzw]|timestamp)"\s*:\s*)(?:null|NaN|-?Infinity)')
_WRONG_FORMAT = "wrong format: set Studio's data format to JSON v3"


class _Vector(msgspec.Struct, frozen=True):
    x: float = math.nan
    y: float = math.nan
    z: float = math.nan
    w: float = math.nan


class _Pose(msgspec.Struct, frozen=True):
    position: _Vector = _Vector()
    rotation: _Vector = _Vector()


class _Prop(_Pose, frozen=True):
    name: str = "prop"


class _Meta(msgspec.Struct, frozen=True, rename="camel"):
    has_body: bool = True


# Fingers and faces are not declared, so the parser skips them.
_Body = msgspec.defstruct("_Body", [(bone, _Pose, _Pose()) for bone in _BONES])


class _Actor(msgspec.Struct):
    name: str = ""
    meta: _Meta = _Meta()
    body: _Body | None = None  # type: ignore[valid-type]


class _Scene(msgspec.Struct):
    timestamp: float = math.nan
    actors: list[_Actor] | None = None
    props: list[_Prop] | None = None
    newtons: list[msgspec.Raw] | None = None  # the actors of JSON v4


class _Packet(msgspec.Struct):
    # `version` is no guide: JSON v2.5 and v4 both call themselves 3.
    scene: _Scene | None = None


_JSON = msgspec.json.Decoder(_Packet, strict=False)
_NUMBERS = (*(f"position.{axis}" for axis in "xyz"), *(f"rotation.{axis}" for axis in "xyzw"))
_numbers_of_pose = attrgetter(*_NUMBERS)
_numbers_of_body = attrgetter(*(f"{bone}.{number}" for bone in _BONES for number in _NUMBERS))
_BODY = struct.Struct(f"{7 * JOINT_COUNT}d")


class RokokoDecoder(Decoder):
    """Each packet is a frame. An actor's id goes with their name."""

    def __init__(self) -> None:
        warm(read_bones)
        self._clock, self._order, self._ids = TrackerClock(), PacketOrder(_REORDERING), Numbering(_MOST_THINGS)

    def feed(self, packet: bytes, arrival: float) -> list[Frame]:
        scene = _parse(_unfold(packet) if packet.startswith(_LZ4_MAGIC) else packet).scene
        if scene is None or (scene.newtons and not scene.actors):
            raise MalformedPacketError(_WRONG_FORMAT)
        actors, props = scene.actors or [], scene.props or []
        if max(len(actors), len(props)) > _MOST_THINGS:
            raise MalformedPacketError(f"too large: a packet has more than {_MOST_THINGS} actors or props")
        if not self._order.admits(scene.timestamp, arrival):
            self.dropped += 1
            return []
        people = bytearray()
        for name, actor in zip(distinct(actor.name for actor in actors), actors, strict=True):
            # With only gloves or a face, the body is a dummy.
            if actor.body is not None and actor.meta.has_body:
                person = bytearray(RECORD_SIZE)
                if not read_bones(_BODY.pack(*_numbers_of_body(actor.body)), self._ids.number(name), person):
                    mend(person)
                people += person
        self.note = "" if people else "no actor has a suit" if actors else "no actors in the scene"
        poses = dict(zip(distinct(prop.name for prop in props), map(_numbers_of_pose, props), strict=True))
        return [assemble(self._clock.time(scene.timestamp, arrival), arrival, people, bodies_from_unity(poses), False)]


def _unfold(packet: bytes) -> bytes:
    try:
        context = lz4.frame.create_decompression_context()
        text, _, has_ended = lz4.frame.decompress_chunk(context, packet, max_length=_LARGEST_JSON)
    except RuntimeError:
        text, has_ended = b"", False
    if len(text) >= _LARGEST_JSON:
        raise MalformedPacketError("too large: a packet unfolds to more than 1 MB")
    if len(text) > 2 * _MOST_OBJECTS and text.count(b"{") > _MOST_OBJECTS:
        raise MalformedPacketError(f"too large: a packet has more than {_MOST_OBJECTS} objects")
    if not has_ended:
        raise MalformedPacketError("broken packets: their LZ4 is damaged or cut short")
    return text


def _parse(text: bytes) -> _Packet:
    text = text.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0").lstrip()
    if not text.startswith(b"{"):
        raise MalformedPacketError("not Rokoko packets: something else sends to this port")
    try:
        try:
            return _JSON.decode(text)
        except msgspec.DecodeError:
            return _JSON.decode(_NOT_A_NUMBER.sub(rb'\1"NaN"', text))
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise MalformedPacketError(f"broken packets: {str(error)[:200]}") from None


def _extremities() -> tuple[list[str], list[int], Array]:
    """The bones that we lack: their names, the joints that they follow, and their offsets in a T-pose."""
    bones = []
    for side, sign, hand, toe in zip(
        _SIDES, (1, -1), (Joint.HAND_L, Joint.HAND_R), (Joint.TOE_L, Joint.TOE_R), strict=True
    ):
        bones.append((f"{side}ToeEnd", int(toe), (0.0, 0.0, 0.07)))
        for across, finger in enumerate(("Thumb", "Index", "Middle", "Ring", "Little")):
            for along, part in enumerate(("Proximal", "Medial", "Distal", "Tip")):
                reach = (0.08 if across else 0.025) + 0.03 * along
                bones.append((side + finger + part, int(hand), (sign * reach, 0.0, 0.04 - 0.02 * across)))
    return [bone[0] for bone in bones], [bone[1] for bone in bones], np.array([bone[2] for bone in bones])


_EXTRA_BONES, _EXTRA_JOINTS, _EXTRA_OFFSETS = _extremities()
_SUIT_ONLY = {"hasGloves": False, "hasLeftGlove": False, "hasRightGlove": False, "hasBody": True, "hasFace": False}
_GREY = (128, 128, 128)


def encode(frame: Frame, fps: float, compress: bool) -> bytes:
    """A packet as Studio sends it for suits without gloves. Person 1 is the actor "Actor1"."""
    actors = [_actor(frame, row) for row in seen_people(frame).values()]
    props = [
        {"name": name, "color": _GREY, "type": 0, **_pose(row)} for name, row in bodies_for_unity(frame.rigid_bodies)
    ]
    scene = {"timestamp": frame.time, "actors": actors, "props": props}
    text = msgspec.json.encode({"version": 3, "fps": fps, "scene": scene})
    return lz4.frame.compress(text) if compress else text


def _actor(frame: Frame, row: int) -> dict[str, Any]:
    positions, rotations = frame.positions[row], frame.rotations[row]
    turns = q.multiply(rotations, REST)
    extras = positions[_EXTRA_JOINTS] + q.rotate(rotations[_EXTRA_JOINTS], _EXTRA_OFFSETS)
    poses = (np.block([[positions, turns], [extras, turns[_EXTRA_JOINTS]]]) * MIRROR).round(5).tolist()
    # A standing hip is about a tenth higher than the thigh and shin are long.
    hip_height = 1.1 * float(q.length(np.diff(positions[Joint.UPLEG_L : Joint.TOE_L], axis=0)).sum())
    return {
        "name": f"Actor{frame.ids[row]}",
        "color": _GREY,
        "meta": _SUIT_ONLY,
        "dimensions": {"totalHeight": round(1.88 * hip_height, 3), "hipHeight": round(hip_height, 3)},
        "body": dict(zip((*_BONES, *_EXTRA_BONES), map(_pose, poses), strict=True)),
    }


def _pose(numbers: list[float]) -> dict[str, Any]:
    x, y, z, i, j, k, w = numbers
    return {"position": {"x": x, "y": y, "z": z}, "rotation": {"x": i, "y": j, "z": k, "w": w}}
