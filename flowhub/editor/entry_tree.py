"""A parameter that is a table of tables, such as the places of cells, as a tree to read and to change."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from flowhub.editor import theme
from flowhub.editor.widgets import OneLine
from flowhub.toml.reading import from_toml
from flowhub.toml.syntax import to_toml

_MOST_ROWS, _MOST_UNFOLDED = 12, 8


class EntryTree(QTreeWidget):
    edited = Signal(object)  # the whole table

    def __init__(self) -> None:
        super().__init__(columnCount=2, headerHidden=True, indentation=9, uniformRowHeights=True)
        self._entries: Mapping[str, Mapping[str, Any]] = {}
        self.setStyleSheet(f"QTreeWidget {{ background: {theme.CANVAS}; font-size: 11px; }}")
        self.setToolTip("Double-click a value to change it. Delete removes the selected entry or value.")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setItemDelegate(OneLine(self))
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.itemDoubleClicked.connect(self._edit)
        self.itemChanged.connect(self._report)

    def show_entries(self, entries: Mapping[str, Mapping[str, Any]]) -> None:
        items = filter(None, map(self.topLevelItem, range(self.topLevelItemCount())))
        unfolded, scrolled = {item.text(0): item.isExpanded() for item in items}, self.verticalScrollBar().value()
        self._entries = entries
        with QSignalBlocker(self):
            self.clear()
            for name, entry in entries.items():
                item = QTreeWidgetItem(self, [name])
                item.setFirstColumnSpanned(True)
                for key, value in entry.items():
                    line = QTreeWidgetItem(item, [key, to_toml(value)])
                    line.setFlags(line.flags() | Qt.ItemFlag.ItemIsEditable)
                    line.setForeground(0, QColor(theme.DIM_TEXT))
                item.setExpanded(unfolded.get(name, len(entries) <= _MOST_UNFOLDED))
        self.ensurePolished()
        widths = (self.fontMetrics().horizontalAdvance(key) for entry in entries.values() for key in entry)
        self.setColumnWidth(0, min(max(widths, default=0), 90) + 2 * self.indentation() + 8)
        rows = min(sum(1 + len(entry) for entry in entries.values()), _MOST_ROWS)
        self.setFixedHeight(rows * max(self.sizeHintForRow(0), 0) + 4)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def event(self, event: QEvent) -> bool:
        # Or the menu's Delete would remove the node.
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and _deletes(event):
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not _deletes(event):
            super().keyPressEvent(event)
            return
        for item in self.selectedItems():
            entries = self._copy()
            del (entries[parent.text(0)] if (parent := item.parent()) else entries)[item.text(0)]
            self.edited.emit(entries)

    def _edit(self, item: QTreeWidgetItem) -> None:
        if item.parent():
            self.editItem(item, 1)

    def _report(self, item: QTreeWidgetItem) -> None:
        """The line goes back to what the graph has, until the graph has taken the new value."""
        if parent := item.parent():
            entries, name, key = self._copy(), parent.text(0), item.text(0)
            entries[name][key] = from_toml(item.text(1).strip())
            with QSignalBlocker(self):
                item.setText(1, to_toml(self._entries[name][key]))
            self.edited.emit(entries)

    def _copy(self) -> dict[str, dict[str, Any]]:
        return {name: dict(entry) for name, entry in self._entries.items()}


def _deletes(event: QKeyEvent) -> bool:
    return event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)
