"""The switch between Graph and Compose. The menus and the toolbar change too, so no key reaches what is hidden."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QApplication, QStackedWidget, QToolBar

from flowhub.editor.commands import Commands
from flowhub.editor.desk import Desk
from flowhub.editor.files.kinds import COMPOSITION
from flowhub.editor.files.menu import FileMenu
from flowhub.editor.files.questions import is_logging_out
from flowhub.editor.files.recovery import LostWork

if TYPE_CHECKING:
    from flowhub.editor.compose.workspace import Workspace

_SHARED_SECTIONS = ("File/quit", "View/workspaces", "Run/engine")


class Switch(QObject):
    """It imports and builds the workspace when that is first shown, so that the editor starts no later for it."""

    changed = Signal()  # what is showing, or its name, or whether that is saved
    player_wanted = Signal(Path)

    def __init__(self, desk: Desk, files: FileMenu, pages: QStackedWidget) -> None:
        super().__init__(desk.window)
        self.workspace: Workspace | None = None
        self.graph_toolbar = QToolBar("Graph", movable=False)
        self._desk, self._files, self._pages = desk, files, pages
        self._graph_menus = desk.window.menuBar().actions()
        self._compose_menus: list[QAction] = []
        self._compose_toolbar = QToolBar("Compose", desk.window, movable=False, visible=False)
        self.graph_action = desk.commands.add("View/workspaces", "&Graph", self.show_graph, "F3")
        self.compose_action = desk.commands.add("View/workspaces", "Co&mpose", self.show_compose, "F4")
        group = QActionGroup(self)
        for action, tip in ((self.graph_action, "Wire the show"), (self.compose_action, "Make motion from takes")):
            action.setCheckable(True)
            action.setToolTip(f"{tip} ({action.shortcut().toString()})")
            group.addAction(action)
        self.graph_action.setChecked(True)
        files.add_opener(COMPOSITION, self.open)
        files.opened.connect(self.show_graph)
        files.welcome.page.compose_chosen.connect(self.show_compose)
        files.welcome.recover_composition = self._recover
        pages.currentChanged.connect(self._follow_page)

    @property
    def showing(self) -> Workspace | None:
        return self.workspace if self._pages.currentWidget() is self.workspace else None

    def show_graph(self) -> None:
        if self.showing:
            self._pages.setCurrentWidget(self._desk.docks)
            self._desk.docks.centralWidget().setFocus()

    def show_compose(self) -> Workspace:
        self._files.commit_typing()
        workspace = self.workspace = self.workspace or self._build()
        self._files.welcome.hide_page()
        self._pages.setCurrentWidget(workspace)
        workspace.setFocus()
        return workspace

    def open(self, path: Path) -> None:
        """Raises FlowHubError."""
        from flowhub.formats.composition.document import Composition

        Composition.load(path)  # a file that cannot be read changes nothing
        self.show_compose().files.open(path)

    def may_close(self, may_discard_graph: Callable[[], bool]) -> bool:
        """Work is given up only once both workspaces have agreed."""
        workspace = self.workspace
        if (workspace and not workspace.files.may_discard()) or not may_discard_graph():
            return False
        if workspace:
            workspace.shut_down(keeps_work=is_logging_out())
        return True

    def close(self) -> None:
        """Unsaved work is kept for recovery, unless `may_close` has had it discarded."""
        if self.workspace:
            self.workspace.shut_down(keeps_work=True)

    def _build(self) -> Workspace:
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            from flowhub.editor.compose.menus import SECTIONS
            from flowhub.editor.compose.workspace import Workspace

            bar = self._desk.window.menuBar()
            commands = Commands(bar, SECTIONS)
            self._compose_menus = bar.actions()[len(self._graph_menus) :]
            workspace = Workspace(replace(self._desk, commands=commands))
        finally:
            QApplication.restoreOverrideCursor()
        files, menus = self._files, workspace.menus
        shared = {section: self._desk.commands.sections[section] for section in _SHARED_SECTIONS}
        shared["File/open"] = [files.open_action, files.welcome.recent_menu.menuAction(), files.welcome.page_action]
        for section, actions in shared.items():
            for action in actions:
                commands.insert(section, action)
        self._compose_toolbar.addActions([files.open_action, menus.save, menus.undoing.undo, menus.undoing.redo])
        self._compose_toolbar.addSeparator()
        self._compose_toolbar.addActions([menus.export, menus.add_to_graph])
        self._desk.window.addToolBar(self._compose_toolbar)
        self._pages.addWidget(workspace)
        workspace.document.changed.connect(self.changed)
        workspace.player_wanted.connect(self._hand_over)
        workspace.dropped.connect(self._take_drop, Qt.ConnectionType.QueuedConnection)  # a question would hold it up
        return workspace

    def _follow_page(self) -> None:
        is_composing, bar = self.showing is not None, self._desk.window.menuBar()
        bar.clear()
        bar.addActions(self._compose_menus if is_composing else self._graph_menus)
        self.graph_toolbar.setVisible(not is_composing)
        self._compose_toolbar.setVisible(is_composing)
        (self.compose_action if is_composing else self.graph_action).setChecked(True)
        self.changed.emit()

    def _take_drop(self, paths: list[Path]) -> None:
        if len(paths) == 1 and self._files.can_open(paths[0]):
            self._files.open(paths[0])
        else:
            self.show_compose().shelf.importer.add(paths)

    def _hand_over(self, path: Path) -> None:
        self.show_graph()
        self.player_wanted.emit(path)

    def _recover(self, work: LostWork) -> bool:
        return self.show_compose().files.recover(work)
