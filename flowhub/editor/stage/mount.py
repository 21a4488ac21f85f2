"""A stage where OpenGL works, and in its place the reason where it does not."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QVBoxLayout, QWidget

from flowhub.editor.stage.camera import Camera, Follower
from flowhub.editor.stage.dragging import Dragging
from flowhub.editor.stage.excuse import Excuse
from flowhub.editor.stage.scenery import Scenery

if TYPE_CHECKING:
    from flowhub.editor.stage.scene import Stage


class Mount(QWidget):
    opened = Signal()
    failed = Signal(bool)  # whether it had worked

    def __init__(self, scenery: Scenery, dragging: Dragging, follow: QAction) -> None:
        """`follow` is the switch of the camera's following. There is no stage before `open`."""
        super().__init__()
        self.stage: Stage | None = None
        self.follower, self.excuse = Follower(Camera()), Excuse()
        self._scenery, self._dragging, self._follow = scenery, dragging, follow
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.addWidget(self.excuse)
        self.excuse.retry.clicked.connect(self.open)
        follow.toggled.connect(self._switch_following)

    def open(self) -> None:
        try:
            from flowhub.editor.stage.scene import Stage  # importing vispy already loads the OpenGL library

            stage = Stage(self._scenery, self.follower, self._dragging)
        except Exception as error:
            self._do_without(error)
            return
        self.stage = stage
        stage.failed.connect(self._do_without, Qt.ConnectionType.QueuedConnection)  # not while it is painting
        stage.let_go.connect(lambda: self._follow.setChecked(False))
        self._column.addWidget(stage)
        self.excuse.hide()
        self.opened.emit()

    def redraw(self) -> None:
        if self.stage:
            self.stage.redraw()

    def frame_all(self) -> None:
        if self.stage:
            self.stage.frame_all()

    def _do_without(self, error: Exception) -> None:
        self.excuse.explain(error)
        stage, self.stage = self.stage, None
        if stage:
            self._dragging.end()
            stage.hide()
            stage.deleteLater()
        self.failed.emit(stage is not None)

    def _switch_following(self, is_on: bool) -> None:
        self.follower.is_on = is_on
        self.follower.forget()
        self.redraw()
