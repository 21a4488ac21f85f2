"""The ways into a graph besides a file dialog: the start page, its submenus, and recovering lost work."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu, QStackedWidget

from flowhub import examples
from flowhub.editor.desk import Desk
from flowhub.editor.files.questions import Button, ask
from flowhub.editor.files.recovery import LostWork, find_lost_work
from flowhub.editor.files.start_page import StartPage
from flowhub.editor.plain_text import caption
from flowhub.graph.document import Graph

if TYPE_CHECKING:
    from flowhub.editor.files.menu import FileMenu

_TOPIC = "recovery"


class Welcome:
    def __init__(self, desk: Desk, pages: QStackedWidget, files: FileMenu) -> None:
        self._desk, self._pages, self._files, self._settings = desk, pages, files, desk.settings
        self._covered: tuple[Graph, str] | None = None  # what is behind the start page
        self.recover_composition: Callable[[LostWork], bool] = lambda work: False  # whether its copy may go
        self.page = page = StartPage(files.can_open)
        pages.addWidget(page)
        page.left.connect(self.hide_page)
        page.new_chosen.connect(files.new)
        page.browse_chosen.connect(files.ask_and_open)
        page.file_chosen.connect(files.open)
        page.recover_chosen.connect(self._recover)
        page.discard_chosen.connect(self._discard)
        self.recent_menu, self.examples_menu = QMenu("Open &Recent", desk.window), QMenu("&Examples", desk.window)
        for menu, fill in ((self.recent_menu, self._list_recent), (self.examples_menu, self._list_examples)):
            menu.aboutToShow.connect(fill)
            desk.commands.insert("File/open", menu.menuAction())
        self.page_action = desk.commands.add("File/open", "Start Pa&ge", self.show_page)
        desk.document.listeners.append(self._follow_document)
        desk.session.state_changed.connect(self.hide_page)

    def show_page(self) -> None:
        self._files.commit_typing()
        document = self._desk.document
        self._desk.notices.withdraw(_TOPIC)
        self.page.fill(find_lost_work(), self._recent_files(), has_graph=bool(document.plan.nodes))
        self._covered = document.graph, document.graph.text
        self._pages.setCurrentWidget(self.page)
        self.page.setFocus()

    def hide_page(self) -> None:
        if self._covered:
            self._covered = None
            self._pages.setCurrentWidget(self._desk.docks)
            self._desk.docks.centralWidget().setFocus()

    def offer_lost_work(self) -> None:
        """For a start without the start page. Work on the graph that is open comes first."""
        lost, path = find_lost_work(), self._desk.document.graph.path
        if lost:
            work = next((each for each in lost if path and each.draft.path == path), lost[0])
            choices = {"Recover": partial(self._recover, work), "Discard": partial(self._discard, work)}
            others = {f"Show All {len(lost)}": self.show_page} if lost[1:] else {}
            text = f"FlowHub ended with unsaved changes to {work.name}, last edited {work.when}."
            self._desk.notices.post(_TOPIC, text, choices | others)

    def _recover(self, work: LostWork) -> None:
        with self._desk.refusing("Not recovered"), work.claimed():
            if work.graph is None:
                if self.recover_composition(work):
                    work.delete()
                return
            if not self._files.may_discard():
                return
            self._files.show(work.graph, work.draft.saved_text)
            if self._files.autosave.flush():
                work.delete()
            self._desk.journal.note(f"Recovered {work.name}. It is not saved yet")
        self._update_page()

    def _discard(self, work: LostWork) -> None:
        text, choices = (
            f"Discard the unsaved changes to {work.name}?",
            {Button.Cancel: "Cancel", Button.Discard: "&Discard"},
        )
        if ask(self._desk.window, text, "This cannot be undone.", choices) == Button.Discard:
            with self._desk.refusing("Not discarded"), work.claimed():
                work.delete()
            self._update_page()

    def _update_page(self) -> None:
        if self._covered:
            self.show_page()

    def _follow_document(self) -> None:
        graph = self._desk.document.graph
        if self._covered != (graph, graph.text):
            self.hide_page()

    def _recent_files(self) -> list[Path]:
        """Those that are missing stay in the settings, as their drive may come back."""
        return list(filter(os.path.isfile, self._settings.recent_files))

    def _list_recent(self) -> None:
        menu, recent = self.recent_menu, self._recent_files()
        menu.clear()
        for path in recent:
            self._add_file(menu, f"{path.name}  ({path.parent})", path)
        menu.addSeparator()
        clear = menu.addAction("Clear the List" if recent else "No recent files")
        clear.setEnabled(bool(recent))
        clear.triggered.connect(self._clear_recent)

    def _clear_recent(self) -> None:
        self._settings.clear_recent_files()
        self._update_page()

    def _list_examples(self) -> None:
        self.examples_menu.clear()
        catalogue = examples.catalogue()
        for needs_tracker in (False, True):
            self.examples_menu.addSeparator()
            for example in catalogue:
                if example.needs_tracker == needs_tracker:
                    self._add_file(self.examples_menu, example.title, example.path)

    def _add_file(self, menu: QMenu, title: str, path: Path) -> None:
        menu.addAction(caption(title), lambda: self._files.open(path))
