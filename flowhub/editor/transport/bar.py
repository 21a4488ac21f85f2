"""The toolbar's buttons for players and recorders."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QMouseEvent
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QHBoxLayout,
    QSizePolicy,
    QSlider,
    QStyle,
    QToolButton,
    QWidget,
)

from flowhub.editor import theme
from flowhub.editor.commands import key_name
from flowhub.editor.desk import Desk
from flowhub.editor.plain_text import LINE
from flowhub.editor.transport.icons import as_symbol, icon
from flowhub.editor.transport.playback import Playback, clock_time
from flowhub.editor.transport.recording import Recording
from flowhub.editor.widgets import Choice, PlainLabel

_NO_FOCUS = Qt.FocusPolicy.NoFocus
_SCRUB_MILLISECONDS = 40
_STYLE = f"""
QToolButton {{ padding: 4px 5px; }}
QToolButton#record {{ border: 1px solid {theme.LINE}; border-radius: 4px; padding: 3px 8px; min-width: 84px; }}
QToolButton#record:hover {{ border-color: {theme.DIM_TEXT}; }}
QToolButton#record[state="waiting"] {{ border-color: {theme.WARNING}; color: {theme.WARNING}; }}
QToolButton#record[state="recording"] {{ background: #e02424; border-color: #e02424; color: white; font-weight: bold; }}
"""


class _Playhead(QSlider):
    """In milliseconds. A press anywhere grabs it, where Qt's would move by a page."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._move_to(event)
            self.setSliderDown(True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            self._move_to(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def _move_to(self, event: QMouseEvent) -> None:
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength)
        along = round(event.position().x() - handle / 2)
        self.setSliderPosition(QStyle.sliderValueFromPosition(0, self.maximum(), along, self.width() - handle))


class Transport(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.playback, self.recording = Playback(desk), Recording(desk)
        self._was_playing = False  # when the playhead was grabbed
        self._record_state = ""
        self._scrub_timer = QTimer(self, interval=_SCRUB_MILLISECONDS, singleShot=True)
        self._scrub_timer.timeout.connect(self._jump)
        self._add_actions()
        self._lay_out()
        for signal in (desk.session.reported, desk.session.state_changed, desk.selection.changed):
            signal.connect(self._show)
        self._show()

    def _add_actions(self) -> None:
        playback, add = self.playback, self._add_action
        self.record_action = add("&Record", "record", self.recording.toggle, "Ctrl+R")
        self.rewind_action = add("To the &Beginning", "rewind", playback.rewind, "Home")
        self.back_action = add("Pre&vious Frame", "back", partial(playback.step, "step_back"), ",")
        self.play_action = add("&Play or Pause", "play", playback.toggle, "Space")
        self.forward_action = add("&Next Frame", "forward", partial(playback.step, "step_forward"), ".")
        self.loop_action = add("&Loop", "loop", lambda: playback.edit("loop", not playback.value("loop")), "L")
        self.loop_action.setCheckable(True)
        for action in (self.record_action, self.play_action, self.loop_action):
            action.setAutoRepeat(False)

    def _add_action(self, text: str, shape: str, slot: Callable[[], object], key: str) -> QAction:
        """A text field keeps the keys that it has a use for."""
        return as_symbol(self._desk.commands.add("Run/transport", text, partial(self._do, slot), key), shape)

    def _lay_out(self) -> None:
        self.setStyleSheet(_STYLE)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.record_button = QToolButton(objectName="record", focusPolicy=_NO_FOCUS, iconSize=QSize(16, 16))
        self.record_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.record_button.setToolTip(f"Begin or end a take ({key_name('Ctrl+R')})")
        self.record_button.clicked.connect(self.record_action.trigger)
        self.player_controls = QWidget()
        self._lay_out_player_controls(QHBoxLayout(self.player_controls))
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 0, 4, 0)
        row.setSpacing(16)
        row.addWidget(self.record_button)
        row.addWidget(self.player_controls, 1)
        row.addStretch()

    def _lay_out_player_controls(self, row: QHBoxLayout) -> None:
        self.picker = Choice("The player that these buttons work", width=120)
        self.picker.setFocusPolicy(_NO_FOCUS)
        self.picker.activated.connect(lambda: self._do(partial(self.playback.pick, str(self.picker.value))))
        self.slider = _Playhead(Qt.Orientation.Horizontal, focusPolicy=_NO_FOCUS, singleStep=0, pageStep=0)
        self.slider.sliderPressed.connect(self._grab)
        self.slider.sliderMoved.connect(self._scrub)
        self.slider.sliderReleased.connect(self._let_go)
        self.time = PlainLabel(room=LINE)
        self.time.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.time.setMinimumWidth(self.fontMetrics().horizontalAdvance("00:00.00 / 00:00.00"))
        self.speed = QDoubleSpinBox(minimum=0.01, maximum=100, singleStep=0.25, keyboardTracking=False)
        self.speed.setSuffix(" \N{MULTIPLICATION SIGN}")
        self.speed.setToolTip("Speed")
        self.speed.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.speed.valueChanged.connect(lambda speed: self._do(partial(self.playback.edit, "speed", speed)))
        self.speed.editingFinished.connect(self.speed.clearFocus)  # so that Space plays again
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        row.addWidget(self.picker)
        for action in (self.rewind_action, self.back_action, self.play_action, self.forward_action, self.loop_action):
            row.addWidget(button := QToolButton(autoRaise=True, focusPolicy=_NO_FOCUS, iconSize=QSize(16, 16)))
            button.setDefaultAction(action)
        row.addWidget(self.slider, 1)
        row.addWidget(self.time)
        row.addWidget(self.speed)

    def _do(self, deed: Callable[[], object]) -> None:
        deed()
        self._show()

    # The take is held while its playhead is.

    def _grab(self) -> None:
        self._was_playing = self.playback.is_playing
        self.playback.hold(True)
        self._scrub()

    def _scrub(self) -> None:
        self._show_time(self.slider.sliderPosition() / 1000, self.slider.maximum() / 1000)
        if not self._scrub_timer.isActive():  # each jump costs the engine a look at its whole plan
            self._scrub_timer.start()

    def _jump(self) -> None:
        is_at_end = self.slider.sliderPosition() == self.slider.maximum()
        playhead = self.playback.playhead
        self.playback.jump(playhead[1] if playhead and is_at_end else self.slider.sliderPosition() / 1000)

    def _let_go(self) -> None:
        self._scrub_timer.stop()
        self._jump()
        self.playback.hold(not self._was_playing)

    def _show(self) -> None:
        self._show_recording()
        playback, plan = self.playback, self._desk.document.plan
        players, chosen, playhead = playback.players, playback.chosen, playback.playhead
        self.player_controls.setVisible(bool(players))
        self.play_action.setEnabled(bool(players))
        for each in (self.rewind_action, self.back_action, self.forward_action, self.slider, self.time):
            each.setEnabled(playhead is not None)
        for param, control in (("loop", self.loop_action), ("speed", self.speed)):
            control.setEnabled(plan.home_of(chosen, param) is not None)
        self.picker.offer([(name, name) for name in players], chosen)
        self.picker.setVisible(len(players) > 1)
        self.loop_action.setChecked(is_looping := bool(playback.value("loop")))
        _set_icon(self.loop_action, "loop", theme.ACCENT if is_looping else theme.TEXT)
        _set_icon(self.play_action, "pause" if playback.is_playing else "play", theme.TEXT)
        if isinstance(speed := playback.value("speed"), float) and round(speed, 2) != self.speed.value():
            with QSignalBlocker(self.speed):
                self.speed.setValue(speed)
        if not self.slider.isSliderDown():
            position, length = playhead or (0, 0)
            self.slider.setMaximum(min(round(1000 * length), 2**31 - 1))
            self.slider.setValue(min(round(1000 * position), 2**31 - 1))
            self._show_time(position, length)

    def _show_time(self, position: float, length: float) -> None:
        self.time.setText(f"{clock_time(position, 2)} / {clock_time(length, 2)}" if length else "not playing")

    def _show_recording(self) -> None:
        recording, button = self.recording, self.record_button
        if (elapsed := recording.elapsed) is not None:
            state, text, colour = "recording", f"REC {clock_time(elapsed)}", "white"
        elif recording.is_armed:
            text = "Failed" if recording.has_failed else "No answer" if recording.is_unknown else "No frames"
            state, colour = "waiting", theme.WARNING
        else:
            state, text, colour = "idle", "Record", theme.ERROR
        button.setText(text)
        if state != self._record_state:
            self._record_state = state
            self.record_action.setText("&Record" if state == "idle" else "Stop &Recording")
            button.setIcon(icon("record", colour))
            button.setProperty("state", state)
            button.style().polish(button)


def _set_icon(action: QAction, shape: str, colour: str) -> None:
    """Qt repaints for an icon even if it is the same."""
    if action.icon().cacheKey() != (wanted := icon(shape, colour)).cacheKey():
        action.setIcon(wanted)
