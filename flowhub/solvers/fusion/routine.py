"""Recognising a frame that changes nothing about who is who and whom to follow, which can then go out at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import boolean, float64, int64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import distance
from flowhub.body.kernel_math import vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_sound
from flowhub.solvers.fusion.tables import INDIVIDUAL, SIGHTING, is_live

# Hips that have moved further than this many metres might be somebody else's.
_ONE_STEP = 0.05


@helper
def _goes_on(body: Any, view: Any, now: float) -> bool:
    for joint in range(JOINT_COUNT):
        if not is_sound(body, joint):
            return False
    is_near = distance(vector(body["positions"], 0), vector(view["pose"], 0)) < _ONE_STEP
    return is_near and body["confidence"][0] > 0 and is_live(view, now)


@kernel(BUFFER, BUFFER, BUFFER, int64, float64, boolean)
def name_if_routine(
    individuals: bytearray, sightings: bytearray, records: bytearray, column: int, now: float, is_partial: bool
) -> bool:
    """If the records are just the next poses of those who have settled on this input, give them their ids."""
    people, grid = np.frombuffer(individuals, INDIVIDUAL), np.frombuffer(sightings, SIGHTING)
    bodies, columns = np.frombuffer(records, PERSON), len(grid) // len(people)
    expected = 0
    for row in range(len(people)):
        expected += people[row]["is_known"] and people[row]["wanted"] >= 0
    if not is_partial and (expected != len(bodies) or not expected):
        return False
    row = -1
    for body in bodies:
        # In the order of the rows, as the full path gives them. That also keeps two bodies from one person.
        row += 1
        while row < len(people) and not (
            people[row]["is_known"]
            and people[row]["wanted"] == column
            and grid[row * columns + column]["source_id"] == body["ids"]
        ):
            row += 1
        if row == len(people) or people[row]["followed"] != column or not people[row]["is_settled"]:
            return False
        if not _goes_on(body, grid[row * columns + column], now):
            return False
        body["ids"] = people[row]["id"]
    return True
