"""How notes and backdrops are drawn and dragged."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsSceneHoverEvent, QGraphicsSceneMouseEvent

from flowhub.editor import theme
from flowhub.editor.canvas.node_item import LEGIBLE_ZOOM, CanvasNode
from flowhub.editor.plain_text import PAGE, fitted
from flowhub.graph.notes import SMALLEST, Note

_TITLE, _GRIP, _PADDING = 28, 16, 8


class CanvasNote(QGraphicsItem):
    def __init__(self) -> None:
        super().__init__()
        self.note = Note()
        self.size = Note.size
        self._is_resizing = False
        self._passengers: list[QGraphicsItem] = []
        self.setFlags(self.GraphicsItemFlag.ItemIsSelectable | self.GraphicsItemFlag.ItemIsMovable)
        self.setAcceptHoverEvents(True)

    def show_note(self, note: Note) -> None:
        self.prepareGeometryChange()
        self.note, self.size = note, note.size
        self.setPos(*note.place)
        # Behind wires, and a small backdrop in front of a large one.
        self.setZValue(-3 - 1e-9 * note.size[0] * note.size[1] if note.backdrop else -2)

    @property
    def text_area(self) -> QRectF:
        return QRectF(0, 0, self.size[0], _TITLE if self.note.backdrop else self.size[1])

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, *self.size)

    def shape(self) -> QPainterPath:
        """The inside of a backdrop is still canvas."""
        path = QPainterPath()
        path.setFillRule(Qt.FillRule.WindingFill)
        path.addRect(self.text_area)
        path.addRect(self._grip)
        return path

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        colour, font, corner = QColor(theme.NOTE_COLOURS[self.note.color]), QFont(), self._grip.bottomRight()
        fill = QColor(colour)
        fill.setAlpha(36 if self.note.backdrop else 70)
        painter.setPen(QPen(QColor(theme.TEXT), 2) if self.isSelected() else QPen(colour.darker(150), 1))
        painter.setBrush(fill)
        painter.drawRoundedRect(self.boundingRect().adjusted(1, 1, -1, -1), 5, 5)
        painter.setPen(colour)
        for length in (8, 12):
            painter.drawLine(QLineF(corner - QPointF(length, 4), corner - QPointF(4, length)))
        is_far = painter.worldTransform().m11() < LEGIBLE_ZOOM
        font.setPixelSize(13 if not self.note.backdrop else 20 if is_far else 15)
        font.setBold(self.note.backdrop)
        painter.setFont(font)
        painter.setPen(colour.lighter(130) if self.note.backdrop else QColor(theme.TEXT))
        area = self.text_area.adjusted(_PADDING, 4, -_PADDING, 0)
        painter.drawText(area, Qt.TextFlag.TextWordWrap, fitted(self.note.text, PAGE))

    def hoverMoveEvent(self, event: QGraphicsSceneHoverEvent) -> None:
        is_on_grip = self._grip.contains(event.pos())
        self.setCursor(Qt.CursorShape.SizeFDiagCursor if is_on_grip else Qt.CursorShape.ArrowCursor)

    def mousePressEvent(self, event: QGraphicsSceneMouseEvent) -> None:
        super().mousePressEvent(event)
        self._is_resizing = self._grip.contains(event.pos())
        inside = self.scene().items(self.sceneBoundingRect(), Qt.ItemSelectionMode.ContainsItemBoundingRect)
        riders = [item for item in inside if isinstance(item, CanvasNode | CanvasNote) and not item.isSelected()]
        self._passengers = list(riders) if self.note.backdrop else []

    def mouseMoveEvent(self, event: QGraphicsSceneMouseEvent) -> None:
        if self._is_resizing:
            self.prepareGeometryChange()
            self.size = max(event.pos().x() + 4, SMALLEST[0]), max(event.pos().y() + 4, SMALLEST[1])
            return
        before = self.pos()
        super().mouseMoveEvent(event)
        for item in self._passengers:
            item.setPos(item.pos() + self.pos() - before)

    @property
    def _grip(self) -> QRectF:
        return QRectF(self.size[0] - _GRIP, self.size[1] - _GRIP, _GRIP, _GRIP)
