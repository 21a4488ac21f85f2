"""Colours and the look of the widgets."""

from __future__ import annotations

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette, QPixmap
from PySide6.QtWidgets import QApplication

WINDOW, PANEL, CANVAS, LINE = "#23272e", "#2d323b", "#1a1d22", "#434a56"
TEXT, DIM_TEXT, ACCENT = "#e6e9ee", "#9aa3b1", "#5aa9f0"
GOOD, WARNING, ERROR = "#6fd08c", "#f0c35a", "#ff7a70"
DIM = f"color: {DIM_TEXT}"  # as a style
WARNING_PANEL, ERROR_PANEL = "#4d4020", "#5a2b28"

CATEGORY_COLOURS = {
    "source": "#2f7d55",
    "transform": "#2f6aa3",
    "filter": "#7351a8",
    "merge": "#a36a22",
    "sink": "#1f7f8a",
}
NOTE_COLOURS = {"grey": DIM_TEXT, "yellow": WARNING, "green": GOOD, "blue": ACCENT, "purple": "#b48cf0", "red": ERROR}
PLACEHOLDER_COLOUR = "#555b66"
PORT_COLOURS = {"poses": "#6ba6c1", "depth": "#ffa552", "cloud": "#d99bff"}

# By confidence, from none to high.
CONFIDENCE_COLOURS = ("#6b7280", "#ff7a70", "#f0c35a", "#6fd08c")

_STYLE = f"""
QToolBar {{ border: 0; border-bottom: 1px solid {LINE}; padding: 3px; spacing: 3px; }}
QToolBar QToolButton {{ padding: 4px 10px; }}
QToolButton#run {{ background: {CATEGORY_COLOURS["source"]}; border-radius: 4px; font-weight: bold; min-width: 56px; }}
QToolButton#run[running="true"] {{ background: #a8433b; }}
QToolButton#run[running="elsewhere"] {{ background: {CATEGORY_COLOURS["transform"]}; }}
QToolButton#workspace {{ border: 0; border-bottom: 2px solid transparent; color: {DIM_TEXT}; font-weight: bold; }}
QToolButton#workspace:hover, QToolButton#workspace:checked {{ color: {TEXT}; }}
QToolButton#workspace:checked {{ border-color: {ACCENT}; }}
QTabBar {{ qproperty-drawBase: 0; }}
QTabBar::tab {{ border: 0; border-bottom: 2px solid transparent; padding: 6px 7px 4px; }}
QTabBar::tab:hover {{ border-color: {LINE}; }}
QTabBar::tab:selected {{ border-color: {ACCENT}; }}
QCheckBox::indicator:unchecked {{ width: 12px; height: 12px; border: 1px solid {DIM_TEXT}; border-radius: 2px; }}
QMainWindow::separator {{ background: {LINE}; width: 2px; height: 2px; }}
QFrame#notice {{ background: {WARNING_PANEL}; border-bottom: 1px solid {LINE}; }}
QFrame#calm_notice {{ background: #24405c; border-bottom: 1px solid {LINE}; }}
QFrame#error_notice {{ background: {ERROR_PANEL}; border-bottom: 1px solid {LINE}; }}
QTreeWidget {{ border: 0; background: {WINDOW}; }}
QTreeWidget::item {{ padding: 1px 0; }}
QFrame#popup {{ background: {PANEL}; border: 1px solid {ACCENT}; }}
QMenu {{ background: {PANEL}; border: 1px solid {LINE}; }}
QMenu::item:selected {{ background: {ACCENT}; color: {CANVAS}; }}
QMenu::separator {{ height: 1px; background: {LINE}; margin: 3px 6px; }}
QPlainTextEdit#inline {{ border: 1px solid {ACCENT}; }}
QStatusBar {{ border-top: 1px solid {LINE}; }}
QStatusBar::item {{ border: 0; }}
"""


def apply(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.styleHints().setColorScheme(Qt.ColorScheme.Dark)  # for title bars and the system's own dialogs
    palette, role = QPalette(QColor(PANEL), QColor(WINDOW)), QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), TEXT),
        ((role.Base,), CANVAS),
        ((role.AlternateBase, role.ToolTipBase), PANEL),
        ((role.PlaceholderText,), DIM_TEXT),
        ((role.Highlight, role.Link), ACCENT),
        ((role.HighlightedText,), CANVAS),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#6b7280"))
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)


@cache
def swatch(name: str) -> QIcon:
    """A square in the colour of a category or a note."""
    square = QPixmap(10, 10)
    square.fill(QColor(NOTE_COLOURS.get(name) or QColor(CATEGORY_COLOURS.get(name, PLACEHOLDER_COLOUR)).lighter(125)))
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)
    return icon
