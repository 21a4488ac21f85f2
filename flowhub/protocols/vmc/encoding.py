"""Frames as a VMC performer sends them."""

from __future__ import annotations

import struct

from flowhub.body.compiling import warm
from flowhub.body.frame import Frame
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.protocols import osc
from flowhub.protocols.names import distinct
from flowhub.protocols.vmc.messages import BONE, BONE_NAMES, POSE, ROOT_POSE, STATE, TIME, TRACKER, pose_head
from flowhub.solvers.suits.vmc import BONE_COUNT, POSE_SIZE, new_avatar, write_avatar
from flowhub.solvers.suits.wire import bodies_for_unity

# With its headers this passes IPv6's smallest MTU of 1280 bytes, and so any tunnel, in one piece.
LARGEST_PACKET = 1200

_BONE_HEADS = [pose_head(BONE, name) for name in BONE_NAMES[:JOINT_COUNT]]
# The hips carry the whole movement, as some receivers ignore the root.
_ROOT = pose_head(ROOT_POSE, "root") + POSE.pack(0, 0, 0, 0, 0, 0, 1)
# Loaded, calibrated, in the normal mode, and then whether it is tracking.
_LOST, _TRACKING = (osc.string(STATE) + osc.string(",iiii") + struct.pack(">4i", 1, 3, 0, n) for n in (0, 1))
_TIME_HEAD = osc.string(TIME) + osc.string(",f")
_HOUR = 3600


class VmcEncoder:
    def __init__(self) -> None:
        warm(write_avatar)
        self._avatar, self._poses = new_avatar(), bytearray(BONE_COUNT * POSE_SIZE)
        self._origin: float | None = None

    def encode(self, frame: Frame, row: int | None) -> list[bytes]:
        """The packets for the person in one row of the frame, or for nobody, with the rigid bodies as trackers."""
        messages = []
        if row is not None:
            if not 0 <= row < len(frame._records) // RECORD_SIZE:  # the kernel checks no bounds
                raise IndexError(f"the frame has no row {row}")
            poses = self._poses
            sent = write_avatar(frame._records, row, self._avatar, poses)
            messages = [_ROOT] + [
                head + poses[bone * POSE_SIZE : (bone + 1) * POSE_SIZE]
                for bone, head in enumerate(_BONE_HEADS)
                if sent >> bone & 1
            ]
        # The time is a 32-bit float, which could not tell frames apart on a clock that started long ago.
        if self._origin is None or abs(frame.time - self._origin) > 24 * _HOUR:
            self._origin = frame.time // _HOUR * _HOUR
        # These come last, as some receivers show a pose only when they get one of them.
        ending = [_LOST if row is None else _TRACKING, _TIME_HEAD + struct.pack(">f", frame.time - self._origin)]
        return osc.bundles(messages + _trackers(frame.rigid_bodies) + ending, LARGEST_PACKET)


def encode_trackers(bodies: RigidBodies) -> list[bytes]:
    """Packets that say nothing about the avatar."""
    return osc.bundles(_trackers(bodies), LARGEST_PACKET)


def _trackers(bodies: RigidBodies) -> list[bytes]:
    seen = bodies_for_unity(bodies)
    names = distinct(name.replace("\0", "_") for name, _ in seen)
    return [pose_head(TRACKER, name) + POSE.pack(*pose) for name, (_, pose) in zip(names, seen, strict=True)]
