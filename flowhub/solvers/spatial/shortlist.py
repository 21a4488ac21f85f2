"""Choosing a few people, and staying with them."""

from __future__ import annotations

from dataclasses import dataclass

from flowhub.body.kernel_blending import distance
from flowhub.body.kernel_math import Vector
from flowhub.solvers.spatial.things import Key, Things, place_of


@dataclass(slots=True)
class _Candidate:
    place: Vector
    seen_at: float


class Shortlist:
    def __init__(self) -> None:
        self._chosen: list[Key] = []
        self._candidates: dict[Key, _Candidate] = {}  # in the order in which they came

    def note(self, people: Things, now: float, timeout: float) -> None:
        candidates = self._candidates
        for person, record in people.items():
            if place := place_of(record):
                candidates[person] = _Candidate(place, now)
        for person in [person for person, candidate in candidates.items() if now - candidate.seen_at > timeout]:
            del candidates[person]

    def longest_present(self, count: int, among: frozenset[int]) -> list[Key]:
        self._chosen = self._eligible(among)[:count]
        return self._chosen

    def nearest(self, count: int, among: frozenset[int], point: Vector, margin: float) -> list[Key]:
        """Those who were chosen last count as nearer by `margin`."""

        def handicap(person: Key) -> float:
            return distance(self._candidates[person].place, point) - margin * (person in self._chosen)

        self._chosen = sorted(self._eligible(among), key=handicap)[:count]
        return self._chosen

    def _eligible(self, among: frozenset[int]) -> list[Key]:
        return [person for person in self._candidates if not among or person in among]
