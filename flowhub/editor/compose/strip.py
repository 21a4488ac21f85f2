"""The timeline's scale, and painting on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QLinearGradient, QPainter, QPolygonF, QTextOption

from flowhub.editor import theme
from flowhub.editor.compose.arranging import Slot
from flowhub.editor.compose.document import title_of
from flowhub.editor.compose.panels import clip_colour
from flowhub.editor.compose.rendering import Rendition
from flowhub.editor.compose.sketching import flattened, paint_figure, pen
from flowhub.editor.plain_text import elided
from flowhub.formats.composition.document import Clip

RULER = 24  # pixels
_MARGIN, _TALLEST, _LABEL_ROOM = 12, 200, 60
_NARROW = 64  # pixels, below which little would be left of a name across a clip
_LEAST_SECONDS, _SPARE = 10.0, 1.15
_SCALES = (0.05, 1000.0)  # pixels a second
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 300, 600, 3600)
_Align = Qt.AlignmentFlag


class Strip:
    def __init__(self) -> None:
        self.width, self.height = 600, 150
        self._first, self._scale = 0.0, 50.0

    def x_of(self, time: float) -> float:
        return _MARGIN + (time - self._first) * self._scale

    def time_at(self, x: float) -> float:
        return self._first + (x - _MARGIN) / self._scale

    def box_of(self, slot: Slot) -> QRectF:
        height = min(_TALLEST, self.height - RULER - 16)
        return QRectF(self.x_of(slot.at), RULER + 8, max(3.0, slot.length * self._scale), height)

    def fit(self, seconds: float) -> None:
        self._first, self._scale = 0.0, (self.width - 2 * _MARGIN) / max(_LEAST_SECONDS, _SPARE * seconds)
        self.zoom(1.0)

    def zoom(self, factor: float) -> None:
        self._scale = min(max(self._scale * factor, _SCALES[0]), _SCALES[1])

    def put(self, time: float, x: float) -> None:
        self._first = max(0.0, time - (x - _MARGIN) / self._scale)

    def paint_ruler(self, painter: QPainter) -> None:
        painter.fillRect(0, 0, self.width, self.height, QColor(theme.CANVAS))
        painter.fillRect(0, 0, self.width, RULER, QColor(theme.PANEL))
        step = next(step for step in _STEPS if step * self._scale >= _LABEL_ROOM)
        for number in range(int(self._first / step), math.ceil(self.time_at(self.width) / step)):
            x = round(self.x_of(number * step))
            painter.setPen(QColor(theme.LINE))
            painter.drawLine(x, 6, x, RULER)
            painter.setPen(QColor(theme.DIM_TEXT))
            if x + 6 + painter.fontMetrics().horizontalAdvance(text := f"{number * step:g} s") <= self.width:
                painter.drawText(x + 6, RULER - 7, text)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def paint_blends(self, painter: QPainter, slots: Sequence[Slot]) -> None:
        for earlier, later in pairwise(slots):
            gap = QRectF(self.box_of(earlier).topRight(), self.box_of(later).bottomLeft()).adjusted(0, 4, 0, -4)
            if gap.width() < 2:
                continue
            fade = QLinearGradient(gap.topLeft(), gap.topRight())
            fade.setStops([(0, _shade(earlier.index, 45)), (1, _shade(later.index, 45))])
            painter.fillRect(gap, fade)
            for slot, ends in (
                (earlier, (gap.topLeft(), gap.bottomRight())),
                (later, (gap.bottomLeft(), gap.topRight())),
            ):
                painter.setPen(pen(_shade(slot.index, 150)))
                painter.drawLine(*ends)
            seconds, measure = f"{later.at - earlier.until:.1f} s", painter.fontMetrics().horizontalAdvance
            text = next((each for each in (f"blend {seconds}", seconds) if measure(each) < gap.width() - 2), "")
            painter.setPen(QColor(theme.DIM_TEXT))
            painter.drawText(gap, _Align.AlignCenter, text)

    def paint_clip(self, painter: QPainter, slot: Slot, clip: Clip, rendition: Rendition, *, is_selected: bool) -> None:
        box, problem = self.box_of(slot), rendition.problem_of(clip)
        seen = box.intersected(QRectF(0, 0, self.width, self.height))
        if seen.isEmpty():
            return
        colour = theme.ERROR if problem else clip_colour(slot.index)
        painter.save()
        painter.setPen(pen(theme.TEXT, 2) if is_selected else pen(colour))
        painter.setBrush(QColor(theme.ERROR_PANEL) if problem else QColor(colour).darker(330))
        painter.drawRoundedRect(box, 4, 4)
        painter.setClipRect(seen.adjusted(1, 1, -1, -1))
        if seen.width() < _NARROW:
            _write_upwards(painter, seen, title_of(clip))
        else:
            self._paint_face(painter, slot, title_of(clip), rendition, is_broken=bool(problem))
        painter.restore()

    def _paint_face(self, painter: QPainter, slot: Slot, title: str, rendition: Rendition, *, is_broken: bool) -> None:
        box, line = self.box_of(slot), painter.fontMetrics().height()
        seen = box.intersected(QRectF(0, 0, self.width, self.height))
        colour = theme.ERROR if is_broken else clip_colour(slot.index)
        words, metrics = seen.adjusted(6, 2, -4, -2), painter.fontMetrics()
        lines = 1 if metrics.horizontalAdvance(title) <= words.width() else 2
        middle = box.adjusted(0, lines * line + 3, 0, -line - 3)
        if is_broken:
            painter.fillRect(middle, QBrush(QColor(colour).darker(170), Qt.BrushStyle.BDiagPattern))
        elif middle.height() > 20:
            self._paint_poses(painter, middle, slot, rendition)
        footer = "Missing or unusable" if is_broken else f"{slot.start:.1f}\N{EN DASH}{slot.end:.1f} s"
        painter.setPen(QColor(colour))
        if is_broken or metrics.horizontalAdvance(footer) <= words.width():
            painter.drawText(words, _Align.AlignBottom, elided(metrics, footer, words.width(), keeps_end=False))
        painter.setPen(QColor(theme.TEXT))
        words.setHeight(lines * line)
        shown = elided(metrics, title.replace("_", " ") if lines > 1 else title, lines * words.width())
        (option := QTextOption()).setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        painter.drawText(words, shown, option)

    def paint_landing(self, painter: QPainter, time: float) -> None:
        painter.setPen(pen(theme.ACCENT, 4))
        painter.drawLine(QPointF(self.x_of(time), RULER + 4), QPointF(self.x_of(time), self.height - 4))

    def paint_playhead(self, painter: QPainter, time: float) -> None:
        x = self.x_of(time)
        painter.setPen(pen(theme.WARNING, 1.5))
        painter.setBrush(QColor(theme.WARNING))
        painter.drawLine(QPointF(x, 0), QPointF(x, self.height))
        painter.drawPolygon(QPolygonF([QPointF(x - 5, 0), QPointF(x + 5, 0), QPointF(x, 7)]))

    def paint_excuse(self, painter: QPainter, text: str) -> None:
        painter.setPen(QColor(theme.DIM_TEXT))
        painter.drawText(QRectF(0, RULER, self.width, self.height - RULER), _Align.AlignCenter, text)

    def _paint_poses(self, painter: QPainter, box: QRectF, slot: Slot, rendition: Rendition) -> None:
        """A row of them, like the frames of a film."""
        if (motion := rendition.motion) is None or slot.index not in motion.spans:
            return
        (begin, end), count = motion.spans[slot.index], max(1, int(box.width() / box.height() / 0.6))
        width = box.width() / count
        for number in range(max(0, int(-box.left() / width)), min(count, int((self.width - box.left()) / width) + 1)):
            row = int(abs(motion.times - begin - (end - begin) * (number + 0.5) / count).argmin())
            cell = QRectF(box.left() + number * width, box.top(), width, box.height())
            paint_figure(painter, flattened(motion.positions[[row]])[0], cell, clip_colour(slot.index))


def _write_upwards(painter: QPainter, box: QRectF, text: str) -> None:
    """As on the spine of a book, where that is wide enough."""
    if box.width() >= painter.fontMetrics().height():
        painter.setPen(QColor(theme.TEXT))
        painter.translate(box.bottomLeft())
        painter.rotate(-90)
        shown = elided(painter.fontMetrics(), text, box.height() - 8)
        painter.drawText(QRectF(0, 0, box.height(), box.width()), _Align.AlignCenter, shown)


def _shade(index: int, alpha: int) -> QColor:
    colour = QColor(clip_colour(index))
    colour.setAlpha(alpha)
    return colour
