from __future__ import annotations

from flowhub import Frame, Node, action, param
from flowhub.solvers.filters.bone_fitting import BoneFitter


class FixedBones(Node):
    """Learn each person's bone lengths and hold them constant, as close to the measured pose as they allow.

    Rotations are turned to agree with the bones.
    """

    rehearses = True

    learning_time: float = param(
        4.0, unit="s", min=0.01, max=3600, help="How long a bone is watched before its length is final."
    )

    def open(self) -> None:
        self._fitter = BoneFitter()
        self.changed()

    def changed(self) -> None:
        self._fitter.tune(self.learning_time)

    @action
    def relearn(self) -> None:
        """Measure everyone again."""
        self._fitter.forget()

    def process(self, frame: Frame) -> Frame:
        return self._fitter.apply(frame)
