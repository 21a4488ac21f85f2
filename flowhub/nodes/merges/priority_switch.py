from __future__ import annotations

import math

from flowhub import Frame, Input, Node, Wire, param


class PrioritySwitch(Node):
    """Follow the first input that sees anyone.

    An input sees someone if a joint has a confidence above 0. If none does, the first that sees a
    rigid body is followed, or else the first that is alive.
    """

    category = "merge"
    inputs = (Input(many=True),)

    timeout: float = param(
        0.08, unit="s", min=0.001, help="An input that is silent for this long is passed over."
    )

    def open(self) -> None:
        self._views: dict[Wire, tuple[int, float]] = {}  # what each input last saw, and when
        self._followed: Wire | None = None

    def changed(self) -> None:
        self._views = {wire: view for wire, view in self._views.items() if wire in self.wires}

    def receive(self, frame: Frame, wire: Wire) -> Frame | None:
        sight = _sight(frame)
        now = frame.arrival
        if frame.partial and sight < _PEOPLE:  # it says nothing about the others
            return frame if wire == self._followed else None
        self._views[wire] = sight, now
        outranks = True
        for other in self.wires:
            if other == wire:
                outranks = False
                continue
            other_sight, seen_at = self._views.get(other, _NEVER)
            if now - seen_at < self.timeout and (other_sight > sight or (outranks and other_sight == sight)):
                return None
        if wire != self._followed:
            self._followed, self.status = wire, f"following {wire.source}"
        return frame


_NOTHING, _RIGID_BODIES, _PEOPLE = range(3)
_NEVER = _NOTHING, -math.inf


def _sight(frame: Frame) -> int:
    # Through bytes, because numpy's any() takes longer than all the rest of this node.
    if any(frame.confidence.tobytes()):
        return _PEOPLE
    return _RIGID_BODIES if frame.rigid_bodies.confidence.any() else _NOTHING
