"""The main window: it lays the views out, and connects them to the document and the session."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSplitter, QToolButton

from flowhub.editor import theme
from flowhub.editor.canvas import Canvas
from flowhub.editor.file_menu import FileMenu
from flowhub.editor.health import health_of
from flowhub.editor.inspector import Inspector
from flowhub.editor.overlay import overlay_of
from flowhub.editor.palette import Palette
from flowhub.editor.session import Session
from flowhub.editor.viewport import Viewport
from flowhub.graph.editing import EditableGraph
from flowhub.runtime.registry import Registry

_Key = QKeySequence.StandardKey


class Window(QMainWindow):
    def __init__(self, make_registry: Callable[[], Registry]) -> None:
        """`make_registry` must be picklable, as the engine's process calls it too."""
        super().__init__()
        registry = make_registry()
        self.document = EditableGraph(registry.types)
        self.session = Session(self.document, make_registry)
        self.canvas = Canvas(self.document)
        self.node_palette = Palette(registry.sorted_types())
        self.inspector = Inspector(self.document)
        self.viewport = Viewport()
        self.files = FileMenu(self, self.document, self.session)
        self._run_state = theme.label(wraps=False)
        self._lay_out()
        self._add_actions()

        self.document.listeners.append(self._show_document)
        self.files.opened.connect(self._show_new_document)
        self.files.saved.connect(lambda path: self.statusBar().showMessage(f"Saved {path}", 5000))
        self.node_palette.chosen.connect(self._add_node)
        self.canvas.selection_changed.connect(self._show_selection)
        self.canvas.refused.connect(lambda reason: self.statusBar().showMessage(f"Not wired: {reason}", 8000))
        self.inspector.pressed.connect(self.session.act)
        self.session.reported.connect(self._show_health)
        self.session.state_changed.connect(self._show_run_state)
        self.session.scene_arrived.connect(lambda: self.viewport.show_frame(self.session.scene))
        self.session.failed.connect(lambda reason: self.statusBar().showMessage(f"Stopped: {reason}"))
        self._show_document()
        self._show_run_state()
        if registry.problems:
            problems = theme.label(
                f"Plugins not loaded: {len(registry.problems)}", f"color: {theme.ERROR}", wraps=False
            )
            problems.setToolTip("".join(f"<p>{html.escape(problem)}</p>" for problem in registry.problems))
            self.statusBar().insertPermanentWidget(0, problems)
            self.statusBar().showMessage(registry.problems[0])

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(self.files.may_discard())
        if event.isAccepted():
            self.session.close()

    def _lay_out(self) -> None:
        middle = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=2)
        middle.addWidget(self.viewport)
        middle.addWidget(self.canvas)
        middle.setSizes([1000, 1000])
        columns = QSplitter(childrenCollapsible=False, handleWidth=2)
        for stretch, widget in ((0, self.node_palette), (1, middle), (0, self.inspector)):
            columns.addWidget(widget)
            columns.setStretchFactor(columns.count() - 1, stretch)
        self.inspector.setMinimumWidth(260)
        columns.setSizes([185, 800, 310])
        self.setCentralWidget(columns)
        self.statusBar().addPermanentWidget(self._run_state)
        self.statusBar().setSizeGripEnabled(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    def _add_actions(self) -> None:
        def add(menu: QMenu, text: str, slot: Callable[[], object], *keys: QKeySequence.StandardKey | str) -> QAction:
            action = menu.addAction(text)
            action.triggered.connect(lambda: slot())
            sequences = [
                s for k in keys for s in ([QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k))
            ]
            action.setShortcuts(list({sequence.toString(): sequence for sequence in sequences}.values()))
            return action

        file, edit, view, run = (self.menuBar().addMenu(title) for title in ("&File", "&Edit", "&View", "&Run"))
        add(file, "&New", self.files.new, _Key.New)
        open_action = add(file, "&Open…", self.files.ask_and_open, _Key.Open)
        save_action = add(file, "&Save", self.files.save, _Key.Save)
        add(file, "Save &As…", self.files.save_as, "Ctrl+Shift+S")
        file.addSeparator()
        add(file, "&Quit", self.close, "Ctrl+Q")
        self.undo_action = add(edit, "Undo", self.document.undo, _Key.Undo)
        self.redo_action = add(edit, "Redo", self.document.redo, _Key.Redo, "Ctrl+Shift+Z", "Ctrl+Y")
        edit.addSeparator()
        add(edit, "&Add Node…", self.node_palette.search.setFocus, "Ctrl+K")
        add(edit, "&Delete", self.canvas.delete_selected, "Del", "Backspace")
        add(edit, "Select A&ll", lambda: self.canvas.select(*self.canvas.nodes), _Key.SelectAll)
        fit_action = add(view, "&Fit Graph", self.canvas.fit, "Ctrl+0")
        self.run_action = add(run, "Start", self._toggle_running, "F5")

        toolbar = self.addToolBar("Main")
        toolbar.setMovable(False)
        self._run_button = QToolButton(objectName="run")
        self._run_button.setDefaultAction(self.run_action)
        toolbar.addWidget(self._run_button)
        for group in ((open_action, save_action), (self.undo_action, self.redo_action), (fit_action,)):
            toolbar.addSeparator()
            toolbar.addActions(group)
        self.undo_action.setIconText("Undo")
        self.redo_action.setIconText("Redo")

    @property
    def _is_playing(self) -> bool:
        return self.session.is_running and not self.session.is_standing_by

    def _toggle_running(self) -> None:
        self.files.commit_typing()
        if self._is_playing:
            self.session.stop()
        else:
            self.statusBar().clearMessage()
            self.session.start()

    def _add_node(self, type_name: str) -> None:
        self.canvas.add(type_name)
        self.canvas.setFocus()

    def _show_new_document(self) -> None:
        self.canvas.select()
        self.canvas.fit()
        self.canvas.setFocus()

    def _show_document(self) -> None:
        document = self.document
        self.setWindowTitle(f"{(document.graph.path or Path('Untitled')).name}[*] - FlowHub")
        self.setWindowModified(document.is_modified)
        for action, verb, label in (
            (self.undo_action, "Undo", document.undo_label),
            (self.redo_action, "Redo", document.redo_label),
        ):
            action.setEnabled(label is not None)
            action.setText(f"{verb} {(label or '')[:40].replace('&', '&&')}".strip())
        self._show_selection()

    def _show_selection(self) -> None:
        selected, nodes = self.canvas.selected_names, self.document.plan.nodes
        self.inspector.show_node(selected[0] if len(selected) == 1 else None)
        # With nothing selected, show the end of the line: what the audience gets.
        wired = [name for name, node in nodes.items() if node.wires]
        sinks = [name for name in wired if not self.canvas.nodes[name].output_ports]
        watched = next(iter(selected or sinks or wired[::-1] or nodes), None)
        if watched != self.session.watched:
            self.session.watched = watched
            self.viewport.show_frame(None)
        self._show_health()

    def _show_health(self) -> None:
        plan, session = self.document.plan, self.session
        healths = {name: health_of(name, plan, session.reports.get(name)) for name in plan.nodes}
        self.canvas.show_health(healths)
        if self.inspector.shown_name in healths:
            self.inspector.show_health(healths[self.inspector.shown_name])
        if not session.is_running:
            caption = "Stopped. Start (F5) runs the graph."
        elif session.watched is None:
            caption = "Add a source to see it here."
        elif not session.reports:
            caption = "Starting. The first time takes a few seconds."
        else:
            caption = f"{session.watched}: {healths[session.watched].headline}"
        self.viewport.caption.setText(caption)
        self.viewport.show_overlay(overlay_of(session.watched, self.document, session.reports))
        failing = [name for name, health in healths.items() if health.is_error]
        state = "Running" if self._is_playing else "Stopped by a cue" if session.is_running else "Stopped"
        self._run_state.setText(f"{state}, errors in {', '.join(failing)[:60]}  " if failing else f"{state}  ")
        self._run_state.setStyleSheet(f"color: {theme.ERROR if failing else theme.DIM_TEXT}")

    def _show_run_state(self) -> None:
        self.run_action.setText("Stop" if self._is_playing else "Start")
        self._run_button.setProperty("running", self._is_playing)
        self._run_button.style().polish(self._run_button)
        self._show_health()
