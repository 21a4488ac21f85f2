from __future__ import annotations

from typing import Literal

from flowhub import Confidence, Frame, Node, Output, param
from flowhub.solvers.filters.gates import Census, MotionGate


class Gate(Node):
    """Keep out what cannot be trusted: unsure joints, people who are hardly seen, spikes and tremble.

    A joint that is kept out becomes unseen, so that a fill_gaps after this node can bridge it.
    """

    outputs = (Output(gives="poses"),)
    rehearses = True

    min_confidence: Literal["low", "medium", "high"] = param("low", help="Joints below this become unseen.")
    min_joints: int = param(1, min=0, max=21, help="People with fewer joints of that confidence are left out.")
    max_speed: float = param(
        12.0,
        unit="m/s",
        min=0,
        help="A joint that leaves its course faster, over 1/30 s or one longer frame, has jumped.",
    )
    patience: float = param(0.1, unit="s", min=0, help="A jump that lasts this long is believed. 0 believes all.")
    min_distance: float = param(0.0, unit="m", min=0, help="A joint stays put until it has moved this far.")
    min_angle: float = param(
        0.0, unit="deg", min=0, max=180, help="A joint keeps its rotation until it has turned this far."
    )

    def open(self) -> None:
        self._census, self._motion = Census(), MotionGate()
        self.changed()

    def changed(self) -> None:
        self._level = int(Confidence[self.min_confidence.upper()])
        self._motion.tune(self.max_speed, self.patience, self.min_distance, self.min_angle)

    def process(self, frame: Frame) -> Frame:
        return self._motion.apply(self._census.keep_seen(frame, self._level, self.min_joints))
