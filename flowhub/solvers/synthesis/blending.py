"""Filling the frames between two clips."""

from __future__ import annotations

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.poses import forward_kinematics
from flowhub.body.skeleton import T_POSE, Array, Joint, X, Y
from flowhub.solvers.easing import ease
from flowhub.solvers.synthesis import body
from flowhub.solvers.synthesis.body import LOWER_BODY
from flowhub.solvers.synthesis.signals import coast, frames_in, on_floor, smooth, yaw
from flowhub.solvers.synthesis.strip import Strip

# In a longer gap the body slows down. In one of twice this it comes to a stand, waits, and sets off again.
SETTLING = frames_in(0.8)
# Limbs keep their momentum for this long at most, and so does a body in the air.
_MOMENTUM = frames_in(0.45)
_RECENT = 3  # frames that tell a velocity
_LANDING = frames_in(0.25)
_LOWEST_STANDING_HIPS = 0.7


def ramps(span: int) -> tuple[Array, Array]:
    """How far the legs have left the old clip, and have arrived in the new, from one's frame to the other's."""
    leaving = ease(np.arange(span + 1) / min(span, SETTLING))
    return leaving, 1 - leaving[::-1]


def blend(line: Strip, last: int, first: int, following: Strip, entry: int) -> None:
    """Write the frames of `line` between `last` and `first`, where `following` has been put from its frame `entry`.

    Position and velocity are continuous at both ends.
    """
    span, between = first - last, slice(last + 1, first)
    elapsed = np.arange(1.0, span)
    left = span - elapsed
    leaving, arriving = (ramp[1:-1] for ramp in ramps(span))
    progress = (leaving + arriving) / 2
    waiting = leaving - arriving  # 0 throughout a short gap

    def momentum(before: Array, after: Array) -> Array:
        reach = min(span, _MOMENTUM)
        return np.multiply.outer(coast(elapsed, reach), before) - np.multiply.outer(coast(left, reach), after)

    earlier, later = slice(max(last - _RECENT, 0), last), slice(entry + 1, entry + 1 + _RECENT)
    start = line.local[last]
    end = q.signed_like(line.local[first], start)
    shares = np.repeat(ease(elapsed / span)[:, None], len(start), axis=1)
    shares[:, LOWER_BODY] = progress[:, None]
    local = start + shares[..., None] * (end - start)
    hips = line.hips[last] + np.outer(progress, line.hips[first] - line.hips[last])
    if span > SETTLING and _is_upright(line, last) and _is_upright(line, first):
        _stand(local, hips, waiting)
    local += momentum(
        -_pace(start, q.signed_like(line.local[earlier][::-1], start)),
        _pace(end, q.signed_like(following.local[later], end)),
    )
    hips += momentum(
        -_pace(line.hips[last], line.hips[earlier][::-1]), _pace(following.hips[entry], following.hips[later])
    )
    line.local[between], line.hips[between] = q.unit(local), hips
    line.advance[between] = (1 - leaving) * line.advance[last] + arriving * line.advance[first]
    line.turning[between], line.pivot[between], line.planted[between] = 0, 0, False
    _ground(line, between, ease(elapsed / _LANDING) * ease(left / _LANDING))


def cross_fade(old: Array, new: Array) -> Array:
    """From one run of local rotations to another that happens at the same time."""
    share = ease(np.arange(1, len(old) + 1) / (len(old) + 1))[:, None, None]
    sign = np.where(q.dot(old, new).sum(axis=0) < 0, -1.0, 1.0)[:, None]
    return q.fallback(q.unit((1 - share) * old + share * sign * new), new)


def _is_upright(line: Strip, frame: int) -> bool:
    is_high = line.hips[frame, 1] > _LOWEST_STANDING_HIPS
    return bool(is_high and q.rotate(line.local[frame, Joint.HIPS], Y)[1] > 0)


def _pace(origin: Array, onwards: Array) -> Array:
    """The change in a frame: the smaller of the first and the mean, so that a tracker's jitter is not flung on."""
    if not len(onwards):
        return np.zeros_like(origin)
    first, mean = onwards[0] - origin, (onwards[-1] - origin) / len(onwards)
    return np.where((q.length(first) < q.length(mean))[..., None], first, mean)


def _stand(local: Array, hips: Array, weight: Array) -> None:
    """Bring the legs under level hips."""
    middle = q.unit(local[len(local) // 2, Joint.HIPS])
    standing = np.tile(q.IDENTITY, (local.shape[1], 1))
    standing[Joint.HIPS] = yaw(np.angle(on_floor(q.rotate(middle, X)) * -1j))
    standing[body.THIGHS + body.ANKLES], standing[body.KNEES] = q.about(X, -6), q.about(X, 12)
    standing = q.signed_like(standing, local[len(local) // 2])
    local[:, LOWER_BODY] += weight[:, None, None] * (standing - local)[:, LOWER_BODY]
    hips[:, 1] += weight * (T_POSE[Joint.HIPS, 1] - hips[:, 1])


def _ground(line: Strip, frames: slice, weight: Array) -> None:
    """Halfway between two poses, a body would hover or sink."""
    if len(weight):
        positions = forward_kinematics(line.hips[frames], body.to_global(line.local[frames]))
        line.hips[frames, 1] -= weight * smooth(body.clearances(positions).min(axis=1), 2)
