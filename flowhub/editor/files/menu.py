"""New, open and save, with their dialogs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFileDialog, QStackedWidget

from flowhub.editor.desk import Desk
from flowhub.editor.files.autosave import Autosave, GraphWork
from flowhub.editor.files.disk_watch import DiskWatch
from flowhub.editor.files.kinds import kind_of
from flowhub.editor.files.new_window import open_in_new_window
from flowhub.editor.files.questions import (
    Button,
    ask_before_leaving,
    ask_for_name,
    complain,
    is_logging_out,
    may_save_over,
)
from flowhub.editor.files.welcome import Welcome
from flowhub.errors import FlowHubError
from flowhub.examples import load_for_editing
from flowhub.graph.document import Graph
from flowhub.graph.tables import folder_of

if TYPE_CHECKING:
    from flowhub.editor.attaching.remote_file import RemoteFile

_Key = QKeySequence.StandardKey


class FileMenu(QObject):
    opened = Signal()

    def __init__(self, desk: Desk, pages: QStackedWidget) -> None:
        """`pages` holds the docks, and is where the start page goes."""
        super().__init__(desk.window)
        self._desk, self._window, self._document = desk, desk.window, desk.document
        self._settings = desk.settings
        self._openers: dict[str, Callable[[Path], object]] = {}
        self._is_given_up = False  # by the user, a moment ago
        self.remote: RemoteFile | None = None  # while the editor is attached
        self.autosave, self.disk_watch = Autosave(desk, GraphWork(desk.document)), DiskWatch(desk)
        desk.document.listeners.append(self.autosave.schedule)
        add = desk.commands.add
        add("File/open", "&New", self.new, _Key.New)
        add("File/open", "New &Window", self.open_in_new_window)
        self.open_action = add("File/open", "&Open…", self.ask_and_open, _Key.Open)
        self.welcome = Welcome(desk, pages, self)
        self.save_action = add("File/save", "&Save", self.save, _Key.Save)
        add("File/save", "Save &As…", self.save_as, "Ctrl+Shift+S")

    def close(self) -> None:
        """The window is going. Unsaved work is kept for recovery, unless the user has just discarded it."""
        self.commit_typing()
        self.disk_watch.close()
        self.autosave.close(keeps_work=not self._is_given_up)

    def add_opener(self, suffix: str, opener: Callable[[Path], object]) -> None:
        """Leave files with a suffix such as ".flowhub" to `opener`, which may raise FlowHubError."""
        self._openers[suffix] = opener

    def has_opener(self, path: Path) -> bool:
        return kind_of(path) in self._openers

    def can_open(self, path: Path) -> bool:
        return path.suffix.lower() == ".toml" or self.has_opener(path)

    def new(self) -> None:
        if self.may_discard():
            self.show(Graph())

    def open_in_new_window(self, path: Path | None = None) -> None:
        with self._desk.refusing("Not opened"):
            open_in_new_window(path, self._desk.registry.folders)
            self._desk.journal.note("Opening another window…")

    def ask_and_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self._window, "Open a graph or a composition", str(self._folder()), _filter(*self._openers)
        )
        if name:
            self.open(Path(name))

    def open(self, path: Path) -> None:
        try:
            if self.has_opener(path):
                self._openers[kind_of(path)](path)
                return
            load_for_editing(path)  # a file that cannot be read should not cost a question, or the show
            if self.may_discard():
                self.show(load_for_editing(path))
        except FlowHubError as error:
            complain(self._window, error)

    def show(self, graph: Graph, saved_text: str | None = None) -> None:
        """`saved_text` is what its file held, if the graph has unsaved changes."""
        self._desk.session.stop()  # opening a graph starts nothing
        self._is_given_up = False
        self._document.reset(graph, saved_text)
        self._remember()
        if saved_text is not None:
            self.disk_watch.check()
        self.opened.emit()

    def save(self) -> bool:
        if self.remote:
            self.commit_typing()
            return self.remote.save()
        path = self._document.graph.path
        if path is None:
            return self.save_as()
        if self._document.has_changed_on_disk() and not may_save_over(self._window, path.name):
            return False
        return self._save_to(None)

    def save_as(self) -> bool:
        suggested = self._document.graph.path or self._folder() / "show.toml"
        title = "Save a copy here" if self.remote else "Save the graph"
        path = ask_for_name(self._window, title, suggested, dict.fromkeys(_filter().split(";;"), "toml"))
        return path is not None and self._save_to(path)

    def may_discard(self) -> bool:
        """Whether the document may go and its show end, after asking the user if anything is at stake."""
        self.commit_typing()
        if is_logging_out():
            return self.autosave.flush()
        answer = self.remote.ask_before_leaving() if self.remote else ask_before_leaving(self._desk)
        if answer == Button.Discard:
            self._is_given_up = True
            QTimer.singleShot(0, self, self._hold_on)
        return answer == Button.Discard or (answer == Button.Save and self.save())

    def commit_typing(self) -> None:
        """A field stores its text when it loses the focus, which a shortcut does not take from it."""
        if widget := self._window.focusWidget():
            widget.clearFocus()
            widget.setFocus()

    def _hold_on(self) -> None:
        """The window has stayed open after all."""
        self._is_given_up = False

    def _folder(self) -> Path:
        """Where a file dialog begins."""
        recent = [] if self._document.graph.path else self._settings.recent_files
        return recent[0].parent if recent else folder_of(self._document.graph)

    def _remember(self) -> None:
        if path := self._document.graph.path:
            self._settings.add_recent_file(path)

    def _save_to(self, path: Path | None) -> bool:
        self.commit_typing()
        try:
            if self.remote and path:
                self.remote.save_copy(path)
                return True
            self._document.save(path)
        except FlowHubError as error:
            complain(self._window, error)
            return False
        self._remember()
        self._desk.journal.note(f"Saved {self._document.graph.path}")
        return True


def _filter(*other_suffixes: str) -> str:
    return f"FlowHub files ({' '.join(f'*{suffix}' for suffix in ('.toml', *other_suffixes))});;All files (*)"
