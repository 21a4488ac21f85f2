"""The main window: it makes the parts of the editor, and lays them out."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QToolButton, QVBoxLayout, QWidget

from flowhub.editor.attaching.menu import AttachMenu
from flowhub.editor.canvas.actions import CanvasActions
from flowhub.editor.canvas.adding import Adder
from flowhub.editor.canvas.view import Canvas
from flowhub.editor.commands import Commands
from flowhub.editor.compose.switch import Switch
from flowhub.editor.desk import Desk
from flowhub.editor.docks import Docks
from flowhub.editor.files.menu import FileMenu
from flowhub.editor.help import show_shortcuts
from flowhub.editor.inspector import Inspector
from flowhub.editor.journal import Journal
from flowhub.editor.layout_memory import LayoutMemory
from flowhub.editor.monitors import add_monitors
from flowhub.editor.notices import Notices
from flowhub.editor.palette import Palette
from flowhub.editor.plain_text import CAPTION, fitted
from flowhub.editor.plugins.menu import PluginMenu
from flowhub.editor.running.session import Session
from flowhub.editor.running.watchdog import Watchdog
from flowhub.editor.selection import Selection
from flowhub.editor.sharing import Sharing
from flowhub.editor.stage.viewport import Viewport
from flowhub.editor.status import Status
from flowhub.editor.transport.bar import Transport
from flowhub.editor.undoing import Undoing
from flowhub.graph.editing import EditableGraph
from flowhub.runtime.registry import Registry


class Window(QMainWindow):
    def __init__(self, make_registry: Callable[[], Registry]) -> None:
        """`make_registry` must be picklable, as the engine's process calls it too."""
        super().__init__()
        registry = make_registry()
        self.document = EditableGraph(registry.types)
        self.session = Session(self.document, make_registry)
        selection, commands, docks = Selection(self.document), Commands(self.menuBar()), Docks()
        self.desk = desk = Desk(
            self, registry, self.document, self.session, selection, Journal(), Notices(), commands, docks
        )
        self._status, self.undoing = Status(desk), Undoing(desk, self.document)

        self.canvas = Canvas(desk)
        self.adder = Adder(desk, self.canvas)
        self.canvas_actions = CanvasActions(desk, self.canvas, self.adder)
        self.node_palette = Palette(desk)
        self.inspector = Inspector(desk)
        self.viewport = Viewport(desk)
        docks.setCentralWidget(self.canvas)
        docks.add("Nodes", self.node_palette, "left")
        docks.add("3D View", self.viewport, "stage")
        docks.add("Inspector", self.inspector, "right")
        self.monitors = add_monitors(desk)
        self.pages = QStackedWidget()
        self.pages.addWidget(docks)
        self.files = FileMenu(desk, self.pages)
        self.sharing = Sharing(desk, self.files)
        self.attaching = AttachMenu(desk, self.files)
        self.plugins = PluginMenu(desk)
        self.transport = Transport(desk)
        self.switch = Switch(desk, self.files, self.pages)
        self._watchdog, self._layout_memory = Watchdog(desk), LayoutMemory(desk)
        self.viewport.restore(desk.settings.get("3d_view"))
        self._lay_out()
        self._add_actions()

        self.document.listeners.append(self._show_document)
        self.files.opened.connect(self._show_new_document)
        self.node_palette.chosen.connect(self.adder.add)
        self.canvas_actions.node_opened.connect(self.sharing.open_subgraph)
        self.inspector.entered.connect(self.canvas.setFocus)
        # Queued, or a question would hold up the drag, and with it the file manager.
        self.adder.open_wanted.connect(self.files.open, Qt.ConnectionType.QueuedConnection)
        self.switch.changed.connect(self._show_document)
        self.switch.player_wanted.connect(lambda path: self.adder.play(path, self.canvas.middle))
        self.session.reported.connect(self._show_health)
        self.session.state_changed.connect(self._show_run_state)
        self.session.attachment_changed.connect(self._show_document)
        self._show_document()
        self._show_run_state()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.switch.may_close(self.files.may_discard))
        if event.isAccepted():
            self.shut_down()

    def shut_down(self) -> None:
        """End all that runs in the background, and wait until recordings are finished."""
        self._layout_memory.save()
        self.desk.settings.put("3d_view", self.viewport.preferences())
        self.plugins.close()
        self.sharing.close()
        self.switch.close()
        self.files.close()
        self.session.close()

    def showEvent(self, event: QShowEvent) -> None:
        self._layout_memory.restore()

    def _lay_out(self) -> None:
        column = QVBoxLayout(centre := QWidget())
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.attaching.bar)
        column.addWidget(self.desk.notices)
        column.addWidget(self.pages, 1)
        self.setCentralWidget(centre)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    def _add_actions(self) -> None:
        add = self.desk.commands.add
        add("File/quit", "&Quit", self.close, "Ctrl+Q")
        add("Node/add", "&Search the List of Nodes", self._search_palette, "Ctrl+K")
        add("Help/help", "&Gestures and Shortcuts", lambda: show_shortcuts(self.desk), "F1")
        self.run_action = add("Run/engine", "Start", self._toggle_running, "F5")
        self.run_action.setToolTip("Start or stop the graph (F5)")

        toolbar = self.addToolBar("Main")
        toolbar.setMovable(False)
        for action in (self.switch.graph_action, self.switch.compose_action):
            toolbar.addWidget(tab := QToolButton(objectName="workspace", focusPolicy=Qt.FocusPolicy.NoFocus))
            tab.setDefaultAction(action)
        toolbar.addSeparator()
        self._run_button = QToolButton(objectName="run")
        self._run_button.setDefaultAction(self.run_action)
        toolbar.addWidget(self._run_button)
        self.addToolBar(toolbar := self.switch.graph_toolbar)
        toolbar.addActions([self.files.open_action, self.files.save_action, self.undoing.undo, self.undoing.redo])
        toolbar.addWidget(self.transport)

    @property
    def _offers_to_detach(self) -> bool:
        """A show on another machine cannot be stopped from here."""
        return self.session.attachment is not None and not self.session.is_standing_by

    def _toggle_running(self) -> None:
        self.files.commit_typing()
        if self._offers_to_detach:
            self.attaching.detach()
        elif self.session.is_playing:
            self.session.stop()
        else:
            self.statusBar().clearMessage()
            self.session.start()

    def _search_palette(self) -> None:
        self.files.welcome.hide_page()
        self.desk.docks.reveal("Nodes")
        self.node_palette.search.setFocus()

    def _show_new_document(self) -> None:
        self.canvas.select()
        self.canvas.fit()
        self.canvas.setFocus()

    def _show_document(self) -> None:
        document = self.document
        name = remote.title if (remote := self.files.remote) else (document.graph.path or Path("Untitled")).name
        composing = self.switch.showing
        title = fitted(composing.document.name if composing else name, CAPTION)
        self.setWindowTitle(f"{title.replace('[*]', '[*][*]')}[*] - FlowHub")  # Qt's place for the mark of changes
        self.setWindowModified((composing.document if composing else document).is_modified)
        self.undoing.refresh()
        self._show_health()

    def _show_health(self) -> None:
        self._status.show_health({name: node.health for name, node in self.canvas.nodes.items()})

    def _show_run_state(self) -> None:
        self.run_action.setText("Detach" if self._offers_to_detach else "Stop" if self.session.is_playing else "Start")
        self._run_button.setProperty("running", "elsewhere" if self._offers_to_detach else self.session.is_playing)
        self._run_button.style().polish(self._run_button)
        self._show_health()
