"""What stands in for the 3D view when OpenGL does not work."""

from __future__ import annotations

import sys

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QSizePolicy, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.plain_text import fitted
from flowhub.editor.widgets import PlainLabel
from flowhub.errors import FlowHubError

_REMEDIES = {
    "win32": "Install the graphics card's own driver. Over Remote Desktop, start FlowHub before you connect.",
    "linux": "Install the graphics driver, or Mesa (libgl1, libglx-mesa0 and libgl1-mesa-dri), and restart FlowHub.",
}


def describe(error: Exception) -> str:
    if isinstance(error, FlowHubError):
        return str(error)
    return f"drawing failed ({type(error).__name__}: {fitted(str(error))})"


class Excuse(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cause = PlainLabel()
        remedy = _REMEDIES.get(sys.platform, "Update the graphics driver.")
        advice = PlainLabel(f'{remedy} "flowhub doctor" tells what it finds.', theme.DIM)
        self.retry = QPushButton("Try Again")
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        column = QVBoxLayout(self)
        column.setContentsMargins(24, 8, 24, 8)
        column.setSpacing(10)
        column.addStretch()
        for label in (self.cause, advice):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            column.addWidget(label)
        column.addWidget(self.retry, alignment=Qt.AlignmentFlag.AlignCenter)
        column.addStretch()

    def explain(self, error: Exception) -> None:
        self.cause.setText(f"There is no 3D view: {describe(error)}. All else works.")
        self.show()
