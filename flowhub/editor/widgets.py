"""The small widgets that the panels share. None takes a name for markup, and no name makes one grow out of bounds."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QLocale, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QLabel, QMenu, QProgressBar, QSizePolicy, QStyledItemDelegate, QToolButton

from flowhub.editor.plain_text import LINE, MESSAGE, Room, elided, fitted

_MOST_DEMANDED = 100  # pixels of width that a label may insist on
_WIDEST_LIST = 480


class PlainLabel(QLabel):
    """With room for one line, it loses its middle where the layout is too narrow. Otherwise it wraps."""

    def __init__(self, text: str = "", style: str = "", room: Room = MESSAGE) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=room.lines > 1, styleSheet=style)
        self._room = room
        self.setText(text)

    def setText(self, text: str) -> None:
        super().setText(fitted(text, self._room))

    def restyle(self, style: str) -> None:
        """Qt lays the window out for a style even if it is the same."""
        if style != self.styleSheet():
            self.setStyleSheet(style)

    def minimumSizeHint(self) -> QSize:
        size = super().minimumSizeHint()
        return QSize(min(size.width(), _MOST_DEMANDED), size.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.wordWrap() or self.sizeHint().width() <= self.width():
            super().paintEvent(event)
            return
        with QPainter(self) as painter:
            area = self.contentsRect()
            painter.drawText(area, self.alignment(), elided(self.fontMetrics(), self.text(), area.width()))


class OneLine(QStyledItemDelegate):
    """For a list or a tree whose items have to hold their whole text."""

    def displayText(self, value: object, locale: QLocale | QLocale.Language) -> str:
        return fitted(str(value), LINE)


class Choice(QComboBox):
    """A drop-down list of any values, which long names do not widen."""

    def __init__(self, tip: str, options: Sequence[tuple[str, object]] = (), *, width: int = 0) -> None:
        """With neither `options` nor a `width`, it takes what room the layout has."""
        super().__init__(toolTip=tip, accessibleName=tip, maxVisibleItems=24)
        self._options: list[tuple[str, object]] = []
        if options:
            self.offer(options, options[0][1])
        elif width:
            self.setFixedWidth(width)
        else:
            self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self.setMinimumWidth(48)

    @property
    def value(self) -> object:
        return self._options[self.currentIndex()][1] if self._options else None

    def offer(self, options: Sequence[tuple[str, object]], value: object) -> None:
        """Without a signal, and not while the user has the list open."""
        if self.view().isVisible():
            return
        with QSignalBlocker(self):
            if options != self._options:
                self._options = list(options)
                self.clear()
                self.addItems([fitted(text) for text, _ in options])
            self.setCurrentIndex(next((at for at, option in enumerate(options) if option[1] == value), 0))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 32, _WIDEST_LIST))
        super().showPopup()


class MenuButton(QToolButton):
    def __init__(self, title: str, menu: QMenu, tip: str = "") -> None:
        super().__init__(toolTip=tip, focusPolicy=Qt.FocusPolicy.NoFocus)
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setMenu(menu)
        self.set_title(title)

    def set_title(self, title: str) -> None:
        self.setText(f"{title} \N{BLACK DOWN-POINTING SMALL TRIANGLE}")


class Progress(QProgressBar):
    """A thin line. It keeps its room while hidden, so that nothing moves under the pointer."""

    def __init__(self) -> None:
        super().__init__(visible=False, textVisible=False, maximumHeight=6)
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.setSizePolicy(policy)

    def show_share(self, share: float | None) -> None:
        self.setVisible(share is not None)
        self.setValue(round(100 * (share or 0)))
