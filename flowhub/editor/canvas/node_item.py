"""How a node is drawn on the canvas."""

from __future__ import annotations

from typing import Any

from NodeGraphQt.qgraphics.node_base import NodeItem
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsSimpleTextItem

from flowhub.editor import theme
from flowhub.editor.canvas.port_item import CanvasPort
from flowhub.editor.health import Health
from flowhub.editor.plain_text import elided, tip
from flowhub.graph.arranging import NODE_HEIGHT, NODE_WIDTH, PORT_ROW, node_height
from flowhub.graph.port_types import taken_by
from flowhub.graph.schema import NodeType

HEADER = 26
# Below the first zoom a node has room for its name and headline, and below the second for its name.
LEGIBLE_ZOOM, _HEADLINE_ZOOM = 0.55, 0.33
_BODY, _LINE, _MARGIN = NODE_HEIGHT - HEADER, 17, 13
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class CanvasNode(NodeItem):
    """NodeGraphQt's item for its ports, dragging and selection, with a face of our own."""

    def __init__(self, name: str, node_type: NodeType) -> None:
        super().__init__("")  # NodeGraphQt would lay the name out, and make markup of it
        self.id = self.node_name = name
        self.node_type = node_type
        self.health = Health()
        self.visible = True
        self.text_item.hide()
        self.icon_item.hide()
        self.input_ports = {
            port.name: CanvasPort(self, port.name, is_input=True, many=port.many) for port in node_type.inputs
        }
        self.output_ports = {name: CanvasPort(self, name, is_input=False, many=True) for name in node_type.outputs}
        for item in (*self.input_ports.values(), *self.output_ports.values()):
            self._add_port(item)
        for port in node_type.inputs:
            self.input_ports[port.name].show_cargo(taken_by(port))
        self._names_ports = max(len(self.input_ports), len(self.output_ports)) > 1
        self.caption = QGraphicsSimpleTextItem(self)  # above it
        self.caption.setBrush(QColor(theme.ACCENT))
        self.caption.setPos(2, -_LINE)
        self._zoom = 1.0  # at which it was last drawn

    def show_health(self, health: Health) -> None:
        old, self.health = self.health, health
        if (health.headline, health.detail) != (old.headline, old.detail):
            self.setToolTip(tip("\n".join(filter(None, (health.headline, health.detail)))))
        if self._visible_part(health) != self._visible_part(old):
            self.update()

    def draw_node(self) -> None:
        """NodeGraphQt's name for laying the item out."""
        self._width, self._height = NODE_WIDTH, node_height(len(self.input_ports), len(self.output_ports))
        for ports, x in ((self.input_ports, 0), (self.output_ports, NODE_WIDTH)):
            for row, port in enumerate(ports.values()):
                centre = port.boundingRect().center()
                port.setPos(x - centre.x(), self._port_y(row) - centre.y())

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        self._zoom = zoom = painter.worldTransform().m11()
        painter.save()
        self._paint_frame(painter, zoom)
        if self._is_legible:
            self._paint_face(painter)
        elif zoom >= _HEADLINE_ZOOM and self.health.headline:
            _write(painter, self.node_name, HEADER, _BODY / 2, theme.TEXT, size=22)
            _write(painter, self.health.headline, HEADER + _BODY / 2, _BODY / 2 - 4, self.health.colour, size=17)
        else:
            _write(painter, self.node_name, HEADER, _BODY, theme.TEXT, size=28)
        painter.restore()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        """Not NodeGraphQt's editing of the name, which the document would not hear of."""

    @property
    def _is_legible(self) -> bool:
        return self._zoom >= LEGIBLE_ZOOM

    def _visible_part(self, health: Health) -> object:
        """A large graph is not drawn again for figures that nobody can read."""
        if self._is_legible:
            return health
        return health.colour, health.is_resting, health.is_live, self._zoom >= _HEADLINE_ZOOM and health.headline

    def _paint_frame(self, painter: QPainter, zoom: float) -> None:
        health, outline = self.health, QPainterPath()
        outline.addRoundedRect(self.boundingRect().adjusted(1, 1, -1, -1), 6, 6)
        painter.fillPath(outline, QColor(theme.CANVAS if health.is_resting else theme.PANEL))
        painter.setClipRect(QRectF(0, 0, NODE_WIDTH, HEADER))
        header = QColor(theme.CATEGORY_COLOURS.get(self.node_type.category, theme.PLACEHOLDER_COLOUR))
        painter.fillPath(outline, header.darker(230) if health.is_resting else header)
        painter.setClipping(False)
        border = theme.TEXT if self.isSelected() else health.colour if health.is_troubled else theme.LINE
        pen = QPen(QColor(border), 1 if border == theme.LINE else 2 if self._is_legible else 2.5 / zoom)
        pen.setStyle(Qt.PenStyle.DashLine if health.is_resting else Qt.PenStyle.SolidLine)
        painter.strokePath(outline, pen)
        if health.is_live or health.is_troubled:
            painter.setPen(QPen(QColor(theme.CANVAS), 1.5))
            painter.setBrush(QColor(health.colour))
            radius = 5 if self._is_legible else 10
            painter.drawEllipse(QPointF(NODE_WIDTH - 14, HEADER / 2 + 0.5), radius, radius)

    def _paint_face(self, painter: QPainter) -> None:
        health, top = self.health, HEADER + 3
        title_colour = theme.DIM_TEXT if health.is_resting else theme.TEXT
        _write(painter, self.node_name, 0, HEADER, title_colour, size=14, is_bold=True, spare=12)
        if health.is_troubled:
            _write(painter, health.headline, top, _BODY - 6, health.colour, lines=3)
        elif health.progress is not None and health.detail:  # it says what the user is to do
            _write(painter, health.headline, top, _LINE, health.colour)
            _write(painter, health.detail, top + _LINE, 2 * _LINE, theme.TEXT, lines=2)
        else:
            _write(painter, health.cost, top, _LINE, theme.DIM_TEXT, size=11, side=_RIGHT)
            spare = painter.fontMetrics().horizontalAdvance(health.cost) + 4
            _write(painter, self.node_type.name, top, _LINE, theme.DIM_TEXT, spare=spare)
            _write(painter, health.headline, top + _LINE, _LINE, theme.TEXT if health.is_resting else health.colour)
            _write(painter, health.detail, top + 2 * _LINE, _LINE, theme.DIM_TEXT)
        if health.progress is not None:
            painter.fillRect(QRectF(2, HEADER, (NODE_WIDTH - 4) * health.progress, 3), QColor(theme.ACCENT))
        for ports, side in ((self.input_ports, _LEFT), (self.output_ports, _RIGHT)):
            for row, name in enumerate(ports if self._names_ports else ()):
                _write(painter, name, self._port_y(row) - PORT_ROW / 2, PORT_ROW, theme.TEXT, side=side)

    def _port_y(self, row: int) -> float:
        return HEADER + (_BODY + (row + 0.4) * PORT_ROW if self._names_ports else _BODY / 2)


def _write(
    painter: QPainter,
    text: str,
    top: float,
    height: float,
    colour: str,
    *,
    size: int = 12,
    is_bold: bool = False,
    lines: int = 1,
    side: Qt.AlignmentFlag = _LEFT,
    spare: int = 0,
) -> None:
    font, width = QFont(), NODE_WIDTH - 2 * _MARGIN - spare
    font.setPixelSize(size)
    font.setBold(is_bold)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    # Wrapping wastes part of each line, and a long path has nowhere to wrap.
    room = width if lines == 1 else int(width * lines * 0.8)
    ends_in_path = lines > 2 and any(slash in text.rpartition(" ")[2] for slash in "/\\")
    shown = elided(painter.fontMetrics(), text, room, keeps_end=ends_in_path)
    flags = (
        side | Qt.AlignmentFlag.AlignVCenter | (Qt.TextFlag.TextWordWrap if lines > 1 else Qt.TextFlag.TextSingleLine)
    )
    painter.drawText(QRectF(_MARGIN, top, width, height), int(flags), shown)
