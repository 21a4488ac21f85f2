"""Noticing jumps: a push that lifts both feet, and the hips higher than they stand.

The floor is wherever the feet have lately been, so stairs, platforms and tilted sensors do no harm.
Distances are in lengths of the person's leg.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import decay
from flowhub.solvers.filters.memories import FORGET_AFTER

# Heights above the floor: of feet that have left it and that are back, and of hips whose feet have left it.
_FEET_UP, _FEET_DOWN, _HIPS_UP = 0.07, 0.04, 1.05
# Hips this high are in the air even if the feet are not: depth sensors often leave those on the floor.
_OUT_OF_REACH = 1.13
# A push lifts the hips this far above their recent average, at this many leg lengths a second.
_RISE, _TAKE_OFF = 0.08, 0.9
# Hips that move faster than this are the tracker's mistake.
_IMPOSSIBLE = 7.0
# Time constants in seconds: of the hips' speed, and of the averages of floor, hips and leg.
_QUICK, _SLOW = 0.06, 0.25
# Seconds: that a push stays valid, that all signs of a jump must last, and of the shortest and longest flight.
_PUSH, _CONFIRMED, _SHORTEST, _LONGEST = 0.2, 0.01, 0.15, 1.2

FLIGHT_FIELDS = (
    ("leg", np.float64),
    ("floor", np.float64),
    ("hips", np.float64),
    ("usual_hips", np.float64),
    ("climb", np.float64),
    ("pushed_at", np.float64),
    ("grounded_at", np.float64),
    ("airborne_for", np.float64),  # 0 on the ground
    ("has_fallen", np.uint8),
)


@helper
def _has_landed(time: float, is_down: bool, memory: Any) -> bool:
    if memory["climb"] < -_TAKE_OFF / 2:
        memory["has_fallen"] = 1
    # A landing on something higher shows in the hips, which stop falling or never begin to.
    is_held = memory["climb"] > -_TAKE_OFF / 8 if memory["has_fallen"] else time - memory["pushed_at"] > 2 * _PUSH
    is_over = is_held or (is_down and memory["climb"] < 0)
    return memory["airborne_for"] > (_SHORTEST if is_over else _LONGEST)


@helper
def follow_flight(time: float, step: float, hips: float, feet: float, leg: float, is_sure: bool, memory: Any) -> None:
    """Keep `airborne_for` up to date, from the heights of the hips and the lower foot and a leg's length, in metres."""
    rise, memory["hips"] = hips - memory["hips"], hips
    if not 0 < step < FORGET_AFTER or abs(rise) > _IMPOSSIBLE * leg * max(step, 1 / 60):
        if step != 0:
            memory["leg"], memory["floor"], memory["usual_hips"], memory["climb"] = leg, feet, hips, 0.0
            memory["pushed_at"], memory["grounded_at"], memory["airborne_for"] = -math.inf, time, 0.0
        return
    memory["climb"] += (rise / step / memory["leg"] - memory["climb"]) * decay(step, _QUICK)
    memory["usual_hips"] += (hips - memory["usual_hips"]) * decay(step, _SLOW)
    if memory["climb"] > _TAKE_OFF and hips - memory["usual_hips"] > _RISE * memory["leg"]:
        memory["pushed_at"] = time
    has_pushed, clearance = time - memory["pushed_at"] < _PUSH, (feet - memory["floor"]) / memory["leg"]
    is_up = (hips - memory["floor"]) / memory["leg"] > (_HIPS_UP if clearance > _FEET_UP else _OUT_OF_REACH)
    if memory["airborne_for"] > 0:
        memory["airborne_for"] += step
        if _has_landed(time, clearance < _FEET_DOWN and not is_up, memory):
            memory["floor"], memory["airborne_for"] = feet, 0.0
            memory["pushed_at"], memory["grounded_at"] = -math.inf, time
    elif has_pushed and is_up and is_sure and memory["climb"] > _TAKE_OFF / 2:
        if time - step - memory["grounded_at"] > _CONFIRMED:
            memory["airborne_for"], memory["has_fallen"] = step, 0
    else:
        memory["grounded_at"] = time
        if not has_pushed:
            memory["leg"] += (leg - memory["leg"]) * decay(step, _SLOW)
        if not has_pushed or clearance < 0:
            memory["floor"] += (feet - memory["floor"]) * decay(step, _SLOW if clearance > -_FEET_UP else _QUICK)
