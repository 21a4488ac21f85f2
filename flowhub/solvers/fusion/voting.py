"""One joint of the consensus: elect the most credible view, and take the mean of those that agree with it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import add4, distance, dot4
from flowhub.body.kernel_math import Quaternion, Vector, add, dot, store, vector
from flowhub.body.skeleton import PARENTS, Array
from flowhub.solvers.fusion.motion import noise_of, reach
from flowhub.solvers.fusion.tables import store_turn, turn_of, unit_turn

_PARENTS = np.array(PARENTS)
# By confidence: a view's vote on who is right, and its share of the mean.
_VOTES, SHARES = np.array([0.0, 0.2, 0.85, 1.0]), np.array([0.0, 0.02, 0.5, 1.0])
# Metres. No view counts as more exact than this, as calibration is not.
NOISE_FLOOR = 0.006
# The radius within which views agree: a least one in metres, plus multiples of the spread and seconds of motion.
_RADIUS, _RADIUS_PER_SPREAD, _RADIUS_PER_SPEED = 0.08, 2.5, 0.02
# What is left of a lone view's vote if it is in doubt, and if it was overruled on the joint above.
_DOUBTED, _OVERRULED = 0.15, 0.4
# The most that a vote gains by continuing the motion, and by keeping the bone's length to within so many metres.
_CONTINUITY, _SOUND_BONE, BONE_TOLERANCE = 0.6, 2.0, 0.1
_DOUBT_MEMORY = 3.0  # seconds
_MENDED = 0.02  # metres of a bone's length


@helper
def level_of(view: Any, joint: int) -> int:
    return view["confidence"][joint] if view["is_used"] else 0


@helper
def _closeness(gap: float, radius: float) -> float:
    """Tukey's biweight: 1 with no gap, and 0 from the radius on."""
    return max(1 - (gap / radius) ** 2, 0.0) ** 2


@helper
def _stretch(person: Any, joint: int, place: Vector) -> float:
    """By how many metres the bone to this place would be too long or short."""
    if not person["measured"][joint]:
        return 0.0
    return abs(distance(place, vector(person["shown"], _PARENTS[joint])) - person["lengths"][joint])


@helper
def _judge_jumps(person: Any, views: Array, joint: int, expected: Vector, radius: float) -> None:
    """A jump away from a joint that we were sure of is suspect. Any other jump clears the view."""
    is_sure = person["is_shown"] and person["is_sure"][joint] > 0
    for view in views:
        if view["is_used"] and view["has_jumped"][joint]:
            miss = add(vector(view["guess"], joint), expected, -1.0)
            view["doubt"][joint], view["has_jumped"][joint] = is_sure and dot(miss, miss) > radius**2 / 2, False
            store(view["misplacement"], joint, miss)
            if is_sure and person["is_moving"]:
                store(view["rate"], joint, vector(person["rate"], joint))


@helper
def _support(views: Array, column: int, joint: int, radius: float) -> float:
    view, parent = views[column], _PARENTS[joint]
    is_overruled = parent >= 0 and view["confidence"][parent] > 0 and not view["say"][parent]
    trust = (1 - (1 - _DOUBTED) * view["doubt"][joint]) * (_OVERRULED if is_overruled else 1.0)
    votes = 0.0
    for other in range(len(views)):
        level = level_of(views[other], joint)
        if level:
            closeness = _closeness(distance(vector(view["guess"], joint), vector(views[other]["guess"], joint)), radius)
            votes += _VOTES[level] * views[other]["weights"][joint] * closeness
            if other != column and level > 1:
                trust = max(trust, closeness)  # two views are seldom wrong in the same way
    return votes * trust


@helper
def _elect(person: Any, views: Array, joint: int, expected: Vector, radius: float) -> int:
    winner, highest = -1, 0.0
    for column in range(len(views)):
        if level_of(views[column], joint):
            place, score = vector(views[column]["guess"], joint), _support(views, column, joint, radius)
            score *= 1 + _CONTINUITY * _closeness(distance(place, expected), 2 * radius) * person["is_shown"]
            score *= 1 + _SOUND_BONE * _closeness(_stretch(person, joint, place), BONE_TOLERANCE)
            if score > highest:
                winner, highest = column, score
    return winner


@helper
def _precision(view: Any, joint: int, moment: float) -> float:
    """The inverse of the variance: the view's noise, and what the joint may have done since its sample."""
    age, velocity = reach(view, moment), vector(view["rate"], joint)
    unforeseen = (1 + 2 * math.sqrt(dot(velocity, velocity))) * age * age
    variance = NOISE_FLOOR**2 + noise_of(view, joint) ** 2 + unforeseen**2
    return SHARES[level_of(view, joint)] * view["weights"][joint] / variance


@helper
def _settle(views: Array, joint: int, start: Vector, radius: float, moment: float) -> Vector:
    """Move to the middle of the views around `start`, and leave each one's share of it in `say`."""
    centre, total = start, 1.0
    for _ in range(4):
        mean, total = (0.0, 0.0, 0.0), 0.0
        for view in views:
            say = 0.0
            if level_of(view, joint):
                place = vector(view["guess"], joint)
                say = _precision(view, joint, moment) * _closeness(distance(place, centre), radius)
                mean, total = add(mean, add(place, centre, -1.0), say), total + say
            view["say"][joint] = say
        centre = add(centre, mean, 1 / total)
    for view in views:
        view["say"][joint] /= total
    return centre


@helper
def _mean_turn(person: Any, views: Array, joint: int) -> Quaternion:
    """Of the rotations near the best supported one, as a view can be in the right place with the wrong twist."""
    mean, highest = (0.0, 0.0, 0.0, 1.0), 0.0
    for view in views:
        if view["say"][joint]:
            turn, score = turn_of(view["guess"], joint), 0.0
            for other in views:
                score += other["say"][joint] * dot4(turn, turn_of(other["guess"], joint)) ** 8
            score *= 1 + 2 * dot4(turn, turn_of(person["shown"], joint)) ** 8 * person["is_shown"]
            if score > highest:
                mean, highest = turn, score
    for _ in range(2):
        total = (0.0, 0.0, 0.0, 0.0)
        for view in views:
            if view["say"][joint]:
                cosine = dot4(mean, turn_of(view["guess"], joint))
                share = view["say"][joint] * _closeness(1 - cosine * cosine, 0.5)  # nothing from 90 degrees on
                total = add4(total, turn_of(view["guess"], joint), math.copysign(share, cosine))
        mean = unit_turn(total)
    return mean


@helper
def _stand_in(person: Any, views: Array, joint: int) -> None:
    """A joint that nobody sees hangs from its parent as it does in the first view."""
    for view in views:
        if view["is_used"]:
            place, parent = vector(view["guess"], joint), _PARENTS[joint]
            if parent >= 0:
                place = add(add(place, vector(view["guess"], parent), -1.0), vector(person["shown"], parent), 1.0)
            store(person["shown"], joint, place)
            store_turn(person["shown"], joint, turn_of(view["guess"], joint))
            store(person["rate"], joint, vector(view["rate"], joint))
            person["is_sure"][joint] = False
            return


@helper
def _revise_doubts(views: Array, joint: int, place: Vector, is_confirmed: bool, step: float) -> None:
    """What a majority has shown is remembered for when there is none."""
    for view in views:
        if is_confirmed and level_of(view, joint):
            view["doubt"][joint] = view["doubt"][joint] * 0.8 if view["say"][joint] else 1.0
            store(view["misplacement"], joint, add(vector(view["guess"], joint), place, -1.0))
        view["doubt"][joint] *= 1 - step / _DOUBT_MEMORY


@helper
def fuse_joint(person: Any, views: Array, body: Any, joint: int, moment: float, step: float) -> Vector:
    """Update the person's joint and the body's confidence and weight. Returns the miss of the expectation."""
    velocity = vector(person["rate"], joint)
    expected = add(vector(person["shown"], joint), velocity, step)
    radius = _RADIUS + _RADIUS_PER_SPREAD * person["spread"] + _RADIUS_PER_SPEED * math.sqrt(dot(velocity, velocity))
    _judge_jumps(person, views, joint, expected, radius)
    winner = _elect(person, views, joint, expected, radius)
    body["confidence"][joint], body["weights"][joint] = 0, 0.0
    if winner < 0:
        _stand_in(person, views, joint)
        return 0.0, 0.0, 0.0
    place = _settle(views, joint, vector(views[winner]["guess"], joint), radius, moment)
    velocity, backers = (0.0, 0.0, 0.0), 0
    for view in views:
        if view["say"][joint]:
            velocity = add(velocity, vector(view["rate"], joint), view["say"][joint])
            body["confidence"][joint] = max(body["confidence"][joint], view["confidence"][joint])
            body["weights"][joint] += view["weights"][joint]
            backers += view["confidence"][joint] > 1
    _revise_doubts(views, joint, place, backers > 1, step)
    person["is_sure"][joint] = backers > 0
    if views[winner]["doubt"][joint] > 0.5:
        # Nothing better is on offer. If undoing its jump mends the bone, its motion is still worth having.
        mended = add(place, vector(views[winner]["misplacement"], joint), -1.0)
        person["is_sure"][joint] = _stretch(person, joint, place) > _stretch(person, joint, mended) + _MENDED
        if person["is_sure"][joint]:
            place, body["confidence"][joint] = mended, 1
    store_turn(person["shown"], joint, _mean_turn(person, views, joint))
    store(person["shown"], joint, place)
    store(person["rate"], joint, velocity)
    return add(place, expected, -1.0)
