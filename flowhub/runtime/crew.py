"""Opening, replacing and closing nodes until they are those of the plan."""

from __future__ import annotations

import threading
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import partial

from flowhub.graph.planned import PlannedNode, renames
from flowhub.graph.schema import NodeType
from flowhub.runtime.declaring import Version
from flowhub.runtime.faults import describe_in_full
from flowhub.runtime.fitting import version_for
from flowhub.runtime.loop import Callback, Loop, Timer
from flowhub.runtime.members import Member
from flowhub.runtime.registry import Registry
from flowhub.runtime.trials import TRIAL_SECONDS, LastGood, Trial, fails_likewise, may_be_in_the_way

RETRY_DELAY = 1.0
_PATIENCE = 5.0  # seconds that a node waits for its predecessor to close
_GLANCE = 0.25  # seconds between looks at whether one that is closing has been given up


@dataclass
class Failure:
    """Why a node is not running as planned."""

    message: str
    planned: PlannedNode
    version: Version | None
    retry: Timer | None = None


class Crew:
    def __init__(
        self,
        registry: Registry,
        loop: Loop,
        make: Callable[[Version, PlannedNode], Member],
        settle: Callback,
        request_review: Callable[[], None],
    ) -> None:
        """It calls `settle` when members have changed by themselves, and `request_review` to have `review` called."""
        self.plan: dict[str, PlannedNode] = {}  # what is to run now
        self.members: dict[str, Member] = {}  # open, and live once the graph has started
        self.opening: dict[str, Member] = {}  # a replacement opens while its predecessor runs on
        self.failures: dict[str, Failure] = {}
        self._registry, self._loop, self._make = registry, loop, make
        self._settle, self._request_review = settle, request_review
        self._trials: dict[str, Trial] = {}
        self._last_good: dict[str, LastGood] = {}  # until a later version has proved itself
        self._closers: dict[threading.Thread, Member] = {}
        self._is_dismissed = False

    @property
    def arriving(self) -> set[str]:
        return self.opening.keys() - self.members.keys() - self.failures.keys()

    @property
    def awaits_a_source(self) -> bool:
        awaited = [*self.opening, *(name for name, failure in self.failures.items() if failure.retry)]
        return any(not version_for(self.plan[name], self._registry).declared.inputs for name in awaited)

    def is_outdated(self, member: Member) -> bool:
        latest = self._registry.versions.get(member.type)
        return member.relays is None and latest is not None and latest.node_class is not member.version.node_class

    def latest(self, member: Member) -> NodeType:
        return self._registry.types[member.type] if self.is_outdated(member) else member.version.declared

    def follow(self, plan: dict[str, PlannedNode]) -> None:
        for old, new in renames(self.plan, plan).items():  # a node keeps its state and its ports under a new name
            if old in self.members and not any(old in each for each in (self.opening, self._trials, self._last_good)):
                self.members[new] = self.members.pop(old)
        self.plan = plan
        for name in (self.members.keys() | self.opening.keys() | self.failures.keys()) - plan.keys():
            self._retire(name)
        for name, planned in plan.items():
            self._reconcile(name, planned)

    def forget_all_but(self, names: Container[str]) -> None:
        """A node that only stands by keeps its last good version."""
        self._last_good = {name: good for name, good in self._last_good.items() if name in names}

    def review(self) -> None:
        """Deal with new versions that have failed, and with sources that a fault has left without a timer."""
        if failed := [(name, trial, trial.error) for name, trial in self._trials.items() if trial.error]:
            for name, trial, error in failed:
                self._overrule(name, trial, error)
            self._settle()
        for name, member in list(self.members.items()):
            if (
                member.is_stalled
                and name not in self.opening
                and not (name in self._trials and self._trials[name].error)
            ):
                self._fail(name, member.error, retry=not member.is_hung)

    def dismiss(self) -> None:
        """Close every node. The members stay, for their reports."""
        self._is_dismissed = True
        for name, member in self.members.items():
            self._end_trial(name)
            self._close(member)
        self.opening.clear()

    def wait_until_closed(self) -> None:
        for closer, member in self._closers.items():
            while closer.is_alive() and not member.is_hung:
                closer.join(_GLANCE)

    def go_on_without(self, member: Member, why: str) -> None:
        """No longer wait for a node that is opening. It is taken on if it does open."""
        for name in [name for name, each in self.opening.items() if each is member]:
            self.failures[name] = Failure(why, self.plan[name], self._registry.versions.get(member.type))
            self._settle()

    def _reconcile(self, name: str, planned: PlannedNode) -> None:
        member, opening, failure = self.members.get(name), self.opening.get(name), self.failures.get(name)
        if planned.error:
            self._fail(name, planned.error)
        elif opening and self._can_become(opening, planned):
            pass
        elif member and self._can_become(member, planned):
            self.opening.pop(name, None)
            self._forget_failure(name)
        elif (
            failure is None
            or replace(failure.planned, wires=planned.wires) != planned
            or failure.version is not self._registry.versions.get(planned.type)
        ):
            self._forget_failure(name)
            self._open(name)

    def _can_become(self, member: Member, planned: PlannedNode) -> bool:
        if not member.is_kind_of(planned) or self.is_outdated(member):
            return False
        declared = member.version.declared.params
        return all(member.params[key] == planned.params[key] for key in declared if declared[key].restart)

    # Opening.

    def _open(self, name: str, *, as_before: LastGood | None = None) -> None:
        planned, predecessor, twin = self.plan[name], self.members.get(name), None
        if predecessor and predecessor.is_kind_of(planned) and self.is_outdated(predecessor):
            good = LastGood(predecessor.version, replace(planned, params=predecessor.params))
            twin = self._make(good.version, good.planned)
            if predecessor.is_working and (predecessor.frames or name not in self._last_good):
                self._last_good[name] = good
        version = as_before.version if as_before else version_for(planned, self._registry)
        member = self.opening[name] = self._make(version, as_before.planned if as_before else planned)
        # Another version of a node needs the ports and devices that this one is giving up.
        must_wait = not predecessor and member.version.declared.plugin
        closers = [closer for closer, closing in self._closers.items() if must_wait and closing.type == member.type]

        def attempt() -> Callback:
            for closer in closers:
                closer.join(_PATIENCE)
            error, member.is_hung = member.try_opening(), False
            if error is not None and (twin or name in self._last_good):
                member.error = describe_in_full(error, version.file)
                member.let_go(error)
            is_blocked = error and twin and may_be_in_the_way(twin, error) and fails_likewise(twin, error)
            if twin:
                twin.break_cycles()
            if error is not None:
                member.break_cycles()
            if is_blocked:
                return partial(self._make_way, name, member)
            if error is None and self._is_dismissed:
                member.close()
            return partial(self._take_on, name, member, error)

        if self._loop.is_virtual:
            attempt()()
        else:
            threading.Thread(target=self._open_aside, args=(attempt,), name=f"open {name}", daemon=True).start()

    def _open_aside(self, attempt: Callable[[], Callback]) -> None:
        conclude = attempt()

        def hand_back() -> None:
            conclude()
            self._settle()

        if not self._is_dismissed:
            self._loop.post(hand_back)

    def _take_on(self, name: str, member: Member, error: BaseException | None) -> None:
        predecessor = self.members.get(name)
        if self.opening.get(name) is not member:  # edited away in the meantime
            if error is None:
                self._close(member)
        elif self.is_outdated(member):  # the last good version, in place of one that has failed
            del self.opening[name]
            if error is None:
                self.members[name] = member
            else:
                self._last_good.pop(name, None)
                self._fail(name, self.failures[name].message, retry=isinstance(error, OSError))
        elif error is not None:
            self._reject(name, member.error, retry=isinstance(error, OSError))
        else:
            member.wires = predecessor.wires if predecessor else ()
            is_reload = predecessor and predecessor.is_kind_of(self.plan[name]) and self.is_outdated(predecessor)
            understudy = self.members.pop(name) if is_reload else None
            self._retire(name)
            self.members[name] = member
            if understudy or name in self._last_good:
                self._begin_trial(name, member, understudy)

    def _make_way(self, name: str, blocked: Member) -> None:
        if self.opening.get(name) is blocked:
            if name in self.members:
                self.members[name].is_in_the_way = True
            self._retire(name)
            self._open(name)

    # Trying a new version.

    def _begin_trial(self, name: str, member: Member, understudy: Member | None) -> None:
        trial = self._trials[name] = Trial(member, understudy, self._request_review)

        def judge() -> None:
            if self._trials.get(name) is not trial or trial.error:
                return
            if released := trial.release_understudy():
                self._close(released)
                self._settle()
            if member.frames:
                self._end_trial(name)
                self._last_good.pop(name, None)
            else:
                self._loop.call_at(self._loop.now() + TRIAL_SECONDS, Timer(judge))

        self._loop.call_at(self._loop.now() + TRIAL_SECONDS, Timer(judge))

    def _overrule(self, name: str, trial: Trial, error: BaseException) -> None:
        is_blocked, message = trial.is_blocked, describe_in_full(error, trial.successor.version.file)
        understudy = self._trials.pop(name).end()
        if understudy and is_blocked and not self.plan[name].error:
            understudy.is_in_the_way = True
            self._close(understudy)
            self._retire(name)
            self._open(name)
        elif understudy and understudy.is_working:
            self._close(trial.successor)
            self.members[name] = understudy
            self._reject_unless_superseded(name, message)
        else:
            if understudy:
                self._close(understudy)
            if self._good_version_of(name):
                self._close(self.members.pop(name))
                self._reject_unless_superseded(name, message)

    def _reject_unless_superseded(self, name: str, message: str) -> None:
        if name not in self.opening and not self.plan[name].error:
            self._reject(name, message, retry=False)

    def _reject(self, name: str, message: str, *, retry: bool) -> None:
        """The latest version has failed. The last good one runs on, or is opened again."""
        good = self._good_version_of(name)
        self._fail(name, message, retry=retry and not good)
        if good and name not in self.members:
            self._open(name, as_before=good)

    def _good_version_of(self, name: str) -> LastGood | None:
        good, planned = self._last_good.get(name), self.plan[name]
        is_usable = good and planned.relays is None and good.planned.type == planned.type and not planned.error
        return good if is_usable and good and good.version is not self._registry.versions.get(planned.type) else None

    def _end_trial(self, name: str) -> None:
        if name in self._trials and (understudy := self._trials.pop(name).end()):
            self._close(understudy)

    # Failing and closing.

    def _fail(self, name: str, message: str, *, retry: bool = False) -> None:
        # A slip of the keyboard must not end the show, so a node that works outlives a successor that does not.
        predecessor, planned = self.members.get(name), self.plan[name]
        if predecessor and predecessor.is_kind_of(planned) and not predecessor.is_stalled:
            self.opening.pop(name, None)
            self._forget_failure(name)
        else:
            self._retire(name)
        failure = self.failures[name] = Failure(message, planned, self._registry.versions.get(planned.type))
        if retry and not self._loop.is_virtual:
            failure.retry = Timer(partial(self._open, name))
            self._loop.call_at(self._loop.now() + RETRY_DELAY, failure.retry)

    def _forget_failure(self, name: str) -> None:
        if (failure := self.failures.pop(name, None)) and failure.retry:
            failure.retry.cancel()

    def _retire(self, name: str) -> None:
        self.opening.pop(name, None)
        self._forget_failure(name)
        self._end_trial(name)
        if member := self.members.pop(name, None):
            self._close(member)

    def _close(self, member: Member) -> None:
        member.stop()
        member.is_hung = False  # closing has a patience of its own
        close = member.close if self._is_dismissed else member.close_for_good  # the last reports need their nodes
        if self._loop.is_virtual:
            close()
        else:
            closer = threading.Thread(target=close, name=f"close {member.type}", daemon=True)
            closer.start()
            self._closers = {closer: member} | {other: its for other, its in self._closers.items() if other.is_alive()}
