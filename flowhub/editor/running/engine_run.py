"""One engine process, from its start to its end, and how much patience it gets. It knows nothing of any toolkit."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace

from flowhub.editor.running.lifeline import Lifeline
from flowhub.errors import FlowHubError
from flowhub.graph.planned import Plan
from flowhub.nodes.sinks.recorder import FINISHING, RECORDING
from flowhub.runtime.process import EngineProcess
from flowhub.runtime.registry import Registry
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.observer import Query, Snapshot

POLL_PERIOD = 0.03

# Seconds of silence that mean a hang: while the process loads, while nodes open and may compile, and afterwards.
# The engine deals with a plugin that hangs sooner than that.
_LOADING_PATIENCE, _OPENING_PATIENCE, _PATIENCE = 60.0, 20.0, 6.0
# A longer time between polls is a busy editor's or a sleeping machine's, and does not count.
_LONGEST_STEP = 0.25
# An engine that has run for this many seconds did not die of being started.
_SETTLED = 5.0
# Seconds that a stopped engine gets to say how its takes ended, and a hung one to finish them.
_LAST_WORDS = 3.0


class Pulse:
    """For how long an engine has been silent, and for how long it has run."""

    def __init__(self) -> None:
        self._patience = _LOADING_PATIENCE
        self._is_open = False
        self._silence = self._age = 0.0
        self._polled_at = math.inf

    def take(self, snapshot: Snapshot | None, now: float) -> None:
        step, self._polled_at = min(max(now - self._polled_at, 0.0), _LONGEST_STEP), now
        self._silence = 0.0 if snapshot else self._silence + step
        self._age += step * self._is_open
        if snapshot and snapshot.reports is not None:
            self._is_open = not any(report.state is State.OPENING for report in snapshot.reports.values())
            self._patience = _PATIENCE if self._is_open else _OPENING_PATIENCE

    @property
    def is_lost(self) -> bool:
        return self._silence > self._patience

    @property
    def has_settled(self) -> bool:
        return self._age > _SETTLED


class EngineRun:
    def __init__(self, make_registry: Callable[[], Registry], plan: Plan, barred: Collection[str]) -> None:
        self._lifeline = Lifeline()
        self.process = EngineProcess(make_registry, plan, self._lifeline.hold, barred)
        self.pulse = Pulse()
        self.last_reports: dict[str, NodeReport] = {}  # of its recorders, if it could give them as it ended
        self._ender: threading.Thread | None = None

    def end(self, plan: Plan, reports: dict[str, NodeReport]) -> None:
        """Stop without waiting. `plan` is what it runs, and `reports` is how that was doing."""
        recorders = {
            name: replace(node, params=node.params | {"recording": False})
            for name, node in plan.running.items()
            if node.type == "recorder" and node.wires and name in reports
        }
        self._ender = threading.Thread(target=self._end, args=(replace(plan, running=recorders),), name="engine ender")
        self._ender.start()

    def wait(self, seconds: float | None) -> bool:
        """Whether it has ended, with its recordings closed and its ports free."""
        assert self._ender is not None
        self._ender.join(seconds)
        return not self._ender.is_alive()

    def _end(self, recorders: Plan) -> None:
        if self.pulse.is_lost:
            self._lifeline.cut()
            self.process.kill(_LAST_WORDS)  # a node that is stuck in compiled code holds up the lifeline too
        elif recorders.running:
            with contextlib.suppress(FlowHubError):
                self._finish_takes(recorders)
        self.process.stop()
        self.process.join()
        self._lifeline.close()

    def _finish_takes(self, recorders: Plan) -> None:
        """All else closes at once. The recorders stay until they can say whether their last write succeeded."""
        self.process.apply(recorders)
        gives_up = time.monotonic() + _LAST_WORDS
        while time.monotonic() < gives_up:
            snapshot = self.process.poll(Query())
            reports = snapshot.reports if snapshot else None
            if reports and not any(report.status.startswith((RECORDING, FINISHING)) for report in reports.values()):
                self.last_reports = reports
                return
            time.sleep(POLL_PERIOD / 3)
