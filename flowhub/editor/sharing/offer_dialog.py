"""The dialogs in which a graph's ports and parameters are chosen and named."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from flowhub.editor import theme
from flowhub.editor.files.questions import Button, ask
from flowhub.editor.plain_text import tip
from flowhub.editor.widgets import OneLine, PlainLabel
from flowhub.errors import FlowHubError
from flowhub.graph.offers import Offer
from flowhub.graph.paths import locate

_TITLES = {"inputs": "Inputs", "outputs": "Outputs", "params": "Parameters"}
_UNTICKED = f"QTreeWidget::indicator:unchecked {{ border: 1px solid {theme.DIM_TEXT}; border-radius: 2px; }}"
WHAT, NAME, NOTE = range(3)
_Button, _Flag = QDialogButtonBox.StandardButton, Qt.ItemFlag


class OfferDialog(QDialog):
    """It changes the offers in place. If `commit` raises a FlowHubError, it stays open and shows why."""

    def __init__(self, parent: QWidget, title: str, hint: str, offers: list[Offer], commit: Callable[[], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._commit = commit
        self.search = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.search.textChanged.connect(self._filter)
        self.tree = QTreeWidget(columnCount=3, uniformRowHeights=True, indentation=14)
        self.tree.setHeaderLabels(["Inside", "Name outside", ""])
        self.tree.setItemDelegate(OneLine(self.tree))
        self.tree.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.tree.setStyleSheet(f"QTreeWidget {{ background: {theme.CANVAS}; }} {_UNTICKED}")
        self.rows = self._fill(offers)
        self.tree.itemClicked.connect(lambda item, column: self._rename(item) if column == NAME else None)
        self.tree.itemActivated.connect(self._rename)
        self.tree.itemChanged.connect(self._take_change)
        self.complaint = PlainLabel(style=f"color: {theme.ERROR}")
        self.complaint.hide()
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.column = QVBoxLayout(self)
        for widget in (PlainLabel(hint, theme.DIM), self.search, self.tree, self.complaint):
            self.column.addWidget(widget)
        self.column.addWidget(self.buttons)
        self.resize(780, 560)

    def accept(self) -> None:
        self.buttons.setFocus()  # which ends the typing of a name
        try:
            self._commit()
        except FlowHubError as error:
            self.complaint.setText(str(error))
            self.complaint.show()
        else:
            super().accept()

    def _fill(self, offers: list[Offer]) -> dict[QTreeWidgetItem, Offer]:
        rows = {}
        for section, title in _TITLES.items():
            if not (members := [offer for offer in offers if offer.section == section]):
                continue
            heading = QTreeWidgetItem(self.tree, [title])
            heading.setFlags(_Flag.ItemIsEnabled)
            font = heading.font(WHAT)
            font.setBold(True)
            heading.setFont(WHAT, font)
            for offer in members:
                rows[_row(heading, offer)] = offer
        self.tree.expandAll()
        self.tree.setColumnWidth(WHAT, 250)
        self.tree.setColumnWidth(NAME, 170)
        return rows

    def _rename(self, item: QTreeWidgetItem) -> None:
        if item in self.rows:
            self.tree.editItem(item, NAME)

    def _take_change(self, item: QTreeWidgetItem, column: int) -> None:
        offer, is_ticked = self.rows[item], item.checkState(WHAT) == Qt.CheckState.Checked
        offer.name = item.text(NAME).strip()
        offer.is_chosen = is_ticked or offer.is_required or column == NAME
        if offer.is_chosen and not is_ticked:
            item.setCheckState(WHAT, Qt.CheckState.Checked)
        self.complaint.hide()

    def _filter(self, text: str) -> None:
        for item in self.rows:
            item.setHidden(text.casefold() not in f"{item.text(WHAT)} {item.text(NAME)}".casefold())


def _row(heading: QTreeWidgetItem, offer: Offer) -> QTreeWidgetItem:
    what, note = ", ".join(f"{node}.{name}" for node, name in offer.members), offer.note.replace("`", "")
    item = QTreeWidgetItem(heading, [what, offer.name, f"Needed: {note}" if offer.is_required else note])
    item.setFlags(item.flags() | _Flag.ItemIsEditable)
    item.setCheckState(WHAT, Qt.CheckState.Checked if offer.is_chosen else Qt.CheckState.Unchecked)
    item.setForeground(NOTE, QColor(theme.DIM_TEXT))
    item.setForeground(NAME, QColor(theme.ACCENT))
    for column in (WHAT, NOTE):
        item.setToolTip(column, tip(item.text(column)))
    return item


class SubgraphDialog(OfferDialog):
    """It also asks for a file. `commit` gets the path, and whether the user has agreed to replace it."""

    def __init__(
        self, parent: QWidget, hint: str, offers: list[Offer], suggested: Path, commit: Callable[[Path, bool], None]
    ) -> None:
        super().__init__(parent, "Make a Subgraph", hint, offers, lambda: commit(self.path, self._may_replace()))
        self._folder = suggested.parent
        self.file, browse = QLineEdit(str(suggested)), QPushButton("Browse…", autoDefault=False)
        browse.clicked.connect(self._browse)
        self._agreed: Path | None = None
        row = QHBoxLayout()
        for widget in (PlainLabel("File"), self.file, browse):
            row.addWidget(widget)
        self.column.insertLayout(0, row)
        self.buttons.button(_Button.Ok).setText("Make Subgraph")
        self.file.setFocus()
        self.file.setSelection(len(str(suggested)) - len(suggested.name), len(suggested.stem))

    @property
    def path(self) -> Path:
        if not (text := self.file.text().strip().strip('"')):
            raise FlowHubError("choose a file for the subgraph")
        path = locate(text, self._folder)
        return path if path.suffix.lower() == ".toml" else Path(f"{path}.toml")

    def _browse(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self, "The subgraph's file", self.file.text(), "FlowHub graphs (*.toml)")
        if name:
            self.file.setText(name)
            self._agreed = Path(name)  # that dialog has asked

    def _may_replace(self) -> bool:
        if self.path == self._agreed or not os.path.lexists(self.path):
            return self.path == self._agreed
        text, choices = f"{self.path.name} exists already.", {Button.No: "Cancel", Button.Yes: "&Replace It"}
        return ask(self, text, "Undo will not bring it back.", choices) == Button.Yes
