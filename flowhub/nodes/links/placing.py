"""Handing places down to cells, as the `places` of a `link_in` say."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

import msgspec

from flowhub import FlowHubError
from flowhub.errors import did_you_mean
from flowhub.protocols.links.messages import MADE, MOST_CELLS, CellReport, Place
from flowhub.protocols.links.names import BELOW, natural_order, own_name

_EXPECTED = {
    "translation": "three numbers",
    "rotation": "three numbers",
    "latency": "a number",
    "residual": "a number, at least 0",
    "made": 'a time such as "2030-01-31T20:00:00Z"',
}


def read_places(table: Mapping[str, Any]) -> dict[str, Place]:
    return {BELOW.join(map(str.strip, key.split(">"))): _read_place(key, entry) for key, entry in table.items()}


def _read_place(key: str, entry: object) -> Place:
    if not isinstance(entry, dict):
        raise FlowHubError(f"'{key}' must be a table such as {{ translation = [0, 0, 4], rotation = [0, 90, 0] }}")
    if isinstance(made := entry.get("made"), datetime):  # written without quotes
        entry = entry | {"made": made.isoformat()}
    for name, value in entry.items():
        if name not in _EXPECTED:
            raise FlowHubError(f"'{key}' has no setting '{name}'{did_you_mean(name, _EXPECTED)}")
        try:
            msgspec.convert({name: value}, Place)
        except msgspec.ValidationError:
            raise FlowHubError(f"the {name} of '{key}' must be {_EXPECTED[name]}") from None
    return msgspec.convert(entry, Place)


def as_table(places: Mapping[str, Place]) -> dict[str, Any]:
    ordered = {path: places[path] for path in sorted(places, key=natural_order)}
    return msgspec.json.decode(msgspec.json.encode(ordered))  # with lists for tuples, as a file has them


class Placer:
    """Each order is repeated until its cell has carried it out, and no longer, so that two roots cannot fight."""

    def __init__(self) -> None:
        self.places: dict[str, Place] = {}
        self._owed: dict[str, Place | None] = {}
        self._met: dict[str, int] = {}  # the instance at each path
        self._taken_over: dict[str, Place] = {}
        self._withdrawn: set[str] = set()  # from cells that have yet to be met

    def follow(self, places: dict[str, Place]) -> None:
        self._withdrawn = (self._withdrawn | set(self.unmet())) - places.keys()
        former, self.places = self.places, places
        for path in self._met:
            place, before = _entry_for(path, places), _entry_for(path, former)
            # Undoing the edit by which the graph took a place over leaves it with its cell.
            if place != before and (place or before != self._taken_over.get(path)):
                self._owed[path] = place

    def unmet(self) -> list[str]:
        """The entries that no cell has come for."""
        known = {*self._met, *map(own_name, self._met)} if self.places else set()
        return [key for key in self.places if key not in known]

    def with_entries(self, places: Mapping[str, Place]) -> dict[str, Place]:
        """Each of these replaces one under its cell's name alone."""
        replaced = {own_name(path) for path in places} - self._met.keys()
        return {key: place for key, place in self.places.items() if key not in replaced} | dict(places)

    def owes(self, path: str) -> bool:
        return path in self._owed

    def take_back(self, paths: Iterable[str]) -> None:
        self._owed |= dict.fromkeys(paths)

    def meet(self, cell: CellReport, *, is_root: bool) -> dict[str, Place]:
        """Returns the places that the graph should take over: a run may have calibrated, and not saved the graph."""
        newer = {}
        for path, report in cell.walk():
            if report.machine and self._met.get(path) != report.instance:  # it has none until it has said hello
                self._met[path], ours = report.instance, _entry_for(path, self.places)
                if withdrawn := self._withdrawn & {path, own_name(path)}:
                    self._withdrawn, self._owed[path] = self._withdrawn - withdrawn, None
                theirs = None if path in self._owed else report.place
                is_wanted = is_root and len(self._taken_over) < MOST_CELLS
                if theirs and ("" < ours.made < theirs.made if ours else is_wanted):
                    newer[path] = self._taken_over[path] = theirs
                elif ours:
                    self._owed[path] = ours
        for path in list(islice(self._met, max(len(self._met) - 2 * MOST_CELLS, 0))):  # they can be met again
            del self._met[path]
            self._owed.pop(path, None)
        return newer

    def orders_for(self, cell: CellReport) -> dict[str, Place | None]:
        orders = {}
        for path, report in cell.walk() if self._owed else ():
            if path in self._owed and report.machine:
                if report.is_fixed or report.place == self._owed[path]:
                    del self._owed[path]
                else:
                    orders[path.partition(BELOW)[2]] = self._owed[path]
        return orders


def made_after(places: Iterable[Place | None]) -> str:
    """The time for places that replace these. The later wins, so it must be later even if a clock was set back."""
    times = [datetime.fromisoformat(place.made) for place in places if place and place.made]
    return max([datetime.now(UTC), *(each + timedelta(seconds=1) for each in times if each.year < 9999)]).strftime(MADE)


def _entry_for(path: str, places: Mapping[str, Place]) -> Place | None:
    return places.get(path) or places.get(own_name(path))
