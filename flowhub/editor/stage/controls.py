"""The 3D view's commands, in the menus and in the bar above it."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QHBoxLayout, QMenu, QToolButton, QWidget

from flowhub.editor import theme
from flowhub.editor.commands import key_name
from flowhub.editor.desk import Desk
from flowhub.editor.plain_text import caption
from flowhub.editor.stage.camera import View
from flowhub.editor.stage.layers import Layers, outlets_in_use, outlets_of
from flowhub.editor.stage.scenery import USUAL_FEATURES, Feature
from flowhub.editor.widgets import MenuButton
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.streams import streams_of

_FEATURE_TITLES = {
    Feature.IDS: "&Ids",
    Feature.MANNEQUIN: "&Mannequin",
    Feature.JOINT_AXES: "Joint &Axes",
    Feature.JOINT_NAMES: "Joint &Names",
    Feature.TRAILS: "&Trails",
    Feature.RIGID_BODIES: "&Rigid Bodies",
    Feature.CLOUDS: "&Point Clouds",
    Feature.CLOUD_COLOURS: "Point Clouds in Their &Own Colours",
    Feature.ZONES: "&Zones",
    Feature.SENSORS: "&Sensors and Their Views",
    Feature.STREAMS: "Each &Cell in Its Own Colour",
}
_STYLE = f"""
QToolButton {{ border: 0; border-radius: 3px; padding: 3px 7px; }}
QToolButton:hover {{ background: {theme.PANEL}; }}
QToolButton:checked {{ background: {theme.LINE}; }}
QToolButton::menu-indicator {{ image: none; }}
"""


class Controls(QWidget):
    changed = Signal()  # a feature or the view
    pins_changed = Signal()

    def __init__(self, desk: Desk, layers: Layers) -> None:
        super().__init__()
        self._desk, self._layers = desk, layers
        self.view_menu, self.show_menu, self.pin_menu = (QMenu(title, self) for title in ("Camera", "Show", "Pin"))
        self.views, group = {view: self.view_menu.addAction(f"&{view.title()}") for view in View}, QActionGroup(self)
        for number, action in enumerate(self.views.values(), 1):
            action.setShortcut(f"Ctrl+{number}")
            group.addAction(action)
        self.features = {feature: self.show_menu.addAction(title) for feature, title in _FEATURE_TITLES.items()}
        self.features[Feature.MANNEQUIN].setShortcut("Ctrl+M")
        for choice, action in (*self.views.items(), *self.features.items()):
            action.setCheckable(True)
            action.setChecked(choice is View.PERSPECTIVE or choice in USUAL_FEATURES)
            action.toggled.connect(self._announce)
        self.frame_all = QAction("Frame &All in 3D", self, iconText="Frame all")
        self.follow = QAction("Follow &People", self, iconText="Follow", checkable=True, checked=True)
        for action, key, tip in (
            (self.frame_all, "Ctrl+5", "Show all people, zones and sensors, and hold still"),
            (self.follow, "Ctrl+6", "Keep the people in view"),
        ):
            action.setShortcut(key)
            action.setToolTip(f"{tip} ({key_name(key)})")
        for menu, title in ((self.view_menu, "3D &Camera"), (self.show_menu, "&Show in 3D")):
            menu.setTitle(title)
        for action in (self.view_menu.menuAction(), self.show_menu.menuAction(), self.frame_all, self.follow):
            desk.commands.insert("View/stage", action)
        self.pin = desk.commands.add("Node/change", "&Pin in 3D View", self._pin_selected, "Ctrl+P")
        self.pin.setCheckable(True)
        self.pin_menu.aboutToShow.connect(self._list_outputs)
        self._lay_out()

    @property
    def view(self) -> View:
        return next((view for view, action in self.views.items() if action.isChecked()), View.PERSPECTIVE)

    def show_selection(self) -> None:
        outlets = self._selected_outlets()
        self.pin.setEnabled(bool(outlets))
        self.pin.setChecked(bool(outlets) and all(outlet in self._layers.pins for outlet in outlets))

    def set_usable(self, is_usable: bool) -> None:
        self.setVisible(is_usable)
        for action in self.context_actions():
            action.setEnabled(is_usable)

    def context_actions(self) -> list[QAction]:
        menus = self.view_menu, self.show_menu, self.pin_menu
        return [*(menu.menuAction() for menu in menus), self.frame_all, self.follow]

    def _lay_out(self) -> None:
        self.setStyleSheet(_STYLE)
        row = QHBoxLayout(self)
        row.setContentsMargins(3, 2, 3, 2)
        row.setSpacing(2)
        self._view_button = MenuButton(
            self.view.title(), self.view_menu, "Drag orbits, Shift-drag pans, the wheel zooms"
        )
        row.addWidget(self._view_button)
        row.addWidget(MenuButton("Show", self.show_menu, "What is drawn"))
        row.addWidget(MenuButton("Pin", self.pin_menu, "Outputs that stay in view whatever is selected"))
        row.addStretch()
        for action in (self.frame_all, self.follow):
            row.addWidget(button := QToolButton(focusPolicy=Qt.FocusPolicy.NoFocus))
            button.setDefaultAction(action)

    def _announce(self) -> None:
        self._view_button.set_title(self.view.title())
        self.changed.emit()

    def _selected_outlets(self) -> list[Outlet]:
        selection, plan = self._desk.selection, self._desk.document.plan
        return [*selection.streams] or [outlet for name in selection.names for outlet in outlets_in_use(name, plan)]

    def _pin_selected(self) -> None:
        self._toggle_pins(self._selected_outlets())

    def _toggle_pins(self, outlets: list[Outlet]) -> None:
        self._layers.toggle_pins(outlets)
        self.pins_changed.emit()

    def _list_outputs(self) -> None:
        menu, plan, pins = self.pin_menu, self._desk.document.plan, self._layers.pins
        menu.clear()
        menu.setStyleSheet("QMenu { menu-scrollable: 1; }")
        unpin = menu.addAction("Unpin All")
        unpin.setEnabled(bool(pins))
        unpin.triggered.connect(lambda: self._toggle_pins(pins))
        menu.addSeparator()
        outlets = [outlet for name in sorted(plan.nodes, key=str.casefold) for outlet in outlets_of(name, plan)]
        streams = self._layers.streams
        for outlet in outlets + [outlet for name in streams for outlet in streams_of(name, streams)]:
            action = menu.addAction(caption(str(outlet)))
            action.setCheckable(True)
            action.setChecked(outlet in pins)
            action.triggered.connect(lambda _=False, outlet=outlet: self._toggle_pins([outlet]))
