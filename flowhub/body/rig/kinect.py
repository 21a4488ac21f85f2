"""The Azure Kinect's skeleton, for files and for the live sensor alike."""

from __future__ import annotations

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, TRUNK, Array, Joint, X

METRES = 0.001

_ARM, _LEG = ("CLAVICLE", "SHOULDER", "ELBOW", "WRIST", "HAND", "HANDTIP", "THUMB"), ("HIP", "KNEE", "ANKLE", "FOOT")
NAMES = (
    *("PELVIS", "SPINE_NAVEL", "SPINE_CHEST", "NECK"),
    *(f"{part}_{side}" for limb in (_ARM, _LEG) for side in ("LEFT", "RIGHT") for part in limb),
    *("HEAD", "NOSE", "EYE_LEFT", "EAR_LEFT", "EYE_RIGHT", "EAR_RIGHT"),
)

# Which of its 32 joints each of ours is.
SOURCES = np.array([*range(8), *range(11, 15), *range(18, 27)])

# The camera's axes are x right, y down, z forward: half a turn about X from ours.
FROM_CAMERA = q.about(X, 180)


def _corrections() -> Array:
    """From the T-pose into each joint's own axes. TOE_R is measured: MotionHub's table has it backwards."""
    table = np.empty((JOINT_COUNT, 4))
    table[[*TRUNK, *LEGS[0][:3]]] = 1, -1, 1, 1
    table[list(LEGS[1][:3])] = -1, -1, -1, 1
    table[list(ARMS[0][:3])] = 1, 0, 0, 1
    table[list(ARMS[1][:3])] = 1, 0, 0, -1
    table[Joint.HAND_L] = 1, 0, 0, 0
    table[Joint.HAND_R] = 0, 0, 0, 1
    table[Joint.TOE_L] = 0, -1, 0, 1
    table[Joint.TOE_R] = 1, 0, 1, 0
    return q.multiply(q.unit(table), q.inverse(FROM_CAMERA))


CORRECTIONS = _corrections()
