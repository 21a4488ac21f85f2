"""How a port is drawn on the canvas: round for poses or anything, square for depth images, a diamond for clouds."""

from __future__ import annotations

from typing import Any

from NodeGraphQt.constants import PortTypeEnum
from NodeGraphQt.qgraphics.port import PortItem
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QGraphicsItem

from flowhub.editor import theme
from flowhub.editor.plain_text import tip
from flowhub.graph.port_types import ANYTHING, IMAGERY, Cargo, in_words

_RADIUS, _CORE = 6.0, 2.6


class CanvasPort(PortItem):
    def __init__(self, node: QGraphicsItem, name: str, *, is_input: bool, many: bool) -> None:
        super().__init__(node)
        self.name, self.multi_connection, self.display_name = name, many, False
        self.port_type = (PortTypeEnum.IN if is_input else PortTypeEnum.OUT).value
        self.cargo = ANYTHING  # what it takes or gives
        self._verb = "takes" if is_input else "gives"

    def show_cargo(self, cargo: Cargo) -> None:
        self.setToolTip(tip(self.name if cargo == ANYTHING else f"{self.name} {self._verb} {in_words(cargo)}"))
        if cargo != self.cargo:
            self.cargo = cargo
            self.update()

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        """Its core is filled when it is wired. One that is for both depth images and clouds has the shapes of both."""
        outer, inner = (max(self.cargo), min(self.cargo)) if self.cargo <= IMAGERY else ("poses", "poses")
        is_wired = bool(self.connected_pipes)
        rim = (
            theme.ACCENT if self.hovered else theme.PORT_COLOURS[outer] if is_wired or outer != "poses" else theme.TEXT
        )
        painter.save()
        painter.translate(self.boundingRect().center())
        _draw(painter, outer, _RADIUS, rim, theme.PANEL)
        if is_wired or inner != outer:
            colour = theme.PORT_COLOURS[inner]
            _draw(painter, inner, _CORE, colour, colour if is_wired else theme.PANEL)
        painter.restore()


def _draw(painter: QPainter, port_type: str, radius: float, rim: str, filling: str) -> None:
    painter.setPen(QPen(QColor(rim), 1.7))
    painter.setBrush(QColor(filling))
    if port_type == "depth":
        painter.drawRect(QRectF(-radius, -radius, 2 * radius, 2 * radius))
    elif port_type == "cloud":
        painter.drawPolygon([1.25 * radius * QPointF(x, y) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))])
    else:
        painter.drawEllipse(QPointF(), radius, radius)
