"""How badly a body fits a known person, in metres."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import distance
from flowhub.body.kernel_math import Vector, add, vector
from flowhub.body.skeleton import JOINT_COUNT, OPPOSITE, Array
from flowhub.solvers.fusion.motion import first_seen_joint
from flowhub.solvers.fusion.tables import is_live

_OPPOSITE = np.array(OPPOSITE)

# In metres: what an unchanged id counts for, what a swap of left and right costs, and a body's largest extent.
ID_BONUS, _SWAP_COST, _BODY_SIZE = 0.1, 0.1, 2.5
# In units of the match distance: views of one person that are close, and that are too far apart to be so.
CLOSE, TOO_FAR = 0.6, 2.0
# An unseen person is expected to walk on for so many seconds, and may turn aside at so many m/s,
# plus a share of their speed.
_COASTING, _WANDERING, _SWERVING = 2.0, 0.6, 0.6
# Seconds for which an input's own last view of a person is the best evidence.
_RECENT = 0.25
# The cost of a body that is best left out of this one frame, unless it fits somebody else.
UNDECIDED = 1e9
# Of the other inputs that see a person. Asking all would make the work grow with the square of their number.
_MOST_ASKED = 4


@helper
def misfit_of(body: Any, sighting: Any, travel: Vector, swap_cost: float) -> float:
    """The typical distance between their joints, after the sighting has moved on. Roots mute a wild limb."""
    place = vector(body["positions"], first_seen_joint(body))
    rough = distance(place, add((sighting["anchor"][0], sighting["anchor"][1], sighting["anchor"][2]), travel, 1.0))
    if rough > _BODY_SIZE:
        return rough
    best = math.inf
    for is_swapped in range(2):
        total, count = 0.0, 0
        for joint in range(JOINT_COUNT):
            theirs = _OPPOSITE[joint] if is_swapped else joint
            if body["confidence"][joint] and sighting["confidence"][theirs]:
                gap = distance(vector(body["positions"], joint), add(vector(sighting["pose"], theirs), travel, 1.0))
                if gap < math.inf:
                    total, count = total + math.sqrt(gap), count + 1
        if count:
            best = min(best, (total / count) ** 2 + is_swapped * swap_cost)
        if best < _SWAP_COST:
            break
    if best == math.inf:  # no joint in common, so only the place on the floor can be compared
        return math.hypot(place[0] - sighting["anchor"][0] - travel[0], place[2] - sighting["anchor"][2] - travel[2])
    return best


@helper
def travel_of(sighting: Any, moment: float) -> Vector:
    seconds = min(moment - sighting["moment"], _COASTING)
    return sighting["drift"][0] * seconds, 0.0, sighting["drift"][2] * seconds


@helper
def ask_others(body: Any, views: Array, column: int, moment: float, now: float) -> tuple[float, bool]:
    """The distance to the nearest live view of another input, and whether those views outrank this one."""
    nearest, votes, asked = math.inf, 0, 0
    for other in range(len(views)):
        if other != column and is_live(views[other], now) and asked < _MOST_ASKED:
            asked += 1
            nearest = min(nearest, misfit_of(body, views[other], travel_of(views[other], moment), 0.0))
            votes += 2 if other < column else 1
    return nearest, votes > 1


@helper
def _cost_of_return(body: Any, views: Array, moment: float, now: float, gate: float, bonus: float) -> float:
    """For a person whom nobody sees. The longer they have been gone, the further they may be."""
    last = views[0]
    for view in views:
        if view["is_known"] and (view["heard_at"] > last["heard_at"] or not last["is_known"]):
            last = view
    travel, still = travel_of(last, moment), (0.0, 0.0, 0.0)
    stopping = misfit_of(body, last, still, 0.0) + 0.3 * distance(travel, still)
    misfit = min(misfit_of(body, last, travel, 0.0), stopping) - bonus
    wandering = _WANDERING + _SWERVING * math.hypot(last["drift"][0], last["drift"][2])
    # Never cheap, so that nobody who is being tracked turns into the one who left this place.
    return gate * (0.8 + 0.2 * misfit / (gate + wandering * (now - last["heard_at"])))


@helper
def _cost_of_takeover(body: Any, own: Any, cost: float, moment: float, now: float) -> float:
    """For a new id in a partial frame. The old id may yet come in a frame of its own, and so be somebody else."""
    if cost >= 2 * ID_BONUS or not own["step"]:
        return math.inf
    if moment - own["moment"] > own["step"] / 2:
        return cost
    # Too soon to tell. If the old id has spoken since the last such claim, there are two of them.
    if own["claimant"] == body["ids"] and now - _RECENT < own["claimed_at"] < own["heard_at"]:
        return math.inf
    own["claimant"], own["claimed_at"] = body["ids"], now
    return UNDECIDED


@helper
def cost_of(
    body: Any, views: Array, column: int, moment: float, now: float, gate: float, bonus: float, is_partial: bool
) -> float:
    """In metres, and within the gate if the body may be the person of these views."""
    own = views[column]
    has_same_id = own["is_known"] and own["source_id"] == body["ids"]
    bonus *= has_same_id
    if not own["is_known"] or own["has_strayed"] or (now - own["heard_at"] > _RECENT and not is_live(own, now)):
        others = ask_others(body, views, column, moment, now)[0]
        return others - bonus if others < math.inf else _cost_of_return(body, views, moment, now, gate, bonus)
    cost = misfit_of(body, own, travel_of(own, moment), _SWAP_COST)
    if is_partial and is_live(own, now) and not has_same_id:
        return _cost_of_takeover(body, own, cost, moment, now)
    others, is_outranked = ask_others(body, views, column, moment, now)
    if is_outranked and others > CLOSE * gate:
        # A view that better ones contradict stays only while it fits nobody else, and is not far off.
        return max(cost - bonus, 0.7 * gate) if others <= TOO_FAR * gate else math.inf
    return min(cost, max(others, CLOSE * gate)) - bonus
