"""The list of sources and their people."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QHelpEvent
from PySide6.QtWidgets import QToolTip, QTreeWidget, QTreeWidgetItem

from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.monitors.chronicle import Chronicle
from flowhub.editor.monitors.panel import Panel
from flowhub.editor.monitors.source_lines import Line, can_be_disabled, listed_nodes, source_lines
from flowhub.editor.plain_text import fitted, tip
from flowhub.editor.widgets import PlainLabel
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.roll_call import RollCall
from flowhub.runtime.watching.streams import names_in

# With more sources than this, they start folded, and the engine is not asked for their people.
_MOST_UNFOLDED = 12
_INPUTS = Line("Inputs of switches and merges")


class Item(QTreeWidgetItem):
    def __init__(self, parent: QTreeWidget | QTreeWidgetItem, node: str | None) -> None:
        super().__init__(parent)
        self.node = node
        self.line: Line | None = None
        self.lines: list[Item] = []
        self.setFlags(Qt.ItemFlag.ItemIsEnabled)
        if isinstance(parent, Item):  # in place of a tick box, so that it is indented
            self.setData(0, Qt.ItemDataRole.DecorationRole, QColor(Qt.GlobalColor.transparent))

    def show(self, line: Line) -> None:
        if line == self.line:
            return
        if self.line is None or line[:3] != self.line[:3]:
            self.setFirstColumnSpanned(not line.state)
            self.setForeground(0, QColor(theme.TEXT if line.state else line.colour))
            self.setForeground(1, QColor(line.colour))
            self.setForeground(2, QColor(theme.DIM_TEXT))
        self.line = line
        for column, text in enumerate((line.name, line.state, line.detail)):
            self.setText(column, fitted(text))

    def show_under(self, lines: list[Line]) -> None:
        while len(self.lines) > len(lines):
            self.removeChild(self.lines.pop())
        self.lines += [Item(self, self.node) for _ in lines[len(self.lines) :]]
        for item, line in zip(self.lines, lines, strict=True):
            item.show(line)


class Sources(Panel):
    def __init__(self, desk: Desk, chronicle: Chronicle) -> None:
        super().__init__(desk, "Sources")
        self._chronicle = chronicle
        self.items: dict[str, Item] = {}
        self._listed: tuple[list[str], list[str]] | None = None
        self._plan: object = None
        self._streams: dict[str, list[str]] = {}
        self._rolls: dict[str, RollCall] = {}
        self.tree = QTreeWidget(columnCount=3, headerHidden=True, indentation=12, uniformRowHeights=True)
        self.tree.setStyleSheet(
            f"QTreeWidget {{ background: {theme.CANVAS}; }} QTreeWidget::item {{ padding: 2px 0; }}"
            f"QTreeWidget::indicator:unchecked {{ width: 11px; height: 11px; border: 1px solid {theme.DIM_TEXT}; }}"
        )
        self.tree.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.tree.setExpandsOnDoubleClick(False)
        self.tree.viewport().installEventFilter(self)
        self.hint = PlainLabel("Add a source to see its people here.", theme.DIM)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.column.addWidget(self.tree, 1)
        self.column.addWidget(self.hint, 1)

        self.tree.itemClicked.connect(self._reveal)
        self.tree.itemActivated.connect(self._reveal)
        self.tree.itemChanged.connect(self._set_enabled)
        self.tree.itemExpanded.connect(self.refresh)
        self.tree.itemCollapsed.connect(self.refresh)
        desk.document.listeners.append(self.refresh_if_shown)
        desk.session.state_changed.connect(self.refresh_if_shown)
        desk.session.answered.connect(self._hear)

    def refresh(self) -> None:
        plan, session = self.desk.document.plan, self.desk.session
        with QSignalBlocker(self.tree):
            if plan is not self._plan:
                self._plan = plan
                self._list_nodes()
            if (names := names_in(self._chronicle.history.streams)) != self._streams:
                self._streams = names
                self._fit_columns()
            for name, item in self.items.items():
                report = session.reports.get(name)
                streams = self._chronicle.history.streams.get(name, {})
                own, *under = source_lines(name, plan.running[name], report, self._rolls.get(name), streams)
                item.show(own)
                item.show_under(under)
                has_more = report and (report.people or report.rigid_bodies)
                policy = Item.ChildIndicatorPolicy
                item.setChildIndicatorPolicy(
                    policy.ShowIndicator if has_more else policy.DontShowIndicatorWhenChildless
                )
        session.ask_for(listed=tuple(name for name, item in self.items.items() if item.isExpanded()))

    def rest(self) -> None:
        self._rolls = {}
        self.desk.session.ask_for(listed=())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit_columns()
        elif isinstance(event, QHelpEvent):
            item = self.tree.itemAt(event.pos())
            line = item.line if isinstance(item, Item) else None
            text = "\n".join(filter(None, (line.name, line.detail, line.help))) if line else ""
            QToolTip.showText(event.globalPos(), tip(text), self.tree)
            return True
        return False

    def _hear(self, snapshot: Snapshot) -> None:
        if self.is_shown and snapshot.reports is not None:
            self._rolls = snapshot.roll_calls
            self.refresh()

    def _list_nodes(self) -> None:
        plan = self.desk.document.plan
        if (listed := listed_nodes(plan, self.desk.document.types)) != self._listed:
            self._listed = sources, inputs = listed
            was_unfolded = {name: item.isExpanded() for name, item in self.items.items()}
            self.tree.clear()
            self.items = {name: Item(self.tree, name) for name in sources}
            if inputs:
                Item(self.tree, None).show(_INPUTS)
            self.items |= {name: Item(self.tree, name) for name in inputs}
            for name, item in self.items.items():
                item.setExpanded(was_unfolded.get(name, len(self.items) <= _MOST_UNFOLDED))
            self.tree.setVisible(bool(self.items))
            self.hint.setVisible(not self.items)
            self._fit_columns()
        for name, item in self.items.items():
            is_ticked = Qt.CheckState.Checked if plan.running[name].is_enabled else Qt.CheckState.Unchecked
            item.setData(0, Qt.ItemDataRole.CheckStateRole, is_ticked if can_be_disabled(name, plan) else None)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)

    def _fit_columns(self) -> None:
        advance = self.tree.fontMetrics().horizontalAdvance
        streams = (stream for each in self._streams.values() for stream in each)
        widest = max(advance(name) for name in ["person 10", *self.items, *streams]) + 52
        share = 0.44 if self._streams else 0.36  # the names of cells differ at their ends
        self.tree.setColumnWidth(0, min(widest, round(share * self.tree.viewport().width())))
        self.tree.setColumnWidth(1, advance("21 joints") + 16)

    def _reveal(self, item: QTreeWidgetItem) -> None:
        if isinstance(item, Item) and item.node:
            self.desk.selection.reveal(item.node, item.line.stream if item.line else "")

    def _set_enabled(self, item: QTreeWidgetItem) -> None:
        document, is_ticked = self.desk.document, item.checkState(0) == Qt.CheckState.Checked
        self._plan = None  # so that the tick follows the document, whatever comes of this
        if isinstance(item, Item) and item.node:
            with self.desk.refusing("Not changed"):
                document.set_enabled([item.node], is_ticked)
