"""The Compose workspace: it makes its parts, and lays them out."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QDropEvent, QHideEvent, QShowEvent
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from flowhub.editor import theme
from flowhub.editor.compose.document import EditableComposition
from flowhub.editor.compose.files import CompositionFiles
from flowhub.editor.compose.finder import Finder
from flowhub.editor.compose.floor import Floor
from flowhub.editor.compose.menus import Menus
from flowhub.editor.compose.panels import STYLE, Panel
from flowhub.editor.compose.playhead import Playhead
from flowhub.editor.compose.preview import Preview
from flowhub.editor.compose.remarks import Remarks
from flowhub.editor.compose.rendering import Renderer
from flowhub.editor.compose.shelf import Shelf
from flowhub.editor.compose.studio import Studio
from flowhub.editor.compose.timeline import Timeline
from flowhub.editor.compose.worker import Worker
from flowhub.editor.desk import Desk
from flowhub.editor.files.kinds import files_in
from flowhub.editor.plain_text import LINE
from flowhub.editor.widgets import PlainLabel
from flowhub.library import Library

_ACROSS, _DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Workspace(QWidget):
    dropped = Signal(list)  # files and folders
    player_wanted = Signal(Path)

    def __init__(self, desk: Desk) -> None:
        """`desk` has menus with the `SECTIONS` of `menus`."""
        super().__init__(acceptDrops=True, styleSheet=STYLE)
        self.document = document = EditableComposition(self)
        self.studio = studio = Studio(
            desk, document, Renderer(document), Playhead(self), Library(), Worker("searching", self)
        )
        self.files = CompositionFiles(studio)
        self.shelf = Shelf(studio)
        self.finder = Finder(studio, self.shelf)
        self.floor, self.timeline = Floor(studio), Timeline(studio)
        self.preview, self.remarks = Preview(studio), Remarks(studio.renderer)
        self.menus = Menus(self)
        self._clock = PlainLabel("", theme.DIM, room=LINE)
        self._lay_out()
        self.setFocusProxy(self.timeline)

        studio.renderer.changed.connect(self._follow_motion)
        studio.playhead.moved.connect(self._show_time)
        self._show_time()

    def hand_to_graph(self) -> None:
        """A player reads the file, so that has to be up to date."""
        document = self.document
        is_saved = document.composition.path is not None and not document.is_modified
        if (is_saved or self.files.save()) and (path := document.composition.path):
            self.player_wanted.emit(path)

    def fit(self) -> None:
        self.floor.fit()
        self.timeline.fit()

    def shut_down(self, *, keeps_work: bool) -> None:
        """An export that has begun is finished."""
        self.files.autosave.close(keeps_work=keeps_work)
        self.shelf.importer.cancel()
        self.studio.playhead.pause()
        self.studio.renderer.worker.close()
        self.studio.librarian.close()

    def showEvent(self, event: QShowEvent) -> None:
        self.studio.renderer.refresh()  # a take may have changed, or come back

    def hideEvent(self, event: QHideEvent) -> None:
        self.studio.playhead.pause()

    def dragEnterEvent(self, event: QDropEvent) -> None:
        event.setAccepted(bool(files_in(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.dropped.emit(files_in(event.mimeData()))

    def _lay_out(self) -> None:
        library = _split(_DOWN, {self.shelf: 190, self.finder: 500})
        views = _split(_ACROSS, {self._floor_panel(): 540, self.preview: 480})
        below = _split(_ACROSS, {self._timeline_panel(): 740, self.remarks: 280})
        whole = _split(_ACROSS, {library: 340, _split(_DOWN, {views: 480, below: 210}): 1020})
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(whole)

    def _floor_panel(self) -> Panel:
        panel, path_actions = Panel("Floor"), [self.floor.drawing, self.menus.loop, self.menus.clear_path]
        for action in path_actions:
            panel.add_button(action)
        panel.bar.addStretch()
        panel.add_command("Fit", "Show the whole path", self.floor.fit)
        panel.column.addWidget(self.floor, 1)
        self.floor.addActions([self.menus.delete, *path_actions])
        self.floor.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        return panel

    def _timeline_panel(self) -> Panel:
        panel, menus = Panel("Timeline"), self.menus
        for action in menus.transport:
            panel.add_button(action)
        panel.bar.addSpacing(6)
        panel.bar.addWidget(self._clock)
        panel.bar.addStretch()
        for action in (menus.for_clips[0], menus.delete):
            panel.add_button(action)
        panel.add_command("Fit", "Show all clips", self.timeline.fit)
        panel.column.addWidget(self.timeline, 1)
        self.timeline.addActions([*menus.for_clips, menus.delete])
        self.timeline.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        return panel

    def _follow_motion(self) -> None:
        motion = self.studio.renderer.rendition.motion
        self.studio.playhead.set_duration(float(motion.times[-1]) if motion else 0.0)

    def _show_time(self) -> None:
        playhead = self.studio.playhead
        self._clock.setText(f"{playhead.time:.2f} / {playhead.duration:.2f} s")


def _split(way: Qt.Orientation, sizes: dict[QWidget, int]) -> QSplitter:
    """The sizes are shares of the room."""
    splitter = QSplitter(way, handleWidth=2, childrenCollapsible=False)
    for widget in sizes:
        splitter.addWidget(widget)
    splitter.setSizes([10 * size for size in sizes.values()])
    return splitter
