"""Telling standing, sitting, crouching, jumping and lying apart.

Distances are in lengths of the person's own leg, and heights are above their own feet, so that neither
their size nor the floor's height matters. Only Y has to point roughly up.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import decay, distance, lerp
from flowhub.body.kernel_math import Vector, add, direction, dot, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import LEGS, Confidence, Joint, Posture
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.flight import FLIGHT_FIELDS, follow_flight
from flowhub.solvers.filters.memories import FORGET_AFTER, PersonFilter, admit, memory_of, memory_type

_UNKNOWN, _STAND, _SIT, _CROUCH, _JUMP, _LIE = map(int, Posture)
_LOW, _HIGH = int(Confidence.LOW), int(Confidence.HIGH)
_THIGHS = np.array([leg[0] for leg in LEGS])  # each is followed by its knee, ankle and toe
_TOPS = np.array([Joint.HEAD, Joint.NECK, Joint.CHEST])

# In each pair, the first is for entering a posture and the second for staying in it.
_LOW_HIPS = 0.78, 0.83  # the height of the hips, below which one no longer stands
_BENT_LEG = 0.85, 0.9  # from hip to ankle, for the more bent leg
_GROUNDED_HIPS = 0.14, 0.2  # the height of hips that rest on the floor
_LEVEL_THIGH = 0.64, 0.72  # sines of slopes
_LEVEL_TRUNK = 0.68, 0.76
_LEVEL_BODY = 0.5, 0.58  # from the ankles to the head
_BEHIND_FEET = -0.08, -0.3  # how far the body's weight is behind the ankles
_HIPS_BEHIND_FEET = 0.14, -0.1
# Below this height, lower than a chair, the arms and knees can balance this much more.
_SQUAT, _SQUAT_MARGIN = 0.38, 0.25
# Feet that stray this far from their average over this many seconds are at work, which a sitter's are not.
_RESTLESS, _RESTLESS_SECONDS = 0.16, 0.3

# How far the ankle is above the ball of a flat foot.
_ANKLE = 0.08
# Legs that the tracker only infers count for this share of their time.
_INFERRED = 0.15
# Without legs or trunk to go by, a posture lasts this many seconds, and a jump this many.
_BLIND_FOR, _BLIND_IN_FLIGHT = 1.0, 0.2

_MEMORY = memory_type(
    ("posture", np.int64),  # on the ground
    ("doubted_for", np.float64),
    ("rival", np.int64),
    ("rival_for", np.float64),
    ("ankles", np.float64, (2, 3)),  # averaged
    ("restless_at", np.float64),
    *FLIGHT_FIELDS,
)


class PostureReader(PersonFilter):
    def __init__(self) -> None:
        super().__init__(_read, _MEMORY, takes_bodies=False)

    def tune(self, patience: float) -> None:
        self.settings = (patience,)


@helper
def _has_leg(person: Any, thigh: int) -> bool:
    return is_seen(person, thigh) and is_seen(person, thigh + 1) and is_seen(person, thigh + 2)


@helper
def _middle(person: Any, left: int, right: int) -> Vector:
    return lerp(vector(person["positions"], left), vector(person["positions"], right), 0.5)


@helper
def _leg_length(person: Any, thigh: int) -> float:
    knee = vector(person["positions"], thigh + 1)
    return distance(vector(person["positions"], thigh), knee) + distance(knee, vector(person["positions"], thigh + 2))


@helper
def _on_the_ground(person: Any, left: int, right: int, top: Vector, leg: float, now: int, is_calm: bool) -> int:
    """The posture that the body's shape suggests, favouring the one that it has `now`."""
    positions = person["positions"]
    hips, knees = _middle(person, left, right), _middle(person, left + 1, right + 1)
    ankles = _middle(person, left + 2, right + 2)
    weight = lerp(lerp(hips, top, 0.4), lerp(knees, ankles, 0.2), 0.25)
    forward = direction((hips[0], 0.0, hips[2]), (knees[0], 0.0, knees[2]))
    lowest, thigh_slope, extension, behind = math.inf, -1.0, 1.0, math.inf
    for thigh in (left, right):
        hip, knee, ankle = vector(positions, thigh), vector(positions, thigh + 1), vector(positions, thigh + 2)
        lowest, thigh_slope = min(lowest, knee[1], ankle[1]), max(thigh_slope, direction(knee, hip)[1])
        extension = min(extension, distance(hip, ankle) / _leg_length(person, thigh))
        behind = min(behind, dot(add(ankle, weight, -1.0), forward) / leg)
    height, trunk_slope = (hips[1] - lowest) / leg, direction(hips, top)[1]

    lies, sits, is_low = int(now == _LIE), int(now == _SIT), int(now > _STAND)
    is_stretched_out = direction(ankles, top)[1] < _LEVEL_BODY[lies] and thigh_slope < _LEVEL_THIGH[lies]
    is_flat = (max(hips[1], top[1]) - lowest) / leg < 2 * _GROUNDED_HIPS[lies]
    if abs(trunk_slope) < _LEVEL_TRUNK[lies] and (is_stretched_out or is_flat):
        return _LIE
    if height < _GROUNDED_HIPS[sits]:
        return _SIT if trunk_slope > 0 else _UNKNOWN  # upside down
    # Whoever has their weight behind their feet would fall over, if there were no seat.
    hips_behind = dot(add(ankles, hips, -1.0), forward) / leg
    needed = _BEHIND_FEET[sits] + (_SQUAT_MARGIN if height < _SQUAT else 0.0)
    is_seated = behind > needed and hips_behind > _HIPS_BEHIND_FEET[sits]
    if thigh_slope < _LEVEL_THIGH[sits] and is_seated and (is_calm or sits):
        return _SIT
    # Straight legs are standing, however far apart they are, and however the sensor tilts.
    return _CROUCH if height < _LOW_HIPS[is_low] and extension < _BENT_LEG[is_low] else _STAND


@helper
def _settle(posture: int, seconds: float, patience: float, memory: Any) -> None:
    """Change to a posture once it has lasted, or once the old one has long been wrong."""
    if posture == memory["posture"]:
        memory["doubted_for"] = memory["rival_for"] = 0.0
        return
    memory["doubted_for"] += seconds
    memory["rival_for"] = seconds + (memory["rival_for"] if posture == memory["rival"] else 0.0)
    memory["rival"] = posture
    if memory["rival_for"] >= patience or memory["doubted_for"] >= 3 * patience:
        memory["posture"], memory["doubted_for"], memory["rival_for"] = posture, 0.0, 0.0


@helper
def _read_person(time: float, patience: float, person: Any, memory: Any) -> None:
    # One leg will do for both.
    left = _THIGHS[0] if _has_leg(person, _THIGHS[0]) else _THIGHS[1]
    right = _THIGHS[1] if _has_leg(person, _THIGHS[1]) else _THIGHS[0]
    top = -1
    for joint in _TOPS:
        if top < 0 and is_seen(person, joint):
            top = joint
    step, leg = time - memory["seen_at"][0], (_leg_length(person, left) + _leg_length(person, right)) / 2
    if top < 0 or not _has_leg(person, left) or not leg > 1e-3:
        if not 0 <= step < _BLIND_FOR:
            memory["posture"] = _UNKNOWN
        if step > _BLIND_IN_FLIGHT:
            memory["airborne_for"] = 0.0
        return
    memory["seen_at"][0] = time
    is_new, levels = not 0 <= step < _BLIND_FOR, person["confidence"]
    share = 1.0 if is_new else decay(step, _RESTLESS_SECONDS)
    if is_new:
        memory["restless_at"] = -math.inf
    feet = math.inf
    for side, thigh in enumerate((left, right)):
        ankle = vector(person["positions"], thigh + 2)
        store(memory["ankles"], side, lerp(vector(memory["ankles"], side), ankle, share))
        if distance(ankle, vector(memory["ankles"], side)) > _RESTLESS * leg:
            memory["restless_at"] = time
        feet = min(feet, ankle[1])
        if is_seen(person, thigh + 3):  # on tiptoe is not in the air
            feet = min(feet, person["positions"][thigh + 3, 1] + _ANKLE * leg)
    is_calm = time - memory["restless_at"] > _RESTLESS_SECONDS
    level = min(levels[left + 1], levels[left + 2], levels[right + 1], levels[right + 2])
    is_sure = level > _LOW

    follow_flight(time, step, _middle(person, left, right)[1], feet, leg, is_sure and left != right, memory)
    if memory["airborne_for"] > 0:
        memory["posture"] = _STAND
        return
    posture = _on_the_ground(person, left, right, vector(person["positions"], top), leg, memory["posture"], is_calm)
    if is_new or step == 0:
        # To a depth sensor, somebody who is only coming into view is often a tangle.
        memory["posture"] = posture if level == _HIGH or posture == _STAND or step == 0 else _UNKNOWN
    elif memory["posture"] == _UNKNOWN and posture == _STAND:
        memory["posture"] = posture
    _settle(posture, 0.0 if is_new else step * (1.0 if is_sure else _INFERRED), patience, memory)


@kernel(float64, BUFFER, BUFFER, float64)
def _read(time: float, records: bytearray, storage: bytearray, patience: float) -> bool:
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, FORGET_AFTER, people, memories, storage):
        return False
    for person in people:
        memory = memory_of(person, time, memories)
        _read_person(time, patience, person, memory)
        person["postures"] = _JUMP if memory["airborne_for"] > 0 else memory["posture"]
    return True
