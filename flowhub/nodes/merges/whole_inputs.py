"""Following the first input that sees anyone, with all that it sees and nothing of the others."""

from __future__ import annotations

import math
from dataclasses import dataclass

from flowhub import Frame, Wire

_NOTHING, _RIGID_BODIES, _PEOPLE = range(3)

_SLOWEST_PERIOD = 0.5


@dataclass(slots=True)
class _View:
    """What an input last saw."""

    sight: int = _NOTHING
    heard_at: float = -math.inf
    interval: float = math.inf
    stale_at: float = -math.inf


class WholeInputs:
    """If no input sees anyone, the first that sees a rigid body is followed, or else the first that is alive."""

    def __init__(self) -> None:
        self._followed: Wire | None = None
        self._views: dict[Wire, _View] = {}

    def rewire(self, wires: tuple[Wire, ...]) -> None:
        self._views = {wire: self._views.get(wire) or _View() for wire in wires}

    def admits(self, frame: Frame, wire: Wire, timeout: float) -> bool:
        view = self._views.get(wire)
        if view is None:
            return False
        if frame.sees_anyone():
            sight = _PEOPLE
        elif frame.partial:  # it says nothing about the others
            return wire == self._followed
        else:
            sight = _RIGID_BODIES if frame.rigid_bodies.confidence.any() else _NOTHING
        interval = frame.arrival - view.heard_at
        # The shorter of the last two intervals, so that one dropout does not pass for a slow rate.
        period = min(interval, view.interval)
        patience = max(timeout, 2 * period) if period < _SLOWEST_PERIOD else timeout
        view.sight, view.heard_at, view.interval = sight, frame.arrival, interval
        view.stale_at = frame.arrival + patience
        # An earlier input wins by seeing as much, a later one only by seeing more.
        to_win = sight
        for other in self._views.values():
            if other is view:
                to_win += 1
            elif other.sight >= to_win and frame.arrival < other.stale_at:
                return False
        self._followed = wire
        return True
