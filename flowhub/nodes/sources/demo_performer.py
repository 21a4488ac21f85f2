from __future__ import annotations

import math
from functools import cache

import numpy as np

from flowhub import T_POSE, Frame, Output, Posture, Source, param
from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array
from flowhub.solvers import choreography

_SPACING = 1.6
_LONGEST_LAG = 0.5
_POSES_PER_SECOND = 120


class DemoPerformer(Source):
    """Simulated people who walk an oval, wave, stretch and bow, for trying graphs without a tracker."""

    outputs = (Output(gives="poses"),)

    people: int = param(1, min=0, max=1000, help="How many perform, in formation.")
    rate: float = param(120.0, unit="Hz", min=1, max=1000, help="Frames a second.")

    def open(self) -> None:
        self._positions, self._rotations = _routine()
        self._form_up()

    def start(self) -> None:
        self._started_at = self.now
        self._timer = self.every(1 / self.rate, self._perform)

    def changed(self) -> None:
        self._form_up()
        self._timer.cancel()
        self._timer = self.every(1 / self.rate, self._perform)

    def _form_up(self) -> None:
        order = np.arange(self.people)
        columns = max(1, math.ceil(math.sqrt(self.people)))
        places = np.stack([order % columns, 0 * order, -(order // columns)], axis=-1) * _SPACING
        self._places = (places - places.mean(axis=0) if self.people else places)[:, None]
        # The golden ratio spreads the lags evenly for any number of people.
        self._lags = order * 0.618 % 1 * _LONGEST_LAG
        self._troupe = Frame(positions=T_POSE + self._places, rotations=(0, 0, 0, 1), postures=Posture.STAND)

    def _perform(self) -> None:
        time = self.now - self._started_at
        steps, share = np.divmod((time - self._lags) * _POSES_PER_SECOND, 1)
        before, share = steps.astype(int) % (len(self._positions) - 1), share[:, None, None]
        positions = (1 - share) * self._positions[before] + share * self._positions[before + 1] + self._places
        rotations = q.unit((1 - share) * self._rotations[before] + share * self._rotations[before + 1])
        self.emit(self._troupe.replace(time=time, positions=positions, rotations=rotations))


@cache
def _routine() -> tuple[Array, Array]:
    """The whole lap, ready to be blended: it ends on its first pose, and no quaternion changes sign."""
    count = round(choreography.DURATION * _POSES_PER_SECOND) + 1
    positions, rotations = choreography.perform(np.arange(count) / _POSES_PER_SECOND)
    return positions, q.continuous(rotations)
