from __future__ import annotations

import math
from dataclasses import dataclass

from flowhub import Frame, Input, Node, Wire, param

_NOTHING, _RIGID_BODIES, _PEOPLE = range(3)

_SLOWEST_PERIOD = 0.5


@dataclass(slots=True)
class _View:
    """What an input last saw."""

    wire: Wire
    sight: int = _NOTHING
    heard_at: float = -math.inf
    interval: float = math.inf
    stale_at: float = -math.inf


class PrioritySwitch(Node):
    """Follow the first input that sees anyone.

    An input sees someone if a joint has a confidence above 0. If none does, the first that sees a
    rigid body is followed, or else the first that is alive.
    """

    category = "merge"
    inputs = (Input(many=True),)
    rehearses = True

    timeout: float = param(
        0.08,
        unit="s",
        min=0.001,
        help="An input is passed over when it is silent for this long, and for two of its frames.",
    )

    def open(self) -> None:
        self._views: list[_View] = []
        self._followed: _View | None = None

    def start(self) -> None:
        self.changed()

    def changed(self) -> None:
        known = {view.wire: view for view in self._views}
        self._views = [known.get(wire) or _View(wire) for wire in self.wires]
        self._views_by_wire = {view.wire: view for view in self._views}

    def receive(self, frame: Frame, wire: Wire) -> Frame | None:
        view = self._views_by_wire[wire]
        if frame.sees_anyone():
            sight = _PEOPLE
        elif frame.partial:  # it says nothing about the others
            return frame if view is self._followed else None
        else:
            sight = _RIGID_BODIES if frame.rigid_bodies.confidence.any() else _NOTHING
        interval = frame.arrival - view.heard_at
        # The shorter of the last two intervals, so that one dropout does not pass for a slow rate.
        period = min(interval, view.interval)
        patience = max(self.timeout, 2 * period) if period < _SLOWEST_PERIOD else self.timeout
        view.sight, view.heard_at, view.interval = sight, frame.arrival, interval
        view.stale_at = frame.arrival + patience
        # An earlier input wins by seeing as much, a later one only by seeing more.
        to_win = sight
        for other in self._views:
            if other is view:
                to_win += 1
            elif other.sight >= to_win and frame.arrival < other.stale_at:
                return None
        if view is not self._followed:
            self._followed, self.status = view, f"following {wire.source}"
        return frame
