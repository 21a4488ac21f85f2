"""Finding a node type, or a node, by typing."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QCoreApplication, QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.plain_text import CAPTION, fitted
from flowhub.editor.widgets import PlainLabel
from flowhub.graph.schema import NodeType

_STEERING_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


class Candidate(NamedTuple):
    name: str
    category: str
    summary: str
    details: str  # searched, but not shown

    @classmethod
    def of(cls, node_type: NodeType) -> Candidate:
        return cls(node_type.name, node_type.category, node_type.summary, f"{node_type.help} {node_type.plugin}")


def ranked(candidates: Iterable[Candidate], text: str) -> list[Candidate]:
    """Those that match every word, the best first: by name, then by summary, then by anything else."""
    words = text.lower().split()
    scores = [([_distance(word, each) for word in words], each) for each in candidates]
    found = [(sum(filter(None, distances)), each) for distances, each in scores if None not in distances]
    return [each for _, each in sorted(found, key=lambda pair: pair[0])]


def _distance(word: str, candidate: Candidate) -> int | None:
    name = candidate.name.lower()
    tests = (
        word == name,
        name.startswith(word),
        word in name or word in name.replace("_", ""),
        word in f"{candidate.category} {candidate.summary}".lower(),
        word in candidate.details.lower(),
        re.match(".*?".join(map(re.escape, word)), name),  # as "psw" for priority_switch
    )
    return next((distance for distance, passes in enumerate(tests) if passes), None)


class SearchPopup(QFrame):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Popup, objectName="popup")
        self.line, self.list = QLineEdit(), QListWidget(focusPolicy=Qt.FocusPolicy.NoFocus, mouseTracking=True)
        self._summary = PlainLabel(style=theme.DIM)
        self._summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._summary.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 2)
        self._candidates: Sequence[Candidate] = ()
        self._shown: list[Candidate] = []
        self._on_chosen: Callable[[str], object] = str
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        for widget in (self.line, self.list, self._summary):
            layout.addWidget(widget)
        self.resize(300, 330)
        self.line.installEventFilter(self)
        self.line.textChanged.connect(self._filter)
        self.line.returnPressed.connect(self._choose)
        self.list.itemEntered.connect(self.list.setCurrentItem)
        self.list.itemClicked.connect(self._choose)
        self.list.currentRowChanged.connect(self._describe)

    @property
    def shown_names(self) -> list[str]:
        return [candidate.name for candidate in self._shown]

    def offer(self, prompt: str, candidates: Sequence[Candidate], at: QPoint, then: Callable[[str], object]) -> None:
        self._candidates, self._on_chosen = candidates, then
        self.line.setPlaceholderText(fitted(prompt))
        self.line.clear()
        self._filter("")
        room = self.screen().availableGeometry()
        self.move(min(at.x(), room.right() - self.width()), min(at.y(), room.bottom() - self.height()))
        self.show()
        self.line.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent) and event.key() in _STEERING_KEYS:
            return QCoreApplication.sendEvent(self.list, event)
        return False

    def _filter(self, text: str) -> None:
        self.list.clear()
        self._shown = ranked(self._candidates, text)
        for candidate in self._shown:
            self.list.addItem(QListWidgetItem(theme.swatch(candidate.category), fitted(candidate.name, CAPTION)))
        self.list.setCurrentRow(0)
        self._describe()

    def _describe(self) -> None:
        row = self.list.currentRow()
        self._summary.setText(self._shown[row].summary if 0 <= row < len(self._shown) else "Nothing matches.")

    def _choose(self) -> None:
        if (row := self.list.currentRow()) >= 0:
            self.hide()
            self._on_chosen(self._shown[row].name)
