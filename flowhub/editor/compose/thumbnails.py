"""What a search has found, as clips that play."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QMimeData, QModelIndex, QPersistentModelIndex, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from flowhub.body.skeleton import Array
from flowhub.body.take import Track
from flowhub.editor import theme
from flowhub.editor.compose.carrying import carried, clip_of
from flowhub.editor.compose.sketching import flattened, paint_figure, pen
from flowhub.editor.monitors.panel import draw_hint
from flowhub.editor.plain_text import elided, fitted, tip
from flowhub.formats.composition.document import Clip
from flowhub.library import Hit

_FRAME_MILLISECONDS = 66
_LEAST_WIDTH, _HEIGHT = 100, 134
_Index = QModelIndex | QPersistentModelIndex


class Match(NamedTuple):
    hit: Hit
    figures: Array  # for `paint_figure`, through the clip
    key: int  # the one that is like the query

    @classmethod
    def of(cls, hit: Hit, track: Track) -> Match:
        key = int(np.abs(track.times - hit.moment).argmin())
        return cls(hit, flattened(track.positions, key), key)


class Thumbnails(QListWidget):
    chosen = Signal(Clip)

    def __init__(self) -> None:
        super().__init__(objectName="thumbnails")
        self.matches: Sequence[Match] = ()
        self.excuse = ""  # shown while there are none
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setDragDropMode(QListWidget.DragDropMode.DragOnly)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # or the columns would jump
        font = self.font()
        font.setPointSizeF(max(7.5, 0.85 * font.pointSizeF()))
        self.setFont(font)
        self.setItemDelegate(_Painter(self))
        self._timer = QTimer(self, interval=_FRAME_MILLISECONDS)
        self._timer.timeout.connect(lambda: self.matches and self.viewport().update())
        self.itemActivated.connect(lambda item: self.chosen.emit(self._clip_in(item)))

    @property
    def is_in_use(self) -> bool:
        return self.underMouse() or self.state() == QListWidget.State.DraggingState

    def show_matches(self, matches: Sequence[Match], excuse: str = "") -> None:
        if [match.hit for match in matches] != [match.hit for match in self.matches]:
            self.clear()
            for hit, _, _ in matches:
                self.addItem(item := QListWidgetItem(fitted(hit.name)))
                what = f"{hit.name}\n{hit.start:.2f} to {hit.end:.2f} s, person {hit.person}"
                item.setToolTip(tip(f"{what}\nDouble-click it, or drag it onto the timeline"))
        self.matches, self.excuse = matches, excuse
        self.viewport().update()

    def mimeData(self, items: Iterable[QListWidgetItem]) -> QMimeData:
        return carried([self._clip_in(item) for item in items])

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def resizeEvent(self, event: QResizeEvent) -> None:
        room = self.viewport().width() - 2
        self.setGridSize(QSize(room // max(1, room // _LEAST_WIDTH), _HEIGHT))
        super().resizeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.matches:
            with QPainter(self.viewport()) as painter:
                draw_hint(painter, QRectF(self.viewport().rect()), self.excuse)

    def _clip_in(self, item: QListWidgetItem) -> Clip:
        return clip_of(self.matches[self.row(item)].hit)


class _Painter(QStyledItemDelegate):
    def __init__(self, view: Thumbnails) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: _Index) -> QSize:
        return self._view.gridSize()

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: _Index) -> None:
        hit, figures, key = self._view.matches[index.row()]
        card, metrics = QRectF(option.rect).adjusted(3, 3, -2, -2), option.fontMetrics
        is_marked = option.state & (QStyle.StateFlag.State_Selected | QStyle.StateFlag.State_MouseOver)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(theme.ACCENT if is_marked else theme.PANEL))
        painter.setBrush(QColor(theme.PANEL))
        painter.drawRoundedRect(card, 4, 4)
        painter.setClipRect(card)
        box = card.adjusted(0, 2, 0, -2 * metrics.height() - 6)
        paint_figure(painter, figures[key], box, theme.PLACEHOLDER_COLOUR)
        share = time.monotonic() / max(hit.end - hit.start, 0.1) % 1
        paint_figure(painter, figures[int(share * len(figures))], box)
        line = QRectF(card.left() + 2, box.bottom() + 1, card.width() - 4, metrics.height())
        for text, colour in (
            (hit.name, theme.TEXT),
            (f"{hit.moment:.1f} s, {100 * hit.distance:.0f} cm off", theme.DIM_TEXT),
        ):
            painter.setPen(QColor(colour))
            shortened = elided(metrics, text, line.width())
            painter.drawText(line, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, shortened)
            line.translate(0, metrics.height() + 1)
        painter.restore()
