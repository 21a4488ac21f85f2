"""The searchable list of node types."""

from __future__ import annotations

from collections.abc import Iterable

from PySide6.QtCore import QMimeData, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.commands import key_name
from flowhub.editor.desk import Desk
from flowhub.editor.plain_text import tip
from flowhub.editor.search import Candidate, ranked
from flowhub.editor.widgets import OneLine, PlainLabel
from flowhub.graph.schema import CATEGORIES, by_category


class _Tree(QTreeWidget):
    def mimeData(self, items: Iterable[QTreeWidgetItem]) -> QMimeData:
        data = QMimeData()
        data.setText(next(iter(items)).text(0))
        return data


class Palette(QWidget):
    """Drag a type to the canvas, double-click it, or search and press Enter."""

    chosen = Signal(str)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._document = desk.document
        self.search = QLineEdit(placeholderText=f"Search ({key_name('Ctrl+K')})", clearButtonEnabled=True)
        self.tree = _Tree()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(10)
        self.tree.setDragEnabled(True)
        self.tree.setItemDelegate(OneLine(self.tree))
        self._help = PlainLabel(style=theme.DIM)
        self._items: dict[Candidate, QTreeWidgetItem] = {}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 4, 6)
        for widget in (self.search, self.tree, self._help):
            layout.addWidget(widget)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(lambda: self._choose(self.tree.currentItem()))
        self.tree.itemActivated.connect(self._choose)
        self.tree.currentItemChanged.connect(self._describe)
        desk.document.listeners.append(self._follow_registry)
        self._follow_registry()

    @property
    def shown_types(self) -> list[str]:
        return [candidate.name for candidate, item in self._items.items() if not item.isHidden()]

    def _follow_registry(self) -> None:
        candidates = [Candidate.of(node_type) for node_type in by_category(self._document.types)]
        if candidates == list(self._items):
            return
        self._items = {}
        self.tree.clear()
        groups = {category: QTreeWidgetItem(self.tree, [f"{category.upper()}S"]) for category in CATEGORIES}
        for group in groups.values():
            group.setFlags(Qt.ItemFlag.ItemIsEnabled)
            group.setForeground(0, QColor(theme.DIM_TEXT))
        for candidate in candidates:
            item = self._items[candidate] = QTreeWidgetItem(groups[candidate.category], [candidate.name])
            item.setIcon(0, theme.swatch(candidate.category))
            item.setToolTip(0, tip(candidate.summary))
        self._filter(self.search.text())

    def _filter(self, text: str) -> None:
        matches = ranked(self._items, text)
        for candidate, item in self._items.items():
            item.setHidden(candidate not in matches)
        for group in {item.parent() for item in self._items.values()}:
            group.setHidden(all(group.child(row).isHidden() for row in range(group.childCount())))
        self.tree.expandAll()
        if matches and text.strip():
            self.tree.setCurrentItem(self._items[matches[0]])
        else:
            self.tree.selectionModel().clear()
            self._say("" if matches else "No node matches.")

    def _describe(self, current: QTreeWidgetItem | None) -> None:
        self._say(next((candidate.summary for candidate, item in self._items.items() if item is current), ""))

    def _say(self, text: str) -> None:
        self._help.setText(text)
        self._help.setVisible(bool(text))

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and item.parent() is not None:
            name = item.text(0)
            self.search.clear()
            self.chosen.emit(name)
