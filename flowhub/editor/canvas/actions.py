"""The commands that act on what is selected on the canvas."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication, QMenu

from flowhub.editor import theme
from flowhub.editor.canvas.adding import Adder
from flowhub.editor.canvas.inline import InlineEditor
from flowhub.editor.canvas.node_item import HEADER, CanvasNode
from flowhub.editor.canvas.note_item import CanvasNote
from flowhub.editor.canvas.view import Canvas
from flowhub.editor.desk import Desk
from flowhub.editor.search import Candidate
from flowhub.graph import clipboard, notes, reshaping
from flowhub.graph.arranging import NODE_WIDTH

_Key = QKeySequence.StandardKey
_NEED_THE_CANVAS = ("Edit/clipboard", "Edit/select", "Node/add", "Node/change", "Node/arrange")
_CONTEXT_SECTIONS = ("Node/add", "Node/change", "Edit/clipboard", "Node/subgraph", "Node/arrange")


class CanvasActions(QObject):
    node_opened = Signal(str)

    def __init__(self, desk: Desk, canvas: Canvas, adder: Adder) -> None:
        super().__init__(canvas)
        self._desk, self._document, self._canvas, self._adder = desk, desk.document, canvas, adder
        self.inline, self.menu = InlineEditor(canvas), QMenu(canvas)
        self._add_commands()
        canvas.menu_wanted.connect(self._show_menu)
        canvas.double_clicked.connect(self._open)
        canvas.selected.connect(self._enable)
        desk.selection.changed.connect(self._enable)
        self._enable()

    def copy(self) -> None:
        QApplication.clipboard().setText(self._selection_as_text())

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        self._paste(QApplication.clipboard().text(), self._canvas.pointer or self._canvas.middle, "paste")

    def duplicate(self) -> None:
        self._paste(self._selection_as_text(), None, "duplicate")

    def delete(self) -> None:
        chosen = self._canvas.selected_notes
        with self._document.edit(f"delete {', '.join([*self._names, *chosen]) or 'wires'}"):
            self._document.remove(self._names, self._canvas.selected_links)
            notes.remove_notes(self._document, chosen)

    def dissolve(self) -> None:
        reshaping.dissolve(self._document, self._names)

    def rename(self) -> None:
        if name := self._desk.selection.only:
            self._canvas.bring_into_view(node := self._canvas.nodes[name])
            area = self._canvas.mapFromScene(QRectF(node.x(), node.y(), NODE_WIDTH, HEADER)).boundingRect()
            self.inline.begin(name, area, partial(self._rename, name))
        elif chosen := self._canvas.selected_notes:
            item = self._canvas.drawing.notes[chosen[0]]
            area = self._canvas.mapFromScene(item.mapToScene(item.text_area)).boundingRect()
            self.inline.begin(item.note.text, area, partial(self._write, chosen[0]), has_lines=not item.note.backdrop)

    def toggle_bypass(self) -> None:
        with self._desk.refusing("Not bypassed"):
            self._document.set_bypassed(self._names, not self._are_bypassed)
        self._enable()

    def toggle_enabled(self) -> None:
        with self._desk.refusing("Not changed"):
            self._document.set_enabled(self._names, self._are_disabled)
        self._enable()

    def add_note(self) -> None:
        at = self._canvas.pointer or self._canvas.middle
        self._add_note(notes.Note("Note", (at.x(), at.y()), color="yellow"))

    def add_backdrop(self) -> None:
        at = self._canvas.pointer or self._canvas.middle
        empty = notes.Note("Backdrop", (at.x(), at.y()), (460, 200), backdrop=True, color="blue")
        self._add_note(reshaping.backdrop_around(self._document, self._names) if self._names else empty)

    def tidy(self) -> None:
        reshaping.tidy(self._document, self._names if len(self._names) > 1 else self._document.plan.nodes)
        self._canvas.fit()

    def find(self) -> None:
        nodes = self._canvas.nodes
        found = [Candidate(name, node.node_type.category, node.node_type.name, "") for name, node in nodes.items()]
        at = self._canvas.mapToGlobal(QPoint(self._canvas.width() // 2 - 150, 10))
        self._adder.popup.offer("Find a node", found, at, self._desk.selection.reveal)

    def _add_commands(self) -> None:
        add, canvas = self._desk.commands.add, self._canvas
        self._need_items = [
            add("Edit/clipboard", "Cu&t", self.cut, _Key.Cut),
            add("Edit/clipboard", "&Copy", self.copy, _Key.Copy),
        ]
        add("Edit/clipboard", "&Paste", self.paste, _Key.Paste)
        self._need_items.append(add("Edit/clipboard", "D&uplicate", self.duplicate, "Ctrl+D"))
        self._delete = add("Edit/clipboard", "&Delete", self.delete, "Del", "Backspace")
        dissolve = add("Edit/clipboard", "Delete and &Reconnect", self.dissolve, "Ctrl+Del", "Ctrl+Backspace")
        add("Edit/select", "Select &All", self._select_all, _Key.SelectAll)
        add("Node/add", "Add &Note", self.add_note, "Ctrl+T")
        add("Node/add", "Add Bac&kdrop", self.add_backdrop, "Ctrl+Shift+B")
        self._need_items.append(add("Node/change", "&Rename", self.rename, "F2"))
        self._bypass = add("Node/change", "&Bypass", self.toggle_bypass, "Ctrl+B")
        self._disable = add("Node/change", "&Disable", self.toggle_enabled, "Ctrl+E")
        self._need_nodes = [dissolve, self._bypass, self._disable]
        for action in (self._bypass, self._disable):
            action.setCheckable(True)
        self._colours = QMenu("Note &Colour", canvas)
        for name in notes.COLORS:
            self._colours.addAction(theme.swatch(name), name.capitalize(), partial(self._recolour, name))
        self._desk.commands.insert("Node/change", self._colours.menuAction())
        add("Node/arrange", "&Lay Out", self.tidy, "Ctrl+L")
        # Other panels have their own uses for keys, and a slip there must not change the show.
        for action in (action for section in _NEED_THE_CANVAS for action in self._desk.commands.sections[section]):
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            canvas.addAction(action)
        add("Edit/select", "&Find Node…", self.find, "Ctrl+F")
        add("View/canvas", "&Fit Graph", canvas.fit, "Ctrl+0")
        add("View/canvas", "Zoom &In", lambda: canvas.zoom_by(1.25), "Ctrl++", "Ctrl+=")
        add("View/canvas", "Zoom &Out", lambda: canvas.zoom_by(0.8), "Ctrl+-")

    @property
    def _names(self) -> tuple[str, ...]:
        return self._desk.selection.names

    @property
    def _are_bypassed(self) -> bool:
        return bool(self._names) and all(self._document.plan.nodes[name].is_bypassed for name in self._names)

    @property
    def _are_disabled(self) -> bool:
        return bool(self._names) and not any(self._document.plan.nodes[name].is_enabled for name in self._names)

    def _enable(self) -> None:
        has_nodes, has_notes = bool(self._names), bool(self._canvas.selected_notes)
        for action in self._need_nodes:
            action.setEnabled(has_nodes)
        for action in self._need_items:
            action.setEnabled(has_nodes or has_notes)
        self._delete.setEnabled(has_nodes or bool(self._canvas.scene().selectedItems()))
        self._colours.menuAction().setEnabled(has_notes)
        self._bypass.setChecked(self._are_bypassed)
        self._disable.setChecked(self._are_disabled)

    def _show_menu(self, at: QPoint) -> None:
        self.menu.clear()
        for section in _CONTEXT_SECTIONS:
            self.menu.addActions([each for each in self._desk.commands.sections.get(section, []) if each.isEnabled()])
            self.menu.addSeparator()
        self.menu.popup(at)

    def _open(self, position: QPointF) -> None:
        node = self._canvas.item_at(position, CanvasNode)
        if node and position.y() > node.y() + HEADER:
            self.node_opened.emit(node.node_name)
        elif item := node or self._canvas.item_at(position, CanvasNote):
            self._canvas.select(item)
            self.rename()
        else:
            self._adder.search()

    def _selection_as_text(self) -> str:
        return clipboard.copy(self._document, self._names, self._canvas.selected_notes)

    def _paste(self, text: str, corner: QPointF | None, label: str) -> None:
        with self._desk.refusing("Not pasted"):
            pasted = clipboard.paste(self._document, text, corner.toTuple() if corner else None, label)
            drawing = self._canvas.drawing
            items = [drawing.nodes[name] for name in pasted.nodes] + [drawing.notes[name] for name in pasted.notes]
            self._canvas.select(*items)
            self._canvas.bring_into_view(*items)

    def _select_all(self) -> None:
        self._canvas.select(*self._canvas.drawing.boxes)

    def _rename(self, old: str, new: str) -> None:
        if old in self._document.plan.nodes:
            with self._desk.refusing("Not renamed"):
                self._document.rename(old, new)
                self._desk.selection.set(new)

    def _add_note(self, note: notes.Note) -> None:
        self._canvas.select(self._canvas.drawing.notes[notes.add_note(self._document, note)])
        self._canvas.bring_into_view(*self._canvas.scene().selectedItems())
        self.rename()

    def _write(self, name: str, text: str) -> None:
        if name in self._canvas.drawing.notes:
            notes.change_note(self._document, name, text=text)

    def _recolour(self, color: str) -> None:
        with self._document.edit("change the colour"):
            for name in self._canvas.selected_notes:
                notes.change_note(self._document, name, color=color)
