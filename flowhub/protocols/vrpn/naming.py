"""The names under which a server offers people and rigid bodies."""

from __future__ import annotations

import itertools
import math
import re

from flowhub.protocols.vrpn.messages import LONGEST_NAME, SENDER_NAME, describe

# Seconds for which a name waits for its person before a newcomer may have it.
_RESERVATION = 1.0
# A client keeps every name that it has ever heard, up to `MOST_NAMES` with its own.
MOST_PEOPLE, MOST_BODIES, _MOST_WISHES = 1000, 700, 200

_PERSON_NAME = re.compile(r"Tracker\d+")


def is_person_name(name: str) -> bool:
    return bool(_PERSON_NAME.fullmatch(name))


class Trackers:
    """Gives out sender numbers. A number never changes its name, so a report stays true however long it waits."""

    def __init__(self) -> None:
        self.descriptions: list[bytes] = []  # by sender number
        self._numbers: dict[str, int] = {}
        self._served: set[str] = set()
        self._wishes = 0
        self._bodies: dict[str, int] = {}
        self._seats: dict[int, int] = {}  # by id
        self._owners: list[int] = []  # these three by seat
        self._heard_at: list[float] = []
        self._senders: list[int] = []
        self.control = self._serve("VRPN Control")  # as in VRPN's own servers

    def of_people(self, ids: list[int], now: float) -> list[int]:
        """The sender for each person, or -1 where there is no room. A newcomer gets the lowest free name."""
        for person in ids:
            if person in self._seats:
                self._heard_at[self._seats[person]] = now
        free = (seat for seat in range(MOST_PEOPLE) if self._is_free(seat, now))
        for person in ids:
            if person not in self._seats and (seat := next(free, None)) is not None:
                self._give(seat, person, now)
        return [self._senders[self._seats[person]] if person in self._seats else -1 for person in ids]

    def of_body(self, name: str) -> int:
        """The sender for a rigid body, or -1 if there is no room."""
        if name not in self._bodies and len(self._bodies) < MOST_BODIES:
            self._bodies[name] = self._serve(self._name_for_body(name))
        return self._bodies.get(name, -1)

    def of_wish(self, name: str) -> int:
        """The sender for a name that a client asks for, perhaps before its time, or -1 if there is no room."""
        if name not in self._numbers:
            if self._wishes == _MOST_WISHES or len(name.encode()) > LONGEST_NAME:
                return -1
            self._wishes += 1
        return self._number(name)

    def has_served(self, name: str) -> bool:
        return name in self._served

    def _is_free(self, seat: int, now: float) -> bool:
        return seat >= len(self._owners) or now - self._heard_at[seat] > _RESERVATION

    def _give(self, seat: int, person: int, now: float) -> None:
        if seat == len(self._owners):
            self._owners.append(person)
            self._heard_at.append(-math.inf)
            self._senders.append(self._serve(f"Tracker{seat}"))
        self._seats.pop(self._owners[seat], None)
        self._seats[person], self._owners[seat], self._heard_at[seat] = seat, person, now

    def _name_for_body(self, name: str) -> str:
        plain = re.sub(r"[@\x00-\x1f]", "_", name) or "_"  # a client takes what follows an @ for the host
        if is_person_name(plain):
            plain += "_rigid"
        suffixes = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
        encoded = plain.encode(errors="replace")
        choices = (encoded[: LONGEST_NAME - len(suffix)].decode(errors="ignore") + suffix for suffix in suffixes)
        return next(choice for choice in choices if choice not in self._served)

    def _serve(self, name: str) -> int:
        self._served.add(name)
        return self._number(name)

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.descriptions)
            self.descriptions.append(describe(SENDER_NAME, self._numbers[name], name))
        return self._numbers[name]
