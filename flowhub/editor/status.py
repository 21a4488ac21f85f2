"""The status bar: the latest news, and how the run is doing."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtWidgets import QMainWindow

from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.health import Health
from flowhub.editor.journal import Entry, Level
from flowhub.editor.plain_text import CAPTION, LINE, fitted
from flowhub.editor.widgets import PlainLabel
from flowhub.errors import some

_MESSAGE_MILLISECONDS = 8000


def flash(window: QMainWindow, news: str) -> None:
    window.statusBar().showMessage(fitted(news), _MESSAGE_MILLISECONDS)


class Status:
    def __init__(self, desk: Desk) -> None:
        self._window, self._session = desk.window, desk.session
        self._state = PlainLabel(room=LINE)
        self._state.setContentsMargins(0, 0, 6, 0)
        desk.window.statusBar().addPermanentWidget(self._state)
        desk.window.statusBar().setSizeGripEnabled(False)
        desk.journal.added.connect(self._show_entry)

    def show_health(self, healths: Mapping[str, Health]) -> None:
        session = self._session
        state = "Running" if session.is_playing else "Stopped by a cue" if session.is_running else "Stopped"
        state, colour = "Not answering" if session.is_hanging else state, theme.DIM_TEXT
        if session.attachment:
            state = f"Attached: {state.lower()}" if session.attachment.is_in_touch else "Not attached"
        for level, words in ((theme.ERROR, "errors in"), (theme.WARNING, "warnings in")):
            if names := [name for name, health in healths.items() if health.colour == level]:
                state, colour = f"{state}, {words} {fitted(some(names), CAPTION)}", level
                break
        self._state.setText(state)
        self._state.restyle(f"color: {colour}")

    def _show_entry(self, entry: Entry) -> None:
        if entry.level > Level.DETAIL:
            flash(self._window, f"{entry.node}: {entry.text}" if entry.node else entry.text)
