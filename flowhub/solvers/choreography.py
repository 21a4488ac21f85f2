"""The demo performer's routine: one lap of an oval, with a stop to wave and one to stretch and bow.

Footprints are planned first and the legs reach for them, so planted feet do not slide.
"""

from __future__ import annotations

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.poses import forward_kinematics
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, T_OFFSETS, Array, Joint, X, Y, Z
from flowhub.solvers.easing import ease

DURATION = 24.0

_RADII = (2.8, 1.4)
_STRIDE_TIME = DURATION / 22  # two steps
_STANCE = 0.6  # of a stride
_WAVE = (1.6, 5.6)
_BOW = (12.6, 17.6)
_THIGH, _SHIN = (-T_OFFSETS[joint, 1] for joint in (Joint.LEG_L, Joint.FOOT_L))
_ANKLE_HEIGHT = 0.08


def perform(times: Array) -> tuple[Array, Array]:
    """Positions and rotations at each time. The routine repeats every `DURATION` seconds."""
    times = times % DURATION
    place, heading = _on_path(times)
    pace = _pace(times)
    cycle = 2 * np.pi * times / _STRIDE_TIME  # 0 as the left heel lands
    facing = q.about(Y, heading)
    rotations = np.empty((len(times), JOINT_COUNT, 4))
    _pose_trunk(rotations, times, facing, pace, cycle)
    _pose_arms(rotations, times, pace, cycle)

    sway = 0.02 * pace * np.sin(cycle)
    backwards = 0.09 * _bowing(times)
    height = 0.966 - pace * (0.023 + 0.018 * np.cos(2 * cycle - 0.5)) - 0.012 * _bowing(times)
    hips = place + q.rotate(facing, np.stack([sway, height, -backwards], axis=-1))
    for leg, side in zip(LEGS, (1, -1), strict=True):
        _pose_leg(rotations, leg, hips, *_foot(times, side))
    return forward_kinematics(hips, rotations), rotations


def _during(times: Array, start: float, end: float, fade: float) -> Array:
    return ease((times - start) / fade) * ease((end - times) / fade)


def _pace(times: Array) -> Array:
    """From 0, standing, to 1, walking."""
    return 1 - _during(times, _WAVE[0] - 1.1, _WAVE[1] + 1.1, 1.3) - _during(times, _BOW[0] - 1.1, _BOW[1] + 1.1, 1.3)


def _bowing(times: Array) -> Array:
    return _during(times, _BOW[0] + 2.7, _BOW[1], 1.0)


def _on_path(times: Array) -> tuple[Array, Array]:
    """The point on the floor, and the heading in degrees."""
    clock = np.linspace(0, DURATION, 4801)
    walked = np.concatenate([[0], np.cumsum(_pace(clock[1:]))])
    angles = np.linspace(0, 2 * np.pi, 4801) - 0.42
    speeds = np.hypot(_RADII[0] * np.cos(angles), _RADII[1] * np.sin(angles))
    arc = np.concatenate([[0], np.cumsum(speeds[1:])])
    angle = np.interp(np.interp(times % DURATION, clock, walked) / walked[-1], arc / arc[-1], angles)
    place = np.stack([_RADII[0] * np.sin(angle), np.zeros_like(angle), _RADII[1] * np.cos(angle)], axis=-1)
    return place, np.degrees(np.arctan2(_RADII[0] * np.cos(angle), -_RADII[1] * np.sin(angle)))


def _turned(start: Array, *turns: tuple[Array, Array | float]) -> Array:
    """`start`, turned about its own axes by each pair of axis and degrees."""
    for axis, degrees in turns:
        start = q.multiply(start, q.about(axis, degrees))
    return start


def _pose_trunk(rotations: Array, times: Array, facing: Array, pace: Array, cycle: Array) -> None:
    twist, bow = 6 * pace * np.cos(cycle), _bowing(times)
    lean = 3 * pace + 0.6 * np.sin(2 * np.pi * times / 4)  # with a breath
    glance = -_during(times, *_WAVE, 0.8)
    skywards = _during(times, _BOW[0], _BOW[0] + 2.8, 1.0)
    rotations[:, Joint.HIPS] = _turned(facing, (Y, -twist), (X, 28 * bow), (Z, 2.5 * pace * np.sin(cycle)))
    rotations[:, Joint.SPINE] = _turned(facing, (Y, 12 * glance), (X, lean + 42 * bow))
    rotations[:, Joint.CHEST] = _turned(facing, (Y, twist + 30 * glance), (X, lean + 55 * bow - 8 * skywards))
    rotations[:, Joint.NECK] = _turned(facing, (Y, 45 * glance), (X, lean + 62 * bow - 14 * skywards))
    rotations[:, Joint.HEAD] = _turned(facing, (Y, 60 * glance), (X, 68 * bow - 25 * skywards))


def _pose_arms(rotations: Array, times: Array, pace: Array, cycle: Array) -> None:
    stretch = _during(times, _BOW[0], _BOW[0] + 2.8, 1.1)
    for (collar, arm, forearm, hand), side in zip(ARMS, (1, -1), strict=True):
        wave = _during(times, *_WAVE, 0.8) * (side < 0)
        flutter = wave * np.sin(2 * np.pi * 1.8 * times)
        forwards = -side * 20 * pace * np.cos(cycle) + 35 * _bowing(times)
        raised = -80 + 140 * stretch + 85 * wave
        bent = 14 + pace * (10 - side * 9 * np.cos(cycle - 0.4)) + 62 * wave + 22 * flutter
        rotations[:, collar] = _turned(rotations[:, Joint.CHEST], (Z, side * (12 * stretch + 6 * wave)))
        rotations[:, arm] = _turned(
            rotations[:, Joint.CHEST], (X, -forwards), (Z, side * raised), (X, -80 * wave - 50 * stretch)
        )
        rotations[:, forearm] = _turned(rotations[:, arm], (Y, -side * bent))
        rotations[:, hand] = _turned(rotations[:, forearm], (Y, -side * 12 * flutter))


def _foot(times: Array, side: int) -> tuple[Array, Array, Array]:
    """The ankle's position, and the rotations of the foot and the toes."""
    strides, phase = np.divmod(times / _STRIDE_TIME + (side < 0) / 2, 1)
    landed = (strides - (side < 0) / 2) * _STRIDE_TIME
    previous, current, following = (_footprint(landed + n * _STRIDE_TIME, side) for n in (-1, 0, 1))
    swing = np.clip((phase - _STANCE) / (1 - _STANCE), 0, 1)
    progress = ease(swing)
    # Short steps are flat and low, and standing is a step of no length.
    vigour_behind = np.minimum(q.length(current[0] - previous[0]), 1)
    vigour = np.minimum(q.length(following[0] - current[0]), 1)
    heel_up = 42 * vigour * ease((phase - 0.3) / 0.36) * (1 - ease((swing - 0.15) / 0.65))
    toes_up = 12 * (vigour_behind * (1 - ease(phase / 0.1)) + vigour * ease((swing - 0.6) / 0.4))
    flat = q.about(Y, current[1] + progress * ((following[1] - current[1] + 180) % 360 - 180))
    foot = _turned(flat, (X, heel_up - toes_up))
    ankle = current[0] + progress[:, None] * (following[0] - current[0])
    ankle[:, 1] = _ANKLE_HEIGHT + 0.04 * vigour * np.sin(np.pi * swing) ** 2
    # The heel lifts about the toes.
    to_toe = T_OFFSETS[Joint.TOE_L]
    ankle += q.rotate(flat, to_toe) - q.rotate(_turned(flat, (X, heel_up)), to_toe)
    return ankle, foot, _turned(flat, (X, heel_up * progress - toes_up))


def _footprint(landed: Array, side: int) -> tuple[Array, Array]:
    place, heading = _on_path(landed + 0.42 * _STANCE * _STRIDE_TIME)
    return place + q.rotate(q.about(Y, heading), side * 0.085 * X), heading + side * 6


def _pose_leg(rotations: Array, leg: tuple[Joint, ...], hips: Array, ankle: Array, foot: Array, toes: Array) -> None:
    """Two-bone inverse kinematics, with the knee over the toes."""
    reach = ankle - hips - q.rotate(rotations[:, Joint.HIPS], T_OFFSETS[leg[0]])
    distance = np.minimum(q.length(reach), 0.9995 * (_THIGH + _SHIN))
    at_hip = np.arccos((_THIGH**2 + distance**2 - _SHIN**2) / (2 * _THIGH * distance))
    at_ankle = np.arcsin(_THIGH * np.sin(at_hip) / _SHIN)
    straight = q.aim(foot, -Y, reach)
    rotations[:, leg[0]] = _turned(straight, (X, -np.degrees(at_hip)))
    rotations[:, leg[1]] = _turned(straight, (X, np.degrees(at_ankle)))
    rotations[:, leg[2]], rotations[:, leg[3]] = foot, toes
