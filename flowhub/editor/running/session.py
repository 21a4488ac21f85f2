"""The editor's hold on the engine: starting it, sending it edits, hearing how it is doing, and starting it again."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer, Signal

from flowhub.editor.running.engine_run import POLL_PERIOD, EngineRun
from flowhub.editor.running.previews import Previews
from flowhub.editor.running.steering import Steering
from flowhub.errors import FlowHubError
from flowhub.graph.editing import EditableGraph
from flowhub.runtime.registry import Registry
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.observer import Query, Snapshot
from flowhub.runtime.watching.outlets import Outlet

if TYPE_CHECKING:
    from flowhub.remote.attachment import Attachment

_POLLS_PER_REPORT = 8
# Seconds before each new try, for an engine that keeps dying as it starts. After the last it stays stopped.
RESTART_DELAYS = (0.0, 1.0, 3.0)


class Session(QObject):
    state_changed = Signal()
    reported = Signal()
    answered = Signal(Snapshot)
    failed = Signal(str)  # the engine has died; if `is_running`, another is on its way
    hanging_changed = Signal(bool)
    interrupted = Signal()  # the engine is about to be replaced, and `reports` still has its last
    ended = Signal()  # a process has gone, and `last_reports` is set
    attachment_changed = Signal()  # it has come or gone, or stands otherwise
    welcomed = Signal(bool)  # the document has become an attached show's, for the first time or again

    def __init__(self, document: EditableGraph, make_registry: Callable[[], Registry]) -> None:
        super().__init__()
        self._query = Query()
        self.reports: dict[str, NodeReport] = {}
        self.last_reports: dict[str, NodeReport] = {}  # of an ended engine's recorders, if it could give them
        self.previews = Previews()
        self.also_watched: tuple[Outlet, ...] = ()  # besides what the 3D view asks for
        self.is_running = False  # also between an engine and its successor
        self.is_hanging = False
        self.attachment: Attachment | None = None  # to a run on another machine, in place of an engine here
        self._document, self._make_registry = document, make_registry
        self._steering = Steering(document)
        self._run: EngineRun | None = None
        self._ending: EngineRun | None = None
        self._answers = self._crashes = 0
        self._launch_at = 0.0
        self._barred: set[str] = set()  # node types that have got an engine stuck since the start
        self._timer = QTimer(self, interval=round(1000 * POLL_PERIOD))
        self._timer.timeout.connect(self._poll)
        document.listeners.append(self._send_edit)

    @property
    def is_standing_by(self) -> bool:
        """Whether a cue has stopped the graph, and the engine waits for the next."""
        return any(report.state is State.STOPPED for report in self.reports.values())

    @property
    def is_playing(self) -> bool:
        return self.is_running and not self.is_standing_by

    def start(self) -> None:
        if self.attachment:
            self.attachment.resume()
        elif self._run:
            self._run.process.resume()
        elif not self.is_running:
            self.is_running, self._crashes, self._launch_at = True, 0, 0.0
            self._barred = set()
            self._timer.start()
            self._launch_if_due()
            self.state_changed.emit()

    def attach(self, attachment: Attachment) -> None:
        """It counts as running from when the show has answered."""
        self.stop()
        self.attachment = attachment
        self._timer.start()
        self.attachment_changed.emit()
        self.state_changed.emit()

    def stop(self) -> None:
        """A show on another machine is left running."""
        attachment, self.attachment = self.attachment, None
        if attachment:
            attachment.close(self._steering.values)
            self.attachment_changed.emit()
        if self.is_running or attachment:
            self.is_running = False
            self._end_run()
            self._steering.clear()
            self.state_changed.emit()

    def restart(self) -> None:
        """Put a new engine in place of the running one."""
        if self._run:
            self.interrupted.emit()
            self._end_run()
            self.state_changed.emit()

    def close(self) -> None:
        """Stop, and wait until recordings are finished."""
        self.stop()
        self._collect_ended(None)
        self._timer.stop()

    def ask_for(self, **fields: Any) -> None:
        """Change some fields of the Query that the engine is asked from now on."""
        self._query = replace(self._query, **fields)

    def reopen(self, names: list[str]) -> None:
        """Close these nodes and open them again, as for a file that has changed."""
        if self._run:
            plan = self._steering.plan()
            resting = {name: replace(plan.running[name], is_enabled=False) for name in names}
            self._run.process.apply(replace(plan, running=plan.running | resting))
            self._send_plan()

    def report_soon(self) -> None:
        self._answers = 0

    def act(self, node: str, action: str) -> None:
        if self.attachment:
            self.attachment.act(node, action)
        elif self._run:
            self._run.process.act(node, action)

    def steer(self, nodes: Iterable[str], **params: object) -> None:
        """Change parameters until the run stops, without editing the graph."""
        for node in nodes:
            self._steering.set(node, **params)
        self._send_plan()

    def value(self, node: str, param: str) -> Any:
        """A parameter as the engine has it, steered or not."""
        return self._steering.value(node, param)

    def _send_edit(self) -> None:
        self._steering.follow_edit()
        self._send_plan()

    def _send_plan(self) -> None:
        if self._run:
            self._run.process.apply(self._steering.plan())

    def _launch_if_due(self) -> None:
        """Not before the last engine has let go of its ports and devices."""
        if self.is_running and not self._ending and time.monotonic() >= self._launch_at:
            self._run, self._answers = EngineRun(self._make_registry, self._steering.plan(), self._barred), 0

    def _end_run(self) -> None:
        if self._run:
            self._run.end(self._steering.plan(), self.reports)
            self._run, self._ending = None, self._run
        self.reports = {}
        self.previews.take({})
        self._set_hanging(False)
        self.reported.emit()

    def _collect_ended(self, seconds: float | None) -> None:
        if (run := self._ending) and run.wait(seconds):
            self._ending, self.last_reports = None, run.last_reports
            self.ended.emit()

    def _poll(self) -> None:
        if self._run:
            self._listen(self._run)
            return
        self._collect_ended(0)
        if self.attachment:
            self._listen_from_afar(self.attachment)
            return
        self._launch_if_due()
        if not (self.is_running or self._ending):
            self._timer.stop()

    def _listen(self, run: EngineRun) -> None:
        try:
            snapshot = run.process.poll(self._next_query())
        except FlowHubError as error:
            self._recover(run, str(error))
            return
        run.pulse.take(snapshot, time.monotonic())
        self._set_hanging(run.pulse.is_lost)
        if snapshot:
            self._answers += 1
            self._take(snapshot)

    def _listen_from_afar(self, attachment: Attachment) -> None:
        before = attachment.standing, attachment.trouble
        news = attachment.collect()
        if isinstance(news, Snapshot):
            self._answers += 1
            self._take(news)
        elif news:
            self._steering.clear()
            for name in news.steered.keys() & self._document.plan.running.keys():
                self._steering.set(name, **news.steered[name])
            is_first, self.is_running, self._answers = not self.is_running, True, 0
            self.state_changed.emit()
            self.welcomed.emit(is_first)
        self._set_hanging(self.is_running and not attachment.is_live)
        if before != (attachment.standing, attachment.trouble):
            self.report_soon()
            self.attachment_changed.emit()
        attachment.ask(self._next_query(), self._steering.values)

    def _next_query(self) -> Query:
        previewed = self.previews.wishes(is_remote=self.attachment is not None)
        watched = tuple(dict.fromkeys(self._query.watched + self.also_watched))
        with_reports = self._answers % _POLLS_PER_REPORT == 0
        return replace(self._query, watched=watched, with_reports=with_reports, previewed=previewed)

    def _take(self, snapshot: Snapshot) -> None:
        self.previews.take(snapshot.previews)
        for name, params in snapshot.stored.items():
            self._steering.release(name, params)
            self._document.store_result(name, params)
        if snapshot.stored:
            self._send_plan()  # also if the graph had these values already
        if snapshot.reports is not None:
            was_standing_by, self.reports = self.is_standing_by, snapshot.reports
            if was_standing_by != self.is_standing_by:
                if self.is_standing_by:
                    self._steering.clear()
                    self._send_plan()
                self.state_changed.emit()
            self.reported.emit()
        self.answered.emit(snapshot)

    def _recover(self, run: EngineRun, why: str) -> None:
        if culprit := run.process.culprit:
            self._barred = self._barred | {culprit}
        self._crashes = 1 if run.pulse.has_settled else self._crashes + 1
        if self._crashes > len(RESTART_DELAYS):
            self.stop()
        else:
            self._launch_at = time.monotonic() + RESTART_DELAYS[self._crashes - 1]
            self.restart()
        self.failed.emit(why)

    def _set_hanging(self, is_hanging: bool) -> None:
        if is_hanging != self.is_hanging:
            self.is_hanging = is_hanging
            if is_hanging:  # the last rates would look like a healthy show
                self.reports = {
                    name: replace(each, state=State.UNKNOWN, rate=0.0, flowing=())
                    for name, each in self.reports.items()
                }
                self.reported.emit()
            self.hanging_changed.emit(is_hanging)
