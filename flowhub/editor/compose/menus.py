"""The workspace's commands. They are in the menu bar only while it shows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QKeySequence

from flowhub.editor.compose import arranging
from flowhub.editor.compose.document import title_of
from flowhub.editor.help import show_shortcuts
from flowhub.editor.transport.icons import as_symbol, icon
from flowhub.editor.undoing import Undoing
from flowhub.library import RATE

if TYPE_CHECKING:
    from flowhub.editor.compose.workspace import Workspace

_Key = QKeySequence.StandardKey
SECTIONS = {
    "&File": ("open", "save", "export", "quit"),
    "&Edit": ("history", "clips", "path"),
    "&Library": ("add",),
    "&View": ("workspaces", "fit"),
    "&Run": ("engine", "transport"),
    "&Help": ("help",),
}
_GESTURES = {
    "Floor": {
        "Draw a path": "Drag, while Draw is on",
        "Shape it": "Drag a control point",
        "Add or delete a point": "Double-click",
        "Pan and zoom": "Drag the floor, and the wheel",
    },
    "Timeline": {
        "Add a clip": "Drag a take or a match here, or double-click it",
        "Move or reorder": "Drag a clip. Shift takes later clips along",
        "Trim": "Drag an end of a clip",
        "Scrub": "Drag along the ruler",
        "Pan and zoom": "Middle button, and the wheel",
    },
}


class Menus:
    def __init__(self, workspace: Workspace) -> None:
        studio, files, floor = workspace.studio, workspace.files, workspace.floor
        self._studio, self._document, self._floor = studio, studio.document, floor
        add, playhead = self._add, studio.playhead
        add("File/open", "&New Composition", files.new, _Key.New)
        self.save = add("File/save", "&Save", files.save, _Key.Save)
        add("File/save", "Save &As…", files.save_as, "Ctrl+Shift+S")
        self.export = add("File/export", "&Export…", files.ask_and_export, "Ctrl+Shift+E")
        self.add_to_graph = add("File/export", "Add &to Graph", workspace.hand_to_graph)
        self.add_to_graph.setToolTip("Save it, and add a player of it to the graph")
        self.undoing = Undoing(studio.desk, studio.document)
        self.for_clips = [
            add("Edit/clips", "D&uplicate", self._duplicate, "Ctrl+D"),
            add("Edit/clips", "Move &Earlier", partial(self._reorder, -1), "Ctrl+Left"),
            add("Edit/clips", "Move &Later", partial(self._reorder, 1), "Ctrl+Right"),
            add("Edit/clips", "Replace the Ta&ke…", files.ask_and_replace_take),
        ]
        self.delete = add("Edit/clips", "&Delete", self._delete, "Del", "Backspace")
        studio.desk.commands.insert("Edit/path", floor.drawing)
        self.loop = add("Edit/path", "&Closed Path", floor.toggle_closed)
        self.loop.setCheckable(True)
        self.loop.setIconText("Loop")
        self.clear_path = add("Edit/path", "Delete the Pa&th", floor.clear_path)
        self.clear_path.setIconText("Clear")
        add("View/fit", "&Fit Path and Timeline", workspace.fit, "Ctrl+0")
        self.transport = [
            self._add_transport("To the &Beginning", "rewind", partial(playhead.seek, 0.0), "Home"),
            self._add_transport("Pre&vious Frame", "back", partial(playhead.step, -1 / RATE), ","),
            play := self._add_transport("&Play or Pause", "play", playhead.toggle, "Space"),
            self._add_transport("&Next Frame", "forward", partial(playhead.step, 1 / RATE), "."),
        ]
        play.setAutoRepeat(False)
        add("Help/help", "&Gestures and Shortcuts", lambda: show_shortcuts(studio.desk, _GESTURES), "F1")
        playhead.state_changed.connect(lambda: play.setIcon(icon("pause" if playhead.is_playing else "play")))
        for signal in (self._document.changed, self._document.selected, studio.renderer.changed):
            signal.connect(self._enable)
        self._enable()

    def _add(
        self, section: str, text: str, slot: Callable[[], object], *keys: QKeySequence.StandardKey | str
    ) -> QAction:
        def attempt() -> None:
            with self._studio.desk.refusing("Not changed"):
                slot()

        return self._studio.desk.commands.add(section, text, attempt, *keys)

    def _add_transport(self, text: str, shape: str, slot: Callable[[], object], key: str) -> QAction:
        return as_symbol(self._add("Run/transport", text, slot, key), shape)

    def _duplicate(self) -> None:
        if (index := self._document.selected_clip) is not None:
            self._document.duplicate_clip(index)

    def _reorder(self, step: int) -> None:
        document, slots = self._document, self._document.slots
        if (index := document.selected_clip) is not None and 0 <= (place := document.place_of(index)) + step < len(
            slots
        ):
            label = f"move {title_of(document.composition.clips[index])}"
            document.arrange(label, arranging.reordered(slots, place, place + step))

    def _delete(self) -> None:
        if (index := self._document.selected_clip) is not None:
            self._document.delete_clip(index)
        elif (index := self._document.selected_point) is not None:
            self._floor.delete_point(index)

    def _enable(self) -> None:
        document, path = self._document, self._document.composition.floor_path
        self.undoing.refresh()
        for actions, are_enabled in (
            (self.for_clips, document.selected_clip is not None),
            ([self.delete], (document.selected_clip, document.selected_point) != (None, None)),
            ([self.loop, self.clear_path], path is not None),
            ([self.export, self.add_to_graph], bool(document.composition.clips)),
            (self.transport, self._studio.renderer.rendition.motion is not None),
        ):
            for action in actions:
                action.setEnabled(are_enabled)
        self.loop.setChecked(bool(path and path.closed))
