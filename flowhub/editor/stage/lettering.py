"""What is painted flat over the 3D picture: labels, the legend and handles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPen, QPixmap, QPolygonF

from flowhub.body.skeleton import Array
from flowhub.editor import theme
from flowhub.editor.plain_text import elided
from flowhub.editor.stage.handles import Handle, Motion
from flowhub.editor.stage.labels import Box, Placed

_PADDING, _MARGIN, _WIDEST = 3, 5, 420
_KNOB = 5.5  # its radius
_POINTER_COLOUR = "#78818f"
_HANDLE_COLOURS = {
    Motion.MOVE: theme.TEXT,
    Motion.LIFT: theme.GOOD,
    Motion.TURN: theme.ACCENT,
    Motion.RESIZE: theme.WARNING,
}


class Words(NamedTuple):
    text: str
    colour: str = theme.DIM_TEXT


class Lettering:
    """Each text is laid out once, and copied from then on."""

    def __init__(self, font: QFont) -> None:
        self._font = QFont(font)
        self._font.setPointSizeF(max(7.5, 0.9 * font.pointSizeF()))
        self._metrics = QFontMetrics(self._font)
        self.line_height = self._metrics.height()
        self.measure = lru_cache(maxsize=2048)(self._measure)
        self._sprite = lru_cache(maxsize=1024)(self._make_sprite)

    def rows(self, rows: Sequence[Sequence[Words]], bottom: int | None = None) -> list[Placed]:
        """Lines of words at the left edge, from the top or down to `bottom`."""
        height = self.line_height
        first = _MARGIN if bottom is None else bottom - _MARGIN - height * len(rows)
        placed = []
        for number, row in enumerate(rows):
            left = _MARGIN
            for text, colour in row:
                placed.append(Placed(text, colour, (left, first + number * height, *self.measure(text))))
                left += self.measure(text)[0]
        return placed

    def paint(self, painter: QPainter, labels: Sequence[Placed], pixel_ratio: float) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(_POINTER_COLOUR), 0.8))
        for _, _, (left, top, width, height), target in labels:
            if target:
                painter.drawLine(
                    QPointF(left if left > target[0] else left + width, top + height / 2), QPointF(*target)
                )
        for text, colour, (left, top, _, _), _ in labels:
            painter.drawPixmap(left, top, self._sprite(text, colour, pixel_ratio))

    def _fitted(self, text: str) -> str:
        return elided(self._metrics, text, _WIDEST, keeps_end=False)

    def _measure(self, text: str) -> tuple[int, int]:
        return self._metrics.horizontalAdvance(self._fitted(text)) + 2 * _PADDING, self.line_height

    def _make_sprite(self, text: str, colour: str, pixel_ratio: float) -> QPixmap:
        width, height = self.measure(text)
        sprite, backing = QPixmap(round(width * pixel_ratio), round(height * pixel_ratio)), QColor(theme.CANVAS)
        sprite.setDevicePixelRatio(pixel_ratio)
        backing.setAlpha(190)
        sprite.fill(backing)
        with QPainter(sprite) as painter:
            painter.setFont(self._font)
            painter.setPen(QColor(colour))
            painter.drawText(_PADDING, self._metrics.ascent(), self._fitted(text))
        return sprite


def knob_boxes(stems: Mapping[Handle, Array]) -> list[Box]:
    side = round(2 * _KNOB)
    return [(round(stem[-1, 0] - _KNOB), round(stem[-1, 1] - _KNOB), side, side) for stem in stems.values()]


def paint_handles(painter: QPainter, stems: Mapping[Handle, Array], active: Handle | None) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for handle, stem in stems.items():
        painter.setPen(QPen(QColor(_HANDLE_COLOURS[handle.motion]), 1.5))
        painter.drawPolyline([QPointF(*pixel) for pixel in stem.tolist()])
    painter.setPen(QPen(QColor(theme.CANVAS), 1.2))
    for handle, stem in reversed(list(stems.items())):
        knob, radius = QPointF(*stem[-1]), _KNOB + 2 * (active is not None and handle.is_like(active))
        painter.setBrush(QColor(_HANDLE_COLOURS[handle.motion]))
        if handle.motion is Motion.RESIZE:
            painter.drawRect(QRectF(knob.x() - radius + 1, knob.y() - radius + 1, 2 * radius - 2, 2 * radius - 2))
        elif handle.motion is Motion.LIFT:
            painter.drawPolygon(QPolygonF([knob + QPointF(x, y) * radius for x, y in ((0, -1.4), (1.1, 1), (-1.1, 1))]))
        else:
            painter.drawEllipse(knob, radius, radius)
