"""Where the posture of a search comes from: a take, the preview, or a live person."""

from __future__ import annotations

from functools import partial
from typing import cast

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QPushButton, QSlider, QVBoxLayout, QWidget

from flowhub.body.frame import Frame
from flowhub.body.take import Track
from flowhub.editor import theme
from flowhub.editor.compose.shelf import Shelf
from flowhub.editor.compose.studio import Studio
from flowhub.editor.plain_text import LINE
from flowhub.editor.stage.layers import outlets_of
from flowhub.editor.widgets import Choice, PlainLabel
from flowhub.errors import FlowHubError
from flowhub.graph.port_types import IMAGERY
from flowhub.library import Entry
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.outlets import Outlet

_COUNTDOWN = 3  # seconds
_NO_FOCUS = Qt.FocusPolicy.NoFocus


class Poser(QWidget):
    """`frame` holds the one person whose posture it offers now."""

    moved = Signal()
    struck = Signal()  # this is the posture to search for

    def __init__(self) -> None:
        super().__init__()
        self.frame: Frame | None = None
        self.count = 0  # seconds until it is struck
        self.caption = PlainLabel("", theme.DIM, room=LINE)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(4)


class TakePoser(Poser):
    def __init__(self, studio: Studio, shelf: Shelf) -> None:
        super().__init__()
        self._studio, self._shelf = studio, shelf
        self._entry: Entry | None = None
        self._tracks: list[tuple[int, Track]] = []  # one after another along the slider
        self.slider = QSlider(Qt.Orientation.Horizontal, maximum=0, pageStep=15, toolTip="The frame to search for")
        self.column.addWidget(self.slider)
        self.column.addWidget(self.caption)
        self.column.addStretch()
        self.slider.valueChanged.connect(lambda: self._show())
        for signal in (shelf.picked, shelf.changed):
            signal.connect(self._load)
        self._show()

    def _load(self) -> None:
        library, entry = self._studio.library, self._shelf.entry

        def read() -> list[tuple[int, Track]]:
            return [(hit.person, library.motion(hit)) for hit in library.whole(entry)] if entry else []

        self._studio.librarian.do("take", read, partial(self._take, entry), self._complain)

    def _take(self, entry: Entry | None, tracks: list[tuple[int, Track]]) -> None:
        is_same = entry and self._entry and entry.name == self._entry.name
        self._entry, self._tracks, frames = entry, tracks, sum(len(track.times) for _, track in tracks)
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(max(0, frames - 1))
            self.slider.setValue(self.slider.value() if is_same else frames // 2)
        self._show()

    def _complain(self, error: FlowHubError) -> None:
        self._take(None, [])
        self._studio.desk.journal.warn(str(error))

    def _show(self) -> None:
        self.frame, row = None, self.slider.value()
        self.caption.setText("Pick a take in the library.")
        for person, track in self._tracks:
            if self._entry and 0 <= row < len(track.times):
                self.frame = Frame(positions=track.positions[[row]], rotations=track.rotations[[row]])
                who = f", person {person}" * (len(self._entry.people) > 1)
                self.caption.setText(f"{track.times[row]:.2f} s{who} of {self._entry.name}")
            row -= len(track.times)
        self.moved.emit()
        self.struck.emit()


class PreviewPoser(Poser):
    def __init__(self, studio: Studio) -> None:
        super().__init__()
        self._studio = studio
        self.button = QPushButton("Search for This Pose", focusPolicy=_NO_FOCUS)
        self.column.addWidget(self.button)
        self.column.addWidget(self.caption)
        self.column.addStretch()
        self.button.clicked.connect(lambda: self.struck.emit())
        studio.playhead.moved.connect(self._show)

    def showEvent(self, event: QShowEvent) -> None:
        self._show()

    def _show(self) -> None:
        if self.isVisible():
            time = self._studio.playhead.time
            self.frame = self._studio.renderer.rendition.frame_at(time)
            self.button.setEnabled(self.frame is not None)
            self.caption.setText(f"At the playhead, {time:.2f} s" if self.frame else "The timeline has no clips.")
            self.moved.emit()


class LivePoser(Poser):
    """The engine is asked for the node's frames only while this shows."""

    def __init__(self, studio: Studio) -> None:
        super().__init__()
        self._desk = desk = studio.desk
        self._outlets: list[Outlet] = []
        self.nodes = Choice("The node at which the person is seen")
        self.nodes.setFocusPolicy(_NO_FOCUS)
        self.button = QPushButton(f"In {_COUNTDOWN} s", focusPolicy=_NO_FOCUS, toolTip="Search after a countdown")
        self.continuous = QCheckBox("Continuously", focusPolicy=_NO_FOCUS)
        self.continuous.setToolTip("The matches hold still while the pointer is over them")
        self.column.addWidget(self.nodes)
        self.column.addLayout(row := QHBoxLayout())
        row.addWidget(self.button)
        row.addWidget(self.continuous)
        self.column.addWidget(self.caption)
        self.countdown, self._repeat = QTimer(self, interval=1000), QTimer(self, interval=400)
        self.countdown.timeout.connect(lambda: self._count_from(self.count - 1))
        self._repeat.timeout.connect(self._strike_again)
        self.button.clicked.connect(lambda: self._count_from(_COUNTDOWN))
        self.nodes.activated.connect(lambda: self._watch())
        desk.selection.changed.connect(self._list_nodes)
        desk.session.answered.connect(self._hear)
        desk.session.state_changed.connect(lambda: self._show(None))

    @property
    def _outlet(self) -> Outlet | None:
        return cast(Outlet | None, self.nodes.value)

    def showEvent(self, event: QShowEvent) -> None:
        self._repeat.start()
        self._list_nodes()

    def hideEvent(self, event: QHideEvent) -> None:
        self._repeat.stop()
        self.countdown.stop()
        self.count, self._desk.session.also_watched = 0, ()

    def _list_nodes(self) -> None:
        if not self.isVisible():
            return
        plan, chosen = self._desk.document.plan, self._outlet
        everywhere = [outlet for name in plan.nodes for outlet in outlets_of(name, plan)]
        self._outlets = [each for each in everywhere if not plan.cargo_of(*each) or plan.cargo_of(*each) - IMAGERY]
        focused = next((each for each in self._outlets if each.node == self._desk.selection.focus), None)
        self.nodes.offer([(str(each), each) for each in self._outlets], chosen if chosen in self._outlets else focused)
        self._watch()

    def _watch(self) -> None:
        self._desk.session.also_watched = (self._outlet,) if self._outlet else ()
        self._show(None)

    def _hear(self, snapshot: Snapshot) -> None:
        if self._outlet and self._repeat.isActive():
            self._show(snapshot.scenes.get(self._outlet))

    def _show(self, scene: Frame | None) -> None:
        """Of several people, the one of whom most is seen."""
        self.frame, is_running = None, self._desk.session.is_running
        words = "Nobody is seen there." if is_running else "Start (F5) runs the graph."
        if scene and scene.sees_anyone():
            row = max(range(len(scene.ids)), key=lambda row: ((scene.confidence[row] > 0).sum(), -scene.ids[row]))
            self.frame, words = scene.select(row), f"Person {scene.ids[row]}"
        self.caption.setText(words if self._outlets else "The graph has no nodes.")
        self.button.setEnabled(is_running and bool(self._outlets))
        self.moved.emit()

    def _strike_again(self) -> None:
        if self.frame and self.continuous.isChecked():
            self.struck.emit()

    def _count_from(self, seconds: int) -> None:
        self.count = seconds
        self.moved.emit()
        if seconds:
            self.continuous.setChecked(False)
            self.countdown.start()
        else:
            self.countdown.stop()
            self.struck.emit()
