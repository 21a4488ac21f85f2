"""VMC's addresses and names."""

from __future__ import annotations

import struct

from flowhub.protocols import osc

PORT = 39539

BONE, ROOT_POSE, STATE, TIME = "/VMC/Ext/Bone/Pos", "/VMC/Ext/Root/Pos", "/VMC/Ext/OK", "/VMC/Ext/T"
TRACKER = "/VMC/Ext/Tra/Pos"
DEVICES = (TRACKER, "/VMC/Ext/Hmd/Pos", "/VMC/Ext/Con/Pos", "/VMC/Ext/Cam")

# Unity's name for each of our joints, and for the bone that we lack.
BONE_NAMES = (
    *("Hips", "Spine", "Chest", "Neck"),
    *(side + bone for side in ("Left", "Right") for bone in ("Shoulder", "UpperArm", "LowerArm", "Hand")),
    *(side + bone for side in ("Left", "Right") for bone in ("UpperLeg", "LowerLeg", "Foot", "Toes")),
    *("Head", "UpperChest"),
)

POSE = struct.Struct(">7f")


def pose_head(address: str, name: str) -> bytes:
    """A pose's message, up to its numbers."""
    return osc.string(address) + osc.string(",sfffffff") + osc.string(name)
