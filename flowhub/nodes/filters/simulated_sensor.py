from __future__ import annotations

import math

import numpy as np

from flowhub import Frame, Joint, Node, param
from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array

# Noise turns a joint as much as it would a bone of this many metres.
_BONE = 0.3


class SimulatedSensor(Node):
    """See a stream as an imperfect tracker would: inside one box, at its own rate, with noise."""

    center: tuple[float, float, float] = param((0.0, 1.5, 0.0), unit="m", help="The middle of the box that it sees.")
    size: tuple[float, float, float] = param(
        (20.0, 10.0, 20.0),
        unit="m",
        min=0,
        help="The box's extent. People are seen while their hips are in it.",
    )
    rate: float = param(30.0, unit="Hz", min=0.1, help="At most this many frames a second.")
    noise: float = param(0.01, unit="m", min=0, help="The standard deviation on each axis of each joint.")
    offset: tuple[float, float, float] = param((0.0, 0.0, 0.0), unit="m", help="A constant error of calibration.")
    seed: int = param(0, min=0, restart=True, help="The same seed gives the same noise.")

    def open(self) -> None:
        self._random = np.random.default_rng(self.seed)
        self._due = self._sampled_at = -math.inf

    def process(self, frame: Frame) -> Frame | None:
        if not self._is_due(frame.time):
            return None
        frame = frame.select(self._sees(frame.positions[:, Joint.HIPS]))
        bodies = frame.rigid_bodies
        if bodies:
            positions, rotations = self._disturb(bodies.positions, bodies.rotations)
            confidence = bodies.confidence * self._sees(bodies.positions)
            bodies = bodies.replace(positions=positions, rotations=rotations, confidence=confidence)
        positions, rotations = self._disturb(frame.positions, frame.rotations)
        return frame.replace(positions=positions, rotations=rotations, rigid_bodies=bodies)

    def _is_due(self, time: float) -> bool:
        if time == self._sampled_at:  # the rest of a moment that comes in partial frames
            return True
        period = 1 / self.rate
        if abs(time - self._due) > 1.5 * period:
            self._due = time
        # A little early is on time, or jitter would cost frames where both rates are the same.
        if time < self._due - 0.2 * period:
            return False
        self._due, self._sampled_at = self._due + period, time
        return True

    def _sees(self, points: Array) -> Array:
        return (2 * np.abs(points - self.center) - self.size).max(axis=-1) <= 0

    def _disturb(self, positions: Array, rotations: Array) -> tuple[Array, Array]:
        wobble = self._random.normal(0, self.noise / _BONE / 2, rotations.shape)
        return positions + self.offset + self._random.normal(0, self.noise, positions.shape), q.unit(rotations + wobble)
