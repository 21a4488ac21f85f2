"""Turning a person about the vertical, to undo the drift of an inertial suit's compass."""

from __future__ import annotations

import cmath
import math

from flowhub.body.kernel_blending import conjugate
from flowhub.body.kernel_math import Vector, add, multiply, rotate
from flowhub.solvers.spatial.pose_math import ORIGIN, Pose, about_vertical, heading_of
from flowhub.solvers.spatial.reposing import carry

# Facings are averaged over about this many seconds.
_FACING_MEMORY = 1.5
# Travel is compared in stretches of this many metres. Each keeps this share of what those before it said.
_STRETCH, _TRAVEL_MEMORY = 0.3, 0.75
# Two stretches are the same one if their lengths are within this factor.
_ALIKE = 1.5
_LONGEST_STEP = 0.1


class Heading:
    """Angles are summed as unit complex numbers, so that a tracker's brief flip of front and back turns nobody."""

    def __init__(self) -> None:
        self._angle, self._evidence = 0.0, 0j
        # Turning is about wherever the root then is. This is what that adds to a turn about the origin.
        self._shift = ORIGIN
        self._pivot: Vector | None = None
        self._marks: tuple[complex, complex] | None = None
        self._updated_at = -math.inf

    def start_over(self) -> None:
        """The evidence was about someone else. The angle stays until there is better."""
        self._evidence *= 1e-6
        self._marks = None

    def apply(self, record: bytearray, own: Pose | None, donor: Pose | None, by: str, now: float, blend: float) -> None:
        """Turn the record, whose root is `own`, to the donor's "facing" or "travel", or else back as it was."""
        is_first, step = self._updated_at == -math.inf, min(now - self._updated_at, _LONGEST_STEP)
        self._updated_at = now
        if by == "keep":
            self._evidence = 0j
        elif not (own and donor):
            self._marks = None
        elif by == "facing":
            turn = cmath.rect(step, heading_of(multiply(donor[1], conjugate(own[1]))))
            self._evidence = self._evidence * math.exp(-step / _FACING_MEMORY) + turn
        else:
            self._compare_travel(complex(own[0][2], own[0][0]), complex(donor[0][2], donor[0][0]))
        self._pivot = own[0] if own else self._pivot
        share = 1.0 if is_first or not blend else -math.expm1(-2 * step / blend)
        angle = self._angle + share * math.remainder(cmath.phase(self._evidence) - self._angle, math.tau)
        if self._pivot and angle != self._angle:
            before, after = (rotate(about_vertical(each), self._pivot) for each in (self._angle, angle))
            self._shift = add(self._shift, add(before, after, -1.0), 1.0)
        self._angle = angle
        if angle or any(self._shift):
            carry(record, (self._shift, about_vertical(angle)))

    def let_go(self, now: float, blend: float) -> None:
        """With no root to make up for it, the shift has to fade too."""
        if any(self._shift):
            self._shift = add(ORIGIN, self._shift, math.exp(2 * (self._updated_at - now) / blend) if blend else 0.0)

    def _compare_travel(self, own: complex, donor: complex) -> None:
        if self._marks is None:
            self._marks = own, donor
        ours, theirs = own - self._marks[0], donor - self._marks[1]
        shorter, longer = sorted((abs(ours), abs(theirs)))
        if longer >= _STRETCH:
            self._marks = own, donor
            if longer <= _ALIKE * shorter:
                self._evidence = self._evidence * _TRAVEL_MEMORY + cmath.rect(1, cmath.phase(theirs / ours))
