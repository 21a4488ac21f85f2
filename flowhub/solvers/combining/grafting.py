"""Moving joints of one person onto those of another tracker's, whose samples come when they like or not at all.

What is kept for a joint is its correction: how far the donor's was from our own at one and the same moment.
Between samples, and after the last, our own motion goes on beneath it. A correction that would jump takes
effect at once, but the jump is kept as a remainder that fades.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64

from flowhub.body.compiling import BUFFER, helper, kernel, warm
from flowhub.body.kernel_blending import conjugate, distance, eased
from flowhub.body.kernel_math import IDENTITY, add, multiply, quaternion, store, vector
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.solvers.spatial.pose_math import NEUTRAL, ORIGIN, Pose, mix
from flowhub.solvers.spatial.things import Sighting

# A correction has jumped if it moved by more than so many metres plus so many m/s, or by 60 degrees.
_JUMP, _JUMP_SPEED, _JUMP_COSINE = 0.1, 3.0, math.cos(math.radians(60) / 2)
# A donor keeps up if its samples are at most so many of our steps apart.
_KEEPS_UP = 1.5
# After a pause of this many seconds there is no motion to be continuous with.
_PAUSE = 0.5
# Finite, as such times are subtracted from one another.
_NEVER = -1e12

_RULES = np.dtype(
    [
        ("root", np.int64),  # -1 for none
        ("joints", np.uint8, (JOINT_COUNT,)),
        ("positions", np.bool_),
        ("rotations", np.bool_),
        ("timeout", np.float64),
        ("blend", np.float64),
    ],
    align=True,
)

_OWN, _SAMPLE, _CORRECTION, _GOAL, _REMAINDER = range(5)
_TRACK = np.dtype(
    [
        ("positions", np.float64, (5, 3)),
        ("rotations", np.float64, (5, 4)),
        ("updated_at", np.float64),
        ("sampled_at", np.float64),
        ("due_at", np.float64),  # when the correction is to reach its goal
        ("jumped_at", np.float64),
        ("was_seen", np.bool_),  # our own joint, in the last frame
        ("is_live", np.bool_),  # the donor's is being followed
        ("is_steady", np.bool_),  # its next sample continues the last
    ],
    align=True,
)
_UNUSED_TRACK = np.array([(0, IDENTITY, *[_NEVER] * 4, False, False, False)], _TRACK).tobytes()
_NOBODY = Sighting(bytearray(RECORD_SIZE), _NEVER)


def make_rules(root: int | None, joints: bytes, take: str, timeout: float, blend: float) -> bytearray:
    """The whole person follows the donor's `root`. Of `joints`, the "position", "rotation" or "pose" is taken."""
    warm(_graft)
    fields = -1 if root is None else root, list(joints), take != "rotation", take != "position", timeout, blend
    return bytearray(np.array([fields], _RULES).tobytes())


class Graft:
    """The corrections of one person or rigid body."""

    def __init__(self) -> None:
        self._tracks = bytearray(_UNUSED_TRACK * (JOINT_COUNT + 1))  # the root's is the last

    def apply(self, rules: bytearray, record: bytearray, donor: Sighting | None, now: float) -> None:
        donor = donor or _NOBODY
        _graft(rules, record, donor.record, donor.at, now, self._tracks)

    def expect_a_jump(self) -> None:
        """The donor or the rules are others from now on."""
        np.frombuffer(self._tracks, _TRACK)["is_steady"] = False


@helper
def _get(record: Any, row: int) -> Pose:
    return vector(record["positions"], row), quaternion(record["rotations"], row)


@helper
def _set(record: Any, row: int, pose: Pose) -> None:
    store(record["positions"], row, pose[0])
    store(record["rotations"], row, pose[1])


@helper
def _plus(correction: Pose, pose: Pose) -> Pose:
    return add(pose[0], correction[0], 1.0), multiply(correction[1], pose[1])


@helper
def _minus(end: Pose, start: Pose) -> Pose:
    """The correction that takes `start` to `end`."""
    (x, y, z, w) = multiply(end[1], conjugate(start[1]))
    length = math.sqrt(x * x + y * y + z * z + w * w)  # corrections build on one another, so errors would grow
    return add(end[0], start[0], -1.0), (x / length, y / length, z / length, w / length)


@helper
def _confidence(person: Any, joint: int) -> int:
    (x, y, z), (a, b, c, d) = _get(person, joint)
    return person["confidence"][joint] if 0 < a * a + b * b + c * c + d * d + 0 * (x + y + z) < math.inf else 0


@helper
def _share(part: float, whole: float) -> float:
    return 1.0 if part >= whole else part / whole if part > 0 else 0.0


@helper
def _total(track: Any, now: float, blend: float) -> Pose:
    done = _share(now - track["jumped_at"], blend)
    if done == 1:
        return _get(track, _CORRECTION)
    return _plus(mix(_get(track, _REMAINDER), NEUTRAL, eased(done)), _get(track, _CORRECTION))


@helper
def _jump(track: Any, goal: Pose, shown: Pose, is_visible: bool) -> None:
    """Take on a correction at once, with a remainder that makes up for it."""
    _set(track, _REMAINDER, _minus(shown, goal))
    _set(track, _CORRECTION, goal)
    _set(track, _GOAL, goal)
    track["jumped_at"] = track["updated_at"] if is_visible else _NEVER


@helper
def _note_own(track: Any, own: Pose, is_seen: bool, rebases: bool) -> Pose:
    """Returns our own pose in the frame before. While it is unseen, the last seen one stands in."""
    before = _get(track, _OWN)
    if is_seen:
        if not track["was_seen"]:
            if rebases:  # the output is on the donor's joint, and must not move with the return of ours
                for row in range(_CORRECTION, _GOAL + 1):
                    _set(track, row, _minus(_plus(_get(track, row), before), own))
            before = own
        _set(track, _OWN, own)
    track["was_seen"] = is_seen
    return before


@kernel(BUFFER, BUFFER, BUFFER, float64, float64, BUFFER)
def _graft(
    settings: bytearray, record: bytearray, given: bytearray, heard_at: float, now: float, storage: bytearray
) -> None:
    rules, tracks = np.frombuffer(settings, _RULES)[0], np.frombuffer(storage, _TRACK)
    person, donor = np.frombuffer(record, PERSON)[0], np.frombuffer(given, PERSON)[0]
    timeout, blend, shift = rules["timeout"], rules["blend"], ORIGIN
    for index in range(-1, JOINT_COUNT):  # the root first
        track, is_root = tracks[index], index < 0
        joint = max(rules["root"], 0) if is_root else index
        is_wanted = rules["root"] >= 0 if is_root else rules["joints"][joint] > 0
        moves, turns = is_root or rules["positions"], not is_root and rules["rotations"]
        own = _get(person, joint)
        own, is_seen = (add(own[0], shift, 1.0), own[1]), _confidence(person, joint) > 0
        step = now - track["updated_at"]
        is_visible = step < _PAUSE and (is_root or track["was_seen"] or track["is_live"])
        before = _note_own(track, own, is_seen, track["is_live"] and not is_root)
        # Half a pose is of no use without our own other half.
        level = _confidence(donor, joint) if is_wanted and (is_seen or (moves and turns)) else 0
        gap = heard_at - track["sampled_at"]
        if level and (gap > 0 or not track["is_steady"]):
            sample, is_steady = _get(donor, joint), track["is_steady"] and gap <= timeout and step < _PAUSE
            keeps_up = gap < _KEEPS_UP * step
            theirs, ours = sample, _get(track, _OWN)
            if is_steady and keeps_up and not is_root:  # so that none of our own noise gets through
                theirs = mix(_get(track, _SAMPLE), sample, 1 + _share(now - heard_at, gap))
            elif step < _PAUSE:
                ours = mix(before, ours, _share(heard_at - track["updated_at"], step))
            goal = _minus(theirs, ours)
            goal = goal[0] if moves else ORIGIN, goal[1] if turns else IDENTITY
            change = _minus(goal, _get(track, _GOAL))
            if (
                is_steady
                and distance(change[0], ORIGIN) < _JUMP + _JUMP_SPEED * gap
                and abs(change[1][3]) > _JUMP_COSINE
            ):
                _set(track, _GOAL, goal)
                track["due_at"] = now if keeps_up else track["updated_at"] + gap
            else:
                _jump(track, goal, _total(track, track["updated_at"], blend), is_visible)
            _set(track, _SAMPLE, sample)
            track["sampled_at"], track["is_live"], track["is_steady"] = heard_at, True, True
        elif track["is_live"] and (not is_wanted or (not is_root and now - track["sampled_at"] > timeout)):
            # A lost root keeps its correction: the alternative is to slide back to where the suit has drifted.
            _jump(track, NEUTRAL, _total(track, track["updated_at"], blend), is_visible and (is_seen or is_root))
            track["is_live"] = track["is_steady"] = False
        if track["is_live"]:
            share = _share(step, track["due_at"] - track["updated_at"])
            _set(track, _CORRECTION, mix(_get(track, _CORRECTION), _get(track, _GOAL), share))
        track["updated_at"] = now
        if is_root:
            shift = _total(track, now, blend)[0]
            continue
        if track["is_live"] or now - track["jumped_at"] < blend:
            own = _plus(_total(track, now, blend), _get(track, _OWN))
        _set(person, joint, own)
        if level and moves and turns:
            person["confidence"][joint], person["weights"][joint] = level, donor["weights"][joint]
