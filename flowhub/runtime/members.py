"""A hosted node as the engine knows it: which version of its type it is, and how it is doing."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from typing import Any

from flowhub.graph.planned import PlannedNode
from flowhub.runtime.declaring import Version
from flowhub.runtime.host import Host
from flowhub.runtime.node import Node
from flowhub.runtime.report import NodeReport, State, describe_imagery
from flowhub.runtime.wakers import Wakers

FaultListener = Callable[[BaseException], None]

# An error stays on show for at least this many seconds, so that a rare one is seen.
_ERROR_DISPLAY = 2.0


class Member(Host):
    def __init__(self, version: Version, planned: PlannedNode, *surroundings: Any) -> None:
        super().__init__(version.node_class, version.declared, planned, *surroundings)
        self.version = version
        self.is_starting = False
        self.is_hung = False  # and given up
        self.is_in_the_way = False  # of another version, which needs what it holds
        self.fault_listeners: list[FaultListener] = []

    @property
    def frames(self) -> int:
        return self._meters.frames

    @property
    def is_working(self) -> bool:
        return self.is_live and not self.is_stalled and (not self.errors or self.frames > self._frames_at_error)

    @property
    def has_close(self) -> bool:
        return self.version.node_class.close is not Node.close

    def is_kind_of(self, planned: PlannedNode) -> bool:
        return (self.type, self.relays) == (planned.type, planned.relays)

    def takes_many(self, port: str) -> bool:
        return self.relays is None and any(each.many and each.name == port for each in self.version.declared.inputs)

    def try_opening(self) -> BaseException | None:
        try:
            self.open()
        except BaseException as error:
            self.fault(error)
            return error
        return None

    def start(self) -> None:
        self.is_starting = True
        super().start()
        self.is_starting = False

    def close(self) -> None:
        super().close()
        if self.is_in_the_way and not self.has_close:
            vars(self.node).clear()  # it leaves its socket to be freed with it

    def close_for_good(self) -> None:
        self.close()
        self.break_cycles()

    def break_cycles(self) -> None:
        """Once it is of no more use, as the collector does not look at old objects."""
        node, self.node = getattr(self, "node", Node()), Node()
        if not self.version.declared.plugin:  # a plugin may have left a thread running, which needs its node
            vars(node).clear()
            node._flowhub = self
        self.inlet, self._wakers = _ignore, Wakers(self._loop, _ignore)
        self.targets, self.fault_listeners = {output: [] for output in self.targets}, []

    def give_up(self, why: str) -> None:
        self.error, self.is_hung, self.is_stalled = why, True, True
        self._on_change()

    def let_go(self, error: BaseException) -> None:
        """`close` is not called after `open` has failed, so free what it took until then by forgetting it."""
        traceback.clear_frames(error.__traceback__)
        if hasattr(self, "node"):
            vars(self.node).clear()

    def fault(self, error: BaseException) -> None:
        super().fault(error)
        for listener in self.fault_listeners:
            listener(error)

    def report(self) -> NodeReport:
        now, frames, meters = self.now(), self.frames, self._meters.of
        meter = self._meters.main(now)
        rates = {each: each.rate(now) for each in meters.values()}
        has_recovered = frames > self._frames_at_error and now - self._error_time > _ERROR_DISPLAY
        error = "" if has_recovered else self.error
        people, rigid_bodies = meter.census(now)
        imagery = None if meter.is_silent(now) else meter.imagery
        return NodeReport(
            type=self.type,
            state=State.ERROR if error else State.FINISHED if self.is_finished else State.RUNNING,
            status=str(self.node.status),
            error=error,
            last_error=self.error,
            errors=self.errors,
            frames=frames,
            dropped=self.node.dropped,
            rate=rates[meter],
            latency=meter.latency(),
            cost=self._account.cost_of(frames, now) if self._stopwatch else None,
            flowing=tuple([output for output in self.targets if not meters[output].is_silent(now)]),
            people=people,
            rigid_bodies=rigid_bodies,
            has_ports=bool(self.targets) or not self.is_source,
            display=self.display,
            imagery="" if imagery is None else describe_imagery(imagery),
        )


def _ignore(*_: object) -> None:
    pass
