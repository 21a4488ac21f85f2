"""Turning the motion of any human rig into FlowHub's 21 joints."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flowhub.body import poses
from flowhub.body import quaternions as q
from flowhub.body.completion import complete
from flowhub.body.rig import space
from flowhub.body.rig.mapping import map_joints
from flowhub.body.rig.names import words
from flowhub.body.rig.rest_pose import find_corrections
from flowhub.body.skeleton import ARMS, BONE_ENDS, LEGS, T_DIRECTIONS, TRUNK, Array, Confidence, Joint, X, Y
from flowhub.errors import FlowHubError

# Guesses are made from this many poses, spread over the take.
_SAMPLES = 400

# Bones that are straight in the T-pose of every rig. The others keep the slope that their rig gives them.
_STRAIGHT_BONES = (*TRUNK[1:4], *ARMS[0][1:3], *ARMS[1][1:3], *LEGS[0][:2], *LEGS[1][:2])


@dataclass(frozen=True)
class RigMotion:
    """Global poses of a foreign rig, as poses x joints x components. NaN means lost."""

    names: Sequence[str]
    parents: Sequence[int] | None  # None: infer them from the names
    positions: Array
    rotations: Array | None  # derived from the positions for each pose that has none at all
    confidence: Array | None = None
    corrections: Array | None = None  # from the T-pose into the rig's axes, where a vendor states them


@dataclass(frozen=True)
class Overrides:
    """What is known about a take, from its user or its format. None is guessed."""

    unit: float | None = None
    up: str | None = None
    joints: Mapping[str, str] = field(default_factory=dict)
    mirrored: bool | None = None


@dataclass(frozen=True)
class Retargeted:
    positions: Array
    rotations: Array
    confidence: Array
    unit: float
    up: str
    notes: list[str]


def to_y_up(up: str) -> Array:
    """The rotation that stands a space with this up axis upright."""
    return q.about(X, 180) if up == "-y" else q.between(space.UP_AXES[up], Y)


def retarget(motion: RigMotion, overrides: Overrides) -> Retargeted:
    """The motion in FlowHub's conventions, with notes on what had to be guessed."""
    source = np.where(poses.usable_positions(motion.positions)[..., None], motion.positions, np.nan)
    most_complete = source[np.isfinite(source[..., 0]).sum(axis=1).argmax()]
    mapping = map_joints(motion.names, motion.parents, most_complete, overrides.joints)
    positions = _gather(source, mapping)
    sampled = slice(None, None, math.ceil(len(positions) / _SAMPLES))
    if not overrides.joints:
        _require_biped(motion.names, positions[sampled])

    notes = []
    unit, up = overrides.unit, overrides.up
    if unit is None:
        unit = space.guess_unit(positions[sampled])
        name = next((name for name, metres in space.UNITS.items() if metres == unit), f"{unit:.3g} m")
        notes.append(f"guessed unit: {name}")
    positions = positions * unit
    if up is None:
        up = space.guess_up(positions[sampled])
        notes.append(f"guessed up axis: {up}")
    positions = q.rotate(to_y_up(up), positions)
    rotations = np.full((*positions.shape[:2], 4), np.nan)
    if motion.rotations is not None:
        rotations = q.multiply(to_y_up(up), poses.normalised(_gather(motion.rotations, mapping)))
    if overrides.mirrored or (overrides.mirrored is None and space.is_mirrored(positions[sampled])):
        positions, rotations = positions * (-1, 1, 1), rotations * (1, -1, -1, 1)
        notes.append("left-handed axes, mirrored in X")

    if motion.corrections is not None:
        rotations = q.multiply(rotations, motion.corrections)
    elif motion.rotations is not None:
        rotations = q.multiply(rotations, find_corrections(positions[sampled], rotations[sampled]))
        _straighten(positions, rotations)
    if missing := [joint.name for joint in Joint if joint not in mapping]:
        notes.append(f"not in the rig: {', '.join(missing)}")
    confidence = np.full(positions.shape[:2], float(Confidence.HIGH))
    if motion.confidence is not None:
        confidence = np.nan_to_num(_gather(motion.confidence, mapping))
    completed = complete(positions, rotations, confidence, np.isnan(rotations[..., :1]).all(axis=1))
    return Retargeted(*completed, unit, up, notes)


def _gather(values: Array, mapping: dict[Joint, int]) -> Array:
    gathered = np.full((len(values), len(Joint), *values.shape[2:]), np.nan)
    gathered[:, list(mapping)] = values[:, list(mapping.values())]
    return gathered


def _straighten(positions: Array, rotations: Array) -> None:
    """Make up for the rig's joints that we skip, whose turns move our bones too."""
    for joint in _STRAIGHT_BONES:
        bone = positions[:, BONE_ENDS[joint]] - positions[:, joint]
        rotations[:, joint] = q.aim(rotations[:, joint], T_DIRECTIONS[joint], bone)


def _require_biped(names: Sequence[str], positions: Array) -> None:
    """Animal rigs borrow human names. A tail and a level back give them away."""
    if not any("tail" in words(name) for name in names):
        return
    legs = q.unit(positions[:, Joint.FOOT_L] - positions[:, Joint.UPLEG_L])
    shoulders = (positions[:, Joint.ARM_L] + positions[:, Joint.ARM_R]) / 2
    if space.finite_median(q.dot(legs, q.unit(shoulders - positions[:, Joint.HIPS]))) > -0.6:
        raise FlowHubError("the rig is not a human: it has a tail and goes on all fours")
