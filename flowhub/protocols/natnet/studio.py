"""FlowHub's frames as the assets of a simulated Motive."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.frame import Frame
from flowhub.body.rig.retarget import to_y_up
from flowhub.body.scene import ABSENCE
from flowhub.body.skeleton import BONE_ENDS, PARENTS, T_DIRECTIONS, Array, Joint
from flowhub.protocols.natnet.descriptions import BodyDescription, Models, SkeletonDescription
from flowhub.protocols.natnet.frames import MODELS_CHANGED, RawFrame
from flowhub.protocols.natnet.rigs import STRAIGHT_BONES
from flowhub.solvers.streamed_bodies import BODY, TRACKED


def _names(trunk: str, sides: str, arm: str, leg: str) -> list[str]:
    """In the order of FlowHub's joints."""
    *back, head = trunk.split()
    return [*back, *(side + bone for limb in (arm, leg) for side in sides.split() for bone in limb.split()), head]


BONE_NAMES = {
    "motive": _names("Hip Ab Chest Neck Head", "L R", "Shoulder UArm FArm Hand", "Thigh Shin Foot Toe"),
    "fbx": _names("Hips Spine Spine1 Neck Head", "Left Right", "Shoulder Arm ForeArm Hand", "UpLeg Leg Foot ToeBase"),
    "bvh": _names("Hips Chest Chest2 Neck Head", "Left Right", "Collar Shoulder Elbow Wrist", "Hip Knee Ankle Toe"),
}

# Our joints in Motive's order: trunk and head, arms, legs, and the toes last. Its bone ids count from 1.
_ORDER = [0, 1, 2, 3, 20, *range(4, 15), 16, 17, 18, 15, 19]
_BONE_IDS = np.argsort(_ORDER) + 1
_ABOVE = np.maximum(PARENTS, 0)
_LARGEST_ID = 0x7FFF
_MARKER_ERROR = 0.0002  # metres. Before there were flags, an error of 0 meant "lost"
# Seconds that a lost asset stays in the stream with its last pose.
_MEMORY = 10.0


@dataclass
class _Asset:
    id: int
    bodies: Array
    seen_at: float


class Studio:
    def __init__(self, bone_names: str = "motive", *, is_local: bool = False, up: str = "y") -> None:
        self.models = Models()
        self._names, self._is_local, self._from_y_up = BONE_NAMES[bone_names], is_local, q.inverse(to_y_up(up))
        self._people: dict[int, _Asset] = {}
        self._props: dict[str, _Asset] = {}
        self._number = 0

    def capture(self, frame: Frame) -> RawFrame:
        """The next frame of the stream. It updates `models`."""
        before = set(self._people), set(self._props)
        self._lose_absent(frame)
        self._see_people(frame)
        self._see_props(frame)
        self._number = (self._number + 1) % 2**31
        flags = MODELS_CHANGED if before != (set(self._people), set(self._props)) else 0
        props = b"".join(asset.bodies.tobytes() for asset in self._props.values())
        skeletons = {asset.id: asset.bodies.tobytes() for asset in self._people.values()}
        return RawFrame(self._number, frame.time, flags, props, skeletons)

    def _lose_absent(self, frame: Frame) -> None:
        for asset in (*self._people.values(), *self._props.values()):
            if not frame.partial or abs(frame.time - asset.seen_at) > ABSENCE:
                asset.bodies["flags"] = asset.bodies["error"] = 0
        for person in [key for key, asset in self._people.items() if abs(frame.time - asset.seen_at) > _MEMORY]:
            if person not in frame.ids:
                del self.models.skeletons[self._people.pop(person).id]
        for name in [key for key, asset in self._props.items() if abs(frame.time - asset.seen_at) > _MEMORY]:
            if name not in frame.rigid_bodies.names:
                del self.models.rigid_bodies[self._props.pop(name).id]

    def _see_people(self, frame: Frame) -> None:
        positions, rotations = self._in_own_space(frame.positions, frame.rotations)
        undone = q.inverse(rotations[:, _ABOVE])
        offsets = q.rotate(undone, positions - positions[:, _ABOVE])
        if self._is_local:
            positions[:, 1:], rotations[:, 1:] = offsets[:, 1:], q.multiply(undone, rotations)[:, 1:]
        for row, person in enumerate(frame.ids.tolist()):
            if not frame.confidence[row].any():
                continue
            key = self._people[person].id if person in self._people else self._add_skeleton(person, offsets[row])
            bones = _records(key << 16 | _BONE_IDS, positions[row], rotations[row], frame.confidence[row])
            self._people[person] = _Asset(key, bones[_ORDER], frame.time)

    def _see_props(self, frame: Frame) -> None:
        props = frame.rigid_bodies
        if not len(props):
            return
        for name in props.names:
            if name not in self._props:
                key = next(key for key in itertools.count(1) if key not in self.models.rigid_bodies)
                self.models.rigid_bodies[key] = BodyDescription(name, key)
                self._props[name] = _Asset(key, np.empty(0, BODY), frame.time)
        ids = np.array([self._props[name].id for name in props.names])
        bodies = _records(ids, *self._in_own_space(props.positions, props.rotations), props.confidence)
        for row, name in enumerate(props.names):
            asset = self._props[name]
            asset.seen_at = frame.time
            if props.confidence[row] or not len(asset.bodies):
                asset.bodies = bodies[row : row + 1]

    def _add_skeleton(self, person: int, offsets: Array) -> int:
        """It gets the person's id if that fits."""
        choices = itertools.chain([person], itertools.count(1))
        key = next(key for key in choices if 0 <= key <= _LARGEST_ID and key not in self.models.skeletons)
        offsets = np.nan_to_num(offsets)
        for joint in STRAIGHT_BONES:
            end = BONE_ENDS[joint]
            offsets[end] = q.rotate(self._from_y_up, T_DIRECTIONS[joint]) * q.length(offsets[end])
        name = f"Person{person}"
        bones = tuple(
            BodyDescription(
                f"{name}_{self._names[joint]}",
                int(_BONE_IDS[joint]),
                0 if joint == Joint.HIPS else int(_BONE_IDS[PARENTS[joint]]),
                tuple(offsets[joint]),
            )
            for joint in _ORDER
        )
        self.models.skeletons[key] = SkeletonDescription(name, key, bones)
        return key

    def _in_own_space(self, positions: Array, rotations: Array) -> tuple[Array, Array]:
        axes = q.rotate(self._from_y_up, np.eye(3))
        return positions @ axes, np.concatenate([rotations[..., :3] @ axes, rotations[..., 3:]], axis=-1)


def _records(ids: Array, positions: Array, rotations: Array, confidence: Array) -> Array:
    bodies = np.empty(len(ids), BODY)
    bodies["id"], bodies["error"], bodies["flags"] = ids, _MARKER_ERROR * (confidence > 0), TRACKED * (confidence > 0)
    for name, column in zip(("x", "y", "z", "qx", "qy", "qz", "qw"), (*positions.T, *rotations.T), strict=True):
        bodies[name] = column
    return bodies
