"""The dialogs that stand between the user and a loss."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QIcon
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from flowhub import examples
from flowhub.editor.desk import Desk
from flowhub.editor.plain_text import MESSAGE, Room, fitted
from flowhub.editor.transport.recording import armed_recorders

Button = QMessageBox.StandardButton
_QUESTION = Room(1200, 16)


def ask(window: QWidget, text: str, detail: str, buttons: Mapping[QMessageBox.StandardButton, str]) -> int:
    """The first button is the one that Enter presses."""
    box = QMessageBox(QMessageBox.Icon.Warning, "FlowHub", fitted(text, _QUESTION), Button.NoButton, window)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setInformativeText(fitted(detail, MESSAGE))
    for role, title in buttons.items():
        button = box.addButton(role)
        button.setText(title)
        button.setIcon(QIcon())
    box.setDefaultButton(next(iter(buttons)))
    try:
        return box.exec()
    finally:
        box.deleteLater()


def complain(window: QWidget, error: Exception) -> None:
    ask(window, str(error), "", {Button.Ok: "OK"})


def ask_for_name(window: QWidget, title: str, suggested: Path, suffixes: Mapping[str, str]) -> Path | None:
    """Of a file to write. `suffixes` has, for each filter, what a name without one gets."""
    dialog = QFileDialog(window, title, str(suggested), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(suffixes.values())))
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(suffixes.get(kind, dialog.defaultSuffix())))
    try:
        return Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    finally:
        dialog.deleteLater()


def is_logging_out() -> bool:
    """If so, a question would hold that up."""
    application = QGuiApplication.instance()
    return isinstance(application, QGuiApplication) and application.isSavingSession()


def may_save_over(window: QWidget, name: str) -> bool:
    text, detail = f"Another program has changed {name}.", "Saving replaces those changes with yours."
    return ask(window, text, detail, {Button.Cancel: "Cancel", Button.Save: "&Save Over It"}) == Button.Save


def ask_before_leaving(desk: Desk) -> int:
    """Save, Discard or Cancel. With nothing at stake it is Discard, and nobody is asked."""
    document, running = desk.document, _what_runs(desk)
    if document.is_modified:
        text = f"{document.graph.path.name if document.graph.path else 'The graph'} has changes that are not saved."
        detail = f"{running}, and will stop whether you save or not." if running else "Do you want to save them?"
        choices = {Button.Save: "&Save", Button.Discard: "&Discard Changes", Button.Cancel: "Cancel"}
        if running:  # a stray Enter must not end a show
            choices = {Button.Cancel: "Keep Running"} | {b: title for b, title in choices.items() if b != Button.Cancel}
        return ask(desk.window, text, detail, choices)
    if running:
        choices = {Button.Cancel: "Keep Running", Button.Discard: "&Stop It"}
        return ask(desk.window, f"{running}.", "Leaving this graph stops it.", choices)
    return Button.Discard


def _what_runs(desk: Desk) -> str:
    document, session = desk.document, desk.session
    if not session.is_running or not document.plan.nodes:
        return ""
    if armed_recorders(desk):
        return "A take is being recorded"
    if document.graph.path is None and not document.is_modified and examples.is_simulated(document.graph):
        return ""  # an example that was only looked at
    return "The show is running" if session.is_playing else "The show is waiting for a cue"
