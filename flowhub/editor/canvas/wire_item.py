"""How a wire is drawn on the canvas."""

from __future__ import annotations

from enum import Enum
from typing import Any

from NodeGraphQt.constants import PortTypeEnum
from NodeGraphQt.qgraphics.pipe import PipeItem
from NodeGraphQt.qgraphics.port import PortItem
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPainterPathStroker, QPen

from flowhub.editor import theme
from flowhub.editor.canvas.node_item import LEGIBLE_ZOOM
from flowhub.editor.plain_text import tip
from flowhub.graph.port_types import ANYTHING, IMAGERY, Cargo, in_words
from flowhub.graph.wiring import Link

_REACH = 8  # how near a click must be, and the radius of the badge
# A long level wire sags, or it would seem to lead through the ports of a node that it only passes.
_ROOM_FOR_A_NODE, _LEVEL, _SAG = 220, 20, 40


class Flow(Enum):
    STOPPED = QPen(QColor("#7d8696"), 2)
    SILENT = QPen(QColor("#6b7280"), 1.5, Qt.PenStyle.DashLine)
    FLOWING = QPen(QColor(theme.GOOD), 2.5)


class Curve(PipeItem):
    """NodeGraphQt's wire, bent so that it has no kink where it is nearly level or runs backwards."""

    def _draw_path_horizontal(self, start_port: PortItem, start: QPointF, end: QPointF, path: QPainterPath) -> None:
        direction = -1 if start_port.port_type == PortTypeEnum.IN.value else 1
        ahead = direction * (end.x() - start.x())
        bend = QPointF(direction * (max(ahead / 2, 30) if ahead > 0 else min(60 - ahead / 3, 160)), 0)
        sag = QPointF(0, _SAG if ahead > _ROOM_FOR_A_NODE and abs(end.y() - start.y()) < _LEVEL else 0)
        path.cubicTo(start + bend + sag, end - bend + sag, end)
        self.setPath(path)

    def _draw_direction_pointer(self) -> None:
        self._dir_pointer.hide()  # frames always leave on the right


class CanvasWire(Curve):
    """Drawn to show what it carries, whether frames flow, and its rank where order is priority."""

    def __init__(self, link: Link) -> None:
        self.link, self.flow, self.rank = link, Flow.STOPPED, 0
        self.colour: str | None = None  # unless it is that of its flow
        self._is_aimed_at = False
        self._outline, self._bounds = QPainterPath(), QRectF()
        super().__init__()
        self.setCacheMode(self.CacheMode.NoCache)  # a long wire's picture would be as large as the window

    def show_state(self, flow: Flow, rank: int) -> None:
        if (flow, rank) != (self.flow, self.rank):
            self.flow, self.rank = flow, rank
            self.update()

    def show_cargo(self, cargo: Cargo, objection: str, doubt: str) -> None:
        colour = theme.ERROR if objection else theme.PORT_COLOURS[max(cargo)] if cargo <= IMAGERY else None
        remark = objection or doubt or (f"Carries {in_words(cargo)}" if cargo != ANYTHING else "")
        self.setToolTip(tip(remark))
        if colour != self.colour:
            self.colour = colour
            self.update()

    def aim_at(self, is_aimed_at: bool) -> None:
        """Light up, as what a click or a dropped node would hit."""
        self._is_aimed_at = is_aimed_at
        self.update()

    # NodeGraphQt's and Qt's hooks.

    def setPath(self, path: QPainterPath) -> None:
        self.prepareGeometryChange()
        self._outline = QPainterPathStroker(QPen(Qt.GlobalColor.black, 1.5 * _REACH)).createStroke(path)
        self._bounds = path.boundingRect().adjusted(-_REACH - 1, -_REACH - 1, _REACH + 1, _REACH + 1)
        super().setPath(path)

    def shape(self) -> QPainterPath:
        return self._outline

    def boundingRect(self) -> QRectF:
        return self._bounds

    def hoverEnterEvent(self, event: Any) -> None:
        self.aim_at(True)

    def hoverLeaveEvent(self, event: Any) -> None:
        self.aim_at(False)

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        pen, zoom = QPen(self.flow.value), painter.worldTransform().m11()
        if self.colour:
            pen.setColor(QColor(self.colour).darker(100 if self.flow is Flow.FLOWING else 140))
            pen.setWidthF(pen.widthF() + 1)
        if self.isSelected() or self._is_aimed_at:
            pen.setColor(QColor(theme.TEXT if self.isSelected() else theme.ACCENT))
            pen.setWidthF(3.5)
        if zoom < LEGIBLE_ZOOM:
            pen.setWidth(0)  # one pixel, which is also much quicker
        painter.strokePath(self.path(), pen)
        if self.rank and zoom >= LEGIBLE_ZOOM:
            self._paint_rank(painter, self.path().pointAtPercent(0.5), pen.color())

    def _paint_rank(self, painter: QPainter, centre: QPointF, colour: QColor) -> None:
        badge, font = QRectF(0, 0, 2 * _REACH, 2 * _REACH), QFont()
        badge.moveCenter(centre)
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setPen(QPen(colour, 1.2))
        painter.setBrush(QColor(theme.CANVAS))
        painter.drawEllipse(badge)
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, str(self.rank))
