"""Drawing the plot's curves, with their axes and values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QApplication

from flowhub.editor import theme
from flowhub.editor.monitors.curves import QUANTITIES, Curve, Quantity, thinned
from flowhub.editor.monitors.panel import GRID, draw_hint
from flowhub.editor.monitors.recording import KEPT
from flowhub.editor.monitors.scales import Viewfinder, decimals_of, fitted, multiples, value_step
from flowhub.editor.monitors.time_view import TimeView
from flowhub.editor.monitors.wording import number
from flowhub.editor.plain_text import elided

# Seconds within which a sample gives the value of a moment.
_NEAR = 0.15
# Values beyond this are a node's fault, and would only break the axis.
_LARGEST = 1e9


class Series(NamedTuple):
    title: str
    colour: str
    curve: Curve


class Chart(TimeView):
    def __init__(self) -> None:
        super().__init__(Viewfinder(5.0, shortest=0.2, longest=KEPT))
        self.series: list[Series] = []
        self.quantity = QUANTITIES[0]
        self.hint = ""
        self.is_live = True
        self.range: tuple[float, float] | None = None
        self._pointer: float | None = None  # x

    @property
    def area(self) -> QRectF:
        metrics = self.fontMetrics()
        left, top = metrics.horizontalAdvance("-0.0000") + 10, metrics.height() + 12
        return QRectF(left, top, self.width() - left - 10, self.height() - top - self.axis_height)

    def show_series(self, series: list[Series], quantity: Quantity, hint: str) -> None:
        """The hint shows if there is nothing to draw."""
        begin, end = self.finder.begin, self.finder.end
        shown = [each.curve.values[(each.curve.moments >= begin) & (each.curve.moments <= end)] for each in series]
        values = np.concatenate([[], *shown]).clip(-_LARGEST, _LARGEST)
        hint = "" if len(values) else hint
        if hint and hint == self.hint:
            return
        if quantity.levels:
            self.range = -0.3, len(quantity.levels) - 0.7
        elif len(values):
            before = self.range if quantity is self.quantity else None
            self.range = fitted(before, values.min(), values.max(), quantity.least_extent)
        self.series, self.quantity, self.hint = series, quantity, hint
        self.update()

    def value_text(self, curve: Curve, moment: float) -> str:
        distances = np.abs(curve.moments - moment)
        if not len(distances) or distances.min() > _NEAR:
            return "\N{EN DASH}"
        value, quantity = curve.values[distances.argmin()], self.quantity
        return quantity.levels[int(value)] if quantity.levels else number(value, quantity.decimals)

    def hover(self, place: QPointF) -> None:
        self._pointer = place.x() if self.area.contains(place) else None
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self.hover(QPointF())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.CANVAS))
            if self.hint or not self.range:
                painter.setFont(QApplication.font())
                draw_hint(painter, QRectF(self.rect()), self.hint)
                return
            area = self.area
            self.draw_time_axis(painter, by_clock=False, zero="now" if self.is_live else "0 s")
            self._draw_value_axis(painter, *self.range)
            self._draw_legend(painter)
            painter.setClipRect(area)
            if self._pointer is not None:
                painter.fillRect(QRectF(self._pointer, area.top(), 1, area.height()), QColor(theme.LINE))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for each in self.series:
                self._draw_curve(painter, each, *self.range)

    def _draw_value_axis(self, painter: QPainter, low: float, high: float) -> None:
        area, line = self.area, painter.fontMetrics().height()
        step = 1 if self.quantity.levels else value_step(high - low, area.height() / (1.8 * line))
        painter.setPen(QColor(theme.DIM_TEXT))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for tick in multiples(step, low, high):
            y = round(area.bottom() - (tick - low) / (high - low) * area.height())
            painter.fillRect(QRectF(area.left() - 3, y, area.width() + 3, 1), QColor(GRID))
            text = self.quantity.levels[int(tick)] if self.quantity.levels else number(tick, decimals_of(step))
            painter.drawText(QRectF(0, y - line / 2, area.left() - 5, line), right, text)
        painter.drawText(QRectF(0, 3, area.left() - 5, line), right, self.quantity.unit.replace("°", "deg"))

    def _draw_legend(self, painter: QPainter) -> None:
        """Each curve's value under the pointer, or else its latest."""
        area, metrics = self.area, painter.fontMetrics()
        moment = self.finder.end if self._pointer is None else self.moment_at(self._pointer)
        width = area.width() / max(len(self.series), 1)
        room = int(width) - metrics.horizontalAdvance("  -0.0000") - 6
        for place, each in enumerate(self.series):
            title = elided(metrics, each.title, room)
            painter.setPen(QColor(each.colour))
            corner = QPointF(area.left() + 4 + place * width, 3 + metrics.ascent())
            painter.drawText(corner, f"{title}  {self.value_text(each.curve, moment)}")

    def _draw_curve(self, painter: QPainter, series: Series, low: float, high: float) -> None:
        area, curve = self.area, series.curve
        xs = area.left() + (curve.moments - self.finder.begin) / self.finder.span * area.width()
        ys = area.bottom() - ((curve.values - low) / (high - low)).clip(-10, 10) * area.height()
        if self.quantity.levels:  # or equal curves would hide each other
            ys += -1.5 if series is self.series[0] else 1.5
        # Qt draws wide lines many times more slowly than a few thin ones. The first shows from under an equal second.
        shifts = (-0.55, 0, 0.55) if series is self.series[0] and len(self.series) > 1 else (-0.15, 0.15)
        painter.setPen(QPen(QColor(series.colour), 1))
        has_room_for_dots = len(xs) > 1 and np.median(np.diff(xs)) > 5
        for run in thinned(xs, ys, curve.starts_anew):
            points = [QPointF(x, y) for x, y in run.tolist()]
            line = QPolygonF(points)
            for shift in shifts:
                painter.drawPolyline(line.translated(shift, shift))
            is_speck = run[-1, 0] - run[0, 0] < 1
            for point in points if has_room_for_dots else points[:1] if is_speck else ():
                painter.fillRect(QRectF(point.x() - 1.25, point.y() - 1.25, 2.5, 2.5), painter.pen().color())
