"""The library's panel: its takes, and the ways to add more."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QHeaderView,
    QInputDialog,
    QMenu,
    QPushButton,
    QStackedWidget,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from flowhub.editor import theme
from flowhub.editor.compose.carrying import carried, clip_of
from flowhub.editor.compose.importing import Importer
from flowhub.editor.compose.panels import Panel
from flowhub.editor.compose.saving import take_files
from flowhub.editor.compose.studio import Studio
from flowhub.editor.files.questions import Button, ask
from flowhub.editor.plain_text import fitted, tip
from flowhub.editor.widgets import Choice, PlainLabel
from flowhub.errors import FlowHubError, count
from flowhub.formats.composition.document import Clip
from flowhub.library import Entry

_INVITATION = "The library is empty. Drop takes or folders here, or begin with simulated ones."


class _Takes(QTreeWidget):
    def __init__(self, clips: Callable[[], list[Clip]]) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True, allColumnsShowFocus=True)
        self._clips = clips
        self.setHeaderLabels(["Take", "Length", "Tags"])
        self.setDragDropMode(QTreeWidget.DragDropMode.DragOnly)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(1, 62)
        self.setColumnWidth(2, 100)

    def mimeData(self, items: Iterable[QTreeWidgetItem]) -> QMimeData:
        return carried(self._clips())


class Shelf(Panel):
    changed = Signal()  # the takes, or the tag that is asked of them
    picked = Signal()

    def __init__(self, studio: Studio) -> None:
        super().__init__("Library")
        self.entries: list[Entry] = []  # those that are listed
        self.importer = Importer(studio.desk, studio.library, self)
        self._studio, self._library = studio, studio.library
        self._all: list[Entry] = []
        self._revision: int | None = None
        self.takes, self.tag_box = _Takes(self._picked_clips), Choice("List and search only these", width=130)
        self.demo_button, self._invitation = QPushButton("Add the Demo Takes"), PlainLabel(_INVITATION, theme.DIM)
        self._pages = QStackedWidget()
        self._lay_out()
        self._timer = QTimer(self, interval=1500)  # a recorder or a command may add takes too
        self._timer.timeout.connect(self.refresh)
        self.importer.progressed.connect(self.refresh)
        self.demo_button.clicked.connect(lambda: self.importer.add(demo=True))
        self.tag_box.activated.connect(lambda: self._list())
        self.takes.currentItemChanged.connect(lambda: self.picked.emit())
        self.takes.itemActivated.connect(lambda: self._add_to_timeline())

    @property
    def tags(self) -> tuple[str, ...]:
        return (tag,) if isinstance(tag := self.tag_box.value, str) else ()

    @property
    def entry(self) -> Entry | None:
        row = self.takes.currentIndex().row()
        return self.entries[row] if 0 <= row < len(self.entries) else None

    def refresh(self) -> None:
        def read() -> tuple[int, list[Entry] | None]:
            revision = self._library.revision()
            return revision, None if revision == self._revision else self._library.entries()

        self.demo_button.setEnabled(not self.importer.is_busy)
        self._studio.librarian.do("entries", read, lambda news: self._take(*news), self._complain)

    def ask_for_files(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, "Add takes to the library")[0]:
            self.importer.add([Path(name) for name in names])

    def ask_for_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a folder of takes to the library"):
            self.importer.add([Path(name)])

    def ask_for_tags(self) -> None:
        """The library retags a take when it is added again."""
        if not (entry := self.entry):
            return
        warn = self._studio.desk.journal.warn
        if not Path(entry.source).is_file():
            warn(f"Not tagged: {entry.name} has no original file")
            return
        text, is_accepted = QInputDialog.getText(self, "Edit Tags", "With commas between:", text=", ".join(entry.tags))
        if is_accepted:
            tags = {tag.strip() for tag in text.split(",")} - {""}
            self._studio.librarian.do(
                entry,
                lambda: list(self._library.add([entry.source], tags, set(entry.tags) - tags)),
                lambda _: self.refresh(),
                lambda error: warn(f"Not tagged: {error}"),
            )

    def ask_and_remove(self) -> None:
        if entry := self.entry:
            is_used = entry.file.resolve() in take_files(self._studio.document.composition)
            detail = "Its original file stays." + " The composition uses it, and needs saving first." * is_used
            choices = {Button.Cancel: "Cancel"} | ({} if is_used else {Button.Discard: "&Remove"})
            if ask(self, f"Remove {entry.name} from the library?", detail, choices) == Button.Discard:
                with self._studio.desk.refusing("Not removed"):
                    self._library.remove([entry.name])
                self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def _lay_out(self) -> None:
        add, menu = self._studio.desk.commands.add, QMenu(self)
        menu.addAction(add("Library/add", "Add &Files…", self.ask_for_files, "Ctrl+I"))
        menu.addAction(add("Library/add", "Add a F&older…", self.ask_for_folder))
        menu.addAction(add("Library/add", "Add the &Demo Takes", lambda: self.importer.add(demo=True)))
        self.takes.addAction("Add to the Timeline", self._add_to_timeline)
        self.takes.addAction("Edit Tags…", self.ask_for_tags)
        self.takes.addAction("Remove from the Library…", self.ask_and_remove)
        self.tag_box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.bar.addStretch()
        self.bar.addWidget(self.tag_box)
        self.add_menu("Add", menu)
        column = QVBoxLayout(empty := QWidget())
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        column.addStretch()
        column.addWidget(self._invitation)
        column.addWidget(self.demo_button, alignment=Qt.AlignmentFlag.AlignCenter)
        column.addStretch()
        self._pages.addWidget(self.takes)
        self._pages.addWidget(empty)
        self.column.addWidget(self._pages)

    def _take(self, revision: int, entries: list[Entry] | None) -> None:
        if entries is not None:
            self._revision, self._all = revision, entries
            tags = sorted({tag for entry in entries for tag in entry.tags})
            self.tag_box.offer([("All tags", None), *((tag, tag) for tag in tags)], self.tag_box.value)
            self._invitation.setText(_INVITATION)
            self._pages.setCurrentIndex(not entries)
            self._list()

    def _complain(self, error: FlowHubError) -> None:
        self._revision = None
        self._invitation.setText(str(error))
        self._pages.setCurrentIndex(1)

    def _list(self) -> None:
        picked = self.entry.name if self.entry else ""
        self.takes.blockSignals(True)
        self.takes.clear()
        self.entries = [entry for entry in self._all if set(self.tags) <= set(entry.tags)]
        for entry in self.entries:
            texts = entry.name, f"{entry.duration:.1f} s", ", ".join(entry.tags)
            item = QTreeWidgetItem(self.takes, [fitted(text) for text in texts])
            item.setToolTip(0, tip(f"{entry.source}\n{count(len(entry.people), 'person', 'people')}"))
            if entry.name == picked or entry is self.entries[0]:
                self.takes.setCurrentItem(item)
        self.takes.blockSignals(False)
        self.changed.emit()

    def _picked_clips(self) -> list[Clip]:
        """The longest time for which anyone is seen without a break."""
        with self._studio.desk.refusing("Not added"):
            if self.entry and (hits := self._library.whole(self.entry)):
                return [clip_of(max(hits, key=lambda hit: hit.end - hit.start))]
        return []

    def _add_to_timeline(self) -> None:
        self._studio.add_clips(self._picked_clips())
