"""Looking ahead along each joint's velocity, as found by a Kalman filter or by double exponential smoothing.

A position and a rotation are each a signal of four numbers in metres: the position with a zero, and the
quaternion scaled so that it moves as a point at the end of `LEVER` does.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64

from flowhub.body.compiling import BUFFER, helper, kernel
from flowhub.body.kernel_blending import ZERO4, add4, decay, dot4, signed_like, unit4
from flowhub.body.kernel_math import Quaternion, quaternion, store, vector
from flowhub.body.records import PERSON
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.body.soundness import is_seen
from flowhub.solvers.filters.memories import FORGET_AFTER, LEVER, PersonFilter, admit, memory_of, memory_type

# Noise, as a standard deviation in metres: what is assumed at first, and the least that is believed.
_FIRST_NOISE, _LEAST_NOISE = 0.005, 1e-4
# Noise is averaged over this many samples, of which none counts for more than this many times the variance.
_NOISE_SAMPLES, _LOUDEST = 30, 6.0
# A signal this many metres and metres a second off its course has been put elsewhere, and has not moved there.
_LEAP, _LEAP_SPEED = 0.15, 12.0
# No limb accelerates harder, in m/s^2. Without a limit, a glitch would be thrown far ahead.
_HARDEST = 200.0
# The variance of an unknown velocity, in (m/s)^2.
_ANY_VELOCITY = 4.0
# In a second, a velocity's variance grows by this many (m/s)^2, and by this many times its own square:
# what is still tends to stay so, and what is fast soon turns. The square is averaged over this many seconds.
_WANDER_AT_REST, _WANDER_AT_SPEED, _SPEED_SECONDS = 0.03, 9.0, 0.06
# A velocity is followed by half when its square is this many times what noise alone gives on one axis.
_DOUBT = 5.0
# Forecasts are scored over this many seconds. The first are given the benefit of this many m^2/s of doubt.
_SCORE_SECONDS, _CREDIT = 4.0, 1e-4

_LEVEL, _VELOCITY, _FORECAST_FROM, _FORECAST, _NEWEST = range(5)
_SIGNAL = np.dtype(
    [
        ("samples", np.int64),
        ("rows", np.float64, (_NEWEST + 3, 4)),  # the last three samples come last
        ("steps", np.float64, (2,)),  # between those samples
        ("noise", np.float64),  # the variance on each axis
        ("covariance", np.float64, (3,)),  # of level and level, level and velocity, velocity and velocity
        ("speed_squared", np.float64),
        ("velocity_noise", np.float64),
        ("forecast_age", np.float64),
        ("promised", np.float64),
        ("kept", np.float64),
    ]
)
_MEMORY = memory_type(("signals", _SIGNAL, (2 * JOINT_COUNT,)))


class Predictor(PersonFilter):
    def __init__(self) -> None:
        super().__init__(_predict, _MEMORY)

    def tune(self, is_kalman: bool, horizon: float, noise: float | None, agility: float) -> None:
        """Without `noise`, each joint's is measured."""
        variance = math.nan if noise is None else max(noise, _LEAST_NOISE) ** 2
        self.settings = is_kalman, horizon, variance, agility


@helper
def _measure_noise(signal: Any, sample: Quaternion, step: float) -> None:
    """Noise is what a parabola through the last three samples does not explain."""
    rows = signal["rows"]
    if signal["samples"] >= 3:
        a, b, c = step, step + signal["steps"][0], step + signal["steps"][0] + signal["steps"][1]
        miss, gain = sample, 1.0
        for age, weight in enumerate((b * c / (b - a) / (c - a), a * c / (a - b) / (c - b), a * b / (a - c) / (b - c))):
            miss = add4(miss, quaternion(rows, _NEWEST + age), -weight)
            gain += weight * weight
        variance = dot4(miss, miss) / gain / 3
        if math.isfinite(variance):
            variance = max(min(variance, _LOUDEST * signal["noise"]), _LEAST_NOISE**2)
            signal["noise"] += (variance - signal["noise"]) / min(signal["samples"] - 1, _NOISE_SAMPLES)
    store(rows, _NEWEST + 2, quaternion(rows, _NEWEST + 1))
    store(rows, _NEWEST + 1, quaternion(rows, _NEWEST))
    signal["steps"][1], signal["steps"][0] = signal["steps"][0], step
    signal["samples"] += 1


@helper
def _gains(signal: Any, step: float, is_kalman: bool, noise: float, wander: float) -> tuple[float, float]:
    """The shares of a miss that go into level and velocity. Keeps the covariance of their errors."""
    covariance = signal["covariance"]
    level, both, velocity = covariance[0], covariance[1], covariance[2]
    # Constant velocity, disturbed by white acceleration.
    level += step * (2 * both + step * (velocity + wander * step / 3))
    both += step * (velocity + wander * step / 2)
    velocity += wander * step
    if is_kalman:
        to_level, to_velocity = level / (level + noise), both / (level + noise)
    else:
        # LaViola's two smoothers, with alpha = 1 - kept, as one level and velocity so that steps may differ.
        # They are as quick as the Kalman filter is once it has settled.
        kept = math.exp(-step * (wander / (noise * step)) ** 0.25)
        to_level, to_velocity = 1 - kept * kept, (1 - kept) * (1 - kept) / step
    covariance[0] = (1 - to_level) * (1 - to_level) * level + to_level * to_level * noise
    covariance[1] = (1 - to_level) * (both - to_velocity * level) + to_level * to_velocity * noise
    covariance[2] = velocity - 2 * to_velocity * both + to_velocity * to_velocity * (level + noise)
    return to_level, to_velocity


@helper
def _restart(signal: Any, sample: Quaternion, noise: float) -> None:
    store(signal["rows"], _LEVEL, sample)
    store(signal["rows"], _VELOCITY, ZERO4)
    store(signal["rows"], _FORECAST, ZERO4)
    signal["samples"], signal["noise"] = 1, _FIRST_NOISE * _FIRST_NOISE if math.isnan(noise) else noise
    signal["covariance"][0], signal["covariance"][1], signal["covariance"][2] = signal["noise"], 0.0, _ANY_VELOCITY
    signal["speed_squared"] = signal["velocity_noise"] = 1.0
    signal["forecast_age"] = signal["promised"] = signal["kept"] = 0.0


@helper
def _follow(signal: Any, sample: Quaternion, step: float, is_kalman: bool, noise: float, agility: float) -> None:
    """Bring level and velocity up to this sample. `noise` is a variance, or NaN to measure it."""
    rows = signal["rows"]
    level, velocity = add4(quaternion(rows, _LEVEL), quaternion(rows, _VELOCITY), step), quaternion(rows, _VELOCITY)
    miss = add4(sample, level, -1.0)
    if not 0 <= step < FORGET_AFTER or math.sqrt(dot4(miss, miss)) > _LEAP + _LEAP_SPEED * step:
        _restart(signal, sample, noise)
    elif step < 1e-5:  # the same moment again
        store(rows, _LEVEL, add4(level, add4(sample, quaternion(rows, _NEWEST), -1.0), 1.0))
    else:
        _measure_noise(signal, sample, step)
        if not math.isnan(noise):
            signal["noise"] = noise
        wander = agility * agility * (_WANDER_AT_REST + _WANDER_AT_SPEED * signal["speed_squared"])
        to_level, to_velocity = _gains(signal, step, is_kalman, signal["noise"], wander)
        velocity = add4(velocity, miss, min(to_velocity, _HARDEST * step / math.sqrt(dot4(miss, miss) + 1e-18)))
        store(rows, _LEVEL, add4(level, miss, to_level))
        store(rows, _VELOCITY, velocity)
        signal["speed_squared"] += (dot4(velocity, velocity) - signal["speed_squared"]) * decay(step, _SPEED_SECONDS)
        signal["velocity_noise"] = 2 * to_velocity * to_velocity * signal["noise"] / max(to_level, 1e-9)
        signal["forecast_age"] += step
    store(rows, _NEWEST, sample)


@helper
def _trusted_velocity(signal: Any, horizon: float) -> Quaternion:
    """As much of the velocity as stands out from the noise, and as earlier forecasts have come true."""
    rows, age = signal["rows"], signal["forecast_age"]
    squared = dot4(quaternion(rows, _VELOCITY), quaternion(rows, _VELOCITY))
    velocity = add4(ZERO4, quaternion(rows, _VELOCITY), squared / (squared + _DOUBT * signal["velocity_noise"] + 1e-12))
    if age >= 0.99 * horizon:
        forecast, weight = quaternion(rows, _FORECAST), 1 - decay(age, _SCORE_SECONDS)
        moved = add4(quaternion(rows, _NEWEST), quaternion(rows, _FORECAST_FROM), -1.0)
        signal["promised"] = weight * signal["promised"] + dot4(forecast, forecast) * age
        signal["kept"] = weight * signal["kept"] + dot4(forecast, moved)
        signal["forecast_age"] = 0.0
        store(rows, _FORECAST_FROM, quaternion(rows, _LEVEL))
        store(rows, _FORECAST, velocity)
    return add4(ZERO4, velocity, min(max((signal["kept"] + _CREDIT) / (signal["promised"] + _CREDIT), 0.0), 1.0))


@helper
def _turned(level: Quaternion, velocity: Quaternion, horizon: float) -> Quaternion:
    """Onward along the great circle."""
    rotation = unit4(level)
    tangent = add4(velocity, rotation, -dot4(velocity, rotation))
    speed = math.sqrt(dot4(tangent, tangent))
    half = speed * horizon / (2 * LEVER)
    return add4(add4(ZERO4, rotation, math.cos(half)), tangent, math.sin(half) / max(speed, 1e-12))


@kernel(float64, BUFFER, BUFFER, boolean, float64, float64, float64)
def _predict(
    time: float, records: bytearray, storage: bytearray, is_kalman: bool, horizon: float, noise: float, agility: float
) -> bool:
    people, memories = np.frombuffer(records, PERSON), np.frombuffer(storage, _MEMORY)
    if not admit(time, FORGET_AFTER, people, memories, storage):
        return False
    for person in people:
        memory = memory_of(person, time, memories)
        for joint in range(JOINT_COUNT):
            if not is_seen(person, joint):
                continue
            step = time - memory["seen_at"][joint]
            memory["seen_at"][joint] = time
            signal, (x, y, z) = memory["signals"][2 * joint], vector(person["positions"], joint)
            _follow(signal, (x, y, z, 0.0), step, is_kalman, noise, agility)
            x, y, z, _ = add4(quaternion(signal["rows"], _LEVEL), _trusted_velocity(signal, horizon), horizon)
            store(person["positions"], joint, (x, y, z))

            signal = memory["signals"][2 * joint + 1]
            rotation = signed_like(quaternion(person["rotations"], joint), quaternion(signal["rows"], _NEWEST))
            _follow(signal, add4(ZERO4, rotation, 2 * LEVER), step, is_kalman, noise, agility)
            rotation = _turned(quaternion(signal["rows"], _LEVEL), _trusted_velocity(signal, horizon), horizon)
            store(person["rotations"], joint, rotation)
    return True
