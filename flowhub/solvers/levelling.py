"""Standing a camera's space upright by what its accelerometer feels."""

from __future__ import annotations

import math

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.kernel_math import IDENTITY, Quaternion
from flowhub.body.skeleton import Array, X, Y, Z

_GRAVITY = 9.81
# A reading that is further from gravity than this share is a knock.
_KNOCK = 0.1
# Seconds of readings in each mean.
_WINDOW = 1.0
# Degrees by which a mean must differ before the camera counts as moved. Following noise would shake everyone.
_MOVED = 0.3
# The sine of the pitch beyond which the direction of view says little about heading.
_STEEP = 0.95


class Level:
    """`rotation` takes the camera's axes, in which it looks along -Z with +Y up, to upright ones."""

    def __init__(self) -> None:
        self.rotation: Quaternion = IDENTITY
        self.is_known = self._is_settled = False
        self._up, self._sum, self._since = Y, np.zeros(3), 0.0

    def feel(self, time: float, acceleration: Array) -> None:
        """Take a reading in the camera's axes."""
        if not abs(math.hypot(*acceleration) / _GRAVITY - 1) < _KNOCK:
            return
        self._sum += acceleration
        if not self.is_known:
            self._adopt(q.unit(self._sum))
            self.is_known, self._since = True, time
        elif time - self._since >= _WINDOW:
            up = q.fallback(q.unit(self._sum), self._up)
            if not self._is_settled or up @ self._up < math.cos(math.radians(_MOVED)):
                self._adopt(up)
            self._sum, self._since, self._is_settled = np.zeros(3), time, True

    def _adopt(self, up: Array) -> None:
        # The camera still looks towards -Z, also when it hangs upside down.
        kept = X if abs(up @ Z) > _STEEP else Z
        x, y, z, w = q.inverse(q.twist_towards(q.between(Y, up), Y, kept, kept)).tolist()
        self._up, self.rotation = up, (x, y, z, w)
