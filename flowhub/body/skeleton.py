"""The 21 joints that every person has, and their T-pose."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Joint(IntEnum):
    """An index into a frame's joint axis. A joint sits at the start of its bone."""

    HIPS = 0
    SPINE = 1
    CHEST = 2
    NECK = 3
    SHOULDER_L = 4
    ARM_L = 5
    FOREARM_L = 6
    HAND_L = 7
    SHOULDER_R = 8
    ARM_R = 9
    FOREARM_R = 10
    HAND_R = 11
    UPLEG_L = 12
    LEG_L = 13
    FOOT_L = 14
    TOE_L = 15
    UPLEG_R = 16
    LEG_R = 17
    FOOT_R = 18
    TOE_R = 19
    HEAD = 20


class Confidence(IntEnum):
    """How far a joint or rigid body can be trusted. NONE means that it is not seen."""

    NONE = 0
    LOW = 1
    MEDIUM = 2
    HIGH = 3


class Posture(IntEnum):
    """What a person is doing, in MotionHub's numbering."""

    UNKNOWN = 0
    STAND = 1
    SIT = 2
    CROUCH = 3
    JUMP = 4
    LIE = 5


JOINT_COUNT = len(Joint)

# The hips have no parent. Every other parent comes before its children.
PARENTS = (-1, 0, 1, 2, 2, 4, 5, 6, 2, 8, 9, 10, 0, 12, 13, 14, 0, 16, 17, 18, 3)

TRUNK = (Joint.HIPS, Joint.SPINE, Joint.CHEST, Joint.NECK, Joint.HEAD)
ARMS = (
    (Joint.SHOULDER_L, Joint.ARM_L, Joint.FOREARM_L, Joint.HAND_L),
    (Joint.SHOULDER_R, Joint.ARM_R, Joint.FOREARM_R, Joint.HAND_R),
)
LEGS = (
    (Joint.UPLEG_L, Joint.LEG_L, Joint.FOOT_L, Joint.TOE_L),
    (Joint.UPLEG_R, Joint.LEG_R, Joint.FOOT_R, Joint.TOE_R),
)

# The joint at the far end of each joint's bone. Hands, toes and the head have none.
BONE_ENDS = {chain[i]: chain[i + 1] for chain in (TRUNK, *ARMS, *LEGS) for i in range(len(chain) - 1)}

# For each joint, the same joint on the other side of the body.
OPPOSITE = (0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 16, 17, 18, 19, 12, 13, 14, 15, 20)

X, Y, Z = np.eye(3)


def _t_pose() -> Array:
    pose = np.zeros((JOINT_COUNT, 3))
    pose[list(TRUNK), 1] = 0.97, 1.10, 1.27, 1.49, 1.59
    pose[list(ARMS[0])] = [(x, 1.43, 0.0) for x in (0.04, 0.18, 0.47, 0.72)]
    pose[list(LEGS[0])] = (0.09, 0.92, 0.0), (0.09, 0.50, 0.0), (0.09, 0.08, 0.0), (0.09, 0.02, 0.14)
    for left, right in (ARMS, LEGS):
        pose[list(right)] = pose[list(left)] * (-1, 1, 1)
    pose.setflags(write=False)
    return pose


# A person of 1.75 m in the pose in which every rotation is the identity.
T_POSE = _t_pose()

# Each joint's place relative to its parent in the T-pose.
T_OFFSETS = T_POSE - np.vstack([np.zeros(3), T_POSE[list(PARENTS[1:])]])

T_DIRECTIONS = {joint: T_OFFSETS[end] / np.linalg.norm(T_OFFSETS[end]) for joint, end in BONE_ENDS.items()}
