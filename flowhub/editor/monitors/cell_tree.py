"""The tree of cells. Only what differs is touched, so that it stays scrolled, folded and selected as it was."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import accumulate

from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolTip,
    QTreeWidget,
    QTreeWidgetItem,
)

from flowhub.editor import theme
from flowhub.editor.cell_table import LOST, STATE, STATE_COLOURS, Row
from flowhub.editor.monitors.cell_lines import Key, describe, headings_of, parent_of, summary
from flowhub.editor.monitors.panel import small
from flowhub.editor.plain_text import fitted, tip
from flowhub.protocols.links.names import BELOW, own_name

_INDENT, _PADDING, _WIDEST = 10, 8, 220  # pixels
_STYLE = f"""
QTreeWidget {{ background: {theme.CANVAS}; selection-background-color: #2c4866; }}
QHeaderView::section {{ background: {theme.WINDOW}; color: {theme.DIM_TEXT}; border: 0; padding: 2px 0 2px 3px; }}
"""


class CellItem(QTreeWidgetItem):
    def __init__(self, key: Key) -> None:
        super().__init__()
        self.key = key
        self.row: Row = {}
        self._texts: dict[int, tuple[str, str]] = {}

    def put(self, column: int, text: str, colour: str) -> bool:
        """Returns whether that is a change."""
        before, self._texts[column] = self._texts.get(column, ("", "")), (text, colour)
        if text != before[0]:
            self.setText(column, fitted(text))
        if colour != before[1]:
            self.setForeground(column, QColor(colour))
        return text != before[0]


class _KeepingColours(QStyledItemDelegate):
    """A selected cell still shows its health."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> None:
        super().initStyleOption(option, index)
        option.palette.setBrush(QPalette.ColorRole.HighlightedText, option.palette.text())


class CellTree(QTreeWidget):
    def __init__(self) -> None:
        super().__init__(indentation=_INDENT, uniformRowHeights=True)
        self.cells: dict[Key, CellItem] = {}
        self.headings: list[str] = []
        self._folded: set[Key] = set()
        self._widths = [0]  # that each column needs
        self.setFont(small(self.font()))
        self.setStyleSheet(_STYLE)
        self.setItemDelegate(_KeepingColours(self))
        self.setHeaderLabels(["name"])
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.header().setFont(self.font())
        self.header().setMinimumSectionSize(16)
        self.header().setStretchLastSection(False)
        self.header().setSectionsMovable(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.itemCollapsed.connect(lambda item: self._folded.add(item.key))
        self.itemExpanded.connect(lambda item: self._folded.discard(item.key))

    @property
    def chosen(self) -> list[Key]:
        return [item.key for item in self.selectedItems() if isinstance(item, CellItem)]

    def choose(self, keys: Collection[Key]) -> None:
        """Without a signal."""
        with QSignalBlocker(self):
            for key in set(self.chosen).symmetric_difference(keys) & self.cells.keys():
                self.cells[key].setSelected(key in keys)

    def show_tables(self, tables: Mapping[str, Mapping[str, Row]], *, is_current: bool) -> None:
        """What is not current is dimmed."""
        if (headings := headings_of(tables.values())) != self.headings:
            self._set_headings(headings)
        parents: dict[Key, Key | None] = {}
        for node, table in tables.items():
            parents[Key(node)] = None
            parents |= {Key(node, path): Key(node, parent_of(path, table)) for path in table}
        if list(parents) != list(self.cells):
            self._arrange(parents)
        for (node, path), item in self.cells.items():
            if path is None:
                text, colour = summary(list(tables[node].values()))
                is_news = len(tables) > 1 and colour != theme.GOOD  # beside the summary of all
                item.put(0, f"{node}: {text}" if is_news else node, colour if is_news else theme.TEXT)
            else:
                self._show_row(item, path, tables[node][path], is_current)
        self._fit_columns()

    def viewportEvent(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        item = self.itemAt(event.pos())
        lines = describe(item.row) if isinstance(item, CellItem) and item.row else []
        QToolTip.showText(event.globalPos(), tip("\n".join(lines)), self)
        return True

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _fit_columns(self) -> None:
        """Those on the right that have no room are left to the tool tips."""
        for column, (width, edge) in enumerate(zip(self._widths, accumulate(self._widths), strict=True)):
            self.setColumnHidden(column, column > 0 and edge > self.viewport().width())
            self.setColumnWidth(column, width)

    def _set_headings(self, headings: list[str]) -> None:
        self.headings = headings
        self.setColumnCount(1 + len(headings))
        for column, heading in enumerate(["name", *headings]):
            self.headerItem().setText(column, fitted(heading))
        self._widths = [self._width_of(heading) - _PADDING // 2 for heading in ["name", *headings]]
        with QSignalBlocker(self):
            self.clear()
        self.cells = {}

    def _arrange(self, parents: Mapping[Key, Key | None]) -> None:
        top, chosen = self.itemAt(0, 0) if self.verticalScrollBar().value() else None, self.chosen
        top_key = top.key if isinstance(top, CellItem) else None
        former, self.cells = self.cells, {key: self.cells.get(key) or CellItem(key) for key in parents}
        families: dict[Key | None, list[CellItem]] = {key: [] for key in (None, *parents)}
        for key, parent in parents.items():
            families[parent].append(self.cells[key])
        with QSignalBlocker(self):
            for key, item in former.items():
                if key not in parents:
                    self._take_out(item)
            for parent, children in families.items():
                holder = self.invisibleRootItem() if parent is None else self.cells[parent]
                for at, child in enumerate(children):
                    if holder.child(at) is not child:
                        self._take_out(child)
                        holder.insertChild(at, child)
            for key, item in self.cells.items():
                item.setExpanded(key not in self._folded)
                if key.path is None:
                    item.setFirstColumnSpanned(True)
        self.choose(chosen)
        if top_key in self.cells:
            self.scrollToItem(self.cells[top_key], QAbstractItemView.ScrollHint.PositionAtTop)

    def _take_out(self, item: CellItem) -> None:
        (item.parent() or self.invisibleRootItem()).removeChild(item)

    def _show_row(self, item: CellItem, path: str, row: Row, is_current: bool) -> None:
        item.row, state = row, row.get(STATE, "")
        ink = theme.TEXT if is_current and state != LOST else theme.DIM_TEXT
        if item.put(0, own_name(path), ink):
            needed = self._width_of(own_name(path)) + _INDENT * (2 + path.count(BELOW))
            self._widen(0, min(needed, _WIDEST * 2 // 3))
        for column, heading in enumerate(self.headings, 1):
            colour = STATE_COLOURS.get(state, ink) if heading == STATE and is_current else ink
            if item.put(column, text := row.get(heading, ""), colour):
                self._widen(column, self._width_of(text))

    def _width_of(self, text: str) -> int:
        return min(self.fontMetrics().horizontalAdvance(fitted(text)) + _PADDING, _WIDEST)

    def _widen(self, column: int, width: int) -> None:
        """Columns do not shrink again, or they would jiggle with the figures."""
        self._widths[column] = max(self._widths[column], width)
