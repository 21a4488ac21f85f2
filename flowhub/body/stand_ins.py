"""Rigid bodies as people of whom only the first joint is seen, so that one kernel serves both."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from flowhub.body import records
from flowhub.body.records import PERSON
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT

_FIRST_JOINT = np.arange(JOINT_COUNT) == 0


def as_people(bodies: RigidBodies) -> bytearray:
    """Records whose ids are the hashes of the bodies' names."""
    return records.pack(
        len(bodies),
        ids=[hash(name) for name in bodies.names],
        positions=bodies.positions[:, None],
        rotations=bodies.rotations[:, None],
        confidence=bodies.confidence[:, None] * _FIRST_JOINT,
        weights=1.0,
    )


def as_bodies(names: Iterable[str], people: bytearray) -> RigidBodies:
    table = np.frombuffer(people, PERSON)
    return RigidBodies(
        names,
        positions=table["positions"][:, 0],
        rotations=table["rotations"][:, 0],
        confidence=table["confidence"][:, 0],
    )
