"""Putting the window and its panels where the user left them."""

from __future__ import annotations

from PySide6.QtCore import QByteArray, QSize, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow

from flowhub.editor.desk import Desk
from flowhub.editor.settings import Settings

_USUAL_SIZE = QSize(1600, 960)


def show_as_left(window: QMainWindow, settings: Settings) -> None:
    """Qt brings a window back from a screen that has gone."""
    if window.restoreGeometry(_decode(settings.get("window").get("geometry"))):
        window.show()
        return
    window.resize(_USUAL_SIZE.boundedTo(window.screen().availableSize()))
    if window.size() == _USUAL_SIZE:
        window.show()
    else:
        window.showMaximized()


class LayoutMemory:
    def __init__(self, desk: Desk) -> None:
        """Make it once all panels have been added."""
        self._window, self._docks, self._settings = desk.window, desk.docks, desk.settings
        self._is_laid_out = False
        for panel in desk.docks.panels.values():
            desk.commands.insert("View/panels", panel.toggleViewAction())
        unlock: QAction = desk.commands.add(
            "View/layout", "&Unlock Panels", lambda: desk.docks.lock(not unlock.isChecked())
        )
        unlock.setCheckable(True)
        desk.commands.add("View/layout", "&Reset Layout", self._reset)
        self.enlarge = QAction("&Large Canvas", desk.window, checkable=True)
        self.enlarge.setShortcuts([QKeySequence("F11"), QKeySequence("Ctrl+Shift+L")])  # macOS keeps F11 for itself
        desk.commands.insert("View/canvas", self.enlarge)
        self.enlarge.toggled.connect(desk.docks.enlarge_canvas)
        desk.docks.lock(True)

    def restore(self) -> None:
        """Lay the panels out, when the window is first shown. One that is new in this release joins its usual tabs."""
        if self._is_laid_out:
            return
        docks, stored, self._is_laid_out = self._docks, self._settings.get("panels"), True
        docks.lay_out(self._window.size())
        known = stored.get("names")
        if not isinstance(known, list):
            return
        usual = {
            panel: (docks.dockWidgetArea(panel), docks.tabifiedDockWidgets(panel))
            for name, panel in docks.panels.items()
            if name not in known
        }
        if not docks.restoreState(_decode(stored.get("state"))):
            return
        for panel in docks.panels.values():
            if panel.isFloating() and not panel.isHidden():  # shown before its window, it would stay behind that
                panel.hide()
                QTimer.singleShot(0, panel, panel.show)
        for panel, (area, mates) in usual.items():
            docks.addDockWidget(area, panel)
            panel.show()
            if mate := next((m for m in mates if m not in usual and not m.isHidden() and not m.isFloating()), None):
                docks.tabifyDockWidget(mate, panel)
                mate.raise_()

    def save(self) -> None:
        """Only while the window is up: once it has closed, its floating panels count as hidden."""
        if self._is_laid_out and self._window.isVisible():
            self.enlarge.setChecked(False)
            self._settings.put("window", {"geometry": _encode(self._window.saveGeometry())})
            self._settings.put("panels", {"names": list(self._docks.panels), "state": _encode(self._docks.saveState())})

    def _reset(self) -> None:
        self.enlarge.setChecked(False)
        self._docks.lay_out(self._window.size())


def _encode(data: QByteArray) -> str:
    return data.toBase64().toStdString()


def _decode(stored: object) -> QByteArray:
    return QByteArray.fromBase64(str(stored).encode(errors="replace"))
