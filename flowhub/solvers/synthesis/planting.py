"""Keeping planted feet where they are, whatever retargeting, bending and blending did to them."""

from __future__ import annotations

import itertools

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import T_OFFSETS, Array, Joint
from flowhub.solvers.easing import ease
from flowhub.solvers.synthesis import body
from flowhub.solvers.synthesis.body import ANKLES, TOES
from flowhub.solvers.synthesis.reaching import reach
from flowhub.solvers.synthesis.signals import coast, frames_in, in_space, on_floor, runs, steps, yaw, yaw_steps
from flowhub.solvers.synthesis.strip import Strip

# A foot slips rather than be held further than this from where its clip has it, in metres and radians.
_LARGEST_SHIFT, _LARGEST_TWIST = 0.35, 0.9
# With the heel this much higher than the toe, the foot stands on the toe alone, and the other way round.
_ROCKING = 0.015
# A lifted foot sheds a correction's speed in the first of these times, and the correction in the second.
_RELEASE, _FADING = frames_in(0.25), frames_in(0.45)
_TOUCHING = 3  # frames
# A step in a blend lifts the foot by this share of its length, up to a height.
_LIFT, _HIGHEST_LIFT = 0.3, 0.07


def plant(positions: Array, rotations: Array, line: Strip, is_blend: Array) -> None:
    """Changes the legs and the body's height, in place."""
    clear, soles = body.clearances(positions), body.sole_heights(positions)
    goals = positions[:, ANKLES]
    for side, (ankle, toe) in enumerate(zip(ANKLES, TOES, strict=True)):
        stances = runs(line.planted[:, side])
        twist = _undo(yaw_steps(rotations[:, ankle]) - line.pivot[:, side], stances, _LARGEST_TWIST)
        rotations[:, [ankle, toe]] = q.multiply(yaw(twist)[:, None], rotations[:, [ankle, toe]])

        heel = on_floor(positions[:, ankle])
        tip = heel + on_floor(q.rotate(rotations[:, ankle], T_OFFSETS[Joint.TOE_L]))
        on_toe = ease(0.5 + (clear[:, ankle] - clear[:, toe]) / (2 * _ROCKING))
        shift = _undo(on_toe * steps(tip) + (1 - on_toe) * steps(heel), stances, _LARGEST_SHIFT)

        height = _set_down(soles[:, side], stances)
        _lift(height, heel + shift, stances, is_blend)
        goals[:, side] += in_space(shift, height - soles[:, side])
    reach(positions, rotations, goals, line.planted)


def _undo(slips: Array, stances: list[tuple[int, int]], limit: float) -> Array:
    """What to add to a foot so that it does not slip, at the least distance from where it was."""
    slipped, correction = np.cumsum(slips), np.zeros_like(slips)
    for start, stop in stances:
        correction[start:stop] = slipped[start:stop].mean() - slipped[start:stop]
    correction *= limit / np.maximum(np.abs(correction), limit)
    return _bridged(correction, stances, momentum=True)


def _set_down(soles: Array, stances: list[tuple[int, int]]) -> Array:
    """Heights that are 0 in a stance. Its first and last frames belong in part to the swing, which keeps its arc."""
    levels, freedom = np.zeros_like(soles), np.ones_like(soles)
    for start, stop in stances:
        levels[start:stop] = soles[start:stop].mean()
        inside = np.arange(1.0, stop - start + 1)
        landing, leaving = (ease(inside / _TOUCHING) if is_edge else 1.0 for is_edge in (start, stop < len(soles)))
        freedom[start:stop] = 1 - landing * np.flip(leaving)
    return freedom * np.maximum(soles - _bridged(levels, stances, momentum=False), 0)


def _bridged(correction: Array, stances: list[tuple[int, int]], *, momentum: bool) -> Array:
    """Carry a correction through the swings. With `momentum`, a foot leaves and lands at rest."""
    if not stances:
        return correction
    first, final, frames = stances[0][0], stances[-1][1] - 1, np.arange(len(correction))
    correction[:first] = correction[first] * (1 - ease((first - frames[:first]) / _FADING))
    correction[final:] = correction[final] * (1 - ease((frames[final:] - final) / _FADING))
    for (start, lifted), (landed, stop) in itertools.pairwise(stances):
        last, span = lifted - 1, landed - lifted + 1
        elapsed = np.arange(1, span)
        fading = 1 - ease(elapsed / min(span, _FADING))
        swing = correction[last] * fading + correction[landed] * fading[::-1]
        if momentum:
            before = correction[last] - correction[max(last - 1, start)]
            after = correction[min(landed + 1, stop - 1)] - correction[landed]
            weights = coast(elapsed, min(span, _RELEASE))
            swing += before * weights - after * weights[::-1]
        correction[lifted:landed] = swing
    return correction


def _lift(height: Array, places: Array, stances: list[tuple[int, int]], is_blend: Array) -> None:
    """Raise the swings of blends, which would drag along the floor."""
    for (_, lifted), (landed, _) in itertools.pairwise(stances):
        if is_blend[lifted - 1 : landed + 1].any():
            wanted = min(_LIFT * abs(places[landed] - places[lifted - 1]), _HIGHEST_LIFT)
            arch = np.sin(np.linspace(0, np.pi, landed - lifted + 2)[1:-1])
            swing = height[lifted:landed]
            swing += np.maximum(wanted * arch - swing, 0)
