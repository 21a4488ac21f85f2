"""The searchable list of node types."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from itertools import groupby

from PySide6.QtCore import QMimeData, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QLineEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.graph.schema import NodeType


class _Tree(QTreeWidget):
    def mimeData(self, items: Iterable[QTreeWidgetItem]) -> QMimeData:
        data = QMimeData()
        data.setText(next(iter(items)).text(0))
        return data


class Palette(QWidget):
    """Drag a type to the canvas, double-click it, or search and press Enter."""

    chosen = Signal(str)

    def __init__(self, types: Sequence[NodeType]) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText="Search nodes (Ctrl+K)", clearButtonEnabled=True)
        self.tree = _Tree()
        self.tree.setHeaderHidden(True)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setIndentation(6)
        self.tree.setDragEnabled(True)
        self._help = theme.label(style=f"color: {theme.DIM_TEXT}")
        self._entries: list[tuple[NodeType, QTreeWidgetItem]] = []
        for category, members in groupby(types, key=lambda node_type: node_type.category):
            self._add_group(category, list(members))
        self.tree.expandAll()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 8, 8, 8)
        for widget in (self.search, self.tree, self._help):
            layout.addWidget(widget)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(lambda: self._choose(self.tree.currentItem()))
        self.tree.itemActivated.connect(self._choose)
        self.tree.currentItemChanged.connect(self._describe)

    @property
    def shown_types(self) -> list[str]:
        return [node_type.name for node_type, item in self._entries if not item.isHidden()]

    def _add_group(self, category: str, members: list[NodeType]) -> None:
        group = QTreeWidgetItem(self.tree, [f"{category.upper()}S"])
        group.setFlags(Qt.ItemFlag.ItemIsEnabled)
        group.setForeground(0, QColor(theme.DIM_TEXT))
        swatch = QPixmap(10, 10)
        swatch.fill(QColor(theme.CATEGORY_COLOURS[category]).lighter(125))
        for node_type in members:
            item = QTreeWidgetItem(group, [node_type.name])
            item.setIcon(0, QIcon(swatch))
            item.setToolTip(0, f"<span>{html.escape(node_type.summary)}</span>")
            self._entries.append((node_type, item))

    def _filter(self, text: str) -> None:
        words = text.lower().split()
        matches = []
        for node_type, item in self._entries:
            searched = f"{node_type.name} {node_type.category} {node_type.help}".lower()
            item.setHidden(not all(word in searched for word in words))
            if words and not item.isHidden():
                matches.append((sum(word not in node_type.name for word in words), item))
        for group in {item.parent() for _, item in self._entries}:
            group.setHidden(all(group.child(row).isHidden() for row in range(group.childCount())))
        if matches:
            self.tree.setCurrentItem(min(matches, key=lambda match: match[0])[1])
        else:
            self.tree.selectionModel().clear()
            self._help.setText("No node matches." if words else "")

    def _describe(self, current: QTreeWidgetItem | None) -> None:
        self._help.setText(next((node_type.summary for node_type, item in self._entries if item is current), ""))

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and item.parent() is not None:
            name = item.text(0)
            self.search.clear()
            self.chosen.emit(name)
