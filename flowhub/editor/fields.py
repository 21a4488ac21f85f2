"""One editing widget for each kind of parameter. Values go in and out as the graph file holds them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QLocale, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from flowhub.editor.entry_tree import EntryTree
from flowhub.editor.widgets import Choice
from flowhub.graph.editing import EditableGraph
from flowhub.graph.params import Param
from flowhub.graph.schema import wire_names
from flowhub.graph.tables import folder_of
from flowhub.toml.reading import from_toml
from flowhub.toml.syntax import to_toml

_UNBOUNDED = 1e9
_LONGEST_TEXT = 2**31 - 1  # Qt's default would cut a large table short


class Field(QWidget):
    edited = Signal(object)

    def __init__(self, *widgets: QWidget) -> None:
        super().__init__()
        self._layout = layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for widget in widgets:
            layout.addWidget(widget)
            widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            widget.installEventFilter(self)
            if not isinstance(widget, QToolButton):
                widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_value(self, stored: Any) -> None:
        """Show a value without reporting it as an edit."""
        self.blockSignals(True)
        self._show(stored)
        self.blockSignals(False)

    def _show(self, stored: Any) -> None:
        raise NotImplementedError

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # Scrolling past a field must not change a running show, and undo belongs to the graph.
        is_stray_wheel = event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus()
        is_undo = (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and (event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo))
            and not (isinstance(watched, QLineEdit) and watched.isModified())
        )
        if is_stray_wheel or is_undo:
            event.ignore()
            return True
        return False


class _Switch(Field):
    def __init__(self) -> None:
        super().__init__(box := QCheckBox())
        self._box = box
        box.toggled.connect(self.edited.emit)

    def _show(self, stored: Any) -> None:
        self._box.setChecked(stored is True)


class _NumberBox(QDoubleSpinBox):
    def __init__(self, param: Param) -> None:
        super().__init__(keyboardTracking=False, decimals=0 if param.kind == "int" else 6)
        self.setLocale(QLocale.c())
        self.setRange(-_UNBOUNDED if param.min is None else param.min, _UNBOUNDED if param.max is None else param.max)
        self.setCorrectionMode(QAbstractSpinBox.CorrectionMode.CorrectToNearestValue)
        if param.kind == "vector":
            self.setSingleStep(5 if param.unit == "deg" else 0.1)
        elif param.kind == "float":
            self.setSingleStep(1 if abs(param.default) >= 5 else 0.01 if 0 < abs(param.default) < 0.1 else 0.1)

    def textFromValue(self, value: float) -> str:
        return f"{value:z.6f}".rstrip("0").rstrip(".")

    def validate(self, text: str, position: int) -> Any:
        return super().validate(text.replace(",", "."), position)  # a decimal comma is a point

    def number(self) -> float:
        return int(self.value()) if self.value().is_integer() else round(self.value(), 6)


class _Numbers(Field):
    def __init__(self, param: Param) -> None:
        super().__init__(*(boxes := [_NumberBox(param) for _ in range(3 if param.kind == "vector" else 1)]))
        self._boxes = boxes
        for box in boxes:
            box.valueChanged.connect(self._report)

    def _report(self) -> None:
        numbers = [box.number() for box in self._boxes]
        self.edited.emit(numbers if len(numbers) > 1 else numbers[0])

    def _show(self, stored: Any) -> None:
        for box, number in zip(self._boxes, stored if isinstance(stored, list) else [stored], strict=False):
            if isinstance(number, int | float):
                box.setValue(number)


class _Choice(Field):
    def __init__(self, choices: dict[str, Any], *, is_editable: bool = False) -> None:
        """`choices` has the stored value for each text."""
        super().__init__(box := Choice(""))
        self._box, self._options = box, list(choices.items())
        box.setEditable(is_editable)
        box.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        box.activated.connect(self._report)
        if line := box.lineEdit():
            line.editingFinished.connect(self._report)

    def _report(self) -> None:
        text = self._box.currentText()
        self.edited.emit(dict(self._options).get(text, from_toml(text)) if self._box.isEditable() else self._box.value)

    def _show(self, stored: Any) -> None:
        is_listed = any(choice == stored for _, choice in self._options)  # a mistake in the file is shown as it is
        self._box.offer(self._options if is_listed else [*self._options, (str(stored), stored)], stored)


class _Text(Field):
    def __init__(self, *buttons: QWidget) -> None:
        super().__init__(line := QLineEdit(placeholderText="(not set)", maxLength=_LONGEST_TEXT), *buttons)
        self._line = line
        line.editingFinished.connect(self._report)

    def _report(self) -> None:
        if self._line.isModified():
            self._line.setModified(False)
            self.edited.emit(self._parse(self._line.text().strip()))

    def _parse(self, text: str) -> object:
        return text

    def _show(self, stored: Any) -> None:
        self._line.setText("" if stored is None else str(stored))


class _Toml(_Text):
    """Lists, tables and values that may be unset, typed as in the file."""

    def _parse(self, text: str) -> object:
        return from_toml(text) if text else None

    def _show(self, stored: Any) -> None:
        self._line.setText("" if stored is None else to_toml(stored))


class _Table(_Toml):
    """A table of tables is beyond reading in one line, and gets a tree as well."""

    def __init__(self) -> None:
        super().__init__()
        self.tree = EntryTree()
        self.tree.edited.connect(self.edited.emit, Qt.ConnectionType.QueuedConnection)  # the edit rebuilds the tree
        self._layout.setDirection(QHBoxLayout.Direction.TopToBottom)
        self._layout.insertWidget(0, self.tree)

    def _show(self, stored: Any) -> None:
        super()._show(stored)
        self._line.setCursorPosition(0)
        is_nested = isinstance(stored, dict) and bool(stored) and all(isinstance(v, dict) for v in stored.values())
        self.tree.show_entries(stored if is_nested else {})
        self.tree.setVisible(is_nested)


class _File(_Text):
    def __init__(self, param: Param, document: EditableGraph) -> None:
        super().__init__(button := QToolButton(text="Browse…"))
        self._param, self._document = param, document
        button.clicked.connect(self._browse)
        if document.is_remote:
            button.setEnabled(False)
            button.setToolTip("Type a path on the machine that runs the show")

    def _parse(self, text: str) -> object:
        return text.strip('"') or None  # Windows copies paths in quotes

    def _browse(self) -> None:
        start = str(folder_of(self._document.graph) / self._line.text())
        if self._param.is_folder:
            name = QFileDialog.getExistingDirectory(self, "Choose a folder", start)
        elif self._param.writes:
            kinds = f"Recordings ({' '.join(f'*{suffix}' for suffix in self._param.writes)})"
            never_overwrites = QFileDialog.Option.DontConfirmOverwrite
            name, _ = QFileDialog.getSaveFileName(self, "Write to", start, kinds, options=never_overwrites)
        else:
            name, _ = QFileDialog.getOpenFileName(self, "Choose a file", start)
        if name:
            self.edited.emit(self._document.stored_path(Path(name)))


def make_field(param: Param, document: EditableGraph, node: str) -> Field:
    if param.picks_input:
        names = [*wire_names(document.plan.nodes[node].wires), *param.choices]
        return _Choice({"(none)": ""} | {name: name for name in names})
    if param.kind == "path":
        return _File(param, document)
    if param.kind == "table":
        return _Table()
    if param.default is None or param.kind == "list":
        return _Toml()
    if param.kind == "bool":
        return _Switch()
    if param.kind == "choice":
        return _Choice({str(choice): choice for choice in param.choices}, is_editable=param.also_takes_numbers)
    return _Text() if param.kind == "text" else _Numbers(param)
