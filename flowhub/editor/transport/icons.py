"""The transport's symbols. They are drawn, as fonts differ in which of them they have."""

from __future__ import annotations

from functools import cache

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QAction, QColor, QIcon, QPainter, QPixmap, QPolygonF

from flowhub.editor import theme
from flowhub.editor.commands import key_name

_SIDE, _SCALE = 16, 4

_Shape = list[tuple[float, float]]


def _bar(left: float, right: float, top: float = 3, bottom: float = 13) -> _Shape:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _arrow(base: float, tip: float, top: float = 3, bottom: float = 13) -> _Shape:
    return [(base, top), (tip, (top + bottom) / 2), (base, bottom)]


_SHAPES: dict[str, list[_Shape]] = {
    "rewind": [_bar(1, 3), _arrow(9, 3), _arrow(15, 9)],
    "back": [_arrow(9, 2), _bar(11, 13)],
    "play": [_arrow(4, 14, 2, 14)],
    "pause": [_bar(3, 7, 2, 14), _bar(9, 13, 2, 14)],
    "forward": [_bar(3, 5), _arrow(7, 14)],
    "loop": [
        *(_bar(1, 3, 3, 8), _bar(1, 11, 3, 5), _arrow(11, 15, 0.5, 7.5)),
        *(_bar(13, 15, 8, 13), _bar(5, 15, 11, 13), _arrow(5, 1, 8.5, 15.5)),
    ],
}


@cache
def icon(name: str, colour: str = theme.TEXT) -> QIcon:
    """One of the shapes, or the disc of "record"."""
    result = QIcon()
    for mode, shade in ((QIcon.Mode.Normal, colour), (QIcon.Mode.Disabled, theme.PLACEHOLDER_COLOUR)):
        pixmap = QPixmap(_SIDE * _SCALE, _SIDE * _SCALE)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(_SCALE, _SCALE)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(shade))
            if name == "record":
                painter.drawEllipse(3, 3, 10, 10)
            else:
                for shape in _SHAPES[name]:
                    painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in shape]))
        result.addPixmap(pixmap, mode)
    return result


def as_symbol(action: QAction, shape: str) -> QAction:
    """A button shows the shape, and has the action's words and key as its tool tip."""
    action.setIcon(icon(shape))
    action.setIconVisibleInMenu(False)
    action.setToolTip(f"{action.iconText()} ({key_name(action.shortcut().toString())})")
    return action
