"""Sorting a server's sensors into people and rigid bodies."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flowhub.body.records import PERSON
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import Array, Confidence
from flowhub.protocols.names import distinct
from flowhub.protocols.vrpn.layouts import FLOWHUB, Layout, people_of, plain_note
from flowhub.protocols.vrpn.messages import MOST_NAMES
from flowhub.protocols.vrpn.sensors import Sensors
from flowhub.solvers.spatial.wildcards import matches


@dataclass(frozen=True)
class Reading:
    """How the user wants a server read."""

    layout: Layout | None = None  # without one, every sensor is a rigid body
    people: tuple[str, ...] = ()  # patterns for the trackers that are people; without any, all that fit the layout
    heeds_flowhub: bool = True  # whether a FlowHub server's own notes say who is who instead
    derives_rotations: bool = False

    @property
    def posing(self) -> Layout:
        """The layout by which people are posed, however they were found."""
        layout = self.layout or FLOWHUB
        return replace(layout, derives_rotations=True) if self.derives_rotations else layout


class Ids:
    """A small id for each tracker's name, which outlasts a connection. `Tracker0` is 1."""

    def __init__(self) -> None:
        self._ids: dict[str, int] = {}

    def of(self, name: str) -> int:
        if name not in self._ids:
            if len(self._ids) > 2 * MOST_NAMES:
                self._ids.clear()
            taken, numbered = set(self._ids.values()), re.fullmatch(r"Tracker([0-9]{1,3})", name)
            choices = itertools.chain([int(numbered[1]) + 1] if numbered else [], itertools.count(1))
            self._ids[name] = next(choice for choice in choices if choice not in taken)
        return self._ids[name]


class Cast:
    """Who is who among the sensors so far. It is made anew when they or their names change."""

    def __init__(self, sensors: Sensors, names: Mapping[int, str], reading: Reading, ids: Ids) -> None:
        self._sensors, self._layout = sensors, reading.posing
        self.size = len(sensors.rows)
        self._people: dict[int, tuple[bytes, bytes]] = {}
        bodies: list[tuple[str, int]] = []
        trackers, layout = _by_sender(sensors), reading.layout
        for name, (sender, found) in zip(distinct(names[each] for each in trackers), trackers.items(), strict=True):
            if layout and (matches(name, reading.people) if reading.people else layout.fits(found)):
                self._people[sender] = layout.rows(found), plain_note(ids.of(name))
            else:
                bodies += [(f"{name}.{number}" if number else name, row) for number, row in sorted(found.items())]
        self._body_names = tuple(distinct(name for name, _ in bodies))
        self._body_rows = np.array([row for _, row in bodies], np.intp)

    def scene(self, now: float, timeout: float, only_fresh: bool) -> tuple[bytearray, RigidBodies, bool]:
        """People, rigid bodies, and whether `only_fresh` left out people who did not report in this moment."""
        sensors, state = self._sensors, self._sensors.state
        moment, moments = state["moment"], state["moments"]
        chosen = [plan for sender, plan in self._people.items() if not only_fresh or moments[sender] == moment]
        people = people_of(sensors, self._layout, chosen, now, timeout, 0)
        if people:
            table = np.frombuffer(people, PERSON)
            if not (seen := table["confidence"].any(axis=1)).all():
                people = bytearray(table.view(f"V{PERSON.itemsize}")[seen].tobytes())
        if len(chosen) == len(self._people) and not self._body_names:
            return people, NO_RIGID_BODIES, False
        live = sensors.live(now, timeout)
        others = set(sensors.rows["sender"][live].tolist()) & self._people.keys()
        is_partial = only_fresh and any(moments[sender] != moment for sender in others)
        levels = live[self._body_rows] * Confidence.HIGH
        return people, _bodies(sensors, self._body_names, self._body_rows, levels), is_partial


class NotedCast:
    """The same for a FlowHub server, whose notes say who is in each frame."""

    def __init__(self, sensors: Sensors, reading: Reading) -> None:
        self._sensors, self._layout = sensors, reading.posing
        self.size = len(sensors.rows)
        self._found = _by_sender(sensors)
        self._rows = {sender: self._layout.rows(found) for sender, found in self._found.items()}

    def scene(
        self, people: Mapping[int, bytes], bodies: Mapping[int, bytes], now: float
    ) -> tuple[bytearray, RigidBodies]:
        """Given the notes by sender."""
        plans = [(self._rows[sender], note) for sender, note in people.items() if sender in self._rows]
        records = people_of(self._sensors, self._layout, plans, now, np.inf, self._sensors.state["moment"])
        noted = {self._found[sender][0]: note for sender, note in bodies.items() if 0 in self._found.get(sender, ())}
        names = distinct(note[1:].decode(errors="replace") for note in noted.values())
        return records, _bodies(self._sensors, names, list(noted), [note[0] for note in noted.values()])


def _by_sender(sensors: Sensors) -> dict[int, dict[int, int]]:
    """The row of each sensor, by sender and by its number."""
    found: dict[int, dict[int, int]] = defaultdict(dict)
    for row, (sender, number) in enumerate(sensors.rows[["sender", "number"]].tolist()):
        found[sender][number] = row
    return dict(found)


def _bodies(sensors: Sensors, names: Sequence[str], rows: Array | list[int], levels: Array | list[int]) -> RigidBodies:
    if not names:
        return NO_RIGID_BODIES
    poses = sensors.rows["pose"][rows]
    with np.errstate(invalid="ignore"):  # a signalling NaN would warn
        return RigidBodies(names, positions=poses[:, :3], rotations=poses[:, 3:], confidence=levels)
