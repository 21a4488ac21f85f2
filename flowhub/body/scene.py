"""Piecing partial frames together into everyone who is there."""

from __future__ import annotations

from collections.abc import Iterable

from flowhub.body.frame import Frame, join
from flowhub.body.rigid_bodies import RigidBodies

# A person whom partial frames have not mentioned for this many seconds has left.
ABSENCE = 0.25


def everyone(newest_first: Iterable[Frame]) -> Frame | None:
    """The newest frame, completed with the latest pose of each person and rigid body that it leaves to other frames."""
    parts: list[Frame] = []
    known: set[int] = set()
    bodies: dict[str, tuple[RigidBodies, int]] = {}
    for frame in newest_first:
        if parts and parts[0].time - frame.time > ABSENCE:
            break
        unknown = [person not in known for person in frame.ids.tolist()]
        if not parts or any(unknown):
            parts.append(frame if all(unknown) else frame.select(unknown))
            known.update(frame.ids.tolist())
        for row, name in enumerate(frame.rigid_bodies.names):
            bodies.setdefault(name, (frame.rigid_bodies, row))
        if not frame.partial:
            break
    if not parts:
        return None
    scene = join(parts[::-1])
    return scene.replace(rigid_bodies=_gathered(bodies)) if len(bodies) > len(scene.rigid_bodies) else scene


def _gathered(bodies: dict[str, tuple[RigidBodies, int]]) -> RigidBodies:
    fields = ("positions", "rotations", "confidence")
    return RigidBodies(bodies, **{name: [getattr(each, name)[row] for each, row in bodies.values()] for name in fields})
