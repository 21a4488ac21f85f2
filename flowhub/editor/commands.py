"""The menus, to which each part of the editor adds its own commands."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

_SECTIONS = {
    "&File": ("open", "save", "share", "attach", "quit"),
    "&Edit": ("history", "clipboard", "select"),
    "&Node": ("add", "change", "subgraph", "arrange"),
    "&View": ("workspaces", "canvas", "stage", "panels", "layout"),
    "&Run": ("engine", "transport"),
    "&Plugins": ("write",),
    "&Help": ("help",),
}


def key_name(key: str) -> str:
    """As the system writes it: a Mac has Command where others have Ctrl."""
    return QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)


class Commands:
    """A section is named as in "File/save"."""

    def __init__(self, bar: QMenuBar, menus: Mapping[str, Sequence[str]] = _SECTIONS) -> None:
        self._ends: dict[str, tuple[QMenu, QAction]] = {}
        self.sections: dict[str, list[QAction]] = {}
        for title, sections in menus.items():
            menu = bar.addMenu(title)
            for section in sections:
                self._ends[f"{title.replace('&', '')}/{section}"] = menu, menu.addSeparator()

    def add(
        self, section: str, text: str, slot: Callable[[], object], *keys: QKeySequence.StandardKey | str
    ) -> QAction:
        action = QAction(text, self._ends[section][0])
        action.triggered.connect(lambda: slot())
        sequences = [
            s for k in keys for s in ([QKeySequence(k)] if isinstance(k, str) else QKeySequence.keyBindings(k))
        ]
        action.setShortcuts(list({sequence.toString(): sequence for sequence in sequences}.values()))
        self.insert(section, action)
        return action

    def insert(self, section: str, action: QAction) -> None:
        """Add a ready action, such as a submenu's."""
        menu, end = self._ends[section]
        # macOS would guess by the words, and take the likes of "Options" or "Setup" into the application's menu.
        action.setMenuRole(QAction.MenuRole.QuitRole if section == "File/quit" else QAction.MenuRole.NoRole)
        menu.insertAction(end, action)
        self.sections.setdefault(section, []).append(action)
