"""The look that the workspace's panels share."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QMenu, QToolButton, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.plain_text import LINE
from flowhub.editor.stage.layers import COLOURS
from flowhub.editor.widgets import MenuButton, PlainLabel

STYLE = f"""
QSplitter::handle {{ background: {theme.LINE}; }}
QFrame#bar QToolButton {{ border: 0; border-radius: 3px; padding: 3px 7px; }}
QFrame#bar QToolButton:hover {{ background: {theme.PANEL}; }}
QFrame#bar QToolButton:checked {{ background: {theme.LINE}; }}
QFrame#bar QToolButton::menu-indicator {{ image: none; }}
QListView#thumbnails {{ border: 0; }}
QListView#thumbnails, QTreeWidget {{ activate-on-singleclick: 0; }}
"""
_CLIP_COLOURS = [*COLOURS[:5], COLOURS[7]]  # without white and red, which mean chosen and broken


def clip_colour(index: int) -> str:
    return _CLIP_COLOURS[index % len(_CLIP_COLOURS)]


class Panel(QWidget):
    """A bar with a title and buttons, above whatever is added to `column`."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self.column.addWidget(bar := QFrame(objectName="bar"))
        bar.setFixedHeight(self.fontMetrics().height() + 16)
        self.bar = QHBoxLayout(bar)
        self.bar.setContentsMargins(8, 2, 3, 2)
        self.bar.setSpacing(2)
        self.bar.addWidget(PlainLabel(title, "font-weight: bold", room=LINE))
        self.bar.addSpacing(8)

    def add_button(self, action: QAction) -> None:
        self.bar.addWidget(button := QToolButton(focusPolicy=Qt.FocusPolicy.NoFocus))
        button.setDefaultAction(action)

    def add_command(self, text: str, tip: str, slot: Callable[[], object]) -> QAction:
        action = QAction(text, self, toolTip=tip)
        action.triggered.connect(lambda: slot())
        self.add_button(action)
        return action

    def add_menu(self, text: str, menu: QMenu) -> None:
        self.bar.addWidget(MenuButton(text, menu))
