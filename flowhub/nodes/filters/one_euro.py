from __future__ import annotations

import numpy as np

from flowhub import Frame, Joint, Node, RigidBodies, param
from flowhub.solvers.one_euro import OneEuroBank


class OneEuro(Node):
    """Smooth jitter away when people are still, with little lag when they move.

    Lower min_cutoff until a still pose is calm, then raise beta until fast moves keep up.
    """

    min_cutoff: float = param(1.5, unit="Hz", min=0.001, help="The cut-off at rest. Lower is calmer.")
    beta: float = param(
        8.0, unit="Hz per m/s", min=0, help="How the cut-off rises with speed. Higher lags less."
    )
    speed_cutoff: float = param(
        1.0, unit="Hz", min=0.001, help="Smoothing of the speed that steers the cut-off."
    )

    def open(self) -> None:
        self._people, self._bodies = OneEuroBank(len(Joint)), OneEuroBank(1)
        self.changed()

    def changed(self) -> None:
        self._tuning = np.array([self.min_cutoff, self.beta, self.speed_cutoff])

    def process(self, frame: Frame) -> Frame:
        if frame.rigid_bodies.names:
            frame = frame.replace(rigid_bodies=self._smooth_bodies(frame.time, frame.rigid_bodies))
        positions, rotations = self._people.filter(
            frame.time, frame.ids, frame.positions, frame.rotations, frame.confidence, self._tuning
        )
        return frame.replace(positions=positions, rotations=rotations)

    def _smooth_bodies(self, time: float, bodies: RigidBodies) -> RigidBodies:
        ids = np.array([hash(name) for name in bodies.names], np.int64)
        positions, rotations = self._bodies.filter(
            time,
            ids,
            bodies.positions[:, None],
            bodies.rotations[:, None],
            bodies.confidence[:, None],
            self._tuning,
        )
        return bodies.replace(positions=positions[:, 0], rotations=rotations[:, 0])
