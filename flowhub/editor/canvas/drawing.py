"""Keeping the canvas's items as the document has them. Only what differs is touched."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

from NodeGraphQt.widgets.viewer import NodeViewer
from PySide6.QtWidgets import QGraphicsItem

from flowhub.editor.canvas.node_item import CanvasNode
from flowhub.editor.canvas.note_item import CanvasNote
from flowhub.editor.canvas.wire_item import CanvasWire, Flow
from flowhub.editor.health import health_of
from flowhub.editor.plain_text import CAPTION, fitted
from flowhub.graph.arranging import Point
from flowhub.graph.editing import EditableGraph
from flowhub.graph.exposure import SECTIONS
from flowhub.graph.notes import change_note, notes_of
from flowhub.graph.references import split_reference, stored_sources
from flowhub.graph.schema import Input, NodeType
from flowhub.graph.wiring import Link, doubt_about
from flowhub.runtime.report import NodeReport


class Drawing:
    def __init__(self, viewer: NodeViewer, document: EditableGraph) -> None:
        self.nodes: dict[str, CanvasNode] = {}
        self.wires: dict[Link, CanvasWire] = {}
        self.notes: dict[str, CanvasNote] = {}
        self._viewer, self._document = viewer, document
        self._places: dict[str, Point] = {}  # as last drawn, so that an edit from elsewhere spoils no drag

    @property
    def boxes(self) -> list[QGraphicsItem]:
        """Everything but the wires."""
        return [*self.nodes.values(), *self.notes.values()]

    def redraw(self) -> None:
        document, links = self._document, dict.fromkeys(self._document.links)
        types = {name: document.type_of(name) or self._placeholder_type(name) for name in document.places}
        stale = {name for name, node in self.nodes.items() if node.node_type != types.get(name)}
        for link, wire in list(self.wires.items()):
            if link not in links or link.target in stale or link.wire.source in stale:
                del self.wires[link]
                wire.delete()
                wire.input_port.update()  # a port caches whether it looks wired
                wire.output_port.update()
        for name in stale:
            self._viewer.remove_node(self.nodes.pop(name))
        for name, place in document.places.items():
            if name not in self.nodes:
                self.nodes[name] = CanvasNode(name, types[name])
                self._viewer.add_node(self.nodes[name], place)
            elif place != self._places[name]:
                self.nodes[name].setPos(*place)
        self._places = dict(document.places)
        for link in links:
            if link not in self.wires:
                self._add_wire(link)
        self._show_cargoes()
        self._redraw_notes()
        self._caption_exposed()

    def show_reports(self, reports: Mapping[str, NodeReport]) -> None:
        plan, ranks = self._document.plan, Counter[tuple[str, str]]()
        for name, node in self.nodes.items():
            node.show_health(health_of(name, plan, reports.get(name)))
        links = self._document.links
        totals = Counter((target, wire.input) for wire, target in links)
        for link in links:
            report, inlet = reports.get(link.wire.source), (link.target, link.wire.input)
            is_flowing = report and link.wire.output in report.flowing and plan.nodes[link.target].is_enabled
            ranks[inlet] += 1
            flow = Flow.FLOWING if is_flowing else Flow.SILENT if reports else Flow.STOPPED
            self.wires[link].show_state(flow, ranks[inlet] if totals[inlet] > 1 else 0)

    def store_places(self) -> None:
        """Tell the document what has been dragged."""
        places = {name: (node.x(), node.y()) for name, node in self.nodes.items()}
        moved = {name: place for name, place in places.items() if place != self._places[name]}
        shapes = {name: ((item.x(), item.y()), item.size) for name, item in self.notes.items()}
        changed = [name for name, item in self.notes.items() if shapes[name] != (item.note.place, item.note.size)]
        with self._document.edit(f"move {', '.join([*changed, *moved])}"):
            self._document.move(moved)
            for name in changed:
                change_note(self._document, name, place=shapes[name][0], size=shapes[name][1])
        self.restore_places()

    def restore_places(self) -> None:
        for name, node in self.nodes.items():
            node.setPos(*self._places[name])
        for item in self.notes.values():
            item.show_note(item.note)

    def _add_wire(self, link: Link) -> None:
        wire = self.wires[link] = CanvasWire(link)
        start = self.nodes[link.wire.source].output_ports[link.wire.output]
        end = self.nodes[link.target].input_ports[link.wire.input]
        self._viewer.scene().addItem(wire)
        wire.set_connections(start, end)
        wire.draw_path(end, start)
        start.update()
        end.update()

    def _show_cargoes(self) -> None:
        plan = self._document.plan
        for name, node in self.nodes.items():
            for output, port in node.output_ports.items():
                port.show_cargo(plan.cargo_of(name, output))
        misfits = {(each.wire, each.target): each.why for each in plan.misfits}
        for link, wire in self.wires.items():
            wire.show_cargo(wire.output_port.cargo, misfits.get(link, ""), doubt_about(link, plan))

    def _redraw_notes(self) -> None:
        notes, scene = notes_of(self._document.toml), self._viewer.scene()
        for name in self.notes.keys() - notes.keys():
            scene.removeItem(self.notes.pop(name))
        for name, note in notes.items():
            is_new = name not in self.notes
            if is_new:
                self.notes[name] = CanvasNote()
                scene.addItem(self.notes[name])
            if is_new or note != self.notes[name].note:
                self.notes[name].show_note(note)

    def _caption_exposed(self) -> None:
        """Other graphs rely on these nodes."""
        toml, names = self._document.toml, defaultdict[str, list[str]](list)
        for section in SECTIONS:
            for name, reference in stored_sources(toml.table("expose", section), ""):
                names[split_reference(str(reference), self.nodes)[0]].append(name)
        for name, node in self.nodes.items():
            caption = fitted(f"exposes {', '.join(names[name])}", CAPTION) if name in names else ""
            if caption != node.caption.text():
                node.caption.setText(caption)

    def _placeholder_type(self, name: str) -> NodeType:
        """A node of unknown type gets the ports that its wires need."""
        node = self._document.plan.nodes[name]
        inputs = dict.fromkeys(wire.input for wire in node.wires) or ["in"]
        outputs = dict.fromkeys(wire.output for wire, _ in self._document.links if wire.source == name) or ["out"]
        return NodeType(node.type, "", "", tuple(Input(port, many=True) for port in inputs), tuple(outputs), {})
