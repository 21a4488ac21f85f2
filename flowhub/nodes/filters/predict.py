from __future__ import annotations

from typing import Literal

from flowhub import Frame, Node, Output, param
from flowhub.solvers.filters.prediction import Predictor


class Predict(Node):
    """Look ahead, to hide the latency of a tracker and a display.

    A frame's time moves on by the horizon, to the moment that its poses now describe.
    """

    outputs = (Output(gives="poses"),)
    rehearses = True

    method: Literal["kalman", "double_exponential"] = param("kalman", help="How velocities are estimated.")
    horizon: float = param(0.05, unit="s", min=0, max=1, help="How far to look ahead. 0 only smooths.")
    noise: float | None = param(
        None, unit="m", min=0, max=1, help="The tracker's standard deviation. If unset, each joint's is measured."
    )
    agility: float = param(
        1.0, unit="x", min=0.001, max=1000, help="How sharply joints are expected to change course. Lower is smoother."
    )

    def open(self) -> None:
        self._predictor = Predictor()
        self.changed()

    def changed(self) -> None:
        self._predictor.tune(self.method == "kalman", self.horizon, self.noise, self.agility)

    def process(self, frame: Frame) -> Frame:
        return self._predictor.apply(frame).replace(time=frame.time + self.horizon)
