"""The 3D view's panel: it asks the engine for the chosen outputs, and hands them to the stage."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from flowhub.body.frame import Frame
from flowhub.editor.desk import Desk
from flowhub.editor.journal import Level
from flowhub.editor.stage.clouds import MOST_PIXELS, MOST_POINTS
from flowhub.editor.stage.controls import Controls
from flowhub.editor.stage.dragging import Dragging
from flowhub.editor.stage.layers import Layers
from flowhub.editor.stage.legend import legend_of
from flowhub.editor.stage.mount import Mount
from flowhub.editor.stage.overlay import Overlay, Surroundings
from flowhub.editor.stage.scenery import Feature, Scenery
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.previews import Wish

if TYPE_CHECKING:
    from flowhub.editor.stage.scene import Stage


class Viewport(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.layers, self.scenery, self.dragging = Layers(), Scenery(), Dragging(desk.document)
        self.controls = Controls(desk, self.layers)
        self.mount = Mount(self.scenery, self.dragging, self.controls.follow)
        self._desk, self._graph, self._follower = desk, desk.document.graph, self.mount.follower
        self._surroundings = Surroundings(desk.document, (), ())
        self._watched: tuple[Outlet, ...] = ()
        self._awaited: set[Outlet] = set()  # asked for since the last answer, which may predate that
        self._scenes: dict[Outlet, Frame | None] = {}
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.controls)
        column.addWidget(self.mount, 1)
        self.mount.opened.connect(self._adopt_stage)
        self.mount.failed.connect(self._do_without_stage)
        self.mount.open()
        self.controls.changed.connect(self._apply_controls)
        self.controls.pins_changed.connect(self._choose)
        self.controls.frame_all.triggered.connect(self.mount.frame_all)
        desk.selection.changed.connect(self._choose)
        desk.session.state_changed.connect(self._show_reports)
        desk.session.reported.connect(self._show_reports)
        desk.session.answered.connect(self._show_answer)

    @property
    def stage(self) -> Stage | None:
        return self.mount.stage

    @property
    def frame(self) -> Frame | None:
        """The focused node's latest scene."""
        focus = self._desk.selection.focus
        return next((scene for outlet, scene in self._scenes.items() if outlet.node == focus and scene), None)

    @property
    def overlay(self) -> Overlay:
        return self.scenery.overlay

    def preferences(self) -> dict[str, bool | str]:
        features = {feature.value: action.isChecked() for feature, action in self.controls.features.items()}
        return {"view": self.controls.view.value, **features}

    def restore(self, preferences: object) -> None:
        """Take what makes sense of stored preferences, and pass over the rest."""
        if isinstance(preferences, Mapping):
            for feature, action in self.controls.features.items():
                if isinstance(is_on := preferences.get(feature), bool):
                    action.setChecked(is_on)
            for view, action in self.controls.views.items():
                if preferences.get("view") == view:
                    action.setChecked(True)

    def show_scenes(self, scenes: Mapping[Outlet, Frame]) -> None:
        """The watched outputs that are not among them are silent."""
        scenes = {outlet: scenes[outlet] for outlet in self._watched if outlet in scenes}
        self._scenes = {o: scenes.get(o) for o in self._watched if o in scenes or o not in self._awaited}
        if self.stage and self.scenery.take(scenes, self._desk.session.previews.latest):
            self.stage.redraw()
        self._show_legend()

    def showEvent(self, event: QShowEvent) -> None:
        self._choose()

    def hideEvent(self, event: QHideEvent) -> None:
        self._watch(is_seen=False)

    def _adopt_stage(self) -> None:
        assert self.stage
        self.stage.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.stage.addActions(self.controls.context_actions())
        self.controls.set_usable(True)
        self._choose()

    def _do_without_stage(self, had_worked: bool) -> None:
        self._desk.journal.add(Level.WARNING if had_worked else Level.DETAIL, self.mount.excuse.cause.text())
        self.controls.set_usable(False)

    def _choose(self) -> None:
        """After any change to the selection, the pins or the graph."""
        document, selection = self._desk.document, self._desk.selection
        if document.graph is not self._graph:
            if document.graph.path is None or document.graph.path != self._graph.path:
                self.layers.pins, self.layers.streams = [], {}
                self.controls.follow.setChecked(True)
                self._follower.forget()
            self._graph = document.graph
            self.dragging.end()
        self.layers.pins = [pin._replace(node=document.renamed.get(pin.node, pin.node)) for pin in self.layers.pins]
        self.controls.show_selection()
        if not self.isVisible():
            return
        self._choose_layers()
        self.dragging.offer(selection.only)
        self._follower.close_in()
        self._show_layers()

    def _choose_layers(self) -> None:
        document, selection, layers = self._desk.document, self._desk.selection, self.layers
        names = selection.names or ([focus] if (focus := selection.focus) else [])
        spread = (
            layers.spread_of(names, document.plan, document.types) if Feature.STREAMS in self.scenery.features else {}
        )
        layers.choose(names, document.plan, selection.streams, spread)

    def _follow_streams(self) -> None:
        """They come and go with no edit. The camera stays as it is."""
        if self.isVisible():
            self._choose_layers()
            if self.layers.shown != self.scenery.layers:
                self._show_layers()
            self._show_legend()

    def _show_layers(self) -> None:
        self.scenery.layers = shown = self.layers.shown
        self._surroundings = Surroundings(
            self._desk.document, [layer.outlet for layer in shown], self._desk.selection.names
        )
        self._watch(is_seen=True)
        self._show_surroundings()
        self.mount.redraw()

    def _watch(self, *, is_seen: bool) -> None:
        watched = tuple(layer.outlet for layer in self.layers.shown if is_seen)
        if watched != self._watched:
            self._awaited |= set(watched) - set(self._watched)
            self._watched = watched
            self._scenes = {outlet: self._scenes[outlet] for outlet in watched if outlet in self._scenes}
            self._desk.session.ask_for(watched=watched)
        self._wish_for_clouds()

    def _wish_for_clouds(self) -> None:
        """While they are not drawn, a single point of each still brings its camera."""
        features = self.scenery.features
        most = (MOST_PIXELS, MOST_POINTS) if self.stage and Feature.CLOUDS in features else (1, 1)
        wishes = (Wish(outlet, *most, Feature.CLOUD_COLOURS in features) for outlet in self._watched)
        self._desk.session.previews.wish(self, wishes)

    def _show_reports(self) -> None:
        if not self._desk.session.is_running:
            self.show_scenes({})
        # A panel behind another tab is not hidden, but moved out of sight.
        self._watch(is_seen=not (self.visibleRegion().isEmpty() or self.window().isMinimized()))
        if self._watched or not self._desk.session.is_running:
            self._show_surroundings()

    def _show_surroundings(self) -> None:
        overlay, before = self._surroundings.overlay(self._desk.session.reports), self.scenery.overlay
        self.scenery.overlay = overlay
        if self.stage and (overlay, self._desk.session.is_running) != (before, self.stage.awaits_people):
            self.stage.awaits_people = self._desk.session.is_running
            self.stage.redraw()
        if overlay.landmarks != before.landmarks:
            self._desk.session.report_soon()  # what nodes draw comes with their reports, and may be moving
        self._show_legend()

    def _show_answer(self, snapshot: Snapshot) -> None:
        if self._watched:
            self.show_scenes(snapshot.scenes)
            self._awaited.clear()
        if snapshot.changes and snapshot.changes.streams != self.layers.streams:
            self.layers.streams = snapshot.changes.streams
            self._follow_streams()

    def _show_legend(self) -> None:
        if self.stage and (legend := legend_of(self.layers, self._scenes, self._desk)) != self.stage.legend:
            self.stage.legend = legend
            self.stage.update()

    def _apply_controls(self) -> None:
        self.scenery.features = frozenset(f for f, action in self.controls.features.items() if action.isChecked())
        self._follow_streams()
        if self._follower.camera.view is not self.controls.view:
            self._follower.camera.view = self.controls.view
            self._follower.forget()
        self.mount.redraw()
