"""New, open, save and export for compositions, with their dialogs."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from flowhub.editor.compose.saving import copy_library_takes
from flowhub.editor.compose.studio import Studio
from flowhub.editor.files.autosave import Autosave
from flowhub.editor.files.questions import Button, ask, ask_for_name, complain, is_logging_out, may_save_over
from flowhub.editor.files.recovery import LostWork
from flowhub.errors import FlowHubError, count
from flowhub.examples import is_example
from flowhub.formats.composition.document import SUFFIX, Composition

_EXPORTS = {"BVH (*.bvh)": "bvh", "CSV (*.csv)": "csv", "MCAP (*.mcap)": "mcap"}


class CompositionFiles(QObject):
    def __init__(self, studio: Studio) -> None:
        super().__init__(studio.document)
        self._studio, self._desk, self._document = studio, studio.desk, studio.document
        self._window = studio.desk.window
        self.autosave = Autosave(studio.desk, studio.document)
        studio.document.changed.connect(self.autosave.schedule)

    def new(self) -> None:
        if self.may_discard():
            self._document.reset(Composition())

    def open(self, path: Path) -> None:
        """Raises FlowHubError. An example opens as an untitled copy."""
        Composition.load(path)  # a file that cannot be read should not cost a question
        if self.may_discard():
            composition = Composition.load(path.absolute())
            self._document.reset(Composition(composition.text) if is_example(path) else composition)
            self._remember()

    def recover(self, work: LostWork) -> bool:
        """Returns whether it is safe without its old copy."""
        composition = Composition(work.draft.text, work.draft.path)
        if not self.may_discard():
            return False
        self._document.reset(composition, work.draft.saved_text)
        self._desk.journal.note(f"Recovered {work.name}. It is not saved yet")
        return self.autosave.flush()

    def save(self) -> bool:
        if (path := self._document.composition.path) is None:
            return self.save_as()
        return (not self._has_changed_on_disk(path) or may_save_over(self._window, path.name)) and self.save_to(path)

    def save_as(self) -> bool:
        suggested = self._document.composition.path or self._folder() / f"dance{SUFFIX}"
        kinds = {f"FlowHub compositions (*{SUFFIX})": SUFFIX[1:]}
        path = ask_for_name(self._window, "Save the composition", suggested, kinds)
        return path is not None and self.save_to(path)

    def save_to(self, path: Path) -> bool:
        try:
            copies = copy_library_takes(self._document.composition, self._studio.library.folder, path)
            self._document.save(path, copies)
        except FlowHubError as error:
            complain(self._window, error)
            return False
        self._remember()
        beside = f", with {count(len(copies), 'take')} from the library beside it" if copies else ""
        self._desk.journal.note(f"Saved {path}{beside}")
        return True

    def ask_and_export(self) -> None:
        suggested = (self._document.composition.path or self._folder() / "dance").with_suffix(".bvh")
        if path := ask_for_name(self._window, "Export the motion", suggested, _EXPORTS):
            self.export(path)

    def export(self, path: Path) -> None:
        note = self._desk.journal.note
        note(f"Exporting {path.name}…")
        self._studio.renderer.export(path, lambda _: note(f"Exported {path}"), self._tell_of_failed_export)

    def ask_and_replace_take(self) -> None:
        if (index := self._document.selected_clip) is not None:
            folder = (self._document.composition.path or self._folder() / "dance").parent
            if name := QFileDialog.getOpenFileName(self._window, "Replace the take", str(folder))[0]:
                self._document.replace_take(index, Path(name))

    def may_discard(self) -> bool:
        if not self._document.is_modified:
            return True
        if is_logging_out():
            return self.autosave.flush()
        name = self._document.name if self._document.composition.path else "The composition"
        choices = {Button.Save: "&Save", Button.Discard: "&Discard Changes", Button.Cancel: "Cancel"}
        answer = ask(self._window, f"{name} has changes that are not saved.", "Do you want to save them?", choices)
        return answer == Button.Discard or (answer == Button.Save and self.save())

    def _has_changed_on_disk(self, path: Path) -> bool:
        try:
            return path.exists() and Composition.load(path).text != self._document.saved_text
        except FlowHubError:
            return True

    def _folder(self) -> Path:
        recent = self._desk.settings.recent_files
        return recent[0].parent if recent else Path.cwd()

    def _remember(self) -> None:
        if path := self._document.composition.path:
            self._desk.settings.add_recent_file(path)

    def _tell_of_failed_export(self, error: FlowHubError) -> None:
        self._desk.journal.error(text := f"Not exported: {error}")
        self._desk.notices.post("export", text, is_error=True)
