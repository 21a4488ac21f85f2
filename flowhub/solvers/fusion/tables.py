"""What is known of each person, and of each tracker's view of them.

There is one `INDIVIDUAL` for each person, and a row of `SIGHTING`s with a column for each input in order of
priority. A last column keeps the view of an input that has been unwired. All zeros means unused.
Times that end in `_at` or `_since` are arrivals. A `moment` is when a pose was true, on the same clock.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import ZERO4, add4, dot4, eased
from flowhub.body.kernel_math import Quaternion
from flowhub.body.skeleton import JOINT_COUNT, Array

# Each joint's position and then its quaternion, so that one loop moves both.
CHANNELS = 7
_POSE = (JOINT_COUNT, CHANNELS)

# A person who has not been shown for this many seconds starts afresh.
LONGEST_PAUSE = 0.3

SIGHTING = np.dtype(
    [
        # Identity.
        ("is_known", np.bool_),
        ("source_id", np.int64),
        ("body", np.int64),  # where it is in the input's latest frame, or -1
        ("heard_at", np.float64),
        ("expires_at", np.float64),  # the input sees the person until then
        ("seen_since", np.float64),
        ("has_strayed", np.bool_),
        ("strayed_at", np.float64),
        ("claimant", np.int64),  # another id that came in this view's very pose
        ("claimed_at", np.float64),
        ("twin", np.int64),  # an older person who seems to be this one, or -1
        ("twin_since", np.float64),
        # Motion.
        ("samples", np.int64),  # in an unbroken run
        ("moment", np.float64),
        ("step", np.float64),  # seconds from the previous pose
        ("noise", np.float64),  # metres on each axis
        ("guess_noise", np.float64),
        ("anchor", np.float64, (3,)),
        ("drift", np.float64, (3,)),  # the whole body's velocity
        ("posture", np.uint8),
        ("confidence", np.uint8, (JOINT_COUNT,)),
        ("has_jumped", np.uint8, (JOINT_COUNT,)),
        ("weights", np.float64, (JOINT_COUNT,)),
        ("pose", np.float64, _POSE),
        ("previous", np.float64, _POSE),
        ("smooth", np.float64, _POSE),
        ("rate", np.float64, _POSE),
        # Switching.
        ("is_good", np.bool_),
        ("good_since", np.float64),
        ("has_gap", np.bool_),
        ("gap", np.float64, _POSE),  # what turns this view into the one that is shown
        # Merging.
        ("is_flipped", np.bool_),
        ("is_used", np.bool_),
        ("doubt", np.float64, (JOINT_COUNT,)),
        ("misplacement", np.float64, (JOINT_COUNT, 3)),  # the jump that raised the doubt
        ("say", np.float64, (JOINT_COUNT,)),
        ("guess", np.float64, _POSE),  # the pose at the moment of the merge
    ],
    align=True,
)

INDIVIDUAL = np.dtype(
    [
        ("is_known", np.bool_),
        ("is_named", np.bool_),
        ("id", np.int64),
        ("born_at", np.float64),
        # The output.
        ("is_shown", np.bool_),
        ("moment", np.float64),
        ("shown", np.float64, _POSE),
        ("fade_start", np.float64),
        ("fade_length", np.float64),
        ("offset", np.float64, _POSE),  # it hides a change of trackers, and fades
        ("slip", np.float64, (JOINT_COUNT, 3)),  # it hides a sudden correction, and fades sooner
        # Switching.
        ("wanted", np.int64),
        ("followed", np.int64),
        ("is_settled", np.bool_),  # what is shown is exactly the followed view
        ("sampled", np.float64),  # the moment of the sample behind what is shown
        # Merging.
        ("spread", np.float64),  # metres by which the inputs usually disagree
        ("credit", np.float64),  # seconds of evidence for the way that the person faces
        ("is_moving", np.bool_),  # whether the rates are known yet
        ("is_sure", np.uint8, (JOINT_COUNT,)),
        ("lengths", np.float64, (JOINT_COUNT,)),
        ("measured", np.float64, (JOINT_COUNT,)),  # seconds behind each length
        ("rate", np.float64, _POSE),
    ],
    align=True,
)


@helper
def is_live(sighting: Any, now: float) -> bool:
    return now < sighting["expires_at"]


@helper
def turn_of(pose: Array, joint: int) -> Quaternion:
    return pose[joint, 3], pose[joint, 4], pose[joint, 5], pose[joint, 6]


@helper
def store_turn(pose: Array, joint: int, turn: Quaternion) -> None:
    pose[joint, 3], pose[joint, 4], pose[joint, 5], pose[joint, 6] = turn


@helper
def unit_turn(turn: Quaternion) -> Quaternion:
    """A quaternion that is unit already keeps its exact bits."""
    squares = dot4(turn, turn)
    if abs(squares - 1) < 1e-12:
        return turn
    if not squares > 1e-12:
        return 0.0, 0.0, 0.0, 1.0
    return add4(ZERO4, turn, 1 / math.sqrt(squares))


@helper
def remaining(person: Any, moment: float) -> float:
    """How much of the person's offset is left, from 1 to 0, with no jolt at either end."""
    elapsed = moment - person["fade_start"]
    if elapsed >= person["fade_length"]:
        return 0.0
    share = max(elapsed, 0.0) / person["fade_length"] if person["fade_length"] else 1.0
    return 1 - eased(share)


@helper
def posture_of(views: Array) -> int:
    """By the first view in use that knows it."""
    for view in views:
        if view["is_used"] and view["posture"]:
            return view["posture"]
    return 0
