"""The selected node's help, state and parameters, generated from its declaration."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.fields import Field, make_field
from flowhub.editor.health import Health, health_of
from flowhub.editor.help import GESTURES
from flowhub.editor.node_state import NodeState
from flowhub.editor.plain_text import LINE, MESSAGE, PAGE, Room, caption, tip
from flowhub.editor.widgets import PlainLabel, Progress
from flowhub.errors import FlowHubError, count
from flowhub.graph.checked import SWITCHES
from flowhub.graph.params import Param
from flowhub.graph.schema import NodeType, wire_names
from flowhub.graph.wiring import Link
from flowhub.toml.syntax import to_toml

_TITLE = "font-size: 17px; font-weight: bold"
_SMALL = f"{theme.DIM}; font-size: 11px"
_BUTTONS_IN_A_ROW = 3
_TWO_LINES = Room(80, 2)


class Inspector(QScrollArea):
    entered = Signal()  # a value, so the keyboard is free again

    def __init__(self, desk: Desk) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fields: dict[str, Field] = {}
        self.complaints: dict[str, PlainLabel] = {}
        self.buttons: dict[str, QPushButton] = {}
        self.switches: dict[str, QCheckBox] = {}
        self._desk, self._document = desk, desk.document
        self.shown_name: str | None = None
        self._built_for: object = ()
        self._shown: dict[str, object] = {}
        self._health: Health | None = None
        self.setMinimumWidth(250)
        desk.selection.changed.connect(self._follow_selection)
        desk.session.reported.connect(self._follow_reports)
        self._follow_selection()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
        elif all(complaint.isHidden() for complaint in self.complaints.values()):
            self.entered.emit()

    def _follow_selection(self) -> None:
        """Show the node as the document has it now. Fields are kept, with their focus, where they can be."""
        self.shown_name = name = self._desk.selection.only
        if (subject := self._subject(name)) != self._built_for:
            self._built_for = subject
            self._build()
        if name is None:
            return
        self._follow_reports()
        node = self._document.plan.nodes[name]
        for key, box in self.switches.items():
            box.setChecked(node.is_enabled if key == "enabled" else node.is_bypassed)
        if node_type := self._document.type_of(name):
            table = self._document.toml.table("nodes", name)
            for key, field in self.fields.items():
                stored = table.get(key, node_type.params[key].stored_default)
                if key not in self._shown or stored != self._shown[key]:
                    self._shown[key] = stored
                    field.show_value(stored)
                    self.complaints[key].hide()

    def _subject(self, name: str | None) -> object:
        """All that the page is built from."""
        toml = self._document.toml
        if name is None:
            return self._desk.selection.names or (toml.comment_above(()), self._general_mistakes())
        node_type, comment = self._document.type_of(name), toml.comment_above(("nodes", name))
        keys = self._stray_keys(name) if node_type else toml.table("nodes", name)
        return name, node_type, self._document.plan.nodes[name].wires, keys, comment

    def _follow_reports(self) -> None:
        if name := self.shown_name:
            health = health_of(name, self._document.plan, self._desk.session.reports.get(name))
            if health != self._health:
                self._show_health(health)

    def _show_health(self, health: Health) -> None:
        self._health = health
        self._state.show_health(health)
        self.progress.show_share(health.progress)
        for button in self.buttons.values():
            button.setEnabled(health.is_live)

    def _build(self) -> None:
        if old := self.takeWidget():
            for field in self.fields.values():
                field.blockSignals(True)
            old.deleteLater()  # one of its buttons may be what is calling
        self.fields, self.complaints, self.buttons, self.switches, self._shown = {}, {}, {}, {}, {}
        self._health = None
        page = QWidget()
        self._layout = QVBoxLayout(page)
        self._layout.setContentsMargins(12, 10, 12, 10)
        self._layout.setSpacing(3)
        if self.shown_name is not None:
            self._describe(self.shown_name)
        elif names := self._desk.selection.names:
            self._add_label(count(len(names), "node"), _TITLE)
            self._add_label(", ".join(names), theme.DIM)
            self._layout.addSpacing(12)
            self._add_label(
                "The 3D view overlays their outputs. Right-click one for what can be done with all.", theme.DIM
            )
        else:
            self._introduce()
        self._layout.addStretch()
        self.setWidget(page)

    def _general_mistakes(self) -> list[str]:
        mistakes = self._document.plan.mistakes
        return [f"line {mistake.line}: {mistake.message}" for mistake in mistakes if mistake.line and not mistake.node]

    def _introduce(self) -> None:
        for mistake in self._general_mistakes():
            self._add_label(mistake, f"color: {theme.ERROR}")
            self._layout.addSpacing(8)
        if comment := self._document.toml.comment_above(()):
            self._add_label(comment.replace("`", '"'), "", PAGE)
            self._layout.addSpacing(12)
        self._add_label("Select a node to see its output and change its parameters.", theme.DIM)
        for job, gesture in GESTURES.items():
            self._layout.addSpacing(6)
            self._add_label(job, f"{theme.DIM}; font-weight: bold")
            self._add_label(gesture, theme.DIM)

    def _describe(self, name: str) -> None:
        node, node_type = self._document.plan.nodes[name], self._document.type_of(name)
        self._add_label(name, _TITLE, LINE)
        self._add_label(f"{node.type}: {node_type.summary}" if node_type else node.type, theme.DIM)
        if comment := self._document.toml.comment_above(("nodes", name)):
            self._add_label(comment.replace("`", '"'), "font-style: italic")
        self._layout.addSpacing(4)
        self._add_switches(name, node_type)
        self._state, self.progress = NodeState(), Progress()
        self._layout.addWidget(self._state)
        self._layout.addWidget(self.progress)
        if node_type is None:
            self._add_label("It keeps its wires and these parameters:", theme.DIM)
            for key, value in self._document.toml.table("nodes", name).items():
                self._add_label(f"{key} = {to_toml(value)}", "")
            return
        self._add_actions(name, node_type.actions)
        for key in self._stray_keys(name):
            self._add_row(key, QToolButton(text="Remove"), partial(self._document.discard_key, name, key))
        for port in node_type.inputs:
            if len(links := [Link(wire, name) for wire in node.wires if wire.input == port.name]) > 1:
                self._add_priorities("inputs" if port.name == "in" else port.name, links)
        for param in node_type.params.values():
            self._add_param(name, param)
        self._layout.addSpacing(10)
        self._add_label(" ".join(node_type.help.partition("\n\n")[2].replace("`", "").split()), _SMALL, PAGE)

    def _add_switches(self, name: str, node_type: NodeType | None) -> None:
        switches: dict[str, Callable[[list[str], bool], None]] = {"enabled": self._document.set_enabled}
        if node_type is None or (node_type.inputs and node_type.outputs):
            switches["bypass"] = self._document.set_bypassed
        row = QHBoxLayout()
        for key, switch in switches.items():
            if node_type is None or key not in node_type.params:
                box = self.switches[key] = QCheckBox(key.capitalize())
                box.clicked.connect(lambda _=False, switch=switch, box=box: switch([name], box.isChecked()))
                row.addWidget(box)
        self._layout.addLayout(row)

    def _add_actions(self, name: str, actions: Mapping[str, str]) -> None:
        grid = QGridLayout()
        for number, (action, help_text) in enumerate(actions.items()):
            button = self.buttons[action] = QPushButton(caption(action.replace("_", " ").capitalize()))
            button.setToolTip(tip(f"{help_text}\nThe graph must be running."))
            button.setMinimumWidth(40)
            button.clicked.connect(lambda _=False, action=action: self._desk.session.act(name, action))
            grid.addWidget(button, *divmod(number, _BUTTONS_IN_A_ROW))
        self._layout.addLayout(grid)

    def _add_label(self, text: str, style: str, room: Room = MESSAGE) -> PlainLabel:
        label = PlainLabel(text, style, room)
        label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._layout.addWidget(label)
        return label

    def _add_priorities(self, title: str, links: list[Link]) -> None:
        self._layout.addSpacing(8)
        self._add_label(f"{title}, in order", "font-weight: bold")
        for rank, (link, source) in enumerate(zip(links, wire_names([link.wire for link in links]), strict=True), 1):
            button = QToolButton(text="Move up", enabled=rank > 1)
            self._add_row(f"{rank}. {source}", button, partial(self._document.promote, link))

    def _add_row(self, text: str, button: QToolButton, action: Callable[[], None]) -> None:
        button.clicked.connect(lambda: action())
        row = QHBoxLayout()
        row.addWidget(PlainLabel(text, room=LINE), 1)
        row.addWidget(button)
        self._layout.addLayout(row)

    def _stray_keys(self, name: str) -> list[str]:
        node_type = self._document.type_of(name)
        known = ("type", "from", *SWITCHES, *node_type.params) if node_type else None
        return [key for key in self._document.toml.table("nodes", name) if known and key not in known]

    def _add_param(self, name: str, param: Param) -> None:
        field = self.fields[param.name] = make_field(param, self._document, name)
        field.edited.connect(partial(self._store, name, param.name))
        title = PlainLabel(
            f"{param.name} ({param.unit})" if param.unit else param.name, "font-weight: bold", _TWO_LINES
        )
        self._layout.addSpacing(8)
        if param.kind in ("vector", "path", "list", "table"):
            self._layout.addWidget(title)
            self._layout.addWidget(field)
        else:
            row = QHBoxLayout()
            row.addWidget(title, 1)
            row.addWidget(field, 1)
            self._layout.addLayout(row)
        self.complaints[param.name] = self._add_label("", f"color: {theme.ERROR}")
        if param.help:
            self._add_label(param.help.replace("`", ""), _SMALL)

    def _store(self, name: str, key: str, value: object) -> None:
        complaint = self.complaints[key]
        complaint.hide()
        try:
            self._document.set_param(name, key, value)
        except FlowHubError as error:
            complaint.setText(str(error))
            complaint.show()
