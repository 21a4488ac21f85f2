"""What the editor shows before a graph is open: lost work, recent files and the examples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, Qt, QTimer, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from flowhub import __version__, examples
from flowhub.editor import theme
from flowhub.editor.files.kinds import files_in
from flowhub.editor.files.recovery import LostWork
from flowhub.editor.plain_text import LINE
from flowhub.editor.widgets import PlainLabel

_LEAVING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape, Qt.Key.Key_Tab)
_STYLE = f"""
QFrame#card {{ background: {theme.PANEL}; border: 1px solid {theme.PANEL}; border-radius: 5px; }}
QFrame#card:hover {{ border-color: {theme.ACCENT}; }}
QFrame#lost {{ background: {theme.PANEL}; border: 1px solid {theme.WARNING}; border-radius: 5px; }}
QPushButton {{ padding: 6px 14px; }}
"""


class Card(QFrame):
    clicked = Signal()

    def __init__(self, title: str, detail: PlainLabel) -> None:
        super().__init__(objectName="card", accessibleName=title)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(10, 6, 10, 7)
        self.column.setSpacing(2)
        self.column.addWidget(PlainLabel(title, "font-weight: bold", LINE))
        self.column.addWidget(detail)
        self.column.addStretch()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.rect().contains(event.position().toPoint()):
            self.clicked.emit()


class StartPage(QScrollArea):
    left = Signal()
    new_chosen = Signal()
    compose_chosen = Signal()
    browse_chosen = Signal()
    attach_chosen = Signal()
    file_chosen = Signal(Path)
    recover_chosen = Signal(LostWork)
    discard_chosen = Signal(LostWork)

    def __init__(self, can_open: Callable[[Path], bool]) -> None:
        super().__init__(widgetResizable=True)
        self._can_open = can_open
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setStyleSheet(_STYLE)
        self.setAcceptDrops(True)

    def fill(self, lost: Sequence[LostWork], recent: Sequence[Path], *, has_graph: bool) -> None:
        if old := self.takeWidget():
            old.deleteLater()  # one of its buttons may be what is calling
        content = QWidget(maximumWidth=1500)
        columns = QHBoxLayout(content)
        columns.setContentsMargins(32, 14, 32, 14)
        columns.setSpacing(36)
        columns.addWidget(self._own_work(lost, recent, has_graph))
        columns.addLayout(self._examples(), 1)
        centred = QHBoxLayout(page := QWidget())
        centred.setContentsMargins(0, 0, 0, 0)
        centred.addWidget(content)
        self.setWidget(page)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in _LEAVING_KEYS:
            event.accept()  # before any shortcut
            if event.type() == QEvent.Type.KeyPress:
                self.left.emit()
            return True
        return super().event(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(self._graph_in(event.mimeData()) is not None)

    def dragMoveEvent(self, event: QDropEvent) -> None:
        event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        if path := self._graph_in(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            QTimer.singleShot(0, self, partial(self.file_chosen.emit, path))  # a question would hold up the drag

    def _graph_in(self, data: QMimeData) -> Path | None:
        return next(filter(self._can_open, files_in(data)), None)

    def _own_work(self, lost: Sequence[LostWork], recent: Sequence[Path], has_graph: bool) -> QWidget:
        column = QVBoxLayout(widget := QWidget())
        widget.setFixedWidth(320)
        column.setContentsMargins(0, 8, 0, 0)
        column.addWidget(PlainLabel("FlowHub", "font-size: 28px; font-weight: bold"))
        column.addWidget(PlainLabel(f"A patch bay for body tracking. Version {__version__}", theme.DIM))
        column.addSpacing(10)
        column.addLayout(_buttons({"New Graph": self.new_chosen.emit, "Open…": self.browse_chosen.emit}))
        column.addLayout(_buttons({"Compose Motion from Takes": self.compose_chosen.emit}))
        column.addLayout(_buttons({"Attach to a Running Show…": self.attach_chosen.emit}))
        way_out = "Esc goes back to your graph." if has_graph else "Enter goes to an empty canvas."
        column.addWidget(PlainLabel(f"{way_out} Drop a graph file here to open it.", theme.DIM))
        if lost:
            column.addWidget(_heading("Unsaved work"))
        for work in lost:
            column.addWidget(card := Card(work.name, PlainLabel(f"Last edited {work.when}", theme.DIM, LINE)))
            card.setObjectName("lost")
            if work.draft.path:
                card.column.addWidget(PlainLabel(str(work.draft.path.parent), theme.DIM, LINE))
            recover, discard = partial(self.recover_chosen.emit, work), partial(self.discard_chosen.emit, work)
            card.column.addLayout(_buttons({"Recover": recover, "Discard": discard}))
        column.addWidget(_heading("Recent"))
        for path in recent:
            column.addWidget(self._file_card(path, path.name, PlainLabel(str(path.parent), theme.DIM, LINE)))
        if not recent:
            column.addWidget(PlainLabel("Graphs that you open or save will be listed here.", theme.DIM))
        column.addStretch(1)
        return widget

    def _examples(self) -> QVBoxLayout:
        column, catalogue = QVBoxLayout(), examples.catalogue()
        column.setSpacing(6)
        for needs_tracker, title in ((False, "Examples that need no hardware"), (True, "Examples for your tracker")):
            column.addWidget(_heading(title))
            column.addLayout(grid := QGridLayout())
            for number, example in enumerate(each for each in catalogue if each.needs_tracker == needs_tracker):
                detail = PlainLabel(example.description.replace("`", '"'), f"{theme.DIM}; font-size: 12px")
                grid.addWidget(self._file_card(example.path, example.title, detail), *divmod(number, 3))
                grid.setColumnStretch(number % 3, 1)
        column.addStretch(1)
        return column

    def _file_card(self, path: Path, title: str, detail: PlainLabel) -> Card:
        card = Card(title, detail)
        card.setCursor(Qt.CursorShape.PointingHandCursor)
        card.clicked.connect(partial(self.file_chosen.emit, path))
        return card


def _heading(text: str) -> PlainLabel:
    return PlainLabel(text, "font-size: 15px; font-weight: bold; padding-top: 12px; qproperty-indent: 0", room=LINE)


def _buttons(choices: dict[str, Callable[[], object]]) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(6)
    for title, choice in choices.items():
        row.addWidget(button := QPushButton(title, focusPolicy=Qt.FocusPolicy.NoFocus))
        button.clicked.connect(lambda _=False, choice=choice: choice())
    return row
