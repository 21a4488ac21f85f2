"""Starting the editor."""

from __future__ import annotations

import signal
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from flowhub.api import load_registry
from flowhub.editor import theme
from flowhub.editor.files.kinds import COMPOSITION, kind_of
from flowhub.editor.layout_memory import show_as_left
from flowhub.editor.mishaps import Mishaps
from flowhub.editor.starting_qt import start_qt
from flowhub.editor.window import Window
from flowhub.examples import load_for_editing
from flowhub.runtime import tuning

# No system has them all.
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def run_editor(path: Path | None, *, start: bool, plugins: list[Path], attach: str | None = None) -> int:
    tuning.leave_a_core_free()
    application = start_qt()
    theme.apply(application)
    plugins = [folder.absolute() for folder in plugins]
    window = Window(partial(load_registry, plugins))
    tuning.exempt_startup_from_collection()
    try:
        _end_without_loss(application, window)
        with Mishaps(window.desk, window.files.autosave.schedule).caught():
            _begin(window, path, start, attach)
            return application.exec()
    finally:
        window.shut_down()


def _begin(window: Window, path: Path | None, start: bool, attach: str | None) -> None:
    files = window.files
    if path and kind_of(path) == COMPOSITION:
        window.switch.open(path)
    elif path:
        files.show(load_for_editing(path))  # a bad file is the command line's error
    if attach is not None:
        window.attaching.attach(attach)
    show_as_left(window, window.desk.settings)
    if attach is not None:
        return
    if path is None:
        files.welcome.show_page()
        return
    files.welcome.offer_lost_work()
    if start:
        window.session.start()


def _end_without_loss(application: QApplication, window: Window) -> None:
    """A signal or a logout asks no question, so unsaved work is left for recovery."""
    for name in _ENDING_SIGNALS:
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: QTimer.singleShot(0, application.exit))
    # Python handles signals only when it gets to run.
    heartbeat = QTimer(window, interval=250)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    application.commitDataRequest.connect(lambda _: window.files.autosave.flush())
    application.aboutToQuit.connect(window.shut_down)  # at a logout, Windows may not let `exec` return
