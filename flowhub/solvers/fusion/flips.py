"""Repairing a view whose tracker has mixed up left and right, or front and back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import distance, dot4
from flowhub.body.kernel_math import Vector, add, cross, direction, dot, multiply, quaternion, store, vector
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, OPPOSITE, TRUNK, Array, Joint
from flowhub.solvers.fusion.tables import turn_of

_OPPOSITE = np.array(OPPOSITE)
_TRUNK, _ARMS, _LEGS = range(3)
_PARTS = np.array([_TRUNK if joint in TRUNK else _ARMS if joint in ARMS[0] + ARMS[1] else _LEGS for joint in Joint])
_HIPS, _CHEST, _UPLEG_L, _UPLEG_R = int(Joint.HIPS), int(Joint.CHEST), int(LEGS[0][0]), int(LEGS[1][0])
# None, and half turns about X, Y and Z.
_HALF_TURNS = np.eye(4)[[3, 0, 1, 2]]

# A repair must cut the misfit to this share, and by this many metres a joint.
_BETTER, _MARGIN = 0.6, 0.02
# No joint's misfit counts for more than this many metres, so that one wild limb decides nothing.
_WORST = 0.35
_WALKING = 0.7  # m/s


@helper
def _expected(person: Any, joint: int, seconds: float) -> Vector:
    return add(vector(person["shown"], joint), vector(person["rate"], joint), seconds)


@helper
def _turned(place: Vector, pivot: Vector) -> Vector:
    return 2 * pivot[0] - place[0], place[1], 2 * pivot[2] - place[2]


@helper
def _misfit(body: Any, person: Any, seconds: float, part: int, is_turned: bool, is_swapped: bool) -> float:
    """The mean distance of a part's joints from where they are expected, once the hips coincide."""
    hips = vector(body["positions"], _HIPS)
    shift, total, count = add(_expected(person, _HIPS, seconds), hips, -1.0), 0.0, 0
    for joint in range(JOINT_COUNT):
        theirs = _OPPOSITE[joint] if is_swapped else joint
        if _PARTS[joint] == part and body["confidence"][theirs]:
            place = _turned(vector(body["positions"], theirs), hips) if is_turned else vector(body["positions"], theirs)
            miss = distance(add(place, shift, 1.0), _expected(person, joint, seconds))
            total, count = total + (miss if miss < _WORST else _WORST), count + 1
    return total / max(count, 1)


@helper
def _best_sides(body: Any, person: Any, seconds: float, is_turned: bool) -> tuple[float, bool, bool]:
    """The least misfit of the whole body, and whether it needs the arms, and the legs, swapped."""
    arms, swapped_arms = (
        _misfit(body, person, seconds, _ARMS, is_turned, False),
        _misfit(body, person, seconds, _ARMS, is_turned, True),
    )
    legs, swapped_legs = (
        _misfit(body, person, seconds, _LEGS, is_turned, False),
        _misfit(body, person, seconds, _LEGS, is_turned, True),
    )
    swaps_arms = swapped_arms < _BETTER * arms - _MARGIN
    # Legs are close together, so on their own they need strong evidence. Usually they go with the arms.
    swaps_legs = swapped_legs < (legs + _MARGIN if swaps_arms else _BETTER * legs - _MARGIN)
    trunk = _misfit(body, person, seconds, _TRUNK, is_turned, False)
    total = trunk + (swapped_arms if swaps_arms else arms) + (swapped_legs if swaps_legs else legs)
    return total / 3, swaps_arms, swaps_legs


@helper
def _swap(body: Any, left: int, right: int) -> None:
    place, turn = vector(body["positions"], left), quaternion(body["rotations"], left)
    store(body["positions"], left, vector(body["positions"], right))
    store(body["rotations"], left, quaternion(body["rotations"], right))
    store(body["positions"], right, place)
    store(body["rotations"], right, turn)
    body["confidence"][left], body["confidence"][right] = body["confidence"][right], body["confidence"][left]
    body["weights"][left], body["weights"][right] = body["weights"][right], body["weights"][left]


@helper
def _right_rotation(rotations: Array, joint: int, shown: Array) -> None:
    """Whether a flip turns a joint about its own axes depends on the tracker, so take the half turn that fits."""
    given = best = quaternion(rotations, joint)
    for half_turn in range(1, 4):
        turn = multiply(given, quaternion(_HALF_TURNS, half_turn))
        if abs(dot4(turn, turn_of(shown, joint))) > abs(dot4(best, turn_of(shown, joint))):
            best = turn
    store(rotations, joint, best)


@helper
def repair(body: Any, person: Any, seconds: float) -> bool:
    """Make the body agree with the person as last shown, `seconds` ago. Returns whether it was flipped."""
    misfit, swaps_arms, swaps_legs = _best_sides(body, person, seconds, False)
    is_turned = False
    if misfit > 2 * _MARGIN:
        turned = _best_sides(body, person, seconds, True)
        # With its sides swapped a body looks much like one that is turned, and there the better fit is enough.
        is_turned = turned[0] < (0.85 * misfit if swaps_arms else _BETTER * misfit - _MARGIN)
        if is_turned:
            _, swaps_arms, swaps_legs = turned
    is_backwards = abs(dot4(quaternion(body["rotations"], _CHEST), turn_of(person["shown"], _CHEST))) < 0.4
    if not (is_turned or swaps_arms or swaps_legs or (is_backwards and misfit < 4 * _MARGIN)):
        return False
    hips = vector(body["positions"], _HIPS)
    for joint in range(JOINT_COUNT):
        if is_turned:
            store(body["positions"], joint, _turned(vector(body["positions"], joint), hips))
            store(body["rotations"], joint, multiply((0.0, 1.0, 0.0, 0.0), quaternion(body["rotations"], joint)))
        if _OPPOSITE[joint] < joint and (swaps_arms if _PARTS[joint] == _ARMS else swaps_legs):
            _swap(body, joint, _OPPOSITE[joint])
    for joint in range(JOINT_COUNT):
        _right_rotation(body["rotations"], joint, person["shown"])
    return True


@helper
def facing_evidence(person: Any) -> float:
    """From -1 to 1, whether the person as shown faces the right way: knees bend, and people walk, forwards."""
    shown = person["shown"]
    left = direction(vector(shown, _UPLEG_R), vector(shown, _UPLEG_L))
    bend = 0.0
    for hip in (_UPLEG_L, _UPLEG_R):
        knee = vector(shown, hip + 1)
        bend += dot(left, cross(direction(vector(shown, hip), knee), direction(knee, vector(shown, hip + 2))))
    advance = dot(cross(left, (0.0, 1.0, 0.0)), vector(person["rate"], _HIPS)) / _WALKING
    evidence = 0.6 * min(max(2 * bend, -1.0), 1.0) + 0.4 * min(max(advance, -1.0), 1.0)
    return 0.0 if math.isnan(evidence) else evidence
