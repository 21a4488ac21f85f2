"""The engine: it makes the running nodes match a plan, and keeps them so.

The rules of execution are written down in docs/architecture.md.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from flowhub.body.frame import Frame
from flowhub.errors import FlowHubError
from flowhub.graph.planned import PlannedNode
from flowhub.graph.schema import NodeType
from flowhub.runtime.control import Control
from flowhub.runtime.crew import Crew
from flowhub.runtime.declaring import Version
from flowhub.runtime.fitting import fit_to_types, version_for
from flowhub.runtime.hangs.marks import MarkedMember, Marks
from flowhub.runtime.host import Host
from flowhub.runtime.loop import Loop, RealLoop, VirtualLoop
from flowhub.runtime.members import FaultListener, Member
from flowhub.runtime.node import Node
from flowhub.runtime.plugins.loading import Plugin
from flowhub.runtime.registry import Registry
from flowhub.runtime.report import NodeReport, State, summed_up
from flowhub.runtime.stored import StoredAside
from flowhub.runtime.watching.costs import Stopwatch
from flowhub.runtime.wiring import Wiring

LAST_GOOD = "running its last good version"  # how the status of such a node begins
_SLOW_START = "still opening; a first run compiles for a while"
_QUICK_START = 2.0  # seconds
_BARRED = "it hung where it could not be interrupted, so the engine was restarted without it until its plugin is edited"
# A frame goes down a chain of nodes by recursion.
_DEPTH_PER_NODE, _SPARE_DEPTH = 8, 500


class Engine:
    """Belongs to the thread that made it. Others may call only `stop` and `loop.post`."""

    def __init__(
        self,
        registry: Registry,
        *,
        offline: bool = False,
        measures_costs: bool = False,
        on_fault: FaultListener | None = None,
        marks: Marks | None = None,
        barred: Iterable[str] = (),
    ) -> None:
        """`on_fault` hears of all that nodes raise, on the thread where they do.

        `barred` are the types that `marks` named when an earlier engine got stuck. They stay out until reloaded.
        """
        self._marks, self._barred = marks, {name: registry.versions.get(name) for name in barred}
        self._stopwatch, self._on_fault = Stopwatch() if measures_costs else None, on_fault
        self.loop: Loop = VirtualLoop() if offline else RealLoop()
        self._registry = registry
        self.types = registry.types
        self.planned: dict[str, PlannedNode] = {}
        self._standby_type: str | None = None
        self._starts_together = True
        self._aside = StoredAside(self.declaration)
        self._crew = Crew(registry, self.loop, self._make_member, self._settle, self._request_review)
        self._hosts = self._crew.members
        self._wiring = Wiring(self._crew)
        self._shared: dict[str, Any] = {}
        self._broken: dict[str, str] = {}  # for each type whose plugin no longer imports, why not
        self._made_at = self.loop.now()
        self._started_at: float | None = None
        self._is_stopping = self._needs_review = False

    def apply(self, running: Mapping[str, PlannedNode]) -> None:
        """Change what differs from the last plan. Other nodes keep their state and sockets."""
        self.planned = {name: self._unless_barred(fit_to_types(each, self.types)) for name, each in running.items()}
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _SPARE_DEPTH + _DEPTH_PER_NODE * len(running)))
        self._follow_plan()
        self._crew.forget_all_but(self.planned)

    def apply_stored(self, running: Mapping[str, PlannedNode], stored: Mapping[str, Iterable[str]]) -> None:
        """A plan that has taken in what nodes stored. They have those values already, so none restarts for them."""
        for name in stored.keys() & self._hosts.keys() & running.keys():
            host, planned = self._hosts[name], running[name].params
            keys = planned.keys() & host.params.keys() & set(stored[name])
            host.params = host.params | {key: planned[key] for key in keys if getattr(host.node, key) == planned[key]}
        self.apply(running)

    def reload(self, plugins: list[Plugin], running: Mapping[str, PlannedNode]) -> None:
        """Take on what a scan of the registry has found, and a plan for it. What nodes have stored is kept."""
        self._registry.adopt(plugins)
        self._broken = {name: each.breakage.summary for each in plugins if each.breakage for name in each.versions}
        for name, host in self._hosts.items():
            if self._crew.is_outdated(host):
                self._aside.keep(name, host.stored)
        fitted = {name: fit_to_types(planned, self.types) for name, planned in running.items()}
        self.apply({name: self._aside.applied_to(name, planned) for name, planned in fitted.items()})

    def stand_by(self, except_type: str | None) -> None:
        """Close all nodes but those of one type, or with None, open them again."""
        if except_type != self._standby_type:
            for name, host in self._hosts.items():
                self._store_aside(name, host.stored)
            self._standby_type, self._starts_together = except_type, True
            self._follow_plan()

    def go_on_without(self, member: Member, why: str) -> None:
        self._crew.go_on_without(member, why)

    def tap(self, node: str, output: str, callback: Callable[[Frame], None]) -> None:
        """From the next `apply` on, call back with each frame of an output."""
        self._wiring.taps.append((node, output, callback))

    def declaration(self, planned: PlannedNode) -> NodeType:
        return version_for(planned, self._registry).declared

    def wait_until_started(self) -> None:
        """Wait until every node of the first plan has opened or failed."""
        while self._started_at is None and not self._is_stopping:
            self.loop.step()

    def run(self, duration: float | None = None, *, until_finished: bool = True) -> None:
        """Run until stopped, for `duration` seconds from when the nodes are open, or until the sources end."""
        self.wait_until_started()
        deadline = math.inf if duration is None else self.loop.now() + duration
        endless_sources_count = duration is not None or not self.loop.is_virtual
        if until_finished and not endless_sources_count:
            self._require_an_end()
        self._needs_review = True
        while not self._is_stopping and self.loop.now() < deadline:
            if self._needs_review:
                self._needs_review = False
                self._crew.review()
                if until_finished and not self._has_more_to_come(endless_sources_count):
                    self._finish_this_instant()
                    self._let_held_frames_out(deadline)
                    return
            if isinstance(self.loop, VirtualLoop) and self.loop.is_idle and duration is None:
                return
            self.loop.step(deadline)

    def stop(self) -> None:
        """Make `run` return. Safe in other threads and in signal handlers."""
        self._is_stopping = True
        self.loop.post(lambda: None)

    def close(self) -> None:
        """Close every node, and wait until recordings are finished. Reports stay available."""
        self._crew.dismiss()
        self.loop.close()
        self._crew.wait_until_closed()

    @property
    def elapsed(self) -> float:
        return 0.0 if self._started_at is None else self.loop.now() - self._started_at

    @property
    def hosts(self) -> Mapping[str, Host]:
        """The open nodes, as a view that stays up to date."""
        return self._hosts

    def report(self) -> dict[str, NodeReport]:
        return dict(self.report_each())

    def report_each(self) -> Iterator[tuple[str, NodeReport]]:
        """One by one, so that frames can go in between. A subgraph comes again, with what its parts add."""
        reports, nodes = {}, self.planned
        for name, planned in nodes.items():
            reports[name] = self._report_on(name, planned)
            yield name, reports[name]
        parts: dict[str, list[str]] = {}
        for name, planned in nodes.items():
            if planned.part_of in reports:
                parts.setdefault(planned.part_of, []).append(name)
        for whole, names in parts.items():
            yield whole, summed_up(reports[whole], {name: reports[name] for name in names})

    def scene(self, name: str, output: str = "") -> Frame | None:
        """Everyone whom a node, or one of its outputs, sees now. None if it is silent."""
        meter = self._hosts[name].meter(output) if name in self._hosts else None
        return meter.scene(self.loop.now()) if meter else None

    def act(self, name: str, action: str) -> None:
        """Press one of a node's buttons."""
        if name in self._hosts:
            self._hosts[name].act(action)

    def params_of(self, name: str) -> dict[str, Any]:
        host, params = self._hosts.get(name), self.planned[name].params
        return params | {key: getattr(host.node, key) for key in host.params} if host else params

    def node(self, name: str) -> Node:
        return self._hosts[name].node

    def store(self, name: str, stored: dict[str, object]) -> None:
        """Change a node's parameters as it could itself, also while it is not running."""
        if name in self._hosts and self._hosts[name].is_live:
            self._hosts[name].adjust(stored)
        else:
            self._store_aside(name, stored)

    def take_stored(self) -> dict[str, dict[str, object]]:
        """The parameters that have been stored since the last call."""
        stored = self._aside.take()
        for name, host in self._hosts.items():
            if host.stored:
                stored[name], host.stored = stored.get(name, {}) | host.stored, {}
        return stored

    def _store_aside(self, name: str, stored: dict[str, object]) -> None:
        """In the plan, for when the node opens next."""
        if stored and not self.planned[name].error:
            self._aside.keep(name, stored)
            self.planned[name] = self._aside.applied_to(name, self.planned[name])
            if name in self._crew.plan:
                self._crew.plan[name] = self.planned[name]

    def _report_on(self, name: str, planned: PlannedNode) -> NodeReport:
        host, failure = self._hosts.get(name), self._crew.failures.get(name)
        if host and host.has_started:
            report = host.report()
        elif name in self._crew.plan:
            is_slow = self._started_at is None and self.loop.now() > self._made_at + _QUICK_START
            why = _SLOW_START if name in self._crew.opening else "waiting for other nodes to open"
            report = NodeReport(planned.type, State.OPENING, why if is_slow else "")
        else:
            report = NodeReport(planned.type, State.STOPPED if planned.is_enabled else State.DISABLED)
        breakage = self._broken.get(planned.type) if host and planned.relays is None else None
        if message := breakage or (failure and failure.message):
            how = LAST_GOOD if breakage or (host and self._crew.is_outdated(host)) else "still running as before"
            status = f"{how}: {report.status}".strip(": ") if host else ""
            report = replace(report, state=State.ERROR, status=status, error=message, last_error=message, errors=1)
        return report

    # Matching the plan.

    def _unless_barred(self, planned: PlannedNode) -> PlannedNode:
        version = self._barred.get(planned.type)
        is_barred = version and version is self._registry.versions.get(planned.type) and planned.relays is None
        return replace(planned, error=_BARRED) if is_barred else planned

    def _follow_plan(self) -> None:
        planned = self.planned.items()
        self._crew.follow(
            {n: each for n, each in planned if each.is_enabled and self._standby_type in (None, each.type)}
        )
        self._settle()

    def _make_member(self, version: Version, planned: PlannedNode) -> Member:
        control, shared = Control(self, planned.type), self._shared
        make = partial(MarkedMember, self._marks) if self._marks and version.declared.plugin else Member
        member = make(version, planned, self.loop, shared, control, self._wiring, self._request_review, self._stopwatch)
        member.fault_listeners += [self._on_fault] if self._on_fault else []
        return member

    def _settle(self) -> None:
        """Bring wires and parameters up to date, and start what is ready."""
        self._needs_review = True
        crew = self._crew
        if self._starts_together and crew.arriving:
            return  # so that no sink misses a first frame
        self._starts_together = False
        if self._started_at is None:
            self._started_at = self.loop.now()
        self._wiring.renew()
        ready = [self._hosts[name] for name in crew.plan if name in self._hosts and not self._hosts[name].is_live]
        # Downstream first, in case a node emits as it starts.
        for host in [host for host in reversed(ready) if not host.is_source] + [h for h in ready if h.is_source]:
            host.start()

    # Knowing when the run is over.

    def _request_review(self) -> None:
        self._needs_review = True

    def _sources(self) -> list[Member]:
        return [host for host in self._hosts.values() if host.is_source]

    def _has_more_to_come(self, endless_sources_count: bool) -> bool:
        return self._crew.awaits_a_source or any(
            not host.is_finished and (endless_sources_count or host.is_finite) for host in self._sources()
        )

    def _finish_this_instant(self) -> None:
        """On the virtual clock, let other sources deliver the frames of the moment at which the last file ends."""
        deadline = math.nextafter(self.loop.now(), math.inf)
        while self.loop.is_virtual and self.loop.now() < deadline:
            self.loop.step(deadline)

    def _let_held_frames_out(self, deadline: float) -> None:
        for source in self._sources():
            source.stop()  # an endless one would keep a delay filled for ever
        while not self._is_stopping and self.loop.now() < deadline:
            if not any(host.holds_frames for host in self._hosts.values()):
                return
            self.loop.step(deadline)

    def _require_an_end(self) -> None:
        endless = [name for name, host in self._hosts.items() if host.is_source and not host.is_finite]
        if endless and len(endless) == len(self._sources()) and not self._crew.failures:
            raise FlowHubError(f"'{endless[0]}' never ends, so an offline run needs a duration (--duration)")
