"""Making each person of all the inputs that see them."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numba import boolean, float64, int64

from flowhub.body.compiling import BUFFER, helper, kernel, warm
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import Array
from flowhub.solvers.fusion import consensus, published
from flowhub.solvers.fusion.clocks import Feed
from flowhub.solvers.fusion.flips import facing_evidence, repair
from flowhub.solvers.fusion.motion import absorb
from flowhub.solvers.fusion.roster import Roster
from flowhub.solvers.fusion.tables import INDIVIDUAL, LONGEST_PAUSE, SIGHTING, is_live

Method = Literal["consensus", "confidence", "average"]

# Seconds for which one more flipped view than unflipped ones is overruled, before it is believed.
_MOST_CREDIT, _LEAST_CREDIT = 4.0, -0.1


class Merger(Roster):
    def __init__(self, *, goes_by_id: bool) -> None:
        super().__init__(goes_by_id=goes_by_id)
        warm(_absorb_frame, consensus.fuse, published.fuse)
        self.method: Method = "consensus"
        self.jump = 0.0

    def _take_in(self, feed: Feed, records: bytearray) -> bool:
        repairs = self.method == "consensus" and not self._goes_by_id
        return _absorb_frame(self._people, self._grid, records.copy(), feed.column, feed.moment, feed.heard_at, repairs)

    def render(self, moment: float, now: float, only: int) -> bytearray:
        tables = self._people, self._grid, self._output
        if self.method == "consensus":
            count = consensus.fuse(*tables, only, moment, now)
        else:
            count = published.fuse(*tables, only, now, self.method == "confidence", self.jump)
        return self._output[: count * RECORD_SIZE]

    def sources(self, now: float) -> dict[int, list[int]]:
        people, grid = self._tables()
        live = zip(people["id"].tolist(), now < grid["expires_at"], strict=True)
        return {person: np.flatnonzero(views).tolist() for person, views in live if views.any()}


@helper
def _weigh_facing(person: Any, views: Array, own: Any, now: float) -> None:
    """Repairs trust the past. If the first view was the flipped one, the evidence against it must win in the end."""
    live, flipped = 0, 0
    for view in views:
        live += is_live(view, now)
        flipped += is_live(view, now) and view["is_flipped"]
    evidence = live - 2 * flipped + (0.7 * facing_evidence(person) if flipped else 0.0)
    person["credit"] = min(person["credit"] + evidence * max(own["step"], 0.01) / live, _MOST_CREDIT)


@helper
def _start_over(person: Any, views: Array, column: int) -> None:
    """From one view as it is. The others join again with their next frames, repaired to agree with it."""
    person["is_shown"], person["credit"] = False, 0.0
    for other in range(len(views)):
        views[other]["samples"] = 0
        if other != column:
            views[other]["expires_at"] = 0.0


@kernel(BUFFER, BUFFER, BUFFER, int64, float64, float64, boolean)
def _absorb_frame(
    individuals: bytearray,
    sightings: bytearray,
    records: bytearray,
    column: int,
    moment: float,
    now: float,
    repairs: bool,
) -> bool:
    """Returns whether the frame has anyone in it. Flips are repaired in `records`."""
    people, grid = np.frombuffer(individuals, INDIVIDUAL), np.frombuffer(sightings, SIGHTING)
    bodies, columns, is_needed = np.frombuffer(records, PERSON), len(grid) // len(people), False
    for row in range(len(people)):
        person, views = people[row], grid[row * columns : (row + 1) * columns]
        own = views[column]
        if own["body"] < 0:
            continue
        body, seconds, is_needed = bodies[own["body"]], moment - person["moment"], True
        if person["credit"] < _LEAST_CREDIT and own["is_flipped"]:
            _start_over(person, views, column)
        own["is_flipped"] = repairs and person["is_shown"] and seconds < LONGEST_PAUSE and repair(body, person, seconds)
        absorb(own, body, moment)
        if repairs and person["is_shown"]:
            _weigh_facing(person, views, own, now)
    return is_needed
