"""The plot of a joint or rigid body over time, before and after a node."""

from __future__ import annotations

from typing import cast

from PySide6.QtCore import QTimer

from flowhub.body.skeleton import Joint
from flowhub.editor.desk import Desk
from flowhub.editor.monitors.chart import Chart, Series
from flowhub.editor.monitors.chronicle import Chronicle
from flowhub.editor.monitors.comparison import Comparison, Side
from flowhub.editor.monitors.curves import QUANTITIES, Quantity
from flowhub.editor.monitors.pairing import around, keeps_ids
from flowhub.editor.monitors.panel import COLOURS, STOPPED, Panel, button
from flowhub.editor.monitors.wording import duration, name_of
from flowhub.editor.widgets import Choice
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.outlets import Outlet, outputs_of, title_of
from flowhub.runtime.watching.streams import is_stream, names_in, stream_titles, streams_of
from flowhub.runtime.watching.tracing import Subject

_BEFORE, _AFTER = COLOURS[1], "#7cc4ff"
_SPANS = (0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0)
_REDRAW_MILLISECONDS = 40


class Plot(Panel):
    def __init__(self, desk: Desk, chronicle: Chronicle) -> None:
        super().__init__(desk, "Plot")
        self._chronicle = chronicle
        self._streams: dict[str, list[str]] = {}
        self.comparison, self.chart = Comparison(), Chart()
        self._followed: object = None  # the outputs around the focus, which a choice of the user's outlasts
        self._plan: object = None
        self._outputs: list[tuple[str, object]] = []
        self.before, self.after = Choice("The output before"), Choice("The output after")
        self.before.setStyleSheet(f"QComboBox {{ color: {_BEFORE}; }}")
        self.after.setStyleSheet(f"QComboBox {{ color: {_AFTER}; }}")
        self.person_before, self.person_after = Choice("The person before"), Choice("The person after")
        self.subject = Choice("The joint or rigid body")
        self.quantity = Choice("What is drawn", [(quantity.name, quantity) for quantity in QUANTITIES])
        self.span = Choice("The time that is shown. The wheel zooms too", [(duration(each), each) for each in _SPANS])
        self.pause = button("Pause", "Hold the curves. Drag to look back", is_toggle=True)
        self.add_bar((self.before, 4), (self.person_before, 3), (self.after, 4), (self.person_after, 3))
        self.add_bar((self.subject, 1), (self.quantity, 0), (self.span, 0), (self.pause, 0))
        self.column.addWidget(self.chart, 1)
        self._redraw = QTimer(self, singleShot=True)

        self._redraw.timeout.connect(self._draw)
        for choice in (self.before, self.after):
            choice.currentIndexChanged.connect(self._choose_outputs)
        for choice in (self.person_before, self.person_after):
            choice.currentIndexChanged.connect(self._choose_people)
        self.subject.currentIndexChanged.connect(self._choose_subject)
        self.quantity.currentIndexChanged.connect(self._draw)
        self.span.currentIndexChanged.connect(self._choose_span)
        self.pause.clicked.connect(lambda: self._hold(self.pause.isChecked()))
        self.chart.moved.connect(self.refresh)
        desk.selection.changed.connect(self.refresh_if_shown)
        desk.session.state_changed.connect(self._follow_state)
        desk.session.answered.connect(self._hear)

    @property
    def _is_held(self) -> bool:
        return self.chart.finder.held_at is not None

    def refresh(self) -> None:
        document, comparison = self.desk.document, self.comparison
        plan, types = document.plan, document.types
        streams, picked = self._chronicle.history.streams, self.desk.selection.streams
        if plan is not self._plan or names_in(streams) != self._streams:
            outlets = [Outlet(name, each) for name, node in plan.running.items() for each in outputs_of(node, types)]
            self._plan, self._streams = plan, names_in(streams)
            self._outputs = [("nothing", None), *((title_of(o, plan.running, types), o) for o in outlets)]
            titles = stream_titles(outlet for name in plan.running for outlet in streams_of(name, streams))
            self._outputs += [(title, outlet) for outlet, title in titles.items()]
        pair = around(self.desk.selection.focus, plan, types)
        if picked := tuple(outlet for outlet in picked if is_stream(outlet, streams)):
            pair = picked[0] if len(picked) > 1 else None, picked[-1]
        known = {outlet for _, outlet in self._outputs}
        if pair != self._followed or not known.issuperset(comparison.outlets):
            self._followed = pair
            self._compare(*pair)
        before, after = comparison.before.outlet, comparison.after.outlet
        has_own_ids = any(is_stream(outlet, streams) for outlet in comparison.outlets)  # as each cell has
        comparison.by_id = bool(before and after and not has_own_ids and keeps_ids(before, after, plan, types))
        self.before.offer(self._outputs, before)
        self.after.offer(self._outputs, after)
        self.pause.setChecked(self._is_held)
        span = self.chart.finder.span
        self.span.offer([(duration(each), each) for each in sorted({*_SPANS, span})], span)
        self.desk.session.ask_for(traced=() if self._is_held else comparison.outlets, subject=comparison.subject)
        self._draw()

    def rest(self) -> None:
        self.desk.session.ask_for(traced=())

    def _hear(self, snapshot: Snapshot) -> None:
        if self.is_shown and snapshot.changes and names_in(snapshot.changes.streams) != self._streams:
            self.refresh()
        if self.is_shown and not self._is_held:
            self.comparison.hear(snapshot)
            if not self._redraw.isActive():
                per_pixel = 1000 * self.chart.finder.span / self.chart.width()
                self._redraw.start(max(_REDRAW_MILLISECONDS, round(per_pixel)))

    def _follow_state(self) -> None:
        if self.desk.session.is_playing and not self._is_held:
            self.comparison.clear()
        self.refresh_if_shown()

    def _compare(self, before: Outlet | None, after: Outlet | None) -> None:
        had = set(self.comparison.outlets)
        self.comparison.compare(before, after)
        if not had.issuperset(self.comparison.outlets):  # nothing is held of a new one
            self.chart.finder.held_at = None

    def _choose_outputs(self) -> None:
        self._compare(cast(Outlet | None, self.before.value), cast(Outlet | None, self.after.value))
        self.refresh()

    def _choose_people(self) -> None:
        self.comparison.before.chosen = cast(int | None, self.person_before.value)
        self.comparison.after.chosen = cast(int | None, self.person_after.value)
        self._draw()

    def _choose_subject(self) -> None:
        self.comparison.look_at(cast(Subject, self.subject.value))
        self._hold(False)

    def _choose_span(self) -> None:
        self.chart.finder.zoom(cast(float, self.span.value) / self.chart.finder.span)
        self.chart.finder.span = round(self.chart.finder.span, 6)
        self.refresh()

    def _hold(self, is_held: bool) -> None:
        self.chart.finder.held_at = self.comparison.now if is_held else None
        self.refresh()

    def _draw(self) -> None:
        comparison, chart, quantity = self.comparison, self.chart, cast(Quantity, self.quantity.value)
        chart.finder.now, chart.is_live = comparison.now, self.desk.session.is_running and not self._is_held
        titles = {outlet: title for title, outlet in self._outputs}
        series = [
            Series(titles.get(side.outlet, ""), _BEFORE if side is comparison.before else _AFTER, curve)
            for side, curve in comparison.curves(quantity, chart.finder.begin, chart.finder.end)
        ]
        chart.show_series(series, quantity, self._hint())
        bodies = comparison.rigid_bodies | ({comparison.subject} if isinstance(comparison.subject, str) else set())
        subjects = [
            *((joint.name, joint) for joint in Joint),
            *((f"{name} (rigid body)", name) for name in sorted(bodies)),
        ]
        self.subject.offer(subjects, comparison.subject)
        self._offer_people(self.person_before, comparison.before)
        self._offer_people(self.person_after, comparison.after)

    def _offer_people(self, choice: Choice, side: Side) -> None:
        has_people = bool(side.outlet) and not isinstance(self.comparison.subject, str)
        found = side.shown if has_people and side.chosen is None else []
        people = sorted({*side.present, *([] if side.chosen is None else [side.chosen])})
        automatic = f"auto: {', '.join(map(str, found))}" if found else "auto"
        choice.offer([(automatic, None), *((name_of(person), person) for person in people)], side.chosen)
        choice.setEnabled(has_people)

    def _hint(self) -> str:
        comparison = self.comparison
        if not comparison.outlets:
            return "Select a node to compare its input with its output."
        if not self.desk.session.is_running:
            return f"A joint is drawn here, before and after a node.\n{STOPPED}"
        if not comparison.has_frames:
            return "Waiting for frames."
        if isinstance(comparison.subject, str):
            return f"{comparison.subject} is not seen."
        if comparison.before.present or comparison.after.present:
            return f"This person's {comparison.subject.name} is not seen."
        return "Nobody is seen." + " Rigid bodies are at the end of the list of joints." * bool(comparison.rigid_bodies)
