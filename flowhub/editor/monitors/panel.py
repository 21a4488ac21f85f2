"""What the monitor panels have in common."""

from __future__ import annotations

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QHBoxLayout, QTabBar, QToolButton, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.plain_text import MESSAGE, fitted

# For telling inputs and curves apart. None is the green of health or the red of trouble.
COLOURS = ("#5aa9f0", "#f0a44a", "#b792f2", "#4fd0cf", "#e8dc6a", "#ee94cf", "#c9d3e0", "#b08d62")
GRID = "#2c313a"
STOPPED = "Start (F5) runs the graph."


class Panel(QWidget):
    """A tab among the monitors. It does its work in `refresh`, and only while it `is_shown`."""

    def __init__(self, desk: Desk, title: str) -> None:
        super().__init__()
        self.desk, self.title = desk, title
        self.is_shown = False
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 2, 0, 0)
        self.column.setSpacing(0)
        self.dock = desk.docks.add(title, self, "monitor")
        # Qt counts a panel behind another tab as visible, so only the dock knows.
        self.dock.visibilityChanged.connect(self._set_shown)

    def refresh(self) -> None:
        raise NotImplementedError

    def rest(self) -> None:
        """It has been hidden."""

    def refresh_if_shown(self) -> None:
        if self.is_shown:
            self.refresh()

    def add_bar(self, *widgets: tuple[QWidget, int]) -> None:
        """A row of controls, each with its share of the spare width."""
        bar = QHBoxLayout()
        bar.setContentsMargins(6, 1, 6, 3)
        bar.setSpacing(4)
        for widget, stretch in widgets:
            bar.addWidget(widget, stretch)
        self.column.addLayout(bar)

    def mark_tab(self, remark: str, colour: str) -> None:
        """Say in the tab what must be seen while the panel is not. Without a remark, the tab is plain again."""
        old, new = self.dock.windowTitle(), f"{self.title} ({remark})" if remark else self.title
        if new != old:
            for bar in self.desk.docks.findChildren(QTabBar):
                for index in range(bar.count()):
                    if bar.tabText(index) == old:
                        bar.setTabTextColor(index, QColor(colour) if remark else QColor())
            self.dock.setWindowTitle(new)

    def _set_shown(self, is_shown: bool) -> None:
        if is_shown != self.is_shown:
            self.is_shown = is_shown
            if is_shown:
                self.refresh()
            else:
                self.rest()


def button(text: str, tip: str, *, is_toggle: bool = False) -> QToolButton:
    widget = QToolButton(text=text, toolTip=tip, checkable=is_toggle)
    if is_toggle:  # a held view must not pass for a live one
        widget.setStyleSheet(
            f"QToolButton:checked {{ background: {theme.WARNING}; color: {theme.CANVAS}; border-radius: 3px; }}"
        )
    return widget


def small(font: QFont) -> QFont:
    font = QFont(font)
    if font.pointSizeF() > 0:
        font.setPointSizeF(font.pointSizeF() * 0.9)
    return font


def draw_hint(painter: QPainter, area: QRectF, text: str) -> None:
    painter.setPen(QColor(theme.DIM_TEXT))
    painter.drawText(
        area.adjusted(16, 0, -16, 0), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, fitted(text, MESSAGE)
    )
