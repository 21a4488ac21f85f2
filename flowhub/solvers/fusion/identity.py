"""Deciding which known person each body of a frame is, from geometry and history."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64, int64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import distance
from flowhub.body.kernel_math import vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import Array, Joint
from flowhub.solvers.fusion.costs import CLOSE, ID_BONUS, TOO_FAR, UNDECIDED, ask_others, cost_of, misfit_of, travel_of
from flowhub.solvers.fusion.motion import first_seen_joint
from flowhub.solvers.fusion.tables import INDIVIDUAL, SIGHTING, is_live

# What `identify` found, unless it needs more rows.
NEEDS_ROWS, ALL_KNOWN, HAS_NEWCOMERS = range(3)

RULES = np.dtype(
    [
        ("columns", np.int64),
        ("match_distance", np.float64),
        ("memory", np.float64),
        ("goes_by_id", np.bool_),  # for rigid bodies, whose names mean the same everywhere
    ],
    align=True,
)

_HIPS, _NECK = int(Joint.HIPS), int(Joint.NECK)
_UNMATCHED, _IGNORED = -1, -2

# Seconds for which a view must stray to become somebody else, and two people coincide to become one.
_STRAY_TIME, _TWIN_TIME = 0.4, 0.5
# How fast trust in an input's ids returns with each frame, and how much is lost when they prove wrong.
_FORGIVING, _LOST_TRUST = 0.002, 0.3


@helper
def _pair_up(costs: Array, rows: int, matches: Array, gate: float) -> None:
    """Cheapest pairs first: a body and a person who are each other's best choice."""
    has_paired = True
    while has_paired:
        has_paired = False
        for index in range(len(matches)):
            best, lowest = -1, gate + 1e-6
            for row in range(rows if matches[index] == _UNMATCHED else 0):
                if costs[index * rows + row] < lowest:
                    best, lowest = row, costs[index * rows + row]
            for rival in range(len(matches) if best >= 0 else 0):
                if matches[rival] == _UNMATCHED and costs[rival * rows + best] < lowest:
                    break
            else:
                if best >= 0:
                    matches[index], has_paired = best, True
                    for rival in range(len(matches)):
                        costs[rival * rows + best] = math.inf


@helper
def _is_real(body: Any) -> bool:
    """Some trackers put a lost skeleton at their origin, with its trunk in one point."""
    is_collapsed = distance(vector(body["positions"], _HIPS), vector(body["positions"], _NECK)) < 1e-6
    return first_seen_joint(body) >= 0 and not is_collapsed


@helper
def _find_twin(
    body: Any, row: int, people: Array, grid: Array, column: int, moment: float, now: float, gate: float
) -> int:
    """An older person in the same place, whom no input sees beside this one."""
    columns = len(grid) // len(people)
    for other in range(len(people)):
        if people[other]["is_known"] and (people[other]["born_at"], other) < (people[row]["born_at"], row):
            views = grid[other * columns : (other + 1) * columns]
            for each in range(columns):
                if is_live(views[each], now) and is_live(grid[row * columns + each], now):
                    break
            else:
                if ask_others(body, views, column, moment, now)[0] < CLOSE * gate:
                    return other
    return -1


@helper
def _go_by_id(body: Any, people: Array, grid: Array, column: int, moment: float, now: float, gate: float) -> int:
    """For a body that fits nobody: believe its id, unless other inputs see that person elsewhere."""
    columns = len(grid) // len(people)
    for row in range(len(people)):
        own = grid[row * columns + column]
        if own["is_known"] and own["body"] < 0 and own["source_id"] == body["ids"]:
            others = ask_others(body, grid[row * columns : (row + 1) * columns], column, moment, now)[0]
            if not TOO_FAR * gate < others < math.inf:
                if misfit_of(body, own, travel_of(own, moment), 0.0) > gate:
                    own["samples"] = 0
                    people[row]["is_shown"] &= others < math.inf
                return row
            if not own["has_strayed"]:
                own["has_strayed"], own["strayed_at"], own["expires_at"] = True, now, 0.0
            if now - own["strayed_at"] < _STRAY_TIME:
                return _IGNORED
            own["is_known"] = False
    return _UNMATCHED


@helper
def _admit(body: Any, people: Array, now: float) -> int:
    row = 0
    while people[row]["is_known"]:
        row += 1
    person = people[row]
    person["is_known"], person["is_named"], person["is_shown"] = True, False, False
    person["id"], person["born_at"], person["wanted"], person["followed"] = body["ids"], now, -1, -1
    return row


@helper
def _link(sighting: Any, body: Any, index: int, now: float, patience: float) -> None:
    if not sighting["is_known"] or sighting["has_strayed"]:
        sighting["samples"], sighting["twin"], sighting["expires_at"] = 0, -1, 0.0
    if not is_live(sighting, now):
        sighting["seen_since"] = now
    sighting["is_known"], sighting["has_strayed"] = True, False
    sighting["source_id"], sighting["body"] = body["ids"], index
    sighting["heard_at"], sighting["expires_at"] = now, now + patience


@helper
def _forget(people: Array, grid: Array, column: int, now: float, memory: float) -> int:
    """Free the rows of those who are long gone, and count the free ones."""
    columns, free = len(grid) // len(people), 0
    for row in range(len(people)):
        is_known = False
        for index in range(row * columns, (row + 1) * columns):
            view = grid[index]
            view["is_known"] &= is_live(view, now) or now - view["heard_at"] <= memory
            is_known |= view["is_known"]
        grid[row * columns + column]["body"] = -1
        people[row]["is_known"] = is_known
        free += not is_known
    return free


@kernel(BUFFER, BUFFER, BUFFER, BUFFER, BUFFER, int64, float64, float64, float64, boolean)
def identify(
    settings: bytearray,
    individuals: bytearray,
    sightings: bytearray,
    scratch: bytearray,
    records: bytearray,
    column: int,
    moment: float,
    now: float,
    patience: float,
    is_partial: bool,
) -> int:
    """Point the `body` of each of the input's sightings at its record, and end those that the frame lacks.

    `scratch` holds a number for each input, and then rows x (rows + 1) more.
    """
    rules, bodies = np.frombuffer(settings, RULES)[0], np.frombuffer(records, PERSON)
    people, grid = np.frombuffer(individuals, INDIVIDUAL), np.frombuffer(sightings, SIGHTING)
    rows, columns, gate = len(people), rules["columns"], rules["match_distance"]
    if _forget(people, grid, column, now, rules["memory"]) < len(bodies):
        return NEEDS_ROWS
    # How far this input's ids have lately proved wrong, from 0 to 1.
    suspicion, costs = np.frombuffer(scratch, np.float64), np.frombuffer(scratch, np.float64)[columns + rows :]
    matches = np.frombuffer(scratch, np.int64)[columns : columns + len(bodies)]

    # Price each body as each person.
    for index in range(len(bodies)):
        body = bodies[index]
        is_real = first_seen_joint(body) >= 0 if rules["goes_by_id"] else _is_real(body)
        matches[index] = _UNMATCHED if is_real else _IGNORED
        for row in range(rows):
            views, cost = grid[row * columns : (row + 1) * columns], math.inf
            has_same_id = views[column]["is_known"] and views[column]["source_id"] == body["ids"]
            if not is_real:
                if has_same_id:
                    views[column]["expires_at"] = 0.0
            elif people[row]["is_known"] and rules["goes_by_id"]:
                cost = 0.0 if people[row]["id"] == body["ids"] else math.inf
            elif people[row]["is_known"]:
                bonus = ID_BONUS * (1 - suspicion[column])
                cost = cost_of(body, views, column, moment, now, gate, bonus, is_partial)
            costs[index * rows + row] = cost

    # Link those who fit.
    _pair_up(costs, rows, matches, gate)
    suspicion[column] *= 1 - _FORGIVING
    for index in range(len(bodies)):
        row = matches[index]
        if row >= 0:
            own = grid[row * columns + column]
            if is_live(own, now) and own["source_id"] != bodies[index]["ids"]:
                suspicion[column] += _LOST_TRUST * (1 - suspicion[column])
            _link(own, bodies[index], index, now, patience)

    # Place the rest, and join those who were taken for two.
    found = ALL_KNOWN
    for index in range(len(bodies)):
        body, row = bodies[index], matches[index]
        if row == _UNMATCHED and not rules["goes_by_id"]:
            row = _go_by_id(body, people, grid, column, moment, now, gate)
        elif row >= 0 and columns > 2 and not rules["goes_by_id"]:
            own, twin = grid[row * columns + column], _find_twin(body, row, people, grid, column, moment, now, gate)
            if twin != own["twin"]:
                own["twin"], own["twin_since"] = twin, now
            elif twin >= 0 and now - own["twin_since"] > _TWIN_TIME:
                own["is_known"], own["body"], own["expires_at"], row = False, -1, 0.0, twin
        for other in range(rows if row == _UNMATCHED else 0):
            row = _IGNORED if costs[index * rows + other] == UNDECIDED else row
        if row == _UNMATCHED:
            row, found = _admit(body, people, now), HAS_NEWCOMERS
        if row >= 0:
            _link(grid[row * columns + column], body, index, now, patience)
    for row in range(0 if is_partial else rows):
        if grid[row * columns + column]["body"] < 0:
            grid[row * columns + column]["expires_at"] = 0.0
    return found
