"""NatNet packets made without FlowHub's encoder, with all that Motive may put around the bodies."""

import struct
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from flowhub import PARENTS, Joint

VERSIONS = [(2, 5), (2, 6), (2, 7), (2, 9), (2, 10), (2, 11), (3, 0), (3, 1), (4, 0), (4, 1), (4, 2)]


def _sided(left, right, limb):
    return [side + bone for side in (left, right) for bone in limb.split()]


NAMES = {
    "motive": [
        *("Hip", "Ab", "Chest", "Neck"),
        *_sided("L", "R", "Shoulder UArm FArm Hand"),
        *_sided("L", "R", "Thigh Shin Foot Toe"),
        "Head",
    ],
    "fbx": [
        *("Hips", "Spine", "Spine1", "Neck"),
        *_sided("Left", "Right", "Shoulder Arm ForeArm Hand"),
        *_sided("Left", "Right", "UpLeg Leg Foot ToeBase"),
        "Head",
    ],
    "bvh": [
        *("Hips", "Chest", "Chest2", "Neck"),
        *_sided("Left", "Right", "Collar Shoulder Elbow Wrist"),
        *_sided("Left", "Right", "Hip Knee Ankle Toe"),
        "Head",
    ],
}
Z_UP = Rotation.from_euler("x", 90, degrees=True)


@dataclass
class Body:
    name: str
    id: int
    position: tuple = (0.0, 0.0, 0.0)
    rotation: tuple = (0.0, 0.0, 0.0, 1.0)
    parent: int = -1
    offset: tuple = (0.0, 0.0, 0.0)
    tracked: bool = True


@dataclass
class Skeleton:
    name: str
    id: int
    bones: list = field(default_factory=list)


def skeleton(frame, key=1, *, row=0, style="motive", name="Ann", local=False, up="y", extras=False, rest=None):
    """One of a frame's people. `extras` adds fingers and a longer spine; `rest` turns every bone's own axes."""
    names, parents = list(NAMES[style]), list(PARENTS)
    positions, rotations = list(frame.positions[row]), list(frame.rotations[row])
    if extras:
        upper = {"motive": "Spine4", "fbx": "Spine2", "bvh": "Chest3"}[style]
        added = [(upper, Joint.CHEST, 0.2 * positions[Joint.CHEST] + 0.8 * positions[Joint.NECK])]
        for hand, side in ((Joint.HAND_L, "Left"), (Joint.HAND_R, "Right")):
            for finger in ("Thumb", "Index", "Middle", "Ring", "Pinky"):
                for part in (1, 2, 3):
                    prefix = {"motive": side[0], "fbx": f"{side}Hand", "bvh": f"{side}Finger"}[style]
                    parent = hand if part == 1 else len(names) + len(added) - 1
                    added.append((f"{prefix}{finger}{part}", parent, positions[hand] + 0.02 * part))
        for bone, parent, position in added:
            names.append(bone), parents.append(parent), positions.append(position), rotations.append(rotations[parent])
        for joint in (Joint.NECK, Joint.SHOULDER_L, Joint.SHOULDER_R):
            parents[joint] = len(Joint)
    places, turns = np.array(positions), Rotation.from_quat(rotations)
    if up == "z":
        places, turns = Z_UP.apply(places), Z_UP * turns * Z_UP.inv()
    if rest is not None:
        turns = turns * rest
    quaternions = turns.as_quat()
    if local:
        above = turns[parents[1:]].inv()
        places[1:], quaternions[1:] = above.apply(places[1:] - places[parents[1:]]), (above * turns[1:]).as_quat()
    bones = [
        Body(f"{name}_{bone}", index + 1, tuple(places[index]), tuple(quaternions[index]), parents[index] + 1)
        for index, bone in enumerate(names)
    ]
    return Skeleton(name, key, bones)


def packet(message, payload=b""):
    return struct.pack("<HH", message, len(payload)) + payload


def ints(*values):
    return struct.pack(f"<{len(values)}i", *values)


def text(*names):
    return b"".join(name.encode() + b"\0" for name in names)


def server_info(version, *, multicast=False, data_port=0, group=(239, 255, 42, 99)):
    payload = struct.pack("<256s8B", b"Mock", 1, 0, 0, 0, *version, 0, 0)
    if version >= (3, 0):
        payload += struct.pack("<QH?4B", 10**7, data_port, multicast, *group)
    return packet(1, payload)


def _described(body, version):
    data = text(body.name) + struct.pack("<2i3f", body.id, body.parent, *body.offset)
    if version >= (4, 2):
        data += struct.pack("<4f", 0, 0, 0, 1)
    if version >= (3, 0):
        data += ints(2) + bytes(32) + (text("a", "b") if version >= (4, 0) else b"")
    return data


def models(version, bodies=(), skeletons=(), first=()):
    """`first` has further descriptions, each a kind and its bytes."""
    parts = [*first, (0, text("all") + ints(2) + text("a", "b"))]
    parts += [(1, _described(body, version)) for body in bodies]
    for each in skeletons:
        bones = b"".join(_described(bone, version) for bone in each.bones)
        parts.append((2, text(each.name) + ints(each.id, len(each.bones)) + bones))
    sized = [ints(kind) + (ints(len(data)) if version >= (4, 1) else b"") + data for kind, data in parts]
    return packet(5, ints(len(parts)) + b"".join(sized))


def _posed(body, version, owner=0):
    data = struct.pack("<i7f", owner << 16 | body.id, *body.position, *body.rotation)
    if version < (3, 0):
        markers = body.id % 3
        data += ints(markers) + b"\x11" * 20 * markers
    data += struct.pack("<f", 0.001 * body.tracked)
    return data + (struct.pack("<H", body.tracked) if version >= (2, 6) else b"")


def frame(version, bodies=(), skeletons=(), *, number=1, time=0.0, changed=False, unknown=()):
    """`unknown` has the bytes of sections from a later version."""
    marker = b"\x22" * (26 if version >= (3, 0) else 22 if version >= (2, 6) else 20)
    channels = ints(7, 2) + 2 * (ints(3) + bytes(12))
    sections = [
        [text("all") + ints(2) + b"\x33" * 24],
        [b"\x44" * 12],
        [_posed(body, version) for body in bodies],
        [ints(it.id, len(it.bones)) + b"".join(_posed(bone, version, it.id) for bone in it.bones) for it in skeletons],
        *[[ints(9, 1) + _posed(Body("", 1), version) + ints(0)]] * (version >= (4, 1)),
        [marker, marker],
        *[[channels]] * ((version >= (2, 9)) + (version >= (2, 11))),
        *([data] for data in unknown),
    ]
    payload = ints(number)
    for items in sections:
        data = b"".join(items)
        payload += ints(len(items)) + (ints(len(data)) if version >= (4, 1) else b"") + data
    if version < (3, 0):
        payload += struct.pack("<f", time if version < (2, 6) else 0.004)
    payload += bytes(8)
    if version >= (2, 6):
        payload += struct.pack("<d" if version >= (2, 7) else "<f", time)
        payload += bytes(24 * (version >= (3, 0)) + 8 * (version >= (4, 1))) + struct.pack("<H", 2 * changed)
    return packet(7, payload + bytes(4))


def captured(path):
    """The UDP payloads in a pcapng file of IPv4 over Ethernet."""
    data, at, payloads = path.read_bytes(), 0, []
    while at < len(data):
        kind, size = struct.unpack_from("<II", data, at)
        if kind == 6:
            udp = at + 28 + 14 + 20
            payloads.append(data[udp + 8 : udp + struct.unpack_from(">H", data, udp + 4)[0]])
        at += size
    return payloads


def assert_same_people(received, sent):
    """To a millimetre and a degree, wherever a joint is seen."""
    seen = sent.confidence > 0
    assert (received.confidence > 0).tolist() == seen.tolist()
    assert np.linalg.norm(received.positions - sent.positions, axis=-1)[seen].max() < 0.001
    assert np.abs((received.rotations * sent.rotations).sum(axis=-1))[seen].min() > np.cos(np.radians(0.5))
