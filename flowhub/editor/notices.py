"""Bars across the top of the window, for what must be seen but must not block a show as a dialog would."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from flowhub.editor.widgets import PlainLabel

_MOST_LINES = 5


def with_rest_in_log(lines: Sequence[str]) -> str:
    """As many as a notice has room for."""
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], f"and {len(lines) - _MOST_LINES + 1} more, which the log has"]
    return "\n".join(lines)


class Notice(QFrame):
    def __init__(self, text: str, style: str) -> None:
        super().__init__(objectName=style)
        self.label = PlainLabel(text)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.buttons: dict[str, QPushButton] = {}
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(10, 3, 4, 3)
        self.row.addWidget(self.label, 1)


class Notices(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shown: dict[str, Notice] = {}
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)

    def post(
        self,
        topic: str,
        text: str,
        choices: Mapping[str, Callable[[], object]] = {},
        *,
        is_error: bool = False,
        is_calm: bool = False,
    ) -> None:
        """Show a notice in place of the last on its topic. Each choice is a button, which also takes it down."""
        self.withdraw(topic)
        notice = self.shown[topic] = Notice(
            text, "error_notice" if is_error else "calm_notice" if is_calm else "notice"
        )
        for title, choice in choices.items():
            button = notice.buttons[title] = QPushButton(title, focusPolicy=Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _=False, choice=choice: self._choose(topic, choice))
            notice.row.addWidget(button)
        dismiss = QToolButton(text="\N{MULTIPLICATION SIGN}", autoRaise=True, toolTip="Dismiss")
        dismiss.clicked.connect(lambda: self.withdraw(topic))
        notice.row.addWidget(dismiss)
        self._column.addWidget(notice)

    def withdraw(self, topic: str) -> None:
        if notice := self.shown.pop(topic, None):
            notice.hide()
            notice.deleteLater()

    def _choose(self, topic: str, choice: Callable[[], object]) -> None:
        self.withdraw(topic)
        choice()
