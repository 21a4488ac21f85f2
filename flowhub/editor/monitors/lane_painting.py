"""Drawing one lane of the timeline. However short a span is, it gets a mark that can be seen."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from flowhub.editor import theme
from flowhub.editor.monitors.lanes import Lane, handed_over_from
from flowhub.editor.monitors.panel import COLOURS
from flowhub.editor.monitors.rows import PersonRow, SightRow
from flowhub.editor.monitors.scales import Viewfinder
from flowhub.editor.monitors.wording import sight_text
from flowhub.editor.plain_text import fitted
from flowhub.runtime.watching.presence import Flow

SEES, NOBODY, SILENT = "#58b878", "#6b7280", "#e5544b"
_LEAST_WIDTH = 2  # pixels


@cache
def colour(name: str) -> QColor:
    return QColor(name)


def input_colour(number: int | None) -> QColor:
    return colour(SEES if number is None else COLOURS[number % len(COLOURS)])


class LanePainter:
    def __init__(self, painter: QPainter, finder: Viewfinder) -> None:
        self._painter, self._finder = painter, finder

    def draw_sights(self, row: SightRow, box: QRectF) -> None:
        """A bar is as high as its share of the most people in view, so that one missing of several shows too."""
        painter, states = self._painter, row.lane.states
        pieces = list(self._pieces(row.lane, box))
        most_people = max((states[index].people for index, _ in pieces), default=0)
        most = most_people or max((states[index].rigid_bodies for index, _ in pieces), default=0)
        for index, piece in pieces:
            sight = states[index]
            seen = sight.people if most_people else sight.rigid_bodies
            if sight.flow is Flow.SILENT:
                painter.fillRect(piece, colour(SILENT))
                self._label(piece, sight.flow, theme.CANVAS)
                continue
            painter.fillRect(piece, colour(theme.CANVAS))
            if seen:
                piece.setTop(piece.bottom() - round(box.height() * (1 if seen == most else 0.3 + 0.55 * seen / most)))
                painter.fillRect(piece, input_colour(row.colour))
                self._label(piece, sight_text(sight) if most > 1 else "", theme.CANVAS)
            elif sight.flow is Flow.FLOWING:
                painter.fillRect(QRectF(piece.left(), piece.bottom() - 3, piece.width(), 3), colour(NOBODY))
            else:
                self._label(piece, sight.flow, theme.DIM_TEXT)

    def draw_inputs(self, row: PersonRow, box: QRectF) -> None:
        """A stripe for each input that the person is on, and a line at each hand-over."""
        painter, lane = self._painter, row.lane
        pieces = list(self._pieces(lane, box))
        is_merged = any(len(lane.states[index]) > 1 for index, _ in pieces)
        stripes = sorted({row.colours.get(each, 0) for index, _ in pieces for each in lane.states[index]})
        for index, piece in pieces:
            painter.fillRect(piece, colour(theme.CANVAS))
            if row.roams:
                stripes = sorted({row.colours.get(each, 0) for each in lane.states[index]})
            for outlet in lane.states[index]:
                number, stripe = row.colours.get(outlet, 0), QRectF(piece)
                if is_merged:
                    stripe.setHeight(box.height() / len(stripes))
                    stripe.translate(0, stripes.index(number) * stripe.height())
                painter.fillRect(stripe, input_colour(number))
            if row.roams or not is_merged:
                self._label(piece, row.names(lane.states[index]), theme.CANVAS)
        for index, piece in pieces:
            if lane.starts[index] >= self._finder.begin and handed_over_from(lane, index):
                x, top = piece.left(), box.top() - 3
                painter.fillRect(QRectF(x - 1, top, 1, box.height() + 3), colour(theme.TEXT))
                draw_pointer(painter, x - 0.5, top, theme.TEXT)

    def _pieces(self, lane: Lane[Any], box: QRectF) -> Iterator[tuple[int, QRectF]]:
        """Spans in the order to draw them: the short ones last, widened, and one of each state on a pixel."""
        finder, left, right = self._finder, box.left(), box.right()
        begin, scale = finder.begin, box.width() / finder.span
        short: dict[tuple[int, object], tuple[float, int]] = {}
        for index in lane.between(begin, finder.end):
            start, end = lane.starts[index], lane.end_of(index, finder.now)
            x0, x1 = round(max(left + (start - begin) * scale, left)), round(min(left + (end - begin) * scale, right))
            if x1 - x0 >= _LEAST_WIDTH:
                yield index, QRectF(x0, box.top(), x1 - x0, box.height())
            elif end > start:
                short[x0, lane.states[index]] = end - start, index
        # The shortest on top: a dropout is shorter than what lies between two.
        for (x, _), (_, index) in sorted(short.items(), key=lambda item: item[1], reverse=True):
            yield index, QRectF(min(x, right - _LEAST_WIDTH), box.top(), _LEAST_WIDTH, box.height())

    def _label(self, piece: QRectF, text: str, ink: str) -> None:
        if text and piece.width() > 24:
            metrics, text = self._painter.fontMetrics(), fitted(text)
            if metrics.horizontalAdvance(text) + 8 <= piece.width() and metrics.ascent() <= piece.height():
                self._painter.setPen(colour(ink))
                self._painter.drawText(piece, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)


def draw_pointer(painter: QPainter, x: float, top: float, ink: str, size: float = 3.5) -> None:
    """A triangle that points down."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour(ink))
    painter.drawPolygon([QPointF(x - size, top), QPointF(x + size, top), QPointF(x, top + 1.5 * size)])
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
