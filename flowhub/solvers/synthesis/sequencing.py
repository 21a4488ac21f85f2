"""Joining straightened clips on the timeline."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.poses import forward_kinematics
from flowhub.body.skeleton import JOINT_COUNT, Array, Z
from flowhub.solvers.easing import ease
from flowhub.solvers.synthesis import blending, body, stepping
from flowhub.solvers.synthesis.body import LOWER_BODY, UPPER_BODY
from flowhub.solvers.synthesis.signals import RATE, frames_in, in_space, on_floor
from flowhub.solvers.synthesis.strip import Strip

# A shorter gap takes the rest of its time from the two clips.
_SHORTEST_BLEND = frames_in(0.4)
# A blend moves the hips over the floor by this many metres a second at most, beyond their own travel. The next clip
# starts off its place by the rest, up to a limit, and finds back to it over some metres.
_SHUFFLE, _LARGEST_CARRY, _RETURN = 0.4, 0.3, 2.0
# Someone who sits or lies takes no steps.
_LOWEST_STEPPING_HIPS = 0.4


@dataclass(frozen=True, eq=False)
class Placed:
    strip: Strip
    at: int  # its first frame on the timeline
    original: Array  # positions to compare the result with


@dataclass(frozen=True, eq=False)
class Sequenced:
    """The whole motion, still straight. Positions are relative to the moving point."""

    clips: Mapping[int, Placed]
    line: Strip
    positions: Array
    rotations: Array
    is_blend: Array
    notes: tuple[str, ...]


class _Piece(NamedTuple):
    at: int
    clip: int
    strip: Strip


def sequence(clips: Mapping[int, Placed]) -> Sequenced:
    """`clips` are by their index in the composition."""
    queue = [_Piece(clip.at, index, clip.strip) for index, clip in clips.items()]
    line = _blank(max((piece.at + len(piece.strip) for piece in queue), default=0))
    blends: list[tuple[int, int]] = []
    notes, end, previous = [], 0, 0
    while queue:
        queue.sort(key=lambda piece: (piece.at, len(piece.strip)))
        at, index, strip = queue.pop(0)
        stop = at + len(strip)
        if end > stop:
            notes.append(f"clip {index + 1} interrupts clip {previous + 1}")
            queue.append(_Piece(stop, previous, line.cut(stop, end)))
            end = at
        if not end:
            _put(line, 0, strip, 0, 1 if at else len(strip))
        if not end and at:  # the first clip waits in its first pose
            line.advance[0], end = 0, 1
        if end:
            last, first = _join(line, end, strip, at)
            blends = [(start, min(finish, last + 1)) for start, finish in blends] + [(last + 1, first)]
        end, previous = stop, index
    line.advance[:1] = 0
    rotations = body.to_global(line.local)
    positions = forward_kinematics(line.hips, rotations)
    is_blend, travelled = np.zeros(len(line), bool), np.cumsum(line.advance)
    for start, stop in blends:
        is_blend[start:stop] = True
        _add_steps(line, positions, travelled, start, stop)
    return Sequenced(clips, line, positions, rotations, is_blend, tuple(notes))


def _blank(frames: int) -> Strip:
    hips, local, feet = np.zeros((frames, 3)), np.zeros((frames, JOINT_COUNT, 4)), np.zeros((frames, 2))
    return Strip(np.zeros(frames), np.zeros(frames), hips, local, feet.astype(bool), feet)


def _put(line: Strip, at: int, strip: Strip, start: int, stop: int) -> None:
    for name, values in vars(strip).items():
        getattr(line, name)[at + start : at + stop] = values[start:stop]


def _join(line: Strip, end: int, strip: Strip, at: int) -> tuple[int, int]:
    """Add a strip to the frames before `end`. Returns the frames on either side of the blend."""
    last, first = _blend_frames(line, end, strip, at)
    shared = slice(at, max(end, at))
    faded = blending.cross_fade(line.local[shared], strip.local[: shared.stop - at])
    _put(line, at, strip, first - at, len(strip))
    if first > last:
        extra = _meet(line, last, first, at + len(strip))
        blending.blend(line, last, first, strip, first - at)
        progress = np.diff(np.mean(blending.ramps(first - last), axis=0))
        line.advance[last + 1 : first + 1] = np.maximum(line.advance[last + 1 : first + 1] + extra * progress, 0)
    if at <= last and first < end:
        # Legs cannot follow two clips at once, but the rest of the body can.
        line.local[shared, UPPER_BODY] = faded[:, UPPER_BODY]
    return last, first


def _blend_frames(line: Strip, end: int, strip: Strip, at: int) -> tuple[int, int]:
    overlap = end - at
    if overlap > _SHORTEST_BLEND:
        # The legs change over where the two clips are most alike.
        unlike = 1 - q.dot(line.local[at:end, LOWER_BODY], strip.local[:overlap, LOWER_BODY]) ** 2
        costs = np.convolve(unlike.sum(axis=1), np.ones(_SHORTEST_BLEND + 1), "valid")
        last = at + int(np.argmin(costs + 1e-3 * np.abs(np.linspace(-1, 1, len(costs)))))
        return last, last + _SHORTEST_BLEND
    missing = max(_SHORTEST_BLEND - (at - end + 1), 0)
    first = min(max(at + missing // 2, _SHORTEST_BLEND), at + max(len(strip) - 2, 0))
    return max(min(end - 1, first - _SHORTEST_BLEND), 0), first


def _meet(line: Strip, last: int, first: int, stop: int) -> float:
    """Start the new clip near where the old one leaves the hips. Returns metres to add to the blend's travel."""
    span = min(first - last, 2 * blending.SETTLING)
    apart = complex(on_floor(line.hips[last] - line.hips[first]))
    extra = max(apart.real, -span * (line.advance[last] + line.advance[first]) / 4)
    apart -= extra
    if (excess := abs(apart) - _SHUFFLE * span / RATE) > 0:
        carry = apart / abs(apart) * min(excess, _LARGEST_CARRY)
        line.hips[first:stop] += in_space(carry * (1 - ease(np.cumsum(line.advance[first:stop]) / _RETURN)))
    return float(extra)


def _add_steps(line: Strip, positions: Array, travelled: Array, start: int, stop: int) -> None:
    windows = [(start, stop)]
    if stop - start >= 2 * blending.SETTLING:
        windows = [(start, start + blending.SETTLING), (stop - blending.SETTLING, stop)]
        line.planted[start:stop] = body.sole_heights(positions[start:stop]) < stepping.HIGHEST_STANCE
    for begin, end in windows:
        if end > begin and line.hips[begin:end, 1].max() > _LOWEST_STEPPING_HIPS:
            near = slice(max(begin - stepping.CONTEXT, 0), end + stepping.CONTEXT)
            moving = positions[near] + travelled[near, None, None] * Z
            line.planted[near] = stepping.plan_steps(moving, line.planted[near], begin - near.start, end - near.start)
