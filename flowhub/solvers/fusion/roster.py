"""The people whom a set of inputs know, and the tables that the kernels keep on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from flowhub.body.compiling import direct
from flowhub.body.records import RECORD_SIZE
from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError
from flowhub.solvers.fusion.clocks import Feed
from flowhub.solvers.fusion.identity import HAS_NEWCOMERS, NEEDS_ROWS, RULES, identify
from flowhub.solvers.fusion.tables import INDIVIDUAL, SIGHTING

# Few enough that made-up ids stay under 1000, as MotionHub's OSC keeps the thousands for the tracker.
_REMEMBERED_IDS = 500
# Known at once. A sender that makes up ids would otherwise fill the memory.
_MOST_PEOPLE, _MOST_RIGID_BODIES = 2000, 5000
_FEW_ROWS = 128


class Roster(ABC):
    """Subclasses decide what comes out for each person."""

    def __init__(self, *, goes_by_id: bool) -> None:
        self._identify = direct(identify)
        self._goes_by_id = goes_by_id
        self._rules = bytearray(np.array([(1, 1.0, 1.0, goes_by_id)], RULES).tobytes())
        self._columns = 1
        self._issued: dict[int, tuple[Feed, int]] = {}  # each id, with the input and the id that it began as
        self._store(np.zeros(1, INDIVIDUAL), np.zeros((1, 1), SIGHTING))

    @abstractmethod
    def _take_in(self, feed: Feed, records: bytearray) -> bool:
        """Absorb the records that the sightings point at. Returns whether the output depends on them."""

    @abstractmethod
    def render(self, moment: float, now: float, only: int) -> bytearray:
        """Records of everyone at `moment`, or of those whom the column `only` has just told of, unless it is -1."""

    @abstractmethod
    def sources(self, now: float) -> dict[int, list[int]]:
        """The columns behind each person who is seen, by id."""

    def hear(self, feed: Feed, records: bytearray, is_partial: bool) -> bool:
        """Take in a frame that `feed` has just been told of. Returns whether the output depends on it."""
        while (
            found := self._identify(
                self._rules,
                self._people,
                self._grid,
                self._scratch,
                records,
                feed.column,
                feed.moment,
                feed.heard_at,
                feed.patience,
                is_partial,
            )
        ) == NEEDS_ROWS:
            self._make_room(len(records) // RECORD_SIZE, feed.heard_at)
        if found == HAS_NEWCOMERS and not self._goes_by_id:
            self._name_newcomers(feed)
        return self._take_in(feed, records)

    def known_ids(self) -> list[int]:
        people = self._tables()[0]
        return people["id"][people["is_known"]].tolist()

    def shrink(self) -> None:
        """After a crowd has gone, as every row costs each frame a little."""
        people, grid = self._tables()
        if len(people) > _FEW_ROWS and 4 * (known := np.count_nonzero(people["is_known"])) < len(people):
            kept = np.argsort(~people["is_known"], kind="stable")[: 2 * known + 1]
            self._store(people[kept], grid[kept])

    def set_rules(self, match_distance: float, memory: float) -> None:
        rules = np.frombuffer(self._rules, RULES)
        rules["match_distance"], rules["memory"] = match_distance, memory

    def rewire(self, old_columns: Sequence[int | None]) -> None:
        """Give each input's former column, or None for a new one. People are remembered through it."""
        people, old = self._tables()
        grid = np.zeros((len(people), len(old_columns) + 1), SIGHTING)
        moves = np.full(self._columns + 1, -1)
        moves[:-1] = len(old_columns)
        for column, former in enumerate(old_columns):
            if former is not None:
                grid[:, column], moves[former] = old[:, former], column
        unwired = old[:, moves[:-1] == len(old_columns)]
        latest = np.where(unwired["is_known"], unwired["heard_at"], -np.inf).argmax(axis=1)
        grid[:, -1] = unwired[np.arange(len(people)), latest]
        grid["expires_at"][:, -1] = 0
        people["wanted"], people["followed"] = moves[people["wanted"]], moves[people["followed"]]
        self._store(people, grid)

    def _tables(self) -> tuple[Array, Array]:
        return np.frombuffer(self._people, INDIVIDUAL), np.frombuffer(self._grid, SIGHTING).reshape(-1, self._columns)

    def _store(self, people: Array, grid: Array) -> None:
        rows, self._columns = grid.shape
        np.frombuffer(self._rules, RULES)["columns"] = self._columns
        self._people, self._grid = bytearray(people.tobytes()), bytearray(grid.tobytes())
        self._scratch = bytearray(8 * (self._columns + rows * (rows + 1)))
        self._output = bytearray(rows * RECORD_SIZE)

    def _make_room(self, newcomers: int, now: float) -> None:
        most, what = (_MOST_RIGID_BODIES, "rigid bodies") if self._goes_by_id else (_MOST_PEOPLE, "people")
        if max(len(self.known_ids()), newcomers) <= most:
            self._grow(max(newcomers, len(self._tables()[0]) // 4))
            return
        grid = self._tables()[1]
        is_unseen = grid["is_known"].any(axis=1) & ~(now < grid["expires_at"]).any(axis=1)
        if newcomers > most or not is_unseen.any():
            raise FlowHubError(f"there are more than {most:,} {what} at once, which is the limit")
        grid["is_known"][is_unseen] = False

    def _grow(self, rows: int) -> None:
        self._people += bytes(rows * INDIVIDUAL.itemsize)
        self._grid += bytes(rows * self._columns * SIGHTING.itemsize)
        self._store(*self._tables())

    def _name_newcomers(self, feed: Feed) -> None:
        """A person keeps the id that their first tracker gave them, unless it has meant somebody else."""
        people = self._tables()[0]
        is_new = people["is_known"] & ~people["is_named"]
        taken = set(people["id"][people["is_known"] & people["is_named"]].tolist())
        wishes = dict(zip(np.flatnonzero(is_new).tolist(), people["id"][is_new].tolist(), strict=True))
        for row, wish in wishes.items():
            name = wish
            if wish in taken or self._issued.get(wish, (feed, wish)) != (feed, wish):
                name = _first_free(taken | self._issued.keys() | set(wishes.values()))
            taken.add(name)
            people["id"][row], people["is_named"][row] = name, True
            self._issued.pop(name, None)
            self._issued[name] = feed, wish
        while len(self._issued) > _REMEMBERED_IDS:
            del self._issued[next(iter(self._issued))]


def _first_free(taken: set[int]) -> int:
    return next(number for number in range(1, len(taken) + 2) if number not in taken)
