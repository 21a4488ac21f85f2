"""The Plugins menu: writing plugins, reloading them, and hearing of those that do not work."""

from __future__ import annotations

from functools import partial
from logging import LogRecord
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices, QGuiApplication

from flowhub.editor.desk import Desk
from flowhub.editor.plugins.complaints import Complaint, failing_versions, mark_nodes, not_loading
from flowhub.editor.plugins.new_plugin import NewPluginDialog
from flowhub.editor.plugins.text_editor import open_for_editing
from flowhub.errors import reason
from flowhub.runtime.plugins.editions import SHELF
from flowhub.runtime.plugins.loading import LOG, Plugin
from flowhub.runtime.plugins.news import news_of
from flowhub.runtime.plugins.origins import user_folder
from flowhub.runtime.plugins.watcher import PluginWatcher
from flowhub.scaffolding import Draft

_DELAY = "plugin delay"
_MOST_NOTICES = 3  # the log has them all


class PluginMenu(QObject):
    _scanned = Signal(list)
    _delayed = Signal(str)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._failing: dict[str, Complaint] = {}  # by module: versions that import, and fail in the engine
        self._complaints: dict[str, Complaint] = {}  # by the topic of their notice
        self.dialog: NewPluginDialog | None = None
        add = partial(desk.commands.add, "Plugins/write")
        self.new_action = add("&New Plugin…", self._ask_for_new)
        self.edit_action = add("&Edit Selected Node's Source", self._edit_selected)
        add("Open Plugin &Folder", self._open_folder)
        add("&Reload Plugins", self._reload)
        # First, so that all who draw the plan see the marks.
        desk.document.listeners.insert(0, self._mark_nodes)
        desk.selection.changed.connect(self._follow_selection)
        desk.session.reported.connect(self._follow_reports)
        self._scanned.connect(self._adopt, Qt.ConnectionType.QueuedConnection)
        self._delayed.connect(self._tell_of_delay, Qt.ConnectionType.QueuedConnection)
        LOG.addFilter(self._overhear)
        self._follow_selection()
        self._show_complaints()
        self._watcher: PluginWatcher | None = PluginWatcher(desk.registry, self._scanned.emit)

    def close(self) -> None:
        """The window is going."""
        LOG.removeFilter(self._overhear)
        if self._watcher:
            self._watcher.close()
            self._watcher = None

    def _mark_nodes(self) -> None:
        if not self._desk.document.is_remote:
            mark_nodes(self._desk.document.plan, self._desk.registry)

    def _overhear(self, record: LogRecord) -> bool:
        self._delayed.emit(record.getMessage())
        return True

    def _tell_of_delay(self, text: str) -> None:
        self._desk.journal.warn(text)
        self._desk.notices.post(_DELAY, text)

    def _reload(self) -> None:
        if self._watcher:
            self._desk.journal.note("Reloading the plugins" if self._desk.registry.plugins else "Looking for plugins")
            self._complaints = {}  # so that those which were dismissed and still hold come back
            self._watcher.look(force=True)

    def _adopt(self, plugins: list[Plugin]) -> None:
        if self._watcher is None:
            return
        desk, before = self._desk, self._desk.registry.plugins
        desk.notices.withdraw(_DELAY)
        desk.registry.adopt(plugins)
        desk.document.refresh()
        for line in news_of(before, plugins):
            desk.journal.note(line)
        unchanged = {plugin.origin.module for plugin in plugins if plugin in before}
        self._failing = {module: each for module, each in self._failing.items() if module in unchanged}
        self._show_complaints()

    def _follow_reports(self) -> None:
        desk = self._desk
        # What was found holds while the engine here is stopped.
        if desk.session.reports and desk.registry.plugins and not desk.document.is_remote:
            self._failing, working = failing_versions(desk.session.reports, desk.registry, self._failing)
            SHELF.failing |= self._failing.keys()
            SHELF.failing -= working
            self._show_complaints()

    def _show_complaints(self) -> None:
        desk = self._desk
        complaints = dict.fromkeys([*self._failing.values(), *not_loading(desk.registry)])
        before, self._complaints = self._complaints, {f"plugin: {each.text}": each for each in complaints}
        for topic in [topic for topic in desk.notices.shown if topic.startswith("plugin: ")]:
            if topic not in self._complaints:
                desk.notices.withdraw(topic)
        for topic, complaint in self._complaints.items():
            if topic not in before:
                desk.journal.error(complaint.text, complaint.node)
                if sum(each in desk.notices.shown for each in self._complaints.keys() - {topic}) < _MOST_NOTICES:
                    choices = {"Open File": partial(self._edit_from_notice, topic)} if complaint.file else {}
                    desk.notices.post(topic, complaint.text, choices, is_error=True)

    def _edit_from_notice(self, topic: str) -> None:
        complaint = self._complaints[topic]
        # Pressing the button has taken the notice down, just when its line is needed.
        self._desk.notices.post(
            topic, complaint.text, {"Open File": partial(self._edit_from_notice, topic)}, is_error=True
        )
        if complaint.file:
            self._edit(complaint.file)

    # Writing.

    def _ask_for_new(self) -> None:
        self.dialog = NewPluginDialog(self._desk.window, self._desk.registry)
        self.dialog.written.connect(self._welcome)
        self.dialog.open()

    def _welcome(self, draft: Draft) -> None:
        if self._watcher:
            self._watcher.look()
        self._edit(draft.source, f"'{draft.type}' is in the palette. Each save reloads it: {draft.source}")

    def _selected_source(self) -> Path | None:
        desk = self._desk
        if desk.selection.only is None or desk.document.is_remote:
            return None
        node_type = desk.document.plan.nodes[desk.selection.only].type
        if desk.registry.plugin_of(node_type):
            file = desk.registry.versions[node_type].file
            return Path(file) if file else None
        return next((each.origin.file for each in desk.registry.troubles if node_type in each.types), None)

    def _follow_selection(self) -> None:
        self.edit_action.setEnabled(self._selected_source() is not None)

    def _edit_selected(self) -> None:
        if source := self._selected_source():
            self._edit(source)

    def _edit(self, file: Path, news: str = "") -> None:
        if not open_for_editing(file) or news:
            self._show_path(file, news or f"No text editor was found. The file is {file}")

    def _open_folder(self) -> None:
        folder = user_folder()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            self._desk.journal.error(f"{folder}: cannot be made: {reason(error)}")
            return
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(folder)):
            self._show_path(folder, f"Your plugin folder is {folder}")

    def _show_path(self, path: Path, text: str) -> None:
        copy = partial(QGuiApplication.clipboard().setText, str(path))
        self._desk.notices.post("plugin path", text, {"Copy Path": copy}, is_calm=True)
