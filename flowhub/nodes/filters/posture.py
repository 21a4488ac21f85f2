from __future__ import annotations

import math
from collections import deque

import flowhub
from flowhub import Frame, Node, Output, param
from flowhub.body.scene import everyone
from flowhub.solvers.filters.postures import PostureReader

# Seconds between updates of the editor's labels.
_LABEL_PERIOD = 0.05


class Posture(Node):
    """Tell whether each person stands, sits, crouches, jumps or lies. osc_out sends it along.

    It needs a leg and the trunk, and no floor.
    """

    outputs = (Output(gives="poses"),)

    patience: float = param(0.1, unit="s", min=0, help="How long a posture must last to count. Jumps count at once.")

    def open(self) -> None:
        self._reader = PostureReader()
        self._recent: deque[Frame] = deque(maxlen=64)
        self._labelled_at = -math.inf
        self.changed()

    def changed(self) -> None:
        self._reader.tune(self.patience)

    def process(self, frame: Frame) -> None:
        frame = self._reader.apply(frame)
        self.emit(frame)
        if not frame.partial:
            self._recent.clear()
        self._recent.appendleft(frame)
        if self.now - self._labelled_at >= _LABEL_PERIOD and (scene := everyone(self._recent)):
            self._labelled_at = self.now
            postures = zip(scene.ids.tolist(), scene.postures.tolist(), strict=True)
            self.show(labels={person: flowhub.Posture(posture).name.lower() for person, posture in postures})
