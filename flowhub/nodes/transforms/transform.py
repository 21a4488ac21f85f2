from __future__ import annotations

from flowhub import Frame, Node, param
from flowhub.solvers.similarity import Similarity


class Transform(Node):
    """Place a tracker's space on the stage: mirror, then scale, then rotate, then translate."""

    category = "transform"
    rehearses = True

    translation: tuple[float, float, float] = param((0.0, 0.0, 0.0), unit="m", help="Along X, Y and Z, applied last.")
    rotation: tuple[float, float, float] = param(
        (0.0, 0.0, 0.0), unit="deg", help="About the fixed X, Y and Z axes, in that order."
    )
    scale: float = param(1.0, unit="x", min=0.0001, help="About the origin.")
    mirror: bool = param(False, help="Flip X and swap left and right, as a mirror does.")

    def open(self) -> None:
        self.changed()

    def changed(self) -> None:
        self._similarity = Similarity(self.translation, self.rotation, self.scale, self.mirror)

    def process(self, frame: Frame) -> Frame:
        return self._similarity.apply(frame)
