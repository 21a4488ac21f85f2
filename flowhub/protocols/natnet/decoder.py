"""One server's frames as FlowHub's."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from flowhub.body.compiling import warm
from flowhub.body.completion import mend, prepare_completing
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rig.retarget import to_y_up
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError
from flowhub.protocols.natnet.descriptions import Models, SkeletonDescription
from flowhub.protocols.natnet.frames import WITH_FLAGS, RawFrame, ids_of
from flowhub.protocols.natnet.messages import Version
from flowhub.protocols.natnet.rigs import CONVINCING, Reading, Rig, axes_of
from flowhub.solvers import streamed_bodies
from flowhub.solvers.streamed_bodies import BODY, TRACKED, pick_joints, place_bones, place_rigid_bodies

_UPRIGHT = {axis: to_y_up(axis)[None] for axis in "yz"}
_FLAGS = slice(BODY.itemsize - 2, None, BODY.itemsize)  # the low byte of each body's
# Frames that an unflagged skeleton may stand exactly still before it counts as lost.
_FROZEN = 6
# Frames after which a study that was in vain is tried again, and the most studies that one frame waits for.
_STUDY_INTERVAL = 30
_STUDIES_A_FRAME = 8
# An up axis that has been seen for long is given up only after as many looks that speak against it.
_MOST_VOTES = 10_000


def prepare_decoding() -> None:
    prepare_completing()
    warm(streamed_bodies.strip_markers, place_bones, place_rigid_bodies, pick_joints)


@dataclass
class _Performer:
    description: SkeletonDescription
    rig: Rig | None = None
    reading: Reading | None = None
    axes: dict[str, Array] = field(default_factory=dict)  # for each up axis
    studied_at: float = -math.inf  # the count of frames at the last study that was in vain
    bones: bytes = b""
    still_for: int = _FROZEN
    problem: str = ""
    refused: list[int] | None = None  # the ids of the bones that had the problem


class Decoder:
    """Keeps what it has learnt of a server. `is_local` and `up` are found out if they are None."""

    def __init__(
        self,
        version: Version,
        *,
        is_local: bool | None = None,
        up: str | None = None,
        joints: Mapping[str, str] | None = None,
    ) -> None:
        prepare_decoding()
        self.version = version
        self.stated_up: str | None = None  # by the server
        self.models = Models()
        self._is_local, self._chosen_up, self._joints = is_local, up, joints or {}
        self._guessed_up: str | None = None
        self._rest_up = ""  # of the rig that the guess came from
        self._votes_for_z = 0  # less those for Y
        self._performers: dict[int, _Performer] = {}
        self._body_ids: list[int] = []
        self._bodies = NO_RIGID_BODIES
        # Some servers never set the tracked flag on bones, so a cleared one means nothing until one was set.
        self._flags_bones, self._flags_bodies = False, version >= WITH_FLAGS
        self._frames = self._number = self._studies_left = 0

    @property
    def up(self) -> str:
        return self._chosen_up or self.stated_up or self._guessed_up or "y"

    def learn(self, models: Models) -> None:
        self.models, self._body_ids, self._bodies = models, [], NO_RIGID_BODIES
        known = self._performers
        self._performers = {
            key: known[key] if key in known and known[key].description == skeleton else _Performer(skeleton)
            for key, skeleton in models.skeletons.items()
        }

    def strangers(self, raw: RawFrame) -> set[tuple[str, int]]:
        """The skeletons and rigid bodies in a frame that the models do not describe, or with other bones."""
        found = {
            ("skeleton", key)
            for key, bones in raw.skeletons.items()
            if bones and not (key in self._performers and len(bones) == _size_of(self._performers[key].description))
        }
        if raw.rigid_bodies:
            found.update(("rigid body", key) for key in ids_of(raw.rigid_bodies) if key not in self.models.rigid_bodies)
        return found

    def decode(self, raw: RawFrame, time: float, arrival: float) -> Frame:
        """People who are not seen are left out. Rigid bodies stay, with no confidence."""
        is_new, self._number = raw.number != self._number, raw.number
        self._frames += 1
        self._studies_left = _STUDIES_A_FRAME
        self._flags_bones = self._flags_bones or any(map(_has_tracked, raw.skeletons.values()))
        people = bytearray()
        for key, bones in raw.skeletons.items():
            performer = self._performers.get(key)
            if performer and self._is_present(performer, bones, is_new):
                people += self._person(performer, bones)
                if self._frames % _STUDY_INTERVAL == 0 and performer.rig and not (self._chosen_up or self.stated_up):
                    self._vote_on_up(performer.rig)
        return assemble(time, arrival, people, self._rigid_bodies(raw.rigid_bodies), False)

    def findings(self) -> list[str]:
        """How the stream is read, and why, in words."""
        kinds = {"local" if it.reading.is_local else "global" for it in self._performers.values() if it.reading}
        is_sure = all(it.reading.rest is not None for it in self._performers.values() if it.reading)
        why = "set" if self._is_local is not None else "detected" if is_sure else "assumed"
        found = [f"{' and '.join(sorted(kinds))} bones ({why})"] if kinds else []
        reasons = {"set": self._chosen_up, "stated": self.stated_up, "detected": self._guessed_up, "assumed": "y"}
        return [*found, f"{self.up.upper()} up ({next(why for why, axis in reasons.items() if axis)})"]

    def problems(self) -> list[str]:
        return [f"'{it.description.name}' is left out: {it.problem}" for it in self._performers.values() if it.problem]

    def _is_present(self, performer: _Performer, bones: bytes, is_new: bool) -> bool:
        if self._flags_bones:
            return _has_tracked(bones)
        if self.version < WITH_FLAGS:
            return bool(bones)
        # Without flags there is only this: a lost skeleton keeps its last pose, and a live one never does.
        has_moved = performer.bones and bones != performer.bones
        performer.bones, performer.still_for = bones, 0 if has_moved else performer.still_for + is_new
        return performer.still_for < _FROZEN

    def _person(self, performer: _Performer, bones: bytes) -> bytearray:
        """A record, or nothing."""
        record, likeness = self._pose(performer, bones)
        if likeness >= CONVINCING or not self._studies_left:
            return record
        is_due = self._frames - performer.studied_at >= _STUDY_INTERVAL
        if is_due if performer.rig else ids_of(bones) != performer.refused:
            self._studies_left -= 1
            self._study(performer, bones)
            record, _ = self._pose(performer, bones)
        return record

    def _pose(self, performer: _Performer, bones: bytes) -> tuple[bytearray, float]:
        rig, reading = performer.rig, performer.reading
        if not (rig and reading and place_bones(bones, rig.chain, reading.is_local, rig.positions, rig.rotations)):
            performer.rig = None
            return bytearray(), 0.0
        record, axes, key = bytearray(RECORD_SIZE), performer.axes[self.up], performer.description.id
        seen, unknown, likeness = pick_joints(
            bones, rig.positions, rig.rotations, rig.joints, axes, self._flags_bones, key, record
        )
        if seen and unknown:
            mend(record)
        return record if seen else bytearray(), likeness if reading.rest is not None else 0.0

    def _study(self, performer: _Performer, bones: bytes) -> None:
        """On first sight, and again when a skeleton looks wrong, as it does after a change of Motive's settings."""
        performer.studied_at, performer.problem, performer.refused = self._frames, "", None
        earlier = performer.reading if performer.rig else None
        try:
            rig = performer.rig = performer.rig or Rig(performer.description, bones, self._joints)
            reading = rig.study(bones, self._is_local)
            if reading.rest is None and earlier and earlier.rest is not None:
                return
            rig.adopt(bones, reading)
        except FlowHubError as error:
            performer.rig, performer.problem, performer.refused = None, str(error), ids_of(bones)
            return
        performer.reading, performer.axes = reading, {axis: axes_of(reading, axis) for axis in _UPRIGHT}
        if reading.rest is None:
            return
        performer.studied_at = -math.inf
        if reading.rest_up != self._rest_up:
            if self._rest_up:
                self.stated_up = None  # out of date
            self._guessed_up, self._rest_up, self._votes_for_z = reading.rest_up, reading.rest_up, 0
            self._vote_on_up(rig)

    def _vote_on_up(self, rig: Rig) -> None:
        """A rig is usually built along its space's up axis. Standing overrules that, but lying can look the same."""
        axis = rig.standing_axis()
        self._votes_for_z = min(max(self._votes_for_z + (axis == "z") - (axis == "y"), -_MOST_VOTES), _MOST_VOTES)
        if self._votes_for_z:
            self._guessed_up = "z" if self._votes_for_z > 0 else "y"

    def _rigid_bodies(self, bodies: bytes) -> RigidBodies:
        if not bodies:
            return NO_RIGID_BODIES
        ids = ids_of(bodies)
        if ids != self._body_ids:
            self._body_ids, self._bodies = ids, RigidBodies(self._names(ids))
        self._flags_bodies = self._flags_bodies or _has_tracked(bodies)
        count = len(ids)
        positions, rotations, confidence = np.empty((count, 3)), np.empty((count, 4)), np.empty(count, np.uint8)
        place_rigid_bodies(bodies, _UPRIGHT[self.up], self._flags_bodies, positions, rotations, confidence)
        return self._bodies.replace(positions=positions, rotations=rotations, confidence=confidence)

    def _names(self, ids: list[int]) -> list[str]:
        """A body with no description goes by its id, and a namesake gets its id added."""
        names: dict[str, None] = {}
        for key in ids:
            name = (self.models.rigid_bodies[key].name if key in self.models.rigid_bodies else "") or str(key)
            if name in names:
                name = f"{name} {key}"
            while name in names:
                name = f"{name} {len(names)}"
            names[name] = None
        return list(names)


def _size_of(skeleton: SkeletonDescription) -> int:
    return len(skeleton.bones) * BODY.itemsize


def _has_tracked(bodies: bytes) -> bool:
    return any(flags & TRACKED for flags in bodies[_FLAGS])
