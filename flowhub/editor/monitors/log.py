"""The log: the journal's entries, each of which leads to its node."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import cast

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QApplication, QLineEdit, QPlainTextEdit

from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.journal import Entry, Level
from flowhub.editor.monitors.panel import Panel, button
from flowhub.editor.plain_text import CAPTION, fitted
from flowhub.editor.widgets import Choice
from flowhub.errors import count

_MOST_LINES = 2000
_GATHER_MILLISECONDS = 50
_LEVELS = (("All", Level.DETAIL), ("Notes", Level.NOTE), ("Warnings", Level.WARNING), ("Errors", Level.ERROR))
_INKS = {Level.DETAIL: "#bcc3ce", Level.NOTE: theme.TEXT, Level.WARNING: theme.WARNING, Level.ERROR: theme.ERROR}


@dataclass(eq=False)
class Line:
    entry: Entry
    repeats: int = 1

    @property
    def parts(self) -> tuple[str, str, str]:
        """The time, the node and the text. A line is one paragraph, however many the text has."""
        entry = self.entry
        text = entry.text + (f" ({self.repeats} times)" if self.repeats > 1 else "")
        node = f"{fitted(entry.node, CAPTION)}  " if entry.node else ""
        return f"{entry.time:%H:%M:%S}  ", node, "\N{LINE SEPARATOR}".join(text.splitlines())

    def matches(self, level: Level, words: list[str]) -> bool:
        text = f"{self.entry.node or ''} {self.entry.text}".casefold()
        return self.entry.level >= level and all(word in text for word in words)


class Log(Panel):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk, "Log")
        self.unseen_errors = 0
        self._lines: deque[Line] = deque(maxlen=_MOST_LINES)
        self._unwritten: deque[Line] = deque(maxlen=_MOST_LINES)
        self.level = Choice("The least level that is shown", _LEVELS)
        self.search = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.copy = button("Copy", "Copy the selected text, or else all lines that are shown")
        self.clear = button("Clear", "Empty the log")
        self.page = Page()
        self.add_bar((self.level, 0), (self.search, 1), (self.copy, 0), (self.clear, 0))
        self.column.addWidget(self.page, 1)
        self._gather = QTimer(self, singleShot=True, interval=_GATHER_MILLISECONDS)

        self._gather.timeout.connect(self.refresh_if_shown)
        self.level.currentIndexChanged.connect(self._rewrite)
        self.search.textChanged.connect(self._rewrite)
        self.copy.clicked.connect(self._copy)
        self.clear.clicked.connect(self._clear)
        self.page.chosen.connect(desk.selection.reveal)
        desk.journal.added.connect(self._add)
        for entry in desk.journal.entries:
            self._add(entry)

    def refresh(self) -> None:
        self._count_unseen(0)
        if len(self.page.lines) + len(self._unwritten) > 2 * _MOST_LINES:
            self.page.empty()
            self._unwritten = self._lines.copy()
        level, words = cast(Level, self.level.value), self.search.text().casefold().split()
        self.page.write([line for line in self._unwritten if line.matches(level, words)])
        self._unwritten.clear()
        self.page.setPlaceholderText(
            "No line matches the filter." if self._lines else "Errors, dropouts, hand-overs and edits are listed here."
        )

    def _add(self, entry: Entry) -> None:
        last = self._lines[-1] if self._lines else None
        if last and (last.entry.level, last.entry.text, last.entry.node) == (entry.level, entry.text, entry.node):
            last.entry, last.repeats = entry, last.repeats + 1
        else:
            self._lines.append(Line(entry))
        if not self._unwritten or self._unwritten[-1] is not self._lines[-1]:
            self._unwritten.append(self._lines[-1])
        if not self.is_shown:
            self._count_unseen(self.unseen_errors + (entry.level is Level.ERROR))
        elif not self._gather.isActive():
            self._gather.start()

    def _count_unseen(self, errors: int) -> None:
        if errors == self.unseen_errors:
            return
        self.unseen_errors = errors
        self.mark_tab(count(errors, "error") if errors else "", theme.ERROR)

    def _rewrite(self) -> None:
        self.page.empty()
        self._unwritten = self._lines.copy()
        self.refresh()

    def _clear(self) -> None:
        self._lines.clear()
        self._rewrite()

    def _copy(self) -> None:
        if self.page.textCursor().hasSelection():
            self.page.copy()
        else:
            QApplication.clipboard().setText(self.page.toPlainText())


class Page(QPlainTextEdit):
    """Text rather than a list, so that long errors wrap and any part can be copied."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__(readOnly=True, undoRedoEnabled=False)
        self.lines: list[Line] = []
        self._is_following = True
        self.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        self.setMinimumHeight(40)
        self.setMouseTracking(True)
        bar = self.verticalScrollBar()
        bar.actionTriggered.connect(self._note_scrolling)  # only the user's, as wrapping moves the bar too
        bar.rangeChanged.connect(self._follow)

    def empty(self) -> None:
        self.lines = []
        self.clear()
        self._is_following = True

    def write(self, lines: list[Line]) -> None:
        """Append these. The first may be the last that is there, which has been repeated since."""
        if not lines:
            return
        cursor = QTextCursor(self.document())
        cursor.beginEditBlock()
        cursor.movePosition(QTextCursor.MoveOperation.End)
        for line in lines:
            if self.lines and line is self.lines[-1]:
                cursor.movePosition(QTextCursor.MoveOperation.StartOfBlock, QTextCursor.MoveMode.KeepAnchor)
                cursor.removeSelectedText()
            else:
                if self.lines:
                    cursor.insertBlock()
                self.lines.append(line)
            for text, ink in zip(line.parts, (theme.DIM_TEXT, theme.ACCENT, _INKS[line.entry.level]), strict=True):
                style = QTextCharFormat()
                style.setForeground(QColor(ink))
                cursor.insertText(text, style)
        cursor.endEditBlock()
        self._follow()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.viewport().setCursor(
            Qt.CursorShape.PointingHandCursor if self._node_at(event) else Qt.CursorShape.IBeamCursor
        )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        is_click = event.button() == Qt.MouseButton.LeftButton and not self.textCursor().hasSelection()
        if is_click and (node := self._node_at(event)):
            self.chosen.emit(node)

    def _node_at(self, event: QMouseEvent) -> str | None:
        block = self.cursorForPosition(event.position().toPoint()).block()
        bottom = self.blockBoundingGeometry(block).translated(self.contentOffset()).bottom()
        is_on_line = block.blockNumber() < len(self.lines) and event.position().y() <= bottom
        return self.lines[block.blockNumber()].entry.node if is_on_line else None

    def _note_scrolling(self) -> None:
        self._is_following = self.verticalScrollBar().sliderPosition() >= self.verticalScrollBar().maximum()

    def _follow(self) -> None:
        if self._is_following:
            self.verticalScrollBar().setValue(self.verticalScrollBar().maximum())
