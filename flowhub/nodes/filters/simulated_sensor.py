from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from flowhub import Confidence, Frame, Joint, Node, Output, param
from flowhub.body import quaternions as q
from flowhub.body.poses import FARTHEST
from flowhub.body.skeleton import Array
from flowhub.body.volumes import Volume
from flowhub.solvers.recent import Recent
from flowhub.solvers.sensing import Camera, Faults, is_in_view

# Noise turns a joint as much as it would a bone of this many metres.
_BONE = 0.3
# A joint that is in the camera's shadow or out of its view is this many times noisier.
_GUESSWORK = 4
# Seconds after which a person who was not seen counts as new.
_FORGET_AFTER = 0.5
# A box of this many metres each way stands for no limit, and is not drawn.
WHOLE_STAGE = 20


@dataclass
class _Visit:
    """One stay of one person in the sensor's view."""

    number: int
    faults: Faults
    at: float = 0.0  # when they were last seen


class SimulatedSensor(Node):
    """See a stream as an imperfect tracker would, to plan a rig without hardware.

    It sees inside a box. With a field of view it is also a camera: people can hide their own limbs and each
    other from it, and joints that it has to guess get low confidence.
    """

    outputs = (Output(gives="poses"),)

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
    field_of_view: float = param(0.0, unit="deg", min=0, max=170, help="Across and up. 0 sees from all sides.")
    position: tuple[float, float, float] = param((0.0, 1.3, 4.0), unit="m", help="Where the camera stands.")
    look_at: tuple[float, float, float] = param((0.0, 1.0, 0.0), unit="m", help="What the camera points at.")
    range: float = param(6.0, unit="m", min=0, help="How far the camera sees.")
    latency: float = param(0.0, unit="s", min=0, max=5, help="How late its frames arrive. Their time stays true.")
    occlusion: float = param(0.0, min=0, max=1, help="The share of time for which a limb is hidden and guessed.")
    wrong_limbs: float = param(0.0, min=0, max=1, help="The share of time for which a limb is confidently wrong.")
    flips: float = param(0.0, min=0, max=1, help="The share of time for which it takes a back for a front.")
    renumber: bool = param(False, help="Give people ids of its own, and a new one each time that they enter.")

    def open(self) -> None:
        self._random, self._fault_random = np.random.default_rng(self.seed), np.random.default_rng([self.seed, 1])
        self._due = self._sampled_at = -math.inf
        self._visits: Recent[int, _Visit] = Recent()
        self._last_number, self._last_release = 0, -math.inf

    def start(self) -> None:
        self.changed()

    def changed(self) -> None:
        self._box = Volume(self.center, self.size)
        camera = Camera(np.array(self.position), np.array(self.look_at), self.field_of_view, min(self.range, FARTHEST))
        self._camera = camera if self.field_of_view else None
        is_bounded = self._camera or min(self.size[::2]) < WHOLE_STAGE
        self.show(lines=(self._camera or self._box).edges() if is_bounded else ())

    def process(self, frame: Frame) -> Frame | None:
        if not self._is_due(frame.time):
            return None
        frame = self._observe(frame)
        if not self.latency and self._last_release < self.now:
            return frame
        # Never before an earlier frame, even if the latency has just been shortened.
        self._last_release = max(self.now + self.latency, self._last_release)
        self.call_at(self._last_release, partial(self.emit, frame.replace(arrival=math.nan)), awaited=True)
        return None

    def _observe(self, frame: Frame) -> Frame:
        is_seen, is_guess = self._box.holds(frame.positions[:, Joint.HIPS]), np.zeros(frame.confidence.shape, bool)
        if self._camera and len(frame.ids):
            in_view, shadowed = self._camera.sees(frame.positions), self._camera.shadowed(frame.positions)
            is_seen &= is_in_view(in_view & ~shadowed)
            is_guess = shadowed | ~in_view
        frame, is_guess, bodies = frame.select(is_seen), is_guess[is_seen], frame.rigid_bodies
        if bodies:
            positions, rotations = self._disturb(bodies.positions, bodies.rotations, np.ones(len(bodies)))
            is_seen = self._box.holds(bodies.positions) & (
                self._camera.sees(bodies.positions) if self._camera else True
            )
            bodies = bodies.replace(positions=positions, rotations=rotations, confidence=bodies.confidence * is_seen)
        positions, rotations = self._disturb(frame.positions, frame.rotations, np.where(is_guess, _GUESSWORK, 1))
        confidence, visits = frame.confidence.copy(), self._visit(frame.ids.tolist())
        for row, visit in enumerate(visits):
            pose = self.now, positions[row], rotations[row]
            is_guess[row] |= visit.faults.bend_limbs(*pose, self.occlusion, self.wrong_limbs)
            confidence[row, is_guess[row]] = np.minimum(confidence[row, is_guess[row]], Confidence.LOW)
            visit.faults.flip(*pose, confidence[row], self.flips)
        ids = [visit.number for visit in visits] if self.renumber else None
        return frame.replace(
            ids=ids, positions=positions, rotations=rotations, confidence=confidence, rigid_bodies=bodies
        )

    def _visit(self, people: list[int]) -> list[_Visit]:
        patience = max(_FORGET_AFTER, 1.5 / self.rate)
        self._visits.forget(lambda at: self.now - at >= patience)
        for person in people:
            if person not in self._visits:
                self._last_number += 1
                self._visits[person] = _Visit(self._last_number, Faults(self._fault_random))
            self._visits[person].at = self.now
        return [self._visits[person] for person in people]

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

    def _disturb(self, positions: Array, rotations: Array, factor: Array) -> tuple[Array, Array]:
        noise = self.noise * factor[..., None]
        wobble = self._random.normal(0, noise / _BONE / 2, rotations.shape)
        return positions + self.offset + self._random.normal(0, noise, positions.shape), q.unit(rotations + wobble)
