"""Saving and leaving a graph whose file is on another machine."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer

from flowhub.editor.attaching.wording import title_of
from flowhub.editor.desk import Desk
from flowhub.editor.files.questions import Button, ask, complain, may_save_over
from flowhub.errors import FlowHubError
from flowhub.remote.attachment import Attachment
from flowhub.remote.messages import Saved

_MOST_MILLISECONDS = 6000


class RemoteFile:
    def __init__(self, desk: Desk, attachment: Attachment) -> None:
        self._desk, self._attachment = desk, attachment

    @property
    def title(self) -> str:
        return title_of(self._attachment)

    def save(self) -> bool:
        desk, show, saved = self._desk, self.title, self._save(overwrites=False)
        if saved.is_conflict:
            if not may_save_over(desk.window, show):
                return False
            saved = self._save(overwrites=True)
        if saved.text is None:
            complain(desk.window, FlowHubError(f"{show} is not saved: {saved.trouble}. Save As keeps a copy here."))
            return False
        if mistake := next((each for each in desk.document.plan.mistakes if each.blocks_run), None):
            desk.journal.warn(f"Saved {show}, with a mistake that will stop its next start: {mistake.message}")
        else:
            desk.journal.note(f"Saved {show}")
        return True

    def save_copy(self, path: Path) -> None:
        """Its paths stay as they are, as they mean files on the other machine."""
        document = self._desk.document
        document.with_text(document.graph.text).save(path)
        self._desk.journal.note(f"Saved a copy as {path}. The editor is still attached")

    def ask_before_leaving(self) -> int:
        """Save, Discard or Cancel. The show runs on whatever the answer."""
        if not self._desk.document.is_modified:
            return Button.Discard
        choices = {Button.Cancel: "Cancel", Button.Discard: "&Detach Without Saving"}
        if self._attachment.is_in_touch:
            detail = "The show runs on with them, until it is next started from its file."
            choices = {Button.Save: "&Save"} | choices
        else:
            detail = "Those that have not reached the show may be lost. Save As keeps a copy here."
        return ask(self._desk.window, f"{self.title} has changes that are not saved.", detail, choices)

    def _save(self, *, overwrites: bool) -> Saved:
        """The window goes on drawing meanwhile."""
        attachment, loop = self._attachment, QEventLoop()
        attachment.save(overwrites=overwrites)
        if attachment.saved is None:
            timer = QTimer(loop, interval=10)
            timer.timeout.connect(lambda: attachment.saved and loop.quit())
            timer.start()
            QTimer.singleShot(_MOST_MILLISECONDS, loop, loop.quit)
            loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            timer.stop()
        return attachment.saved or Saved(trouble="the show has not said that it is")
