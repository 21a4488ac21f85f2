"""Who is in a volume, without flicker at its walls."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from flowhub.body.records import PERSON
from flowhub.body.skeleton import Array
from flowhub.body.volumes import Volume
from flowhub.solvers.recent import Recent
from flowhub.solvers.spatial.things import Key, Sighting, Things, place_of

# Whoever has been out of the frames for this many seconds has to enter anew.
_FORGET_AFTER = 0.5


@dataclass
class Occupancy:
    """Things enter at the wall, and leave `margin` beyond it. One that is not seen stays on its side."""

    volume: Volume
    margin: float = 0.0
    joints: list[int] = field(default_factory=list)  # if empty, a person's place counts
    needs_all: bool = False
    _inside: Recent[Key, Sighting] = field(default_factory=Recent)

    def inside(self, things: Things, now: float) -> Things:
        inside = self._inside
        inside.forget(lambda at: now - at > _FORGET_AFTER)
        by_joints: Things = {key: record for key, record in things.items() if self.joints and isinstance(key, int)}
        by_place = {key: record for key, record in things.items() if key not in by_joints}
        verdicts = self._judge_joints(by_joints) | self._judge_places(by_place)
        for key, record in things.items():
            if verdicts.get(key, key in inside):
                inside[key] = Sighting(record, now)
            else:
                inside.pop(key, None)
        return {key: record for key, record in things.items() if key in inside}

    def _margins(self, keys: list[Key]) -> list[float]:
        return [self.margin * (key in self._inside) for key in keys]

    def _judge_places(self, things: Things) -> dict[Key, bool]:
        if not (places := {key: place for key, record in things.items() if (place := place_of(record))}):
            return {}
        held = self.volume.holds(np.array(list(places.values())), np.array(self._margins(list(places))))
        return dict(zip(places, held.tolist(), strict=True))

    def _judge_joints(self, people: Things) -> dict[Key, bool]:
        if not people:
            return {}
        table = np.frombuffer(b"".join(people.values()), PERSON)
        seen = table["confidence"][:, self.joints] > 0
        points = np.where(seen[..., None], table["positions"][:, self.joints], 0.0)
        held = self.volume.holds(points, np.array(self._margins(list(people)))[:, None])
        verdicts: Array = (held & seen).sum(axis=1) >= (seen.sum(axis=1) if self.needs_all else 1)
        known = zip(people, verdicts.tolist(), seen.sum(axis=1).tolist(), strict=True)
        return {person: verdict for person, verdict, seen_joints in known if seen_joints}
