"""Depth and colour images side by side, above the key to the depths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QLinearGradient, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from flowhub.editor import theme
from flowhub.editor.monitors.depth_colours import STOPS, DepthColours
from flowhub.editor.monitors.panel import draw_hint, small
from flowhub.editor.plain_text import elided
from flowhub.runtime.watching.previews import Preview

_GAP, _KEY_WIDTH = 6, 110
_LEFT, _RIGHT = (
    Qt.AlignmentFlag.AlignVCenter | side for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)


class Tile(NamedTuple):
    title: str
    preview: Preview
    in_colour: bool = False
    is_silent: bool = False


class ImageWall(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.tiles: Sequence[Tile] = ()
        self.hint = ""  # for when there are none
        self.colours = DepthColours()
        self._pictures: list[QImage] | None = None  # made when they are first painted
        self._pointer: QPointF | None = None
        self.setFont(small(self.font()))
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_tiles(self, tiles: Sequence[Tile], hint: str) -> None:
        if (tiles, hint) != (self.tiles, self.hint):
            if [tile.title for tile in tiles] != [tile.title for tile in self.tiles]:
                self.colours.range = None
            self.tiles, self.hint, self._pictures = tiles, hint, None
            self.update()

    def boxes(self) -> list[QRectF]:
        """Where the images are, in as many columns as make them largest. Each has a line above it."""
        line, count = self._line, len(self.tiles)
        room = QRectF(self.rect()).adjusted(_GAP, 0, 0, -line - _GAP)
        shapes = [QSizeF(*tile.preview.shape[::-1]) for tile in self.tiles]

        def fitted(shape: QSizeF, columns: int) -> QSizeF:
            cell = QSizeF(room.width() / columns - _GAP, room.height() / math.ceil(count / columns) - line)
            return shape.scaled(cell.expandedTo(QSizeF(1, 1)), Qt.AspectRatioMode.KeepAspectRatio)

        columns = max(range(1, count + 1), key=lambda each: fitted(shapes[0], each).width(), default=1)
        sizes = [fitted(shape, columns) for shape in shapes]
        width = max((size.width() for size in sizes), default=0) + _GAP
        height = max((size.height() for size in sizes), default=0) + line
        corner = room.center() - QPointF(columns * width, math.ceil(count / columns) * height) / 2
        return [
            QRectF(corner + QPointF(index % columns * width, index // columns * height + line), size)
            for index, size in enumerate(sizes)
        ]

    def readout(self) -> str:
        """The depth under the pointer, and its column and row in the whole image."""
        for tile, box in zip(self.tiles, self.boxes(), strict=True):
            if self._pointer is not None and box.contains(self._pointer):
                (rows, columns), step, within = tile.preview.shape, tile.preview.step, self._pointer - box.topLeft()
                row = min(int(within.y() / box.height() * rows), rows - 1)
                column = min(int(within.x() / box.width() * columns), columns - 1)
                depth = tile.preview.depth[row, column]
                return f"{f'{depth / 1000:.3f} m' if depth else 'no depth'} at {column * step}, {row * step}"
        return ""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.CANVAS))
            if not self.tiles:
                draw_hint(painter, QRectF(self.rect()), self.hint)
                return
            if self._pictures is None:
                self.colours.fit(tile.preview.depth for tile in self.tiles if not tile.in_colour)
                self._pictures = list(map(self._picture, self.tiles))
            for tile, picture, box in zip(self.tiles, self._pictures, self.boxes(), strict=True):
                painter.setOpacity(0.5 if tile.is_silent else 1)
                painter.drawImage(box, picture)
                painter.setOpacity(1)
                self._paint_title(painter, tile, QRectF(box.x(), box.y() - self._line, box.width(), self._line))
            self._paint_footer(
                painter, QRectF(_GAP, self.height() - self._line - 2, self.width() - 2 * _GAP, self._line)
            )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        self.setCursor(Qt.CursorShape.CrossCursor if self.readout() else Qt.CursorShape.ArrowCursor)
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.update()

    @property
    def _line(self) -> int:
        return self.fontMetrics().height() + 4

    def _picture(self, tile: Tile) -> QImage:
        if not tile.in_colour:
            return self.colours.picture(tile.preview.depth)
        rows, columns = tile.preview.shape
        image = QImage(tile.preview.rgb, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
        return image.convertToFormat(QImage.Format.Format_RGB32)

    def _paint_title(self, painter: QPainter, tile: Tile, box: QRectF) -> None:
        remark = "silent" if tile.is_silent else "colour" if tile.in_colour else tile.preview.description
        metrics = self.fontMetrics()
        if metrics.horizontalAdvance(f"{tile.title}  {remark}") > box.width():
            remark = remark.removeprefix("depth ")
        room = round(box.width()) - metrics.horizontalAdvance(remark) - _GAP
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(box, _LEFT, elided(metrics, tile.title, room))
        painter.setPen(QColor(theme.WARNING if tile.is_silent else theme.DIM_TEXT))
        painter.drawText(box, _RIGHT, remark)

    def _paint_footer(self, painter: QPainter, box: QRectF) -> None:
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(box, _RIGHT, self.readout())
        if self.colours.range is None or all(tile.in_colour for tile in self.tiles):
            return
        near, far = (f"{depth / 1000:g} m" for depth in self.colours.range)
        left = box.x() + self.fontMetrics().horizontalAdvance(near) + _GAP
        key = QRectF(left, box.center().y() - 4, min(_KEY_WIDTH, box.width() / 4), 8)
        ramp = QLinearGradient(key.topLeft(), key.topRight())
        ramp.setStops([(index / (len(STOPS) - 1), QColor(stop)) for index, stop in enumerate(STOPS)])
        painter.fillRect(key, ramp)
        painter.setPen(QColor(theme.DIM_TEXT))
        painter.drawText(box, _LEFT, near)
        painter.drawText(box.adjusted(key.right() + _GAP - box.x(), 0, 0, 0), _LEFT, far)
