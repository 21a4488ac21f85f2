from __future__ import annotations

import math
from dataclasses import dataclass

from flowhub import Frame, Input, Node, Wire, param

_NOTHING, _RIGID_BODIES, _PEOPLE = range(3)


@dataclass(slots=True)
class _View:
    """What an input last saw."""

    wire: Wire
    sight: int = _NOTHING
    stale_at: float = -math.inf


class PrioritySwitch(Node):
    """Follow the first input that sees anyone.

    An input sees someone if a joint has a confidence above 0. If none does, the first that sees a
    rigid body is followed, or else the first that is alive.
    """

    category = "merge"
    inputs = (Input(many=True),)
    rehearses = True

    timeout: float = param(0.08, unit="s", min=0.001, help="An input that is silent for this long is passed over.")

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
        view.sight, view.stale_at = sight, frame.arrival + self.timeout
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
