"""Deciding whose counterpart in another input each person has, when the two do not agree on where anyone is.

A newcomer gets the best guess at once, from pose and place. From then on only motion changes a pair.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from flowhub.body.kernel_math import Vector
from flowhub.body.skeleton import Array
from flowhub.solvers.combining.likeness import Likeness
from flowhub.solvers.spatial.things import Key, Sighting, Things, place_of

# Seconds between reviews, and for which a first guess is open to those who come in the next partial frames.
_PERIOD, _TRIAL = 0.2, 0.1
# In the units of agreement: what shows two people to be one, and by how much a rival must beat a partner.
_AGREES, _MARGIN = 0.15, 0.25
# How much a newcomer's place counts, and that of someone who has lost their partner.
_NEW_PLACE, _KNOWN_PLACE = 0.2, 0.2
# A lost partner is looked for within so many metres, plus so many for each second: fewer for a known stranger.
_RADIUS, _SPREAD, _STRANGER_SPREAD = 0.5, 0.5, 0.2
# In a space that both inputs share, a counterpart is within this many metres.
_REACH = 1.2
# With more than this many on the two sides, a review takes too long to hold for each newcomer. They wait for the next.
_CROWD = 128


@dataclass(slots=True)
class Bond:
    """One person's side of a pair."""

    came_at: float
    partner: Key | None = None
    together_at: float = -math.inf
    strangers: set[Key] = field(default_factory=set)  # those who were seen beside the partner


@dataclass(slots=True)
class Seeker:
    bond: Bond
    record: bytearray  # as it came
    place: Vector  # as it went out


class Partners:
    def __init__(self) -> None:
        self._likeness = Likeness()
        self._came_at: dict[Key, float] = {}
        self._known: set[Key] = set()
        self._due_at = -math.inf

    def is_due(self, people: Things, donors: dict[Key, Sighting], now: float) -> bool:
        """Whether it is time for a review, or someone has come."""
        if now >= self._due_at:
            return True
        if len(self._known) + len(self._came_at) > _CROWD:
            return False
        return not (self._known >= people.keys() and self._came_at.keys() >= donors.keys())

    def review_soon(self) -> None:
        self._due_at = -math.inf

    def note(self, people: set[Key], donors: dict[Key, Sighting], now: float) -> None:
        """Everyone on both sides, also those who are not to be paired here. A review follows."""
        self._known, self._due_at = people, now + _PERIOD
        self._came_at = {key: self._came_at.get(key, donor.at) for key, donor in donors.items()}

    def review(self, seekers: dict[Key, Seeker], donors: dict[Key, Sighting], placed: set[Key], now: float) -> None:
        """Set the seekers' partners. `placed` are the donors whose space is the seekers' own."""
        ours = {key: seeker.record for key, seeker in seekers.items()}
        agreement, misfit = self._likeness.sample(ours, {key: donor.record for key, donor in donors.items()}, now)
        if not seekers or not donors:
            return
        bonds, keys = [seeker.bond for seeker in seekers.values()], list(donors)
        our_places = np.array([seeker.place for seeker in seekers.values()])
        offsets = (our_places[:, None] - np.array([place_of(donor.record) for donor in donors.values()]))[..., ::2]
        distances = np.linalg.norm(offsets, axis=-1)
        # Two groups of one size are taken for one group, which may have drifted as a whole.
        apart = np.linalg.norm(offsets - offsets.mean(axis=(0, 1)), axis=-1) if len(bonds) == len(keys) else distances
        agrees = agreement.max(axis=-1) > _AGREES
        scores = agreement.sum(axis=-1)
        held: Array = np.array(
            [[key == bond.partner and now - bond.came_at > _TRIAL for key in keys] for bond in bonds]
        )
        allowed: Array = agrees | ~(held.any(axis=0) | held.any(axis=1, keepdims=True))
        if offsets.size > 2:  # one on each side leaves no choice
            allowed &= (distances < _REACH) | [key not in placed for key in keys]
        for row, bond in enumerate(bonds):
            if bond.partner is None or now - bond.came_at <= _TRIAL:
                scores[row] -= misfit[row] + _NEW_PLACE * apart[row] / (1 + apart[row])
            elif bond.partner not in donors:
                allowed[row] &= _may_succeed(bond, keys, agrees[row], distances[row], now)
                scores[row] += _KNOWN_PLACE / (1 + distances[row])
        chosen = _best_first(np.where(allowed | held, scores + _MARGIN * held, -np.inf))
        for row, bond in enumerate(bonds):
            if row in chosen:
                self._join(bond, keys[chosen[row]], donors, now)
            elif bond.partner in donors:  # it was someone else's
                bond.partner = None
                self.review_soon()

    def _join(self, bond: Bond, partner: Key, donors: dict[Key, Sighting], now: float) -> None:
        bond.partner, bond.together_at = partner, now
        # One who came only as the partner fell silent may be the partner, renumbered.
        bond.strangers = {key for key in donors if key != partner and self._came_at[key] < donors[partner].at}


def _may_succeed(bond: Bond, keys: list[Key], agrees: Array, distances: Array, now: float) -> Array:
    """Which donors could be a lost partner under another id."""
    lost_for = now - bond.together_at
    as_stranger = agrees & (distances < _RADIUS + _STRANGER_SPREAD * lost_for)
    as_newcomer = agrees | (distances < _RADIUS + _SPREAD * lost_for)
    return np.where([key in bond.strangers for key in keys], as_stranger, as_newcomer)


def _best_first(scores: Array) -> dict[int, int]:
    """A column for each row that can have one. Unlike the best total, this breaks no good pair for two poor ones."""
    chosen: dict[int, int] = {}
    while True:
        row, column = divmod(int(scores.argmax()), scores.shape[1])
        if scores[row, column] == -np.inf:
            return chosen
        chosen[row] = column
        scores[row] = scores[:, column] = -np.inf
