"""The widget that shows the scenery, and takes the mouse."""

from __future__ import annotations

import sys
import time

import numpy as np
from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from flowhub.body.skeleton import Array
from flowhub.editor import theme
from flowhub.editor.stage import handles
from flowhub.editor.stage.camera import Follower, corners_of, pixel_of
from flowhub.editor.stage.canvas import Canvas
from flowhub.editor.stage.dragging import Dragging
from flowhub.editor.stage.grid import square_size
from flowhub.editor.stage.handles import Handle, Motion
from flowhub.editor.stage.labels import Placed, arrange
from flowhub.editor.stage.legend import CONFIDENCE_KEY
from flowhub.editor.stage.lettering import Lettering, Words, knob_boxes, paint_handles
from flowhub.editor.stage.scenery import Scenery

_Button, _Modifier = Qt.MouseButton, Qt.KeyboardModifier
# A picture that takes longer than this many seconds is followed by as long a rest, which keeps the editor usable.
_SLOW = 0.05
# Milliseconds between the pictures of a gliding camera. Scenes come sooner, and then set the pace.
_GLIDE = 45
_HANDLE_ROOM = 0.5  # metres
_WHILE_DRAGGING = f"Shift: finer. {'Command' if sys.platform == 'darwin' else 'Ctrl'}: coarser. Esc cancels."
_HINTS = {
    Motion.MOVE: "Drag to move {} over the floor",
    Motion.LIFT: "Drag to move {} up or down",
    Motion.TURN: "Drag to turn about the vertical",
    Motion.RESIZE: "Drag to move this wall",
}


class Stage(QWidget):
    failed = Signal(Exception)
    let_go = Signal()  # the camera has stopped following

    def __init__(self, scenery: Scenery, follower: Follower, dragging: Dragging) -> None:
        canvas = Canvas()
        super().__init__()
        self.canvas, self.camera = canvas, follower.camera
        self.legend: list[list[Words]] = []
        self.labels: list[Placed] = []
        self.awaits_people = False  # if so, the camera holds still while there are none
        self._scenery, self._follower, self._dragging = scenery, follower, dragging
        self._lettering = Lettering(self.font())
        self._image: QImage | None = None  # unless it is out of date
        self._drawn_at = self._rests_until = 0.0
        self._pointer: Array | None = None  # while it moves the camera
        self._hovered: Handle | None = None
        self._later = QTimer(self, singleShot=True)
        self._later.timeout.connect(self.redraw)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(160, 100)

    def redraw(self) -> None:
        self._image = None
        if (rest := self._rests_until - time.monotonic()) > 0:
            self._later.start(round(1000 * rest) + 1)
        else:
            self.update()

    def frame_all(self) -> None:
        self._stop_following()
        self.camera.frame(self._subject(of_everything=True))
        self.redraw()

    def paintEvent(self, event: QPaintEvent) -> None:
        try:
            size, ratio = (self.width(), self.height()), self.devicePixelRatioF()
            if self._image is None or (size, ratio) != (self.camera.size, self._image.devicePixelRatio()):
                self.camera.size = size
                self._image = self._draw(ratio)
            with QPainter(self) as painter:
                painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
                painter.drawImage(0, 0, self._image)
                painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
                self._annotate(painter, ratio)
        except Exception as error:  # whatever a driver does, the rest of the editor goes on
            self.setUpdatesEnabled(False)
            self.failed.emit(error)

    def _draw(self, pixel_ratio: float) -> QImage:
        started = time.monotonic()
        self._later.stop()
        if not (self._hovered or self._dragging.drag):  # handles hold still under the pointer
            is_idle = not (self._scenery.has_subject or (self.awaits_people and self._follower.has_subject))
            if self._follower.step(self._subject(of_everything=is_idle), min(started - self._drawn_at, 0.1)):
                self._later.start(_GLIDE)
        image = self.canvas.draw(self._scenery.picture(self.camera), self.camera, pixel_ratio)
        self._drawn_at, took = started, time.monotonic() - started
        self._rests_until = started + 2 * took if took > _SLOW else 0.0
        return image

    def _annotate(self, painter: QPainter, pixel_ratio: float) -> None:
        camera, lettering = self.camera, self._lettering
        corners = lettering.rows(self.legend) + lettering.rows([self._footer()], camera.size[1])
        stems = handles.usable(self._dragging.handles, camera)
        taken = [words.box for words in corners] + knob_boxes(stems)
        self.labels = arrange(
            self._scenery.labels(camera, lettering.line_height), lettering.measure, camera.size, taken
        )
        lettering.paint(painter, self.labels + corners, pixel_ratio)
        paint_handles(painter, stems, self._hovered)

    def _subject(self, *, of_everything: bool) -> Array:
        pivots = [handle.point for handle in self._dragging.handles if handle.motion is Motion.MOVE]
        rooms = [corners_of(pivot - _HANDLE_ROOM, pivot + _HANDLE_ROOM) for pivot in pivots]
        return np.concatenate([self._scenery.extent(of_everything=of_everything), *rooms])

    def _footer(self) -> list[Words]:
        if self._dragging.readout:
            return [Words(self._dragging.readout, theme.TEXT), Words(_WHILE_DRAGGING)]
        if self._hovered:
            return [Words(_HINTS[self._hovered.motion].format(self._hovered.key), theme.TEXT)]
        key = CONFIDENCE_KEY if len(self._scenery.layers) == 1 and self._scenery.has_figures else []
        return key + [Words(f"Squares of {metres} m")] if (metres := square_size(self.camera)) > 1 else key

    # The mouse and the keyboard.

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._dragging.drag:
            return
        self._hover(pixel_of(event) if event.button() == _Button.LeftButton else None)
        if self._hovered:
            self._dragging.begin(self._hovered, self.camera, pixel_of(event))
        elif event.button() != _Button.RightButton:
            self._pointer = pixel_of(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel, modifiers = pixel_of(event), event.modifiers()
        is_shifted = bool(modifiers & _Modifier.ShiftModifier)
        if self._dragging.drag:
            steps = handles.COARSE if modifiers & _Modifier.ControlModifier else handles.USUAL
            self._dragging.move(pixel, handles.FINE if is_shifted else steps)
        elif self._pointer is None:
            self._hover(pixel)
        else:
            if is_shifted or self.camera.is_flat or event.buttons() & _Button.MiddleButton:
                self._stop_following()
                self.camera.pan(pixel - self._pointer)
            else:
                self.camera.orbit(pixel - self._pointer)
            self._pointer = pixel
            self.redraw()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not event.buttons() & (_Button.LeftButton | _Button.MiddleButton):
            self._release()
            self._hover(pixel_of(event))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not self._dragging.drag:
            self._follower.zoom(0.85 ** (event.angleDelta().y() / 120), pixel_of(event))
            self.redraw()

    def leaveEvent(self, event: QEvent) -> None:
        if not self._dragging.drag:
            self._hover(None)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._release()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._dragging.drag:
            self._dragging.cancel()
            self._hover(None)
        else:
            event.ignore()

    def event(self, event: QEvent) -> bool:
        # Undo, another view or a menu would pull the ground from under a drag.
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.ContextMenu) and self._dragging.drag:
            event.accept()
            return True
        return super().event(event)

    def _release(self) -> None:
        self._pointer = None
        if self._dragging.drag:
            self._dragging.end()
            self._hover(None)

    def _hover(self, pixel: Array | None) -> None:
        handle = None if pixel is None else handles.handle_at(pixel, self._dragging.handles, self.camera)
        if handle is not self._hovered:
            self._hovered = handle
            self.setCursor(Qt.CursorShape.OpenHandCursor if handle else Qt.CursorShape.ArrowCursor)
            self.redraw()

    def _stop_following(self) -> None:
        if self._follower.is_on:
            self._follower.is_on = False
            self.let_go.emit()
