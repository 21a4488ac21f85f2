"""The list of linked cells, with the buttons of the node that they are linked to."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.cell_table import STALE, STATE_COLOURS, Row, troubles_in
from flowhub.editor.desk import Desk
from flowhub.editor.monitors.cell_lines import Key, distinct_rows, remarks_on, stream_for, summary, tables_in
from flowhub.editor.monitors.cell_tree import CellTree
from flowhub.editor.monitors.chronicle import Chronicle
from flowhub.editor.monitors.panel import STOPPED, Panel, button, small
from flowhub.editor.plain_text import LINE, caption, elided, tip
from flowhub.editor.widgets import PlainLabel, Progress
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.outlets import Outlet

_STATUS_LINES = 3
_PURPOSE = "The machines that send to a link_in are listed here, with their health."
_WAITING = "None has connected yet. Each needs a link_out with the host and port of this machine."


class Cells(Panel):
    def __init__(self, desk: Desk, chronicle: Chronicle, usual: Panel) -> None:
        """It comes to the front when a graph turns out to have cells, if only the `usual` panel is in the way."""
        super().__init__(desk, "Cells")
        self._chronicle, self._usual = chronicle, usual
        self._noticed: object = None  # the history of the show for which it has come to the front
        self._tables: dict[str, dict[str, Row]] = {}
        self._picked: list[Key] = []  # here, which says more than the desk's selection can
        self.summary, self.tree, self.controls = PlainLabel(room=LINE), CellTree(), NodeControls(desk)
        self.remarks = PlainLabel("", theme.DIM, room=LINE)
        self.remarks.setFont(small(self.font()))
        self.remarks.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.add_bar((self.summary, 0), (self.remarks, 1))
        self.hint = PlainLabel("", theme.DIM)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hint.setMargin(16)
        for widget, stretch in ((self.tree, 1), (self.hint, 1), (self.controls, 0)):
            self.column.addWidget(widget, stretch)
            widget.setVisible(widget is self.hint)

        self.tree.itemSelectionChanged.connect(self._pick)
        self.tree.itemClicked.connect(self._pick)
        chronicle.changed.connect(self._follow_reports)
        desk.session.reported.connect(self._follow_silence)
        desk.selection.changed.connect(self.refresh_if_shown)

    def refresh(self) -> None:
        tables, reports = self._tables, self.desk.session.reports
        has_rows = any(tables.values())
        for widget in (self.summary, self.remarks, self.tree):
            widget.setVisible(has_rows)
        self.controls.setVisible(bool(tables))
        self.hint.setVisible(not has_rows)
        is_current = not any(name in reports and reports[name].state is State.UNKNOWN for name in tables)
        self.tree.show_tables(tables, is_current=is_current)
        if not has_rows:
            self.hint.setText(f"{_PURPOSE}\n{_WAITING if tables else self._advice()}")
        if not tables:
            return
        text, colour = summary(distinct_rows(tables)) if is_current else ("the engine does not answer", theme.WARNING)
        self.summary.setText(text[0].upper() + text[1:])
        self.summary.restyle(f"color: {colour}; font-weight: bold")
        self.tree.choose(keys := self._selected_keys())
        busy = [name for name in tables if name in reports and reports[name].display.progress is not None]
        # The buttons stay with a calibration while its cells are looked at.
        node = min([*(key.node for key in keys), *tables], key=lambda name: name not in busy)
        self.controls.show_node(node, reports.get(node))
        only = self.tree.cells[keys[0]] if len(keys) == 1 else None
        self.remarks.setText(remarks_on(only.row) if only else "")

    def _advice(self) -> str:
        running, session = self.desk.document.plan.running, self.desk.session
        names = [name for name, planned in running.items() if planned.type == "link_in" and planned.is_enabled]
        if not names:
            return "Add one from the list of nodes, and a link_out on each machine."
        errors = (f"{name}: {each.error}" for name, each in session.reports.items() if name in names and each.error)
        return next(errors, "Starting…" if session.is_running else STOPPED)

    def _follow_reports(self) -> None:
        history = self._chronicle.history
        self._tables = tables_in(self.desk.session.reports, history.streams)
        # A cell that is stale for a moment would make the tab flicker.
        troubles = troubles_in(distinct_rows(self._tables))
        worst = next((state for state in troubles if state != STALE), "")
        self.mark_tab(f"{len(troubles[worst])} {worst}" if worst else "", STATE_COLOURS.get(worst, ""))
        if self._tables and self._noticed is not history:
            self._noticed = history
            if self._usual.is_shown and self.dock in self.desk.docks.tabifiedDockWidgets(self._usual.dock):
                self.dock.raise_()
        self.refresh_if_shown()

    def _follow_silence(self) -> None:
        """These reports come with no answer from the engine, and so not through the chronicle."""
        if all(report.state is State.UNKNOWN for report in self.desk.session.reports.values()):
            self._follow_reports()

    def _streams_of(self, keys: list[Key]) -> tuple[Outlet, ...]:
        return tuple(dict.fromkeys(filter(None, (stream_for(key, self._chronicle.history.streams) for key in keys))))

    def _selected_keys(self) -> list[Key]:
        """The rows that stand for the desk's selection."""
        selection, picked = self.desk.selection, [key for key in self._picked if key in self.tree.cells]
        nodes = selection.standing_for(key.node for key in picked)
        if picked and (nodes, self._streams_of(picked)) == (selection.names, selection.streams):
            return picked
        keys = [Key(node, stream.rstrip("/")) for node, stream in selection.streams] or map(Key, selection.names)
        return [key for key in keys if key in self.tree.cells]

    def _pick(self) -> None:
        self._picked = keys = self.tree.chosen
        selection = self.desk.selection
        selection.set(*selection.standing_for(key.node for key in keys), streams=self._streams_of(keys))
        self.refresh()


class NodeControls(QWidget):
    """One node's buttons, progress and status. Its height is fixed, so that nothing moves under the pointer."""

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.node = ""
        self.buttons: dict[str, QToolButton] = {}
        self._desk = desk
        self._actions: Mapping[str, str] = {}
        self.status = PlainLabel()
        self.status.setFont(small(self.font()))
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.status.setFixedHeight(_STATUS_LINES * self.status.fontMetrics().lineSpacing())
        self.progress = Progress()
        self._row = QHBoxLayout()
        self._row.addStretch()
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 4, 6, 2)
        column.setSpacing(2)
        column.addLayout(self._row)
        column.addWidget(self.progress)
        column.addWidget(self.status)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_node(self, node: str, report: NodeReport | None) -> None:
        self.node, declared = node, self._desk.document.types.get(report.type) if report else None
        if (actions := declared.actions if declared else {}) != self._actions:
            self._offer(actions)
        progress = report.display.progress if report else None
        self.progress.show_share(progress)
        text = f"{node}: {report.error or report.status}".rstrip(": ") if report else node
        room = round(0.88 * _STATUS_LINES * self.status.width())  # wrapping wastes part of each line
        self.status.setText(elided(self.status.fontMetrics(), text, room, keeps_end=False))
        self.status.setToolTip(tip(text))
        ink = theme.ERROR if report and report.error else theme.DIM_TEXT if progress is None else theme.TEXT
        self.status.restyle(f"QLabel {{ color: {ink}; }}")

    def _offer(self, actions: Mapping[str, str]) -> None:
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self._actions, self.buttons = actions, {}
        for action, help_text in actions.items():
            new = self.buttons[action] = button(caption(action.replace("_", " ").capitalize()), tip(help_text))
            new.clicked.connect(lambda _=False, action=action: self._desk.session.act(self.node, action))
            self._row.insertWidget(self._row.count() - 1, new)
