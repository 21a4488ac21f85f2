"""Attach and Detach, and the bar that says how an attachment stands."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QPushButton

from flowhub.editor.desk import Desk
from flowhub.editor.files.menu import FileMenu
from flowhub.editor.files.questions import complain
from flowhub.editor.notices import Notice
from flowhub.errors import FlowHubError
from flowhub.graph.document import Graph

if TYPE_CHECKING:
    from flowhub.remote.attachment import Attachment

_SETTINGS, _TOPIC = "attach", "attaching"
_PROMPT = "The machine that runs the show with --remote, as HOST or HOST:PORT:"


class AttachMenu:
    """It imports the rest when that is first needed, so that the editor starts no later for it."""

    def __init__(self, desk: Desk, files: FileMenu) -> None:
        self._desk, self._files = desk, files
        desk.commands.add("File/attach", "A&ttach…", self.ask_and_attach)
        self.detach_action = desk.commands.add("File/attach", "&Detach", self.detach)
        self.bar = Notice("", "calm_notice")  # unlike a notice, it cannot be dismissed
        self.take_over_button = QPushButton("Take Over", focusPolicy=Qt.FocusPolicy.NoFocus)
        self.take_over_button.clicked.connect(self._take_over)
        self.bar.row.addWidget(self.take_over_button)
        self.bar.setMinimumHeight(self.take_over_button.sizeHint().height() + 6)
        files.welcome.page.attach_chosen.connect(self.ask_and_attach)
        desk.session.attachment_changed.connect(self._follow)
        desk.session.welcomed.connect(self._tell_of_welcome)
        self._follow()

    def ask_and_attach(self) -> None:
        last = str(self._desk.settings.get(_SETTINGS).get("address", ""))
        text, is_accepted = QInputDialog.getText(self._desk.window, "Attach to a Show", _PROMPT, text=last)
        if is_accepted:
            try:
                self.attach(text)
            except FlowHubError as error:
                complain(self._desk.window, error)

    def attach(self, where: str) -> None:
        from flowhub.editor.attaching.remote_file import RemoteFile
        from flowhub.network.credentials import OPERATOR, load_credentials
        from flowhub.remote.addresses import parse_address
        from flowhub.remote.attachment import Attachment

        desk, address = self._desk, parse_address(where)
        load_credentials(OPERATOR)  # their lack should not cost a question, or the show that runs here
        if self._files.may_discard():
            self._files.show(Graph())
            desk.settings.put(_SETTINGS, {"address": where.strip()})
            attachment = Attachment(address, desk.document)
            self._files.remote = RemoteFile(desk, attachment)
            desk.session.attach(attachment)

    def detach(self) -> None:
        if self._desk.session.attachment and self._files.may_discard():
            self._files.show(Graph())
            self._files.welcome.show_page()
            self._desk.journal.note("Detached, without stopping the show")

    def _take_over(self) -> None:
        if attachment := self._desk.session.attachment:
            attachment.take_over()

    def _follow(self) -> None:
        desk, attachment = self._desk, self._desk.session.attachment
        self.bar.setVisible(attachment is not None)
        self.detach_action.setEnabled(attachment is not None)
        desk.docks.setEnabled(attachment is None or attachment.welcome is not None)
        if attachment:
            self._show(attachment)
        else:
            self._files.remote = None
            desk.notices.withdraw(_TOPIC)

    def _show(self, attachment: Attachment) -> None:
        from flowhub.editor.attaching.wording import state_in_words
        from flowhub.remote.attachment import Standing

        text, standing, bar = state_in_words(attachment), attachment.standing, self.bar
        is_calm = standing is Standing.ATTACHED or not (attachment.welcome or attachment.trouble)
        bar.label.setText(text)
        self.take_over_button.setVisible(standing is Standing.OCCUPIED)
        bar.setObjectName("calm_notice" if is_calm else "error_notice")
        bar.style().unpolish(bar)
        bar.style().polish(bar)
        (self._desk.journal.note if is_calm else self._desk.journal.warn)(text)

    def _tell_of_welcome(self, is_first: bool) -> None:
        desk, attachment = self._desk, self._desk.session.attachment
        assert attachment is not None
        assert attachment.welcome is not None
        if is_first:
            self._files.opened.emit()
        if attachment.was_overruled:
            text = "The show was started again or edited meanwhile, so its graph replaced yours, as a step for Undo."
            desk.journal.warn(text)
            desk.notices.post(_TOPIC, text)
        elif is_first and (names := ", ".join(attachment.welcome.overridden)):
            text = f"--set overrides {names} whenever this show starts. Only what you edit is saved."
            desk.notices.post(_TOPIC, text, is_calm=True)
