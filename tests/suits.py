"""Xsens, Rokoko and VMC senders that share no code or table with FlowHub's, and what their tests have in common."""

import json
import struct

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import PARENTS, T_POSE, Joint
from flowhub.protocols.streams import MalformedPacketError, PoselessPacketError
from tests.fuzzing.targets import assert_sound
from tests.helpers import IDENTITY, degrees_apart, osc_message

LIMBS = ("SHOULDER", "ARM", "FOREARM", "HAND"), ("UPLEG", "LEG", "FOOT", "TOE")
MVN_ORDER = [
    *("HIPS", "SPINE", "L3", "T12", "CHEST", "NECK", "HEAD"),
    *(f"{bone}_{side}" for limb in LIMBS for side in "RL" for bone in limb),
]
# Takes our axes to MVN's: forwards is X, left is Y, up is Z.
TO_MVN = Rotation.from_matrix([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
FLIP = np.diag([-1.0, 1, 1])

UNITY = {Joint[name.upper()]: name for name in ("Hips", "Spine", "Chest", "Neck", "Head")} | {
    Joint[f"{ours}_{side[0]}"]: side + theirs
    for side in ("Left", "Right")
    for ours, theirs in zip(
        LIMBS[0] + LIMBS[1],
        ("Shoulder", "UpperArm", "LowerArm", "Hand", "UpperLeg", "LowerLeg", "Foot", "Toes"),
        strict=True,
    )
}


def assert_same_pose(frame, expected, joints=slice(None), row=0):
    assert_allclose(frame.positions[row, joints], expected.positions[0, joints], atol=2e-5)
    assert degrees_apart(frame.rotations[row, joints], expected.rotations[0, joints]).max() < 0.01


def flipped(rotation):
    """Between a right-handed rotation and Unity's."""
    return Rotation.from_matrix(FLIP @ rotation.as_matrix() @ FLIP)


def mvn_segment(number, position, rotation=IDENTITY):
    x, y, z, w = (TO_MVN * Rotation.from_quat(rotation) * TO_MVN.inv()).as_quat()
    return struct.pack(">i7f", number, *TO_MVN.apply(np.array(position)), w, x, y, z)


def mvn_segments(frame):
    poses = {joint.name: (frame.positions[0, joint], frame.rotations[0, joint]) for joint in Joint}
    (spine, turn), (chest, _) = poses["SPINE"], poses["CHEST"]
    poses |= {"L3": (0.6 * spine + 0.4 * chest, turn), "T12": (0.3 * spine + 0.7 * chest, turn)}
    return [mvn_segment(number, *poses[name]) for number, name in enumerate(MVN_ORDER, 1)]


def mvn_datagram(segments, counter=0, milliseconds=0, actor=0, index=0x80, counts=(23, 0, 0), kind=b"02"):
    head = b"MXTP" + kind + counter.to_bytes(4) + bytes([index, len(segments)]) + milliseconds.to_bytes(4)
    return head + bytes([actor, *counts, 0, 0]) + (32 * len(segments)).to_bytes(2) + b"".join(segments)


def rokoko_packet(actors=(), props=(), timestamp=0.0):
    scene = {"timestamp": timestamp, "actors": list(actors), "props": list(props)}
    return json.dumps({"version": 3, "fps": 60, "scene": scene}).encode()


def vmc_pose(name, position=(0, 0, 0), rotation=IDENTITY, kind="Bone/Pos", extra=()):
    return osc_message([name, *map(float, position), *map(float, rotation), *extra], f"/VMC/Ext/{kind}")


def vmc_time(seconds):
    return osc_message([float(seconds)], "/VMC/Ext/T")


def vmc_locals(frame):
    """Each bone's offset and rotation in its parent's axes, in Unity's space."""
    positions, rotations = frame.positions[0] @ FLIP, flipped(Rotation.from_quat(frame.rotations[0].copy()))
    bones = {"Hips": (positions[0], rotations[0].as_quat())}
    for joint in list(Joint)[1:]:
        back = rotations[PARENTS[joint]].inv()
        offset = back.apply(positions[joint] - positions[PARENTS[joint]])
        bones[UNITY[joint]] = offset, (back * rotations[int(joint)]).as_quat()
    return bones


def vmc_bones(frame):
    return [vmc_pose(name, *pose) for name, pose in vmc_locals(frame).items()]


class UnityAvatar:
    """A receiver that sets local transforms by name, and keeps them until they are set again."""

    def __init__(self):
        offsets = (T_POSE - T_POSE[list(PARENTS)]) @ FLIP
        self.bones = {UNITY[joint]: (offsets[joint], IDENTITY) for joint in Joint} | {"root": ((0, 0, 0), IDENTITY)}

    def apply(self, messages):
        for message in messages:
            if message.address in ("/VMC/Ext/Bone/Pos", "/VMC/Ext/Root/Pos"):
                assert message.params[0] in self.bones
                self.bones[message.params[0]] = message.params[1:4], message.params[4:]

    def pose(self):
        """Global positions and rotations in our axes."""
        poses = {-1: (np.array(self.bones["root"][0]), Rotation.from_quat(self.bones["root"][1]))}
        for joint in Joint:
            (start, above), (offset, turn) = poses[PARENTS[joint]], self.bones[UNITY[joint]]
            poses[joint] = start + above.apply(offset), above * Rotation.from_quat(turn)
        return [poses[joint][0] @ FLIP for joint in Joint], [flipped(poses[joint][1]).as_quat() for joint in Joint]


def survive(decoder, packets):
    """Whatever frames come of the packets must be sound."""
    frames = []
    for number, packet in enumerate(packets):
        try:
            frames += decoder.feed(packet, number / 100)
        except (MalformedPacketError, PoselessPacketError):
            continue
    for frame in frames:
        assert_sound(frame)
    return frames
