"""Choosing a few people, and staying with them."""

from __future__ import annotations

import math
from dataclasses import dataclass

from flowhub.body.kernel_blending import distance
from flowhub.body.kernel_math import Vector
from flowhub.solvers.recent import Recent
from flowhub.solvers.spatial.things import Key, Things, place_of


@dataclass(frozen=True)
class Rule:
    """The `count` people who are nearest to `point`, or without one, who have been there longest."""

    count: int
    among: frozenset[int] = frozenset()  # if empty, everyone
    point: Vector | None = None
    margin: float = 0.0  # by which those who are chosen count as nearer


@dataclass(slots=True)
class _Candidate:
    place: Vector
    at: float


class Shortlist:
    """`chosen` is another object whenever people have been ranked anew."""

    def __init__(self) -> None:
        self.chosen: frozenset[Key] = frozenset()
        self._candidates: Recent[Key, _Candidate] = Recent()  # in the order in which they came
        self._ranked_by: Rule | None = None
        # While the first stays below the second, nobody can have taken another's place.
        self._worst_chosen, self._best_other = -math.inf, math.inf

    def note(self, people: Things, now: float, timeout: float, rule: Rule | None) -> None:
        """Without a rule, it only keeps track of who is there."""
        candidates, is_settled = self._candidates, rule is self._ranked_by
        for person, record in people.items():
            if place := place_of(record):
                is_settled &= person in candidates
                candidates[person] = _Candidate(place, now)
                if rule:
                    self._bound(person, rule)
        has_lost_someone = candidates.forget(lambda at: now - at > timeout)
        if rule and (has_lost_someone or not is_settled or self._worst_chosen >= self._best_other):
            self._rank(rule)
        self._ranked_by = rule

    def _rank(self, rule: Rule) -> None:
        eligible = [person for person in self._candidates if not rule.among or person in rule.among]
        self.chosen = frozenset(sorted(eligible, key=lambda person: self._handicap(person, rule))[: rule.count])
        self._worst_chosen, self._best_other = -math.inf, math.inf
        for person in eligible:
            self._bound(person, rule)

    def _bound(self, person: Key, rule: Rule) -> None:
        if rule.point and person in self.chosen:
            self._worst_chosen = max(self._worst_chosen, self._handicap(person, rule))
        elif rule.point and (not rule.among or person in rule.among):
            self._best_other = min(self._best_other, self._handicap(person, rule))

    def _handicap(self, person: Key, rule: Rule) -> float:
        if not rule.point:
            return 0.0
        return distance(self._candidates[person].place, rule.point) - rule.margin * (person in self.chosen)
