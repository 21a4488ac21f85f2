"""The inspector's box for what a node is doing."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from flowhub.editor.health import Health
from flowhub.editor.plain_text import PAGE
from flowhub.editor.widgets import PlainLabel

_LINES = 4


class NodeState(QScrollArea):
    """Its height is fixed, so that the fields do not move under the pointer when the text changes."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self._headline, self._detail = PlainLabel(room=PAGE), PlainLabel(room=PAGE)
        column = QVBoxLayout(page := QWidget())
        column.setContentsMargins(6, 4, 6, 4)
        column.setSpacing(2)
        for label in (self._headline, self._detail):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            column.addWidget(label)
        column.addStretch()
        self.setWidget(page)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(_LINES * self.fontMetrics().lineSpacing() + 14)

    def show_health(self, health: Health) -> None:
        cost = f" · {health.cost} a frame" if health.cost and not health.is_troubled else ""
        self._headline.setText(_breakable(health.headline + cost) or "not running")
        self._headline.restyle(f"color: {health.colour}")
        self._detail.setText(_breakable(health.detail))


def _breakable(text: str) -> str:
    """Let long paths wrap."""
    return text.replace("/", "/\N{ZERO WIDTH SPACE}").replace("\\", "\\\N{ZERO WIDTH SPACE}")
