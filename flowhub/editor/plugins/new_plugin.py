"""Asking for the name and kind of a new plugin."""

from __future__ import annotations

from pathlib import Path
from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from flowhub.editor import theme
from flowhub.editor.widgets import Choice, PlainLabel
from flowhub.errors import FlowHubError
from flowhub.runtime.plugins.origins import user_folder
from flowhub.runtime.registry import Registry
from flowhub.scaffolding import KINDS, Draft, draft_plugin

_MEANINGS = {"filter": "changes frames", "source": "makes frames", "sink": "takes frames out of the graph"}


class NewPluginDialog(QDialog):
    written = Signal(Draft)

    def __init__(self, parent: QWidget, registry: Registry) -> None:
        super().__init__(parent)
        self._registry = registry
        self.setWindowTitle("New Plugin")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.name = QLineEdit(placeholderText="My Node")
        self.kind, self._folder = QComboBox(), Choice("Where its files go")
        for kind in KINDS:
            self.kind.addItem(f"{kind.capitalize()}: {_MEANINGS[kind]}", kind)
        self._folder.offer([(str(each), each) for each in dict.fromkeys([user_folder(), *registry.folders])], None)
        self.verdict = PlainLabel()
        self.verdict.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.verdict.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.create_button = buttons.addButton("Create", QDialogButtonBox.ButtonRole.AcceptRole)
        self.create_button.setDefault(True)
        form = QFormLayout(self)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for title, field in (("&Name", self.name), ("&Kind", self.kind), ("&Folder", self._folder)):
            form.addRow(title, field)
        form.addRow(self.verdict)
        form.addRow(buttons)
        self.setMinimumWidth(480)
        buttons.accepted.connect(self._write)
        buttons.rejected.connect(self.reject)
        self.name.textChanged.connect(self._judge)
        self._folder.currentIndexChanged.connect(self._judge)
        self._judge()

    def _draft(self) -> Draft:
        return draft_plugin(self.name.text(), self.kind.currentData(), cast(Path, self._folder.value), self._registry)

    def _judge(self) -> None:
        if not self.name.text().strip():
            self._say("You get a working node and its test, to change as you like.")
            return
        try:
            draft = self._draft()
        except FlowHubError as error:
            self._say(str(error), theme.ERROR)
        else:
            self._say(f"Writes the node '{draft.type}' in {draft.source.name}, and {draft.test.name}.", is_ready=True)

    def _write(self) -> None:
        try:
            draft = self._draft()
            draft.write()
        except FlowHubError as error:
            self._say(str(error), theme.ERROR, is_ready=True)
        else:
            self.written.emit(draft)
            self.accept()

    def _say(self, text: str, colour: str = theme.DIM_TEXT, *, is_ready: bool = False) -> None:
        self.verdict.setText(text)
        self.verdict.setStyleSheet(f"color: {colour}")
        self.create_button.setEnabled(is_ready)
