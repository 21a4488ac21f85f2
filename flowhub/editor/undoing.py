"""Undo and Redo, for the graph and for a composition."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from PySide6.QtGui import QKeySequence

from flowhub.editor.desk import Desk
from flowhub.editor.plain_text import caption
from flowhub.editor.status import flash
from flowhub.graph.history import History


class Undoable(Protocol):
    history: History

    def undo(self) -> None: ...

    def redo(self) -> None: ...


class Undoing:
    def __init__(self, desk: Desk, document: Undoable) -> None:
        """Call `refresh` after each change to the document."""
        self._window, self._document = desk.window, document
        add, key = desk.commands.add, QKeySequence.StandardKey
        self.undo = add("Edit/history", "Undo", self._undo, key.Undo)
        self.redo = add("Edit/history", "Redo", self._redo, key.Redo, "Ctrl+Shift+Z", "Ctrl+Y")
        for action in (self.undo, self.redo):  # or both would follow the text, which has names in it
            action.setIconText(action.text())
            action.setToolTip(action.text())

    def refresh(self) -> None:
        history = self._document.history
        for action, label in ((self.undo, history.undo_label), (self.redo, history.redo_label)):
            action.setEnabled(label is not None)
            action.setText(caption(f"{action.iconText()} {label or ''}".strip()))

    def _undo(self) -> None:
        self._travel(f"Undone: {self._document.history.undo_label}", self._document.undo)

    def _redo(self) -> None:
        self._travel(f"Redone: {self._document.history.redo_label}", self._document.redo)

    def _travel(self, news: str, step: Callable[[], None]) -> None:
        flash(self._window, news)
        step()
