"""Opening the editor, on a machine that may lack what it needs."""

from __future__ import annotations

import gc
import os
import sys
from pathlib import Path

from flowhub.editor import system_libraries
from flowhub.errors import FlowHubError


class NoEditorError(FlowHubError):
    pass


def has_display() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in variables)


def open_editor(graph: Path | None, *, start: bool, plugins: list[Path], attach: str | None = None) -> int:
    gc.disable()  # until the window is made: start-up makes many objects and little garbage
    from flowhub.cli.packing import graph_file

    try:
        from flowhub.editor.application import run_editor
    except ImportError as error:
        remedy = system_libraries.remedy(otherwise="see what `flowhub doctor` finds")
        raise NoEditorError(f"the editor cannot start ({error}): {remedy}") from error
    return run_editor(graph and graph_file(graph), start=start, plugins=plugins, attach=attach)
