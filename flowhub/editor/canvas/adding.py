"""The ways to add a node: by searching, from a loose wire, and by dropping a type or a file."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, QObject, QPointF, QRectF, Signal
from PySide6.QtGui import QDragMoveEvent, QDropEvent
from PySide6.QtWidgets import QMenu

from flowhub.editor.canvas.node_item import HEADER
from flowhub.editor.canvas.view import Canvas
from flowhub.editor.canvas.wire_drag import WireDrag
from flowhub.editor.canvas.wire_item import CanvasWire
from flowhub.editor.desk import Desk
from flowhub.editor.files.kinds import files_in, kind_of
from flowhub.editor.search import Candidate, SearchPopup
from flowhub.errors import FlowHubError
from flowhub.graph.arranging import NODE_HEIGHT, NODE_WIDTH, Point, free_place
from flowhub.graph.clipboard import paste
from flowhub.graph.document import TAKE_SUFFIXES
from flowhub.graph.references import plain_name
from flowhub.graph.reshaping import insert, passage_through
from flowhub.graph.schema import NodeType, by_category
from flowhub.graph.wiring import Link

_READERS = {
    **dict.fromkeys((*TAKE_SUFFIXES, ".npz", ".tsv", ".txt", ""), "player"),
    ".mkv": "azure_kinect",
    ".toml": "subgraph",
}


class Adder(QObject):
    open_wanted = Signal(Path)

    def __init__(self, desk: Desk, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._desk, self._document, self._canvas = desk, desk.document, canvas
        self.popup = SearchPopup(canvas)
        self.question = QMenu(canvas)
        canvas.search_wanted.connect(self.search)
        canvas.hand.dropped_loose.connect(self._continue_wire)
        canvas.viewport().installEventFilter(self)
        desk.commands.add("Node/add", "&Add Node…\tTab", self.search)

    def search(self) -> None:
        """At the pointer. The node goes into the wire that is there, or else into one that is selected."""
        canvas, links = self._canvas, self._canvas.selected_links
        position = canvas.pointer or canvas.middle
        wire = canvas.item_at(position, CanvasWire) or (canvas.drawing.wires[links[0]] if len(links) == 1 else None)
        if wire:
            into_wire = partial(self.add, position=wire.path().pointAtPercent(0.5), link=wire.link)
            self._offer(f"Insert before {wire.link.target}", partial(self._fitness_in, wire), position, into_wire)
        else:
            self._offer("Add a node", bool, position, partial(self.add, position=position))

    def add(self, type_name: str, position: QPointF | None = None, link: Link | None = None) -> None:
        """Add a node around a point, by default the middle of the view."""
        document, place = self._document, _place_around(position or self._canvas.middle)
        with self._desk.refusing("Not added"):
            with document.edit(f"add {type_name}"):
                name = document.add_node(type_name, place if link else self._free(place))
                if link:
                    insert(document, name, link)
            self._show(name, *([link.target] if link else []))

    def add_files(self, paths: list[Path], position: QPointF) -> None:
        document, names = self._document, []
        with self._desk.refusing("Not added"):
            with document.edit(f"add {', '.join(path.name for path in paths)}"):
                for path in paths:
                    reader, place = _READERS.get(kind_of(path)), self._free(_place_around(position))
                    if reader is None or path.is_dir():
                        known = ", ".join(dict.fromkeys((*TAKE_SUFFIXES, ".npz")))
                        raise FlowHubError(f"{path.name} is neither a take ({known}) nor a graph")
                    name = plain_name(path.stem)
                    names.append(document.add_node(reader, place, name, path=document.stored_path(path)))
            self._show(*names)

    def play(self, path: Path, position: QPointF) -> None:
        """Add a player of the file, or have those that there are read it again."""
        nodes = self._document.plan.nodes
        players = [name for name, node in nodes.items() if node.type == "player" and node.params.get("path") == path]
        if players:
            self._desk.session.reopen(players)
            self._show(*players)
        else:
            self.add_files([path], position)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.DragLeave:
            self._canvas.aim_at(None)
        elif isinstance(event, QDropEvent):
            position = self._canvas.mapToScene(event.position().toPoint())
            wire = self._wire_for(event.mimeData(), position)
            self._canvas.aim_at(wire if isinstance(event, QDragMoveEvent) else None)
            if event.type() == QEvent.Type.Drop:
                self._take(event.mimeData(), position, wire)
        return False  # NodeGraphQt accepts the drag

    def _wire_for(self, data: QMimeData, position: QPointF) -> CanvasWire | None:
        node_type = self._document.types.get(data.text())
        near = QRectF(position.x() - 20, position.y() - 20, 40, 40)
        wire = self._canvas.wire_across(near)
        return wire if wire and node_type and self._fitness_in(wire, node_type) else None

    def _fitness_in(self, wire: CanvasWire, node_type: NodeType) -> int:
        return passage_through(node_type, wire.link, self._document.plan)[2]

    def _take(self, data: QMimeData, position: QPointF, wire: CanvasWire | None) -> None:
        paths = files_in(data)
        suffix = kind_of(paths[0]) if len(paths) == 1 else ""
        if suffix == ".flowhub" or (suffix == ".toml" and not self._document.plan.nodes):
            self.open_wanted.emit(paths[0])
        elif suffix == ".toml":
            self.question.clear()
            self.question.addAction("Add as a Subgraph", lambda: self.add_files(paths, position))
            self.question.addAction("Open", lambda: self.open_wanted.emit(paths[0]))
            self.question.popup(self._canvas.mapToGlobal(self._canvas.mapFromScene(position)))
        elif paths:
            self.add_files(paths, position)
        elif data.text() in self._document.types:
            self.add(data.text(), position, wire.link if wire else None)
        else:
            with self._desk.refusing("Not added"):
                self._desk.selection.set(*paste(self._document, data.text(), (position.x(), position.y())).nodes)

    def _continue_wire(self, drag: WireDrag, position: QPointF) -> None:
        def add(type_name: str) -> None:
            document, node_type = self._document, self._document.types[type_name]
            x, y = position.x() - (NODE_WIDTH if drag.seeks_output else 0), position.y() - (NODE_HEIGHT + HEADER) / 2
            with self._desk.refusing("Not added"):
                with document.edit(f"add {type_name}"):
                    name = document.add_node(type_name, self._free((x, y)))
                    document.rewire([], drag.link_to(name, drag.best_port(node_type)[0]))
                self._show(name)

        side = "before" if drag.seeks_output else "after"
        self._offer(f"Add {side} {drag.anchor.node.node_name}", lambda each: drag.best_port(each)[1], position, add)

    def _offer(self, prompt: str, fitness: Callable[[NodeType], int], at: QPointF, then: Callable[[str], None]) -> None:
        """The fittest first, and none whose fitness is 0."""
        fitting = sorted(filter(fitness, by_category(self._document.types)), key=fitness, reverse=True)
        candidates = list(map(Candidate.of, fitting))
        self.popup.offer(prompt, candidates, self._canvas.mapToGlobal(self._canvas.mapFromScene(at)), then)

    def _free(self, place: Point) -> Point:
        return free_place(place, self._document.plan, self._document.places)

    def _show(self, name: str, *neighbours: str) -> None:
        self._desk.selection.set(name)
        self._canvas.bring_into_view(*(self._canvas.nodes[each] for each in (name, *neighbours)))
        self._canvas.setFocus()


def _place_around(position: QPointF) -> Point:
    return position.x() - NODE_WIDTH / 2, position.y() - (NODE_HEIGHT + HEADER) / 2
