"""How alike the people of two inputs move, wherever they stand and whichever way their spaces are turned."""

from __future__ import annotations

import math

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel, warm
from flowhub.body.kernel_math import Vector, add, dot, vector
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.solvers.spatial.pose_math import ORIGIN
from flowhub.solvers.spatial.things import Key, Things

# Evidence fades over this many seconds. Samples further apart than the longest step show no motion.
_MEMORY, _LONGEST_STEP = 2.0, 0.6
# A joint that went further than this many metres between two samples has jumped.
_JUMP = 1.5

# What is compared: the motion of the whole, that of the joints within it, and their places within it.
_TRAVEL, _LIMBS, _SHAPE = range(3)
# For each, sums over pairs of vectors. The best turn about the vertical follows from them.
_ENERGY, _ALONG, _ACROSS, _UP = range(4)
# The energy, in square metres, below which travel and limbs say little: a few times a noisy tracker's at rest.
_NOISE = np.array([0.1, 0.03])

_UNSEEN = bytearray(RECORD_SIZE)


class _Side:
    """One input's people in a lasting order, so that a short absence costs nobody their evidence."""

    def __init__(self) -> None:
        self.rows: dict[Key, int] = {}
        self._seen_at: dict[Key, float] = {}
        self._last: Things = {}

    def advance(self, things: Things, now: float, step: float) -> tuple[list[int], bytearray]:
        """Each one's former row or -1, and their records before and now."""
        self._seen_at = {key: at for key, at in self._seen_at.items() if now - at < _MEMORY} | dict.fromkeys(
            things, now
        )
        former = [self.rows.get(key, -1) for key in self._seen_at]
        self.rows = {key: row for row, key in enumerate(self._seen_at)}
        last, self._last = self._last if step < _LONGEST_STEP else {}, things
        return former, bytearray().join([each.get(key, _UNSEEN) for key in self.rows for each in (last, things)])


class Likeness:
    def __init__(self) -> None:
        warm(_compare)
        self._ours, self._theirs = _Side(), _Side()
        self._sums = np.zeros((1, 1, 3, 4))  # the last row and column stay zero, for newcomers to start from
        self._sampled_at = -math.inf

    def sample(self, ours: Things, theirs: Things, now: float) -> tuple[Array, Array]:
        """For ours x theirs: how their travel and their limbs agree, and how many metres their poses differ.

        Agreement runs from -0.5 to 0.5, and is 0 while neither moves.
        """
        step, self._sampled_at = now - self._sampled_at, now
        rows, our_records = self._ours.advance(ours, now, step)
        columns, their_records = self._theirs.advance(theirs, now, step)
        self._sums = self._sums.take([*rows, -1], axis=0).take([*columns, -1], axis=1)
        _compare(our_records, their_records, math.exp(-step / _MEMORY), self._sums)
        sums = self._sums.take([self._ours.rows[key] for key in ours], axis=0)
        sums = sums.take([self._theirs.rows[key] for key in theirs], axis=1)
        energy, shared = sums[..., _ENERGY], 2 * (np.hypot(sums[..., _ALONG], sums[..., _ACROSS]) + sums[..., _UP])
        agreement = (shared - energy / 2)[..., :_SHAPE] / (energy[..., :_SHAPE] + _NOISE)
        return agreement, np.sqrt(np.maximum((energy - shared)[..., _SHAPE], 0))


@helper
def _gather(sums: Array, a: Vector, b: Vector, weight: float) -> None:
    sums[_ENERGY] += weight * (dot(a, a) + dot(b, b))
    sums[_ALONG] += weight * (a[0] * b[0] + a[2] * b[2])
    sums[_ACROSS] += weight * (a[0] * b[2] - a[2] * b[0])
    sums[_UP] += weight * a[1] * b[1]


@helper
def _of_joint(people: Array, row: int, joint: int, is_motion: bool) -> Vector:
    """Its place, or its motion since the sample before. NaN if that is not known."""
    before, now = people[2 * row], people[2 * row + 1]
    value = vector(now["positions"], joint)
    is_known = now["confidence"][joint] > 0
    if is_motion:
        value = add(value, vector(before["positions"], joint), -1.0)
        is_known = is_known and before["confidence"][joint] > 0 and dot(value, value) < _JUMP**2
    return value if is_known else (math.nan, math.nan, math.nan)


@helper
def _compare_pair(ours: Array, row: int, theirs: Array, column: int, is_motion: bool, sums: Array) -> None:
    count, our_total, their_total = 0, ORIGIN, ORIGIN
    for is_centred in (False, True):  # the first pass finds the means
        for joint in range(JOINT_COUNT):
            a, b = _of_joint(ours, row, joint, is_motion), _of_joint(theirs, column, joint, is_motion)
            if not math.isfinite(dot(a, b)):
                continue
            if is_centred:
                a, b = add(a, our_total, -1 / count), add(b, their_total, -1 / count)
                _gather(sums[_LIMBS if is_motion else _SHAPE], a, b, 1 / count)
            else:
                count, our_total, their_total = count + 1, add(our_total, a, 1.0), add(their_total, b, 1.0)
    if is_motion and count:
        _gather(sums[_TRAVEL], our_total, their_total, 1 / (count * count))


@kernel(BUFFER, BUFFER, float64, float64[:, :, :, ::1])
def _compare(our_records: bytearray, their_records: bytearray, fading: float, sums: Array) -> None:
    ours, theirs = np.frombuffer(our_records, PERSON), np.frombuffer(their_records, PERSON)
    for row in range(len(ours) // 2):
        for column in range(len(theirs) // 2):
            pair = sums[row, column]
            for kind in range(3):
                for term in range(4):
                    pair[kind, term] *= 0.0 if kind == _SHAPE else fading
            for is_motion in (False, True):
                _compare_pair(ours, row, theirs, column, is_motion, pair)
