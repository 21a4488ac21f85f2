"""The composition in 3D, on the stage that the graph's 3D view uses."""

from __future__ import annotations

import numpy as np
from PySide6.QtGui import QAction

from flowhub.body.skeleton import Array
from flowhub.editor import theme
from flowhub.editor.compose.floor_plan import on_floor
from flowhub.editor.compose.panels import Panel, clip_colour
from flowhub.editor.compose.studio import Studio
from flowhub.editor.stage.camera import Camera
from flowhub.editor.stage.dragging import Dragging
from flowhub.editor.stage.layers import Layer
from flowhub.editor.stage.mount import Mount
from flowhub.editor.stage.scenery import Feature, Picture, Scenery
from flowhub.editor.stage.strokes import END, NO_STROKES, joined, rgba, strokes
from flowhub.runtime.watching.outlets import Outlet

_DANCER, _PATH = Outlet("dancer"), Outlet("path")


class _SceneryWithPath(Scenery):
    path = NO_STROKES

    def picture(self, camera: Camera) -> Picture:
        picture = super().picture(camera)
        return picture._replace(behind=joined([picture.behind, self.path]))

    def extent(self, *, of_everything: bool = False) -> Array:
        around = super().extent(of_everything=of_everything)
        return np.concatenate([around, self.path[:, END]]) if of_everything else around


class Preview(Panel):
    def __init__(self, studio: Studio) -> None:
        super().__init__("Preview")
        self.scenery = _SceneryWithPath()
        self.scenery.features = frozenset({Feature.MANNEQUIN})
        self._studio = studio
        self.follow = QAction("Follow", self, checkable=True, checked=True, toolTip="Keep the dancer in view")
        self.mount = Mount(self.scenery, Dragging(studio.desk.document), self.follow)
        self.bar.addStretch()
        self.add_command("Frame all", "Show the whole path, and hold still", self.mount.frame_all)
        self.add_button(self.follow)
        self.column.addWidget(self.mount, 1)
        self.mount.open()
        studio.renderer.changed.connect(self._show_path)
        studio.playhead.moved.connect(self._show_dancer)

    def _show_path(self) -> None:
        path, stretches = self._studio.document.composition.floor_path, self._studio.renderer.rendition.stretches()
        lines = [_line(path.outline, theme.TEXT, 1.5)] if path else []
        self.scenery.path = joined([*(_line(each[::3], clip_colour(i), 4) for i, each in stretches.items()), *lines])
        self._show_dancer()

    def _show_dancer(self) -> None:
        """In the colour of the clip that is playing. A stage with one layer would colour by confidence."""
        rendition, time = self._studio.renderer.rendition, self._studio.playhead.time
        frame, index = rendition.frame_at(time), rendition.clip_at(time)
        colour = theme.TEXT if index is None else clip_colour(index)
        self.scenery.layers = Layer(_DANCER, colour), Layer(_PATH, theme.TEXT)
        self.scenery.take({_DANCER: frame} if frame else {})
        self.mount.redraw()


def _line(points: Array, colour: str, width: float) -> Array:
    ends = on_floor(points)
    return strokes(ends[:-1], ends[1:], rgba(colour), width)
