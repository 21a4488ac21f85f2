"""Whether a joint of a person's record can be used, for kernels. A plugin's `replace` can put anything there."""

from __future__ import annotations

from typing import Any

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import dot4
from flowhub.body.kernel_math import Quaternion, Vector, quaternion, vector
from flowhub.body.poses import FARTHEST


@helper
def is_pose(position: Vector, rotation: Quaternion) -> bool:
    x, y, z = position
    return abs(x) + abs(y) + abs(z) < FARTHEST and 1e-12 < dot4(rotation, rotation) < FARTHEST


@helper
def is_sound(person: Any, joint: int) -> bool:
    return is_pose(vector(person["positions"], joint), quaternion(person["rotations"], joint))


@helper
def is_seen(person: Any, joint: int) -> bool:
    return person["confidence"][joint] > 0 and is_sound(person, joint)
