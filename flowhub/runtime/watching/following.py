"""Which inputs of a switch or merge each person is on. It is looked at after every frame, and only changes are kept."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

from flowhub.body.frame import Frame, is_blank
from flowhub.graph.schema import Wire
from flowhub.runtime.meters import Meter
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.presence import MOST_CHANGES, SILENCE

# A person's id, a rigid body's name, or None for all that is in a frame which is passed on whole.
Who = int | str | None
Inputs = tuple[Outlet, ...]


@runtime_checkable
class Follower(Protocol):
    """A node that knows whom it takes from where."""

    def _flowhub_following(self, now: float) -> tuple[Mapping[int | str, tuple[Wire, ...]], float]:
        """The wires behind everyone, as the same object while they stay the same, and when the last runs out."""


class Following:
    def __init__(self, now: Callable[[], float]) -> None:
        self.changes: deque[tuple[float, Who, Inputs]] = deque(maxlen=MOST_CHANGES)
        self._now, self._meter = now, Meter(now())
        self._node: Follower | None = None
        self._wires: Mapping[int | str, tuple[Wire, ...]] = {}
        self._heard_at, self._expires_at = 0.0, math.inf
        self._whole: Wire | None = None
        self._passed_at = 0.0

    def follow(self, node: object, meter: Meter) -> None:
        """The meter is that of the node's first output."""
        self._node, self._meter = node if isinstance(node, Follower) else None, meter

    def after(self, deliver: Callable[[Frame, Wire], None]) -> Callable[[Frame, Wire], None]:
        """Wrap a node's inlet, so that the look is taken once the frame is out."""

        def looking(frame: Frame, wire: Wire) -> None:
            meter, sent = self._meter, self._meter.frames
            deliver(frame, wire)
            if not is_blank(frame):
                self._look(frame, wire, is_passed_on=meter.frames > sent and meter.counted_last(frame))

        return looking

    def catch_up(self, now: float) -> None:
        """Notice that all inputs have run out. They end with the last frame, no matter when this is called."""
        if now >= self._expires_at:
            self._change(self._heard_at, {})
            self._expires_at = math.inf
        if self._whole and now - self._passed_at >= SILENCE:
            self._whole = None
            self.changes.append((self._passed_at, None, ()))

    def end(self) -> None:
        self.catch_up(math.inf)
        self._node = None  # or the two would keep each other alive

    def _look(self, frame: Frame, wire: Wire, *, is_passed_on: bool) -> None:
        now = self._now()
        self.catch_up(now)
        self._heard_at = now
        if self._node:
            # As of the frame's arrival, by which the node itself has judged.
            wires, expires_at = self._node._flowhub_following(frame.arrival)
            self._expires_at = expires_at + now - frame.arrival
            if wires is not self._wires:
                self._change(now, wires)
        if is_passed_on:
            self._passed_at = now
            if wire != self._whole:
                self._whole = wire
                self.changes.append((now, None, (Outlet(wire.source, wire.output),)))

    def _change(self, since: float, wires: Mapping[int | str, tuple[Wire, ...]]) -> None:
        for who in {**self._wires, **wires}:
            if (behind := wires.get(who, ())) != self._wires.get(who):
                self.changes.append((since, who, tuple(Outlet(wire.source, wire.output) for wire in behind)))
        self._wires = wires
