"""Rigid bodies that are worn on joints, as people of whom only those joints are seen."""

from __future__ import annotations

from flowhub.body.records import RECORD_SIZE
from flowhub.solvers.spatial.things import Key, Sighting, Sightings, confidence_of, pose_of, set_joint
from flowhub.solvers.spatial.wildcards import around_wildcards, wild_part


class Wearers:
    """Bodies belong to one wearer if the wildcards of their patterns stand for the same text."""

    def __init__(self, patterns: dict[int, str]) -> None:
        self.patterns = patterns
        self._around_wildcards = around_wildcards(next(iter(patterns.values()), ""))

    def find(self, name: str) -> tuple[str, int] | None:
        """Who wears a body, and on which joint. A wearer goes by the name that the first pattern gives them."""
        for joint, pattern in self.patterns.items():
            if (part := wild_part(name, pattern)) is not None:
                return part.join(self._around_wildcards), joint
        return None

    def among(self, sightings: Sightings, roots: dict[str, int]) -> dict[Key, Sighting]:
        """`roots` are further bodies, each a wearer by itself, with the joint that it is on."""
        wearers: dict[Key, Sighting] = {}
        for name, body in sightings.items():
            if not isinstance(name, str) or not (pose := pose_of(body.record, 0)):
                continue
            if found := self.find(name) or (name in roots and (name, roots[name])):
                wearer = wearers.setdefault(found[0], Sighting(bytearray(RECORD_SIZE), body.at))
                wearer.at = max(wearer.at, body.at)
                set_joint(wearer.record, found[1], pose, confidence_of(body.record, 0))
        return wearers
