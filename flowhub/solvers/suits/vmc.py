"""Between a person and the local bones of a Unity humanoid.

A VMC receiver leaves a bone as it is until it is sent again, and the bones beyond it hang from that. Both
directions therefore keep an avatar: a table of what such a receiver holds, in our axes.
"""

from __future__ import annotations

import math

import numpy as np
from numba import float64, int64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import ZERO, conjugate, unit4
from flowhub.body.kernel_math import (
    IDENTITY,
    Quaternion,
    Vector,
    add,
    aim,
    direction,
    dot,
    multiply,
    quaternion,
    rotate,
    store,
    vector,
)
from flowhub.body.records import PERSON
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, PARENTS, T_OFFSETS, Array, Confidence, Joint
from flowhub.body.soundness import is_pose, is_seen, is_sound
from flowhub.solvers.suits.wire import float_at, put_float, put_joint

# Bones are numbered as our joints are, and then come these.
UPPER_CHEST, ROOT = JOINT_COUNT, JOINT_COUNT + 1
BONE_COUNT = JOINT_COUNT + 2
# A position and a rotation, as big-endian floats.
POSE_SIZE = 28

# What `read_avatar` found, as bits.
HAS_GAPS, HAS_NO_LENGTHS, HAS_OWN_AXES = 1, 2, 4

_HIPS, _CHEST, _NECK = int(Joint.HIPS), int(Joint.CHEST), int(Joint.NECK)
_LOW, _MEDIUM, _HIGH = int(Confidence.LOW), int(Confidence.MEDIUM), int(Confidence.HIGH)
_PARENTS = np.array([ROOT, *(UPPER_CHEST if parent == _CHEST else parent for parent in PARENTS[1:]), _CHEST, ROOT])
_ORDER = np.array([ROOT, *range(_CHEST + 1), UPPER_CHEST, *range(_CHEST + 1, JOINT_COUNT)])
_USUAL_OFFSETS = np.vstack([T_OFFSETS, np.zeros((2, 3))])
# An avatar may lack these. If one is never sent, its children hang straight from its parent.
_IS_OPTIONAL = np.isin(np.arange(BONE_COUNT), [Joint.CHEST, Joint.NECK, Joint.SHOULDER_L, Joint.SHOULDER_R])
# Elbows, wrists, knees and ankles, which lie far along their parent's T-pose direction on any body.
_ENDS_LIMB = np.isin(np.arange(BONE_COUNT), [*ARMS[0][2:], *ARMS[1][2:], *LEGS[0][1:3], *LEGS[1][1:3]])

# The planes of an avatar, which have a row for each bone. An offset's fourth number is 1 once the bone has come.
_OFFSETS, _TURNS, _POSITIONS, _ROTATIONS = range(4)
_AVATAR = float64[:, :, ::1]


def new_avatar() -> Array:
    avatar = np.zeros((4, BONE_COUNT, 4))
    avatar[_TURNS] = avatar[_ROTATIONS] = IDENTITY
    avatar[_OFFSETS, :, :3] = _USUAL_OFFSETS * ~_IS_OPTIONAL[:, None]
    return avatar


def forget(avatar: Array, bone: int) -> None:
    avatar[:, bone] = new_avatar()[:, bone]


@helper
def _hang(avatar: Array, bone: int, offset: Vector) -> None:
    """One step of forward kinematics."""
    position: Vector = ZERO
    rotation: Quaternion = IDENTITY
    if bone != ROOT:
        position, rotation = vector(avatar[_POSITIONS], _PARENTS[bone]), quaternion(avatar[_ROTATIONS], _PARENTS[bone])
    store(avatar[_POSITIONS], bone, add(position, rotate(rotation, offset), 1.0))
    store(avatar[_ROTATIONS], bone, multiply(rotation, quaternion(avatar[_TURNS], bone)))


@helper
def _take_in(poses: bytearray, levels: bytearray, avatar: Array) -> int:
    """Keep the usable poses. Returns a bit for each bone whose pose is not."""
    broken = 0
    for bone in range(BONE_COUNT):
        if levels[bone]:
            at = bone * POSE_SIZE
            offset = -float_at(poses, at), float_at(poses, at + 4), float_at(poses, at + 8)
            x, y = float_at(poses, at + 12), -float_at(poses, at + 16)
            turn = x, y, -float_at(poses, at + 20), float_at(poses, at + 24)
            if is_pose(offset, turn):
                store(avatar[_OFFSETS], bone, (offset[0], offset[1], offset[2], 1.0))
                store(avatar[_TURNS], bone, unit4(turn))
            else:
                broken |= 1 << bone
    return broken


@helper
def _study(offsets: Array) -> int:
    """Whether the sender gives no lengths, or has bones whose axes are not the T-pose's."""
    has_lengths, askew, straight = False, 0, 0
    for bone in range(_HIPS + 1, ROOT):
        offset, usual = vector(offsets, bone), vector(_USUAL_OFFSETS, bone)
        if offsets[bone, 3] and dot(offset, offset) > 1e-12:
            has_lengths = True
            if _ENDS_LIMB[bone]:
                is_straight = dot(direction(ZERO, offset), direction(ZERO, usual)) > 0.5
                straight, askew = straight + is_straight, askew + (not is_straight)
    if not has_lengths:
        return HAS_NO_LENGTHS
    return HAS_OWN_AXES if askew >= max(straight, 4) else 0


@kernel(BUFFER, BUFFER, _AVATAR, BUFFER)
def read_avatar(poses: bytearray, levels: bytearray, avatar: Array, record: bytearray) -> int:
    """Pose the avatar with each bone that has a level of confidence, and make it person 1."""
    person, offsets = np.frombuffer(record, PERSON)[0], avatar[_OFFSETS]
    broken = shaky = _take_in(poses, levels, avatar)
    found = _study(offsets)
    has_no_lengths = found == HAS_NO_LENGTHS
    person["ids"] = 1
    for bone in _ORDER:
        offset, has_come = vector(offsets, bone), offsets[bone, 3] > 0
        # A sender without hips tracks only a part of its avatar, which has the other bones all the same.
        if dot(offset, offset) <= 1e-12 and (has_no_lengths or _ENDS_LIMB[bone] or not offsets[_HIPS, 3]):
            offset = vector(_USUAL_OFFSETS, bone)
        _hang(avatar, bone, offset)
        shaky |= (shaky >> _PARENTS[bone] & 1) << bone
        if bone < JOINT_COUNT:
            best = 0 if broken >> bone & 1 else _LOW if shaky >> bone & 1 else _MEDIUM if has_no_lengths else _HIGH
            position = vector(avatar[_POSITIONS], bone)
            if not has_come and bone != _HIPS:
                position = math.nan, math.nan, math.nan
            if not put_joint(person, bone, position, quaternion(avatar[_ROTATIONS], bone), min(levels[bone], best)):
                found |= HAS_GAPS
    if offsets[UPPER_CHEST, 3]:
        # Our chest reaches to the neck, so it swings as far as the upper chest bends.
        places = person["positions"]
        neck = vector(_USUAL_OFFSETS if has_no_lengths else offsets, _NECK)
        along = direction(ZERO, add(vector(offsets, UPPER_CHEST), neck, 1.0))
        if not math.isnan(along[0]):
            chord = direction(vector(places, _CHEST), vector(places, _NECK))
            store(person["rotations"], _CHEST, aim(quaternion(person["rotations"], _CHEST), along, chord))
    return found


@kernel(BUFFER, int64, _AVATAR, BUFFER)
def write_avatar(people: bytearray, row: int, avatar: Array, poses: bytearray) -> int:
    """Fill in the pose of each bone that is to be sent, and return a bit for each. The root stays at the origin."""
    person = np.frombuffer(people, PERSON)[row]
    sent = 0
    for bone in _ORDER:
        # Everything hangs from the hips, so even their stand-in is worth sending.
        if bone < JOINT_COUNT and (is_seen(person, bone) or (bone == _HIPS and is_sound(person, bone))):
            back = conjugate(quaternion(avatar[_ROTATIONS], _PARENTS[bone]))
            step = add(vector(person["positions"], bone), vector(avatar[_POSITIONS], _PARENTS[bone]), -1.0)
            offset, turn = rotate(back, step), unit4(multiply(back, quaternion(person["rotations"], bone)))
            store(avatar[_OFFSETS], bone, offset)
            store(avatar[_TURNS], bone, turn)
            for index, value in enumerate((-offset[0], offset[1], offset[2], turn[0], -turn[1], -turn[2], turn[3])):
                put_float(poses, bone * POSE_SIZE + 4 * index, value)
            sent |= 1 << bone
        _hang(avatar, bone, vector(avatar[_OFFSETS], bone))
    return sent
