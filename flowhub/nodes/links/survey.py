"""Calibrating all the cells below a `link_in` from one walk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from flowhub import Frame
from flowhub.body import quaternions as q
from flowhub.errors import count
from flowhub.nodes.links.placing import made_after
from flowhub.nodes.links.wording import some_cells
from flowhub.protocols.links.messages import MOST_CELLS, CellReport, Place
from flowhub.solvers.calibration.collecting import Collector
from flowhub.solvers.calibration.jobs import Outcome, SiteJob, Solver, solve
from flowhub.solvers.calibration.placement import Calibration, Placement
from flowhub.solvers.fusion.clocks import LONGEST_LATENCY

# Seconds: of motion between tries, for which a cell must have seen somebody, and without anyone that end the walk.
_EARLY_TRY, _LEAST_VISIT, _DESERTED = 5.0, 2.0, 10.0
_PRECISE_DEGREES = 1.0  # a standard error that real depth cameras reach


@dataclass(frozen=True)
class Result:
    places: dict[str, Place]
    summary: str
    warning: str


class Survey:
    def __init__(self, now: float, *, keeps_placed: bool, offline: bool) -> None:
        """With `keeps_placed`, only the cells that have no place get one."""
        self.keeps_placed, self.status, self.motion = keeps_placed, "", 0.0
        self.is_ending = False
        self._offline = offline
        self._collectors: dict[str, Collector] = defaultdict(Collector)
        self._visits: dict[str, float] = defaultdict(float)  # seconds for which each saw somebody
        self._looked_at = self._seen_at = now
        self._tried_at, self._is_last_try = 0.0, False
        self._solver: Solver | None = None
        self._anchors: list[str] = []
        self._wanting: list[str] = []  # after the last try

    def add(self, path: str, frame: Frame, now: float) -> None:
        """The frame's time is on the local clock."""
        if path in self._collectors or len(self._collectors) < MOST_CELLS:
            self._collectors[path].add(frame, now)

    def look(self, cells: Mapping[str, CellReport], reference: str, duration: float, now: float) -> Result | None:
        """Call it a few times a second, with the cells that have a tracker of their own."""
        self._follow_walk(now)
        self.is_ending |= self.motion >= duration or (self.motion >= _LEAST_VISIT and now - self._seen_at > _DESERTED)
        if self._solver:
            outcome = self._solver.outcome
            self.status = "solving" if self.is_ending else self.status
            return self._conclude(outcome, cells) if outcome else None
        needed = self._needed(cells)
        self.status = self._advice(needed)
        if not (self.is_ending or (len(cells) > 1 and not needed and self.motion >= self._tried_at + _EARLY_TRY)):
            return None
        visited = [path for path in cells if self._visits[path] >= _LEAST_VISIT]
        self._anchors = self._choose_anchors(visited, cells, reference)
        if not self._anchors or len(visited) < 2:
            who = f"the reference, {reference}, saw no" if reference and not self._anchors else "too few cells saw the"
            return _failure(f"{who} walk") if self.is_ending else None
        self._tried_at, self._is_last_try = self.motion, self.is_ending
        job = SiteJob([self._collectors[path].frames() for path in visited], visited, self._anchors)
        if self._offline:  # the virtual clock waits, so the result comes at the same frame on every run
            return self._conclude(solve(job), cells)
        self._solver = Solver(job)
        return None

    def cancel(self) -> None:
        if self._solver:
            self._solver.cancel()

    def join(self) -> None:
        if self._solver:
            self._solver.join()

    def _follow_walk(self, now: float) -> None:
        step, self._looked_at, moves = now - self._looked_at, now, False
        for path, collector in self._collectors.items():
            collector.look()
            if collector.sees(now):
                self._seen_at, moves = now, moves or collector.moves
                self._visits[path] += step
        self.motion += step * moves

    def _needed(self, cells: Mapping[str, CellReport]) -> list[str]:
        """Those that are to be placed, and have yet to see the walk."""
        unvisited = [path for path in cells if self._visits[path] < _LEAST_VISIT]
        return [path for path in unvisited if not (self.keeps_placed and _stays(cells[path]))]

    def _advice(self, unvisited: list[str]) -> str:
        if unvisited:
            return f"calibrating: walk through {some_cells(unvisited)}"
        if self._wanting:
            return f"calibrating: walk more in the overlaps of {some_cells(self._wanting)}"
        return "calibrating: keep walking where cells overlap"

    def _choose_anchors(self, visited: list[str], cells: Mapping[str, CellReport], reference: str) -> list[str]:
        if self.keeps_placed and any(map(_stays, cells.values())):
            return [path for path in visited if _stays(cells[path])]
        if fixed := [path for path in visited if cells[path].is_fixed]:  # they cannot move, whatever the reference
            return fixed
        if reference:
            return [reference] if reference in visited else []
        return sorted(visited, key=lambda path: cells[path].place is None)[:1]

    def _conclude(self, outcome: Outcome, cells: Mapping[str, CellReport]) -> Result | None:
        self._solver = None
        if outcome.failure:
            return _failure(outcome.failure)
        self._wanting = [path for path, found in outcome.cells.items() if not _is_precise(found)]
        if self._wanting and not self._is_last_try:
            return None
        made = "" if self._offline else made_after(cell.place for cell in cells.values())
        found = {path: each for path, each in outcome.cells.items() if isinstance(each, Calibration) and path in cells}
        places = {path: _moved(cells[path].place or Place(), each, made) for path, each in found.items()}
        missed = [path for path in self._needed(cells) if path not in outcome.cells]
        results = outcome.cells | dict.fromkeys(missed, "it saw no walk")
        summary, warning = _summary(places, results, self._anchors[0])
        if places:
            places |= {path: Place(made=made) for path in self._anchors if path in cells and not _stays(cells[path])}
        return Result({path: place for path, place in places.items() if not cells[path].is_fixed}, summary, warning)


def _failure(cause: str) -> Result:
    return Result({}, f"calibration failed: {cause}", "calibration failed")


def _stays(cell: CellReport) -> bool:
    return cell.is_fixed or cell.place is not None


def _is_precise(found: Calibration | str) -> bool:
    return isinstance(found, Calibration) and not found.is_thin and found.uncertainty.degrees < _PRECISE_DEGREES


def _moved(place: Place, correction: Calibration, made: str) -> Place:
    """The frames were collected with the old place applied."""
    before = Placement(q.from_fixed_xyz(place.rotation), np.array(place.translation), -place.latency)
    after = Calibration(before.then(correction.placement), correction.residual, 0.0, correction.uncertainty)
    params: dict[str, Any] = after.as_params()
    return msgspec.convert(params | {"latency": 0.0 - params["time_offset"], "made": made}, Place)


def _summary(places: Mapping[str, Place], cells: Mapping[str, Calibration | str], anchor: str) -> tuple[str, str]:
    """With a warning, if any cell is left without a place."""
    failed = {path: why for path, why in cells.items() if isinstance(why, str)}
    thin = [path for path, each in cells.items() if isinstance(each, Calibration) and each.is_thin]
    late = [path for path, place in places.items() if abs(place.latency) > LONGEST_LATENCY]
    parts = [f"placed {count(len(places), 'cell')} by {some_cells([anchor])}" if places else "calibration failed"]
    warning = f"not placed: {some_cells(list(failed))}" * bool(failed)
    parts += [f"{warning} ({next(iter(failed.values()))})"] if failed else []
    parts += [f"little motion behind {some_cells(thin)}, so check by eye"] if thin else []
    parts += [f"{some_cells(late)} out of step by over {LONGEST_LATENCY} s: delay the earlier"] if late else []
    return "; ".join(parts), warning
