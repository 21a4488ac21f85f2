from __future__ import annotations

from flowhub import Frame, Node, Output, param
from flowhub.solvers.filters.one_euro import OneEuroFilter


class OneEuro(Node):
    """Smooth jitter away when people are still, with little lag when they move.

    Lower min_cutoff until a still pose is calm, then raise beta until fast moves keep up.
    """

    outputs = (Output(gives="poses"),)
    rehearses = True

    min_cutoff: float = param(1.5, unit="Hz", min=0.001, help="The cut-off at rest. Lower is calmer.")
    beta: float = param(8.0, unit="Hz per m/s", min=0, help="How the cut-off rises with speed. Higher lags less.")
    speed_cutoff: float = param(1.0, unit="Hz", min=0.001, help="Smoothing of the speed that steers the cut-off.")

    def open(self) -> None:
        self._filter = OneEuroFilter()
        self.changed()

    def changed(self) -> None:
        self._filter.tune(self.min_cutoff, self.beta, self.speed_cutoff)

    def process(self, frame: Frame) -> Frame:
        return self._filter.apply(frame)
