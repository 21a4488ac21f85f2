"""What a streamed skeleton's bones mean: which joints they are, and in which axes they come.

NatNet does not say whether bones are global or local, and the offsets in a description may be anything. So
each reading of a frame is tried, and the one wins in which the limbs lie where their rotations put a T-pose's.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.rig.mapping import map_joints
from flowhub.body.rig.names import infer_parents, read_labels
from flowhub.body.rig.retarget import to_y_up
from flowhub.body.skeleton import BONE_ENDS, JOINT_COUNT, T_DIRECTIONS, TRUNK, Array, Joint, Y, Z
from flowhub.errors import FlowHubError
from flowhub.protocols.natnet.descriptions import MOST_BONES, SkeletonDescription
from flowhub.protocols.natnet.frames import ids_of
from flowhub.solvers.streamed_bodies import SPANS, SPANS_AT_REST, place_bones

#: The likeness to a T-pose above which a reading is believed. Real people reach 0.96, and few wrong readings 0.8.
CONVINCING = 0.9

#: The bones that FlowHub's rotations point along exactly.
STRAIGHT_BONES = (*TRUNK[1:4], *(Joint(start) for joint, start, _ in SPANS if joint == start))

_BONE_MASK = 0xFFFF  # the rest of a bone's id is its skeleton's
# Motive's own names settle which bones of a long spine are ours.
_MOTIVE_SPINE = {Joint.SPINE.name: "Ab", Joint.CHEST.name: "Chest"}

# Every way to lay a rig along the axes, smallest turn first, and the T-pose's spans in each.
_TURNS = q.from_euler("XYZ", np.array(list(itertools.product((0.0, 90, 180, 270), repeat=3))))
_TURNS = _TURNS[np.argsort(-np.abs(_TURNS[:, 3]).round(6), kind="stable")]
_TURNED_SPANS = q.rotate(_TURNS[:, None], SPANS_AT_REST)


@dataclass(frozen=True)
class Reading:
    """One way to understand a skeleton's frames."""

    is_local: bool
    rest: Array | None  # from FlowHub's T-pose into the rig's axes; None if the frame does not show it
    likeness: float

    @property
    def rest_up(self) -> str:
        """The axis along which the rig stands when its rotations are the identity."""
        return "z" if self.rest is not None and q.rotate(self.rest, Y) @ Z > 0.9 else "y"


class Rig:
    """A skeleton's bones in the order of the stream. Raises FlowHubError if they are not a human's."""

    def __init__(self, description: SkeletonDescription, bones: bytes, overrides: Mapping[str, str]) -> None:
        ids = ids_of(bones)
        if len(ids) > MOST_BONES:
            raise FlowHubError(f"it has more than {MOST_BONES} bones")
        described = {bone.id & _BONE_MASK: bone for bone in description.bones}
        rows = {bone & _BONE_MASK: row for row, bone in enumerate(ids)}
        own = [described.get(bone & _BONE_MASK) for bone in ids]
        self._names = [_bare(bone.name, description.name) if bone else "" for bone in own]
        self._offsets = np.array([bone.offset if bone else (0, 0, 0) for bone in own], np.float64).reshape(-1, 3)
        stated = [rows.get(bone.parent & _BONE_MASK, -1) if bone else -1 for bone in own]
        self._parents = _hierarchy(self._names, stated)
        self._overrides = {ours: _bare(theirs, description.name) for ours, theirs in overrides.items()}

        depths = [len(_ancestors(self._parents, row)) for row in range(len(ids))]
        order = sorted(range(len(ids)), key=depths.__getitem__)
        self.chain = np.array([(row, ids[row], self._parents[row]) for row in order], np.int64).reshape(-1, 3)
        self.positions, self.rotations = np.empty((len(ids), 3)), np.empty((len(ids), 4))
        self.joints = np.zeros((JOINT_COUNT, 2), np.int64)
        # Until a pose is understood, all bones count as equally long.
        self._map(np.outer(depths, Y))

    def study(self, bones: bytes, is_local: bool | None) -> Reading:
        """The best reading of these bones, among those that `is_local` allows."""
        readings = [self._read(bones, local) for local in ((False, True) if is_local is None else (is_local,))]
        best = max(readings, key=lambda reading: reading.likeness)
        if best.likeness >= CONVINCING:
            return best
        if is_local is None:
            place_bones(bones, self.chain, False, self.positions, self.rotations)
            has_parent = np.array(self._parents) >= 0
            is_local = bool(has_parent.any() and self._is_as_described(self.positions)[has_parent].all())
        return Reading(is_local, None, best.likeness)

    def adopt(self, bones: bytes, reading: Reading) -> None:
        """Settle what needs a pose: the joints of a long spine, and which bones to aim."""
        place_bones(bones, self.chain, reading.is_local, self.positions, self.rotations)
        if reading.rest is None:
            return
        if any(self._skips_bones(joint) for joint in (Joint.HIPS, Joint.SPINE, Joint.CHEST)):
            self._map(self.positions)
        above = np.maximum(self._parents, 0)
        offsets = q.rotate(q.inverse(self.rotations[above]), self.positions - self.positions[above])
        is_rigid = self._is_as_described(offsets)
        for joint in STRAIGHT_BONES:
            end = self.joints[BONE_ENDS[joint], 0]
            slopes = q.unit(self._offsets[end]) @ q.rotate(reading.rest, T_DIRECTIONS[joint]) < 0.9999
            self.joints[joint, 1] = self._skips_bones(joint) or (end >= 0 and is_rigid[end] and slopes)

    def standing_axis(self) -> str:
        """The axis along which the latest pose plainly stands on a floor at 0, if there is one."""
        pose = self._ours(self.positions)
        feet = (pose[Joint.FOOT_L] + pose[Joint.FOOT_R]) / 2
        spans = q.unit(np.array([pose[Joint.HIPS] - feet, pose[Joint.HEAD] - pose[Joint.HIPS]]))
        return next(
            (name for name, up in (("y", Y), ("z", Z)) if (spans @ up > 0.9).all() and abs(feet @ up) < 0.3), ""
        )

    def _map(self, pose: Array) -> None:
        mapping = map_joints(self._names, self._parents, pose, self._overrides)
        if set(_MOTIVE_SPINE.values()) <= set(self._names):
            chosen = {name.upper() for name in self._overrides}
            mapping |= {Joint[ours]: self._names.index(it) for ours, it in _MOTIVE_SPINE.items() if ours not in chosen}
        self.joints[:, 0] = [mapping.get(joint, -1) for joint in Joint]

    def _skips_bones(self, joint: Joint) -> bool:
        start, end = self.joints[joint, 0], self.joints[BONE_ENDS[joint], 0]
        return bool(start >= 0 and end >= 0 and self._parents[end] != start)

    def _is_as_described(self, offsets: Array) -> Array:
        return (q.length(offsets - self._offsets) < 0.001) & (q.length(offsets) > 0.001)

    def _ours(self, values: Array) -> Array:
        rows = self.joints[:, 0]
        return np.where(rows[:, None] >= 0, values[rows], np.nan)

    def _read(self, bones: bytes, is_local: bool) -> Reading:
        place_bones(bones, self.chain, is_local, self.positions, self.rotations)
        positions, rotations = self._ours(self.positions), self._ours(self.rotations)
        spans = q.rotate(q.inverse(rotations[SPANS[:, 0]]), positions[SPANS[:, 2]] - positions[SPANS[:, 1]])
        known = np.isfinite(spans[:, 0])
        sizes = np.linalg.norm(spans[known]) * np.linalg.norm(SPANS_AT_REST[known])
        likeness = (_TURNED_SPANS[:, known] * spans[known]).sum(axis=(1, 2)) / (sizes + 1e-12)
        best = likeness.round(6).argmax()
        return Reading(is_local, _TURNS[best], float(likeness[best]))


def axes_of(reading: Reading, up: str) -> Array:
    """As `pick_joints` takes them. With no sign to the contrary, a rig stands along its space's up axis."""
    upright = to_y_up(up)
    return np.array([upright, q.inverse(upright) if reading.rest is None else reading.rest])


def _bare(bone: str, skeleton: str) -> str:
    """Without the skeleton's name, which Motive puts before each bone's and may give to the root."""
    for separator in "_:":
        if skeleton and bone.startswith(skeleton + separator):
            bone = bone[len(skeleton) + 1 :]
            break
    return "Hips" if bone and bone == skeleton else bone


def _ancestors(parents: Sequence[int], row: int) -> list[int]:
    """Nearest first. In a loop, it stops after as many as there are bones."""
    found: list[int] = []
    while (row := parents[row]) >= 0 and len(found) < len(parents):
        found.append(row)
    return found


def _hierarchy(names: Sequence[str], stated: Sequence[int]) -> list[int]:
    """The stated parents, unless they loop or contradict the names."""
    labels = read_labels(names)
    inferred = infer_parents(labels)
    parents = [-1 if parent == row else parent for row, parent in enumerate(stated)]
    for row, label in enumerate(labels):
        above = _ancestors(parents, row)
        sides = {labels[ancestor].side for ancestor in above} - {""}
        is_misplaced = bool(label.side) and not sides <= {label.side}
        is_cut_off = inferred[row] >= 0 and bool(labels[inferred[row]].side) and not sides
        if len(above) == len(parents) or is_misplaced or is_cut_off:
            return inferred
    return parents
