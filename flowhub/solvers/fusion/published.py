"""The merges of the 2011 wide-area paper and the 2017 dance paper. Both take each view's latest sample as it is."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64, int64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import distance, lerp, slerp
from flowhub.body.kernel_math import store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.solvers.fusion.tables import (
    INDIVIDUAL,
    SIGHTING,
    is_live,
    posture_of,
    turn_of,
    unit_turn,
)


@helper
def _rank(view: Any, joint: int, by_confidence: bool, jump: float) -> float:
    """Only the views of the highest rank are merged."""
    if by_confidence:
        return float(view["confidence"][joint])
    if not view["confidence"][joint]:
        return -math.inf
    moved = distance(vector(view["pose"], joint), vector(view["previous"], joint)) if view["step"] else 0.0
    return -max(moved, jump)  # if all have jumped, the one that moved least


@helper
def _merge_joint(views: Array, body: Any, joint: int, by_confidence: bool, jump: float) -> None:
    highest, total = -math.inf, 0.0
    for view in views:
        if view["is_used"]:
            highest = max(highest, _rank(view, joint, by_confidence, jump))
    place, turn = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
    body["confidence"][joint], body["weights"][joint] = 0, 0.0
    for view in views:
        if view["is_used"] and _rank(view, joint, by_confidence, jump) == highest:
            weight = view["weights"][joint] if by_confidence else 1.0
            own = unit_turn(turn_of(view["pose"], joint))
            turn = slerp(turn, own, weight / (total + weight)) if total else own
            total += weight
            place = lerp(place, vector(view["pose"], joint), weight / total)
            body["confidence"][joint] = max(body["confidence"][joint], view["confidence"][joint])
            body["weights"][joint] += view["weights"][joint] if view["confidence"][joint] else 0.0
    store(body["positions"], joint, place)
    store(body["rotations"], joint, turn)


@kernel(BUFFER, BUFFER, BUFFER, int64, float64, boolean, float64)
def fuse(
    individuals: bytearray,
    sightings: bytearray,
    records: bytearray,
    only: int,
    now: float,
    by_confidence: bool,
    jump: float,
) -> int:
    """Write everyone into `records`, and return how many they are."""
    people, grid = np.frombuffer(individuals, INDIVIDUAL), np.frombuffer(sightings, SIGHTING)
    bodies, columns, count = np.frombuffer(records, PERSON), len(grid) // len(people), 0
    for row in range(len(people)):
        person, views, is_seen = people[row], grid[row * columns : (row + 1) * columns], False
        person["is_shown"] = False  # the consensus starts afresh if the method is changed
        for view in views:
            view["is_used"] = is_live(view, now)
            is_seen |= view["is_used"]
        if is_seen and (only < 0 or views[only]["body"] >= 0):
            for joint in range(JOINT_COUNT):
                _merge_joint(views, bodies[count], joint, by_confidence, jump)
            bodies[count]["ids"], bodies[count]["postures"] = person["id"], posture_of(views)
            count += 1
    return count
