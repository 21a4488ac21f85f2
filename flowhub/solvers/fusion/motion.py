"""Following one tracker's view of one person through time, so that it can be read at any moment.

Each joint has an alpha-beta filter, whose gains follow from the noise that the view is seen to have. A clean
view therefore passes unchanged, with plain differences for its rates.
"""

from __future__ import annotations

import math
from typing import Any

from flowhub.body.compiling import helper
from flowhub.body.kernel_blending import distance, signed_like
from flowhub.body.kernel_math import add, dot, quaternion, store, vector
from flowhub.body.poses import FARTHEST
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_seen, is_sound
from flowhub.solvers.fusion.tables import CHANNELS, store_turn, turn_of

# No pose is carried further than this many seconds from its sample.
LONGEST_REACH = 0.15

# Seconds. A shorter step says nothing of speed, and after a longer one the motion is forgotten.
_SHORTEST_STEP, _LONGEST_STEP = 0.001, 0.3
# The acceleration to expect of a joint, in m/s², at rest and for each m/s of its speed.
_AGILITY, _AGILITY_PER_SPEED = 5.0, 12.0
# This much apparent noise, in metres, is just lively motion.
_LIVELINESS = 0.0015
_NOISE_MEMORY = 20  # samples
# A joint has jumped if it misses its prediction by this many metres, and by what noise and speed explain.
_JUMP = 0.06
_DRIFT_MEMORY = 0.15  # seconds
_FASTEST_DRIFT = 10.0  # m/s


@helper
def first_seen_joint(body: Any) -> int:
    for joint in range(JOINT_COUNT):
        if is_seen(body, joint):
            return joint
    return -1


@helper
def reach(sighting: Any, moment: float) -> float:
    """The seconds by which to carry the latest sample on, to get to `moment`."""
    return min(max(moment - sighting["moment"], -LONGEST_REACH), LONGEST_REACH)


@helper
def noise_of(sighting: Any, joint: int) -> float:
    """Metres on each axis. Joints of low confidence are guesses, with a noise of their own."""
    is_guess = sighting["confidence"][joint] < 2
    return max(sighting["noise"], sighting["guess_noise"] * is_guess, _LIVELINESS) - _LIVELINESS


@helper
def _unevenness(sighting: Any, body: Any, step: float, of_guesses: bool) -> float:
    """The noise that shows in how joints leave the line through their last two samples. Roots mute jumps."""
    ratio, total, count = step / sighting["step"], 0.0, 0
    for joint in range(JOINT_COUNT):
        level, last_level = body["confidence"][joint], sighting["confidence"][joint]
        if level and last_level and (level < 2) == (last_level < 2) == of_guesses and is_sound(body, joint):
            last = vector(sighting["pose"], joint)
            line = add(last, add(last, vector(sighting["previous"], joint), -1.0), ratio)
            total += math.sqrt(distance(line, vector(body["positions"], joint)))
            count += 1
    return (total / count) ** 2 / (1.5 * math.sqrt(2 + 2 * ratio * (1 + ratio))) if count else math.nan


@helper
def _measure_noise(sighting: Any, body: Any, step: float) -> None:
    noise, guess_noise = _unevenness(sighting, body, step, False), _unevenness(sighting, body, step, True)
    if not math.isnan(noise):
        if sighting["samples"] > 4:
            noise = min(noise, 2 * sighting["noise"] + _LIVELINESS)
        sighting["noise"] += (noise - sighting["noise"]) / min(sighting["samples"] - 1, _NOISE_MEMORY)
    if not math.isnan(guess_noise):
        sighting["guess_noise"] += (guess_noise - sighting["guess_noise"]) / (_NOISE_MEMORY / 4)


@helper
def _follow_drift(sighting: Any, body: Any, step: float) -> None:
    joint = first_seen_joint(body)
    place = vector(body["positions"], joint)
    for axis in range(3):
        sighting["anchor"][axis] = place[axis]
        if not sighting["samples"]:
            sighting["drift"][axis] = 0.0
        elif step and sighting["confidence"][joint]:
            speed = (place[axis] - sighting["pose"][joint, axis]) / step
            if abs(speed) < _FASTEST_DRIFT:
                share = max(step / (step + _DRIFT_MEMORY), 1 / sighting["samples"])
                sighting["drift"][axis] += share * (speed - sighting["drift"][axis])


@helper
def _filter_joint(sighting: Any, joint: int, step: float) -> None:
    pose, smooth, rate = sighting["pose"], sighting["smooth"], sighting["rate"]
    velocity, noise = vector(rate, joint), max(noise_of(sighting, joint), 1e-9)
    agility = _AGILITY + _AGILITY_PER_SPEED * math.sqrt(dot(velocity, velocity))
    miss = distance(add(vector(smooth, joint), velocity, step), vector(pose, joint))
    is_young = sighting["samples"] < 3
    has_jumped = miss > _JUMP + 4.5 * noise + 2.5 * agility * step * step + (_FASTEST_DRIFT * step if is_young else 0.0)
    sighting["has_jumped"][joint] = has_jumped
    if has_jumped:
        # The rate is kept after one jump, as a misplaced limb tends to move with the real one.
        alpha, beta = 1.0, 0.0
        if distance(vector(pose, joint), vector(sighting["previous"], joint)) < miss / 2:
            beta = 1.0  # the sample is steady, so it was the rate that was wrong
    else:
        # Kalata's steady-state gains, from the ratio of expected motion to noise. The first samples fit a line.
        index = agility * step * step / noise
        root = 4 / (4 + index + math.sqrt(index * (8 + index)))
        count = sighting["samples"] + 1
        alpha = max(1 - root * root, 2 * (2 * count - 1) / (count * (count + 1)))
        beta = max(min(2 * (1 - root) ** 2, 1.0), 6 / (count * (count + 1)))
    for channel in range(CHANNELS):
        error = pose[joint, channel] - smooth[joint, channel] - rate[joint, channel] * step
        smooth[joint, channel] = pose[joint, channel] - (1 - alpha) * error
        rate[joint, channel] += beta * error / step


@helper
def absorb(sighting: Any, body: Any, moment: float) -> None:
    """Take in the view's next sample."""
    step = moment - sighting["moment"]
    if not -_SHORTEST_STEP < step < _LONGEST_STEP:
        sighting["samples"] = 0
    if not sighting["samples"] or step < _SHORTEST_STEP:
        step = 0.0
    elif sighting["samples"] > 1:
        _measure_noise(sighting, body, step)
    _follow_drift(sighting, body, step)
    pose, smooth, rate = sighting["pose"], sighting["smooth"], sighting["rate"]
    for joint in range(JOINT_COUNT):
        level, last_level = min(body["confidence"][joint], 3), sighting["confidence"][joint]
        if step:
            for channel in range(CHANNELS):
                sighting["previous"][joint, channel] = pose[joint, channel]
        if is_sound(body, joint):
            turn = quaternion(body["rotations"], joint)
            store(pose, joint, vector(body["positions"], joint))
            store_turn(pose, joint, signed_like(turn, turn_of(pose, joint)) if sighting["samples"] else turn)
        else:
            level = 0
            store(pose, joint, vector(body["positions"], first_seen_joint(body)) + (0.0, 0.0, 0.0, 1.0))
        weight = body["weights"][joint]
        sighting["confidence"][joint], sighting["weights"][joint] = level, weight if 0 < weight < FARTHEST else 1.0
        # A guessed joint that is seen again, or the reverse, moves for that reason alone.
        if step and level and last_level and (level < 2) == (last_level < 2):
            _filter_joint(sighting, joint, step)
        else:
            sighting["has_jumped"][joint] = True
            for channel in range(CHANNELS):
                smooth[joint, channel] = pose[joint, channel]
                if not (sighting["samples"] and last_level):
                    rate[joint, channel] = sighting["drift"][channel] if channel < 3 else 0.0
    if step or not sighting["samples"]:
        sighting["step"] = step
        sighting["samples"] += 1
    sighting["moment"], sighting["posture"] = moment, body["postures"]
