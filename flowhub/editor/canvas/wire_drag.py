"""A wire in the hand: where it came from, and what dropping it somewhere would mean."""

from __future__ import annotations

from dataclasses import dataclass

from NodeGraphQt.constants import PortTypeEnum
from NodeGraphQt.qgraphics.port import PortItem
from PySide6.QtCore import QObject, QPoint, QPointF, Signal
from PySide6.QtGui import QColor

from flowhub.editor import theme
from flowhub.editor.canvas.camera import Camera
from flowhub.editor.canvas.node_item import CanvasNode
from flowhub.editor.canvas.port_item import CanvasPort
from flowhub.editor.canvas.wire_item import CanvasWire, Curve
from flowhub.editor.desk import Desk
from flowhub.editor.widgets import PlainLabel
from flowhub.errors import FlowHubError
from flowhub.graph.planned import Plan
from flowhub.graph.port_types import best_input, best_output, input_fitness, output_fitness
from flowhub.graph.schema import NodeType, Wire
from flowhub.graph.wiring import Link, doubt_about


@dataclass(frozen=True)
class WireDrag:
    """The wire stays fixed at `anchor`. The document is left alone until it is dropped, so the stream flows on."""

    anchor: PortItem
    lifted: CanvasWire | None = None

    @classmethod
    def from_port(cls, port: PortItem) -> WireDrag:
        """An input that takes one wire gives up the one that it has."""
        return cls(port, None if port.multi_connection else next(iter(port.connected_pipes), None))

    @classmethod
    def from_wire(cls, wire: CanvasWire, position: QPointF) -> WireDrag:
        """The nearer end comes loose."""
        return cls(wire.port_from_pos(position, reverse=True), wire)

    @property
    def seeks_output(self) -> bool:
        return _is_input(self.anchor)

    @property
    def removed(self) -> list[Link]:
        return [self.lifted.link] if self.lifted else []

    def best_port(self, node_type: NodeType) -> tuple[str, int]:
        """That of a new node, and its fitness, which is 0 if it has none that fits."""
        return (best_output if self.seeks_output else best_input)(node_type, self.anchor.cargo)

    def port_on(self, item: PortItem | CanvasNode, position: QPointF) -> PortItem:
        """The port under the pointer, or its node's nearest that fits best. Raises FlowHubError if it has none."""
        node = item if isinstance(item, CanvasNode) else item.node
        if item is not node and _is_input(item) == self.seeks_output:
            both = "inputs" if self.seeks_output else "outputs"
            raise FlowHubError(f"these are both {both}, and a wire leads from an output to an input")
        ports = node.outputs if self.seeks_output else node.inputs
        if not ports:
            lack = "a sink, and has no output" if self.seeks_output else "a source, and takes no input"
            raise FlowHubError(f"{node.node_name} is {lack}")
        if item is not node:
            return item
        return max(
            ports, key=lambda port: (self._fitness(port), -abs(port.sceneBoundingRect().center().y() - position.y()))
        )

    def _fitness(self, port: CanvasPort) -> int:
        if self.seeks_output:
            return output_fitness(port.cargo, self.anchor.cargo)
        node_type = port.node.node_type
        return input_fitness(
            node_type, next(each for each in node_type.inputs if each.name == port.name), self.anchor.cargo
        )

    def link_to(self, node: str, port: str) -> Link:
        own_node, own_port = self.anchor.node.node_name, self.anchor.name
        if self.seeks_output:
            return Link(Wire(node, port, own_port), own_node)
        return Link(Wire(own_node, own_port, port), node)


class WireHand(QObject):
    """Draws the wire that is being dragged, and says beforehand why it would be refused."""

    dropped_loose = Signal(WireDrag, QPointF)

    def __init__(self, desk: Desk, canvas: Camera) -> None:
        super().__init__(canvas)
        self.drag: WireDrag | None = None
        self.objection = PlainLabel()
        self._judged: tuple[Link, Plan, str | None] | None = None  # as that takes a plan, it is not done at each move
        self.objection.setParent(canvas)
        self._desk, self._canvas, self._curve = desk, canvas, Curve()
        self._curve.setZValue(10)
        self._curve.setEnabled(False)
        canvas.scene().addItem(self._curve)
        self.let_go()

    @property
    def has_moved(self) -> bool:
        return self._curve.isVisible()

    def carry(self, drag: WireDrag, pointer: QPoint) -> None:
        end = self._canvas.mapToScene(pointer)
        doubt = ""
        try:
            link = self._link_for(drag, end)
            objection = link and self._objection_to(link, drag)
            doubt = doubt_about(link, self._desk.document.plan) if link else ""
        except FlowHubError as error:
            objection = str(error)
        if drag.lifted:
            drag.lifted.setOpacity(0.25)
        self._curve.show()
        self._curve.set_pipe_styling(QColor(theme.ERROR if objection else theme.ACCENT).getRgb(), 3)
        self._curve.draw_path(drag.anchor, cursor_pos=end)
        label = self.objection
        label.setText((objection or doubt).replace("; ", ";\n"))
        label.restyle(f"background: {theme.ERROR_PANEL if objection else theme.WARNING_PANEL}; padding: 4px 7px")
        width = min(label.fontMetrics().size(0, label.text()).width() + 24, self._canvas.width())
        label.resize(width, label.heightForWidth(width))
        label.move(
            max(0, min(pointer.x() + 12, self._canvas.width() - label.width())),
            max(0, pointer.y() - label.height() - 12),
        )
        label.setVisible(bool(objection or doubt))

    def drop(self, drag: WireDrag, position: QPointF) -> None:
        self.let_go()
        if self._canvas.item_at(position, PortItem) is drag.anchor:
            return
        with self._desk.refusing("Not wired"):
            if (link := self._link_for(drag, position)) or drag.lifted:
                self._desk.document.rewire(drag.removed, link)
            else:
                self.dropped_loose.emit(drag, position)

    def let_go(self) -> None:
        if self.drag and self.drag.lifted:
            self.drag.lifted.setOpacity(1)
        self.drag = self._judged = None
        self.objection.hide()
        self._curve.hide()

    def _objection_to(self, link: Link, drag: WireDrag) -> str | None:
        document = self._desk.document
        if not (self._judged and self._judged[0] == link and self._judged[1] is document.plan):
            self._judged = link, document.plan, document.objection_to(link, drag.removed)
        return self._judged[2]

    def _link_for(self, drag: WireDrag, position: QPointF) -> Link | None:
        item = self._canvas.item_at(position, PortItem) or self._canvas.item_at(position, CanvasNode)
        port = item and drag.port_on(item, position)
        return drag.link_to(port.node.node_name, port.name) if port else None


def _is_input(port: PortItem) -> bool:
    return port.port_type == PortTypeEnum.IN.value
