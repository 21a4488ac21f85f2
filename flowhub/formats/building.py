"""What all readers share: the text that they start from, and turning their arrays into frames.

Readers run beside a live show, so they parse lines or short blocks. That is enough for small files; `background`
sees to large ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body import records
from flowhub.body.frame import Frame, assemble
from flowhub.body.records import RECORD_SIZE
from flowhub.body.rig.retarget import Overrides, Retargeted, RigMotion, retarget, to_y_up
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.errors import FlowHubError
from flowhub.formats.limits import MOST_PEOPLE, MOST_POSES, MOST_RIGID_BODIES, require_at_most

_PACKED_AT_ONCE = 500  # poses


@dataclass(frozen=True)
class TextFile:
    path: Path
    text: str


@dataclass(frozen=True)
class People:
    """Completed poses, one row for each person in each frame."""

    frame_numbers: Array
    ids: Array
    positions: Array
    rotations: Array
    confidence: Array
    weights: Array | float = 1.0
    postures: Array | int = 0

    @classmethod
    def of_rigs(cls, rigs: Sequence[Retargeted]) -> People:
        """Rigs that have one pose in every frame, as people 1, 2 and so on, wherever they are seen."""
        rows = [(person, rig, np.flatnonzero(rig.confidence.any(axis=1))) for person, rig in enumerate(rigs, 1)]
        return cls(
            np.concatenate([seen for _, _, seen in rows]),
            np.concatenate([np.full(len(seen), person) for person, _, seen in rows]),
            np.concatenate([rig.positions[seen] for _, rig, seen in rows]),
            np.concatenate([rig.rotations[seen] for _, rig, seen in rows]),
            np.concatenate([rig.confidence[seen] for _, rig, seen in rows]),
        )

    def as_records(self) -> Iterator[memoryview]:
        """They are packed a few at a time, so that the take is not in memory once more."""
        fields = {name: values for name, values in vars(self).items() if name != "frame_numbers"}
        for start in range(0, len(self.ids), _PACKED_AT_ONCE):
            rows = slice(start, start + _PACKED_AT_ONCE)
            some = {name: values[rows] if np.ndim(values) else values for name, values in fields.items()}
            packed = memoryview(records.pack(len(self.ids[rows]), **some))
            yield from (packed[at : at + RECORD_SIZE] for at in range(0, len(packed), RECORD_SIZE))


NOBODY = People(*(np.empty((0, *shape), int) for shape in ((), (), (JOINT_COUNT, 3), (JOINT_COUNT, 4), (JOINT_COUNT,))))


def retarget_all(motions: Mapping[str, RigMotion], overrides: Overrides) -> tuple[list[Retargeted], list[str]]:
    """The human rigs of one file, and notes. The first one's guesses hold for all, as they share a space."""
    require_at_most(len(motions), MOST_PEOPLE, "rigs")
    rigs, notes, failures = [], [], []
    for name, motion in motions.items():
        try:
            rigs.append(retarget(motion, overrides))
        except FlowHubError as error:
            failures.append(error)
            notes.append(f"left out '{name}': {error}")
            continue
        overrides = replace(overrides, unit=rigs[-1].unit, up=rigs[-1].up)
        notes += rigs[-1].notes
    if not rigs:
        raise failures[0]
    return rigs, list(dict.fromkeys(notes))


def build_frames(times: Array, people: People, bodies: Sequence[RigidBodies] | None = None) -> list[Frame]:
    """One frame for each time."""
    require_at_most(max(len(times), len(people.ids)), MOST_POSES, "poses")
    require_room(int(np.bincount(people.frame_numbers).max(initial=0)), max(map(len, bodies or ()), default=0))
    per_frame = [bytearray() for _ in times]
    for number, record in zip(people.frame_numbers.tolist(), people.as_records(), strict=True):
        per_frame[number] += record
    return [
        assemble(time, math.nan, per_frame[number], bodies[number] if bodies else NO_RIGID_BODIES, False)
        for number, time in enumerate(times.tolist())
    ]


def require_room(people: int, rigid_bodies: int) -> None:
    """For the most that any frame has."""
    require_at_most(people, MOST_PEOPLE, "people in one frame")
    require_at_most(rigid_bodies, MOST_RIGID_BODIES, "rigid bodies in one frame")


def rescaled(frames: list[Frame], overrides: Overrides) -> list[Frame]:
    """Frames of a format that should be in metres and Y-up, but that the user says are not."""
    if overrides.unit is None and overrides.up is None:
        return frames
    turn, unit = to_y_up(overrides.up or "y"), overrides.unit or 1.0

    def moved(poses: Frame | RigidBodies) -> tuple[Array, Array]:
        return q.rotate(turn, poses.positions * unit), q.multiply(turn, poses.rotations)

    result = []
    for frame in frames:
        if bodies := frame.rigid_bodies:
            positions, rotations = moved(bodies)
            bodies = bodies.replace(positions=positions, rotations=rotations)
        positions, rotations = moved(frame)
        result.append(frame.replace(positions=positions, rotations=rotations, rigid_bodies=bodies))
    return result
