"""The settings of a search, in a menu that stays open while they are tried."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QMenu, QSlider, QWidget, QWidgetAction

from flowhub.editor import theme
from flowhub.editor.plain_text import LINE
from flowhub.editor.widgets import PlainLabel
from flowhub.library import FEATURES, Search

_COUNT = 24
_USUAL_WEIGHT = 10  # on a slider
_SIDES = {"l": "Left", "r": "Right"}


class SearchOptions(QMenu):
    changed = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        usual, form = Search(), QFormLayout(page := QWidget())
        self.length = QDoubleSpinBox(minimum=0.2, maximum=60, decimals=1, singleStep=0.5, suffix=" s")
        self.length.setValue(usual.length)
        self.length.valueChanged.connect(lambda: self.changed.emit())
        self.align = QCheckBox("Turn each pose about the vertical to fit", checked=usual.align)
        self.align.toggled.connect(lambda: self.changed.emit())
        form.addRow(PlainLabel("Clip length", room=LINE), self.length)
        form.addRow(self.align)
        form.addRow(PlainLabel("Weights, from none to threefold", theme.DIM))
        self.weights = {name: QSlider(Qt.Orientation.Horizontal, maximum=3 * _USUAL_WEIGHT) for name in FEATURES}
        for name, slider in self.weights.items():
            part, _, side = name.partition("_")
            slider.setValue(_USUAL_WEIGHT)
            slider.setTickInterval(_USUAL_WEIGHT)
            slider.setTickPosition(QSlider.TickPosition.TicksBelow)
            slider.valueChanged.connect(lambda: self.changed.emit())
            form.addRow(PlainLabel(f"{_SIDES[side]} {part}" if side else part.capitalize(), room=LINE), slider)
        holder = QWidgetAction(self)
        holder.setDefaultWidget(page)
        self.addAction(holder)

    def search(self, tags: Sequence[str]) -> Search:
        """Raises FlowHubError if nothing has any weight."""
        weights = {name: slider.value() / _USUAL_WEIGHT for name, slider in self.weights.items()}
        return Search(
            count=_COUNT, length=self.length.value(), align=self.align.isChecked(), weights=weights, tags=tags
        )
