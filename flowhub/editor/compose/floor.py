"""The floor from above, where the path is drawn and shaped."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent

from flowhub.body.skeleton import Array
from flowhub.editor.compose.floor_plan import FloorPlan
from flowhub.editor.compose.studio import Studio
from flowhub.editor.compose.surface import Drag, Surface
from flowhub.editor.stage.camera import pixel_of
from flowhub.errors import FlowHubError
from flowhub.solvers.synthesis.floor_path import FloorPath

_Button, _Cursor = Qt.MouseButton, Qt.CursorShape
_REACH = 9  # pixels from a control point, within which it is grabbed
_SHORTEST_STROKE = 20  # pixels; less is a slip of the hand


class Floor(Surface):
    def __init__(self, studio: Studio) -> None:
        super().__init__()
        self.plan = FloorPlan()
        self._studio, self._document = studio, studio.document
        self._stroke: list[Array] = []
        self._shaped: FloorPath | None = None  # by the drag in hand
        self._hovered: int | None = None
        self._is_fitted = True  # and stays so, until the user pans, zooms or draws
        self.drawing = QAction("Draw the &Path", self, iconText="Draw", checkable=True, checked=True)
        self.drawing.setToolTip("Draw a new path freehand (P)")
        self.drawing.setShortcut("P")
        self.drawing.toggled.connect(lambda: self._hover(None))
        self.setMinimumSize(200, 120)
        self._document.changed.connect(self._follow_document)
        self._document.replaced.connect(self.fit)
        studio.renderer.changed.connect(self._keep_fitted)
        for signal in (self._document.selected, studio.playhead.moved):
            signal.connect(self.update)
        self._hover(None)

    @property
    def path(self) -> FloorPath | None:
        return self._shaped or self._document.composition.floor_path

    def fit(self) -> None:
        self._is_fitted = True
        self._keep_fitted()

    def delete_point(self, index: int) -> None:
        if path := self.path:
            with self._studio.desk.refusing("Not deleted"):
                self._document.shape_path("delete a control point", np.delete(path.control_points, index, axis=0))
                self._document.select()

    def clear_path(self) -> None:
        self._document.select()
        self._document.shape_path("delete the path", np.zeros((0, 2)))

    def toggle_closed(self) -> None:
        if path := self.path:
            label = "open the path" if path.closed else "close the path"
            self._document.shape_path(label, path.control_points, closed=not path.closed)

    def grab_at(self, event: QMouseEvent) -> Drag | None:
        pixel, is_left = pixel_of(event), event.button() == _Button.LeftButton
        if is_left and self.drawing.isChecked():
            self._stroke, self._is_fitted = [self.plan.point_at(pixel)], False
            return Drag(lambda event: self._stroke.append(self.plan.point_at(pixel_of(event))), self._fit_stroke)
        index = self._point_at(pixel)
        if event.button() != _Button.MiddleButton:
            self._document.select(point=index)
        if is_left and index is not None and (path := self.path):
            offset = path.control_points[index] - self.plan.point_at(pixel)
            return Drag(partial(self._shape, path, index, offset), self._store_shape)
        return None if event.button() == _Button.RightButton else Drag(partial(self._pan, self.plan.point_at(pixel)))

    def hover(self, event: QMouseEvent) -> None:
        self._hover(self._point_at(pixel_of(event)))

    def forget_drag(self) -> None:
        self._stroke, self._shaped = [], None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        pixel, path = pixel_of(event), self.path
        if path is None or self.drawing.isChecked() or event.button() != _Button.LeftButton:
            self.mousePressEvent(event)
        elif (index := self._point_at(pixel)) is not None:
            self.delete_point(index)
        else:
            point = self.plan.point_at(pixel)
            index = _cheapest_place(path, point)
            with self._studio.desk.refusing("Not added"):
                self._document.shape_path("add a control point", np.insert(path.control_points, index, point, axis=0))
                self._document.select(point=index)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._is_fitted = False
        self.plan.zoom(0.85 ** (event.angleDelta().y() / 120), pixel_of(event))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.plan.camera.size = (self.width(), self.height())
        self._keep_fitted()

    def paintEvent(self, event: QPaintEvent) -> None:
        plan, path, rendition = self.plan, self.path, self._studio.renderer.rendition
        with QPainter(self) as painter:
            plan.paint_grid(painter)
            if self._stroke[1:]:
                plan.paint_stroke(painter, np.array(self._stroke))
                return
            if not self._shaped:
                plan.paint_stretches(painter, rendition.stretches(), self._document.selected_clip)
            if path:
                plan.paint_path(painter, path)
            if path and not self.drawing.isChecked():
                plan.paint_control_points(painter, path, (self._hovered, self._document.selected_point))
            if not self._shaped and (frame := rendition.frame_at(self._studio.playhead.time)):
                plan.paint_dancer(painter, frame)
            plan.paint_words(painter, f"Path of {path.length:.1f} m" if path else "", self._hint())

    def _hint(self) -> str:
        if self.drawing.isChecked():
            return "Drag to draw the path. End at its start for a loop."
        if self._hovered is not None:
            return "Drag this point, or double-click to delete it."
        return "Double-click adds a point. Drag pans, the wheel zooms."

    def _point_at(self, pixel: Array) -> int | None:
        if self.path is None or self.drawing.isChecked():
            return None
        distances = np.linalg.norm(self.plan.pixels_of(self.path.control_points) - pixel, axis=1)
        return int(distances.argmin()) if distances.min() <= _REACH else None

    def _hover(self, index: int | None) -> None:
        self._hovered = index
        usual = _Cursor.CrossCursor if self.drawing.isChecked() else _Cursor.ArrowCursor
        self.setCursor(usual if index is None else _Cursor.OpenHandCursor)
        self.update()

    def _pan(self, held: Array, event: QMouseEvent) -> None:
        self._is_fitted = False
        self.plan.camera.pan(pixel_of(event) - self.plan.pixels_of(held))

    def _shape(self, path: FloorPath, index: int, offset: Array, event: QMouseEvent) -> None:
        points, self._is_fitted = np.array(path.control_points), False
        points[index] = self.plan.point_at(pixel_of(event)) + offset
        with suppress(FlowHubError):  # a shape that makes no path is passed over
            self._shaped = FloorPath(points, path.closed)

    def _store_shape(self) -> None:
        if self._shaped:
            with self._studio.desk.refusing("Not moved"):
                self._document.shape_path("move a control point", self._shaped.control_points)

    def _fit_stroke(self) -> None:
        if np.ptp(self.plan.pixels_of(np.array(self._stroke)), axis=0).max() >= _SHORTEST_STROKE:
            with self._studio.desk.refusing("Not drawn"):
                self._document.select()
                self._document.draw_path(np.array(self._stroke))

    def _follow_document(self) -> None:
        self.end_drag()
        self.drawing.setChecked(self.path is None)
        self._hover(None)

    def _keep_fitted(self) -> None:
        if self._is_fitted:
            parts = [self.path.control_points] if self.path else []
            self.plan.frame([*parts, *self._studio.renderer.rendition.stretches().values()])
        self.update()


def _cheapest_place(path: FloorPath, point: Array) -> int:
    """Where among the control points another makes the least detour."""
    points = path.control_points
    there = np.linalg.norm(points - point, axis=1)
    detours = np.roll(there, 1) + there - np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    return int(detours.argmin() if path.closed else np.argmin([there[0], *detours[1:], there[-1]]))
