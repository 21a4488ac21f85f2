"""Opening a Python file to edit it. The system's own way to open one may well run it."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QProcess, QStandardPaths

from flowhub.runtime.tuning import on_all_cores

_IN_A_TERMINAL = {"vi", "vim", "nvim", "nano", "pico", "ed", "joe", "micro", "hx", "mcedit", "editor"}
_ON_LINUX = ("gnome-text-editor", "gedit", "kate", "kwrite", "mousepad", "xed", "pluma", "geany")


def open_for_editing(file: Path) -> bool:
    """Returns whether an editor was started."""
    for name, *arguments in _commands():
        # Unlike `shutil.which`, this never looks in the current folder, which may have come with a graph.
        if (program := QStandardPaths.findExecutable(name)) and not _would_be_misread(file, program):
            with on_all_cores():
                started, _ = QProcess.startDetached(program, [*arguments, str(file)])
            if started:
                return True
    return False


def _would_be_misread(file: Path, program: str) -> bool:
    """Windows runs `code.cmd` through its shell, for which a folder such as R&D is two commands."""
    return program.lower().endswith((".cmd", ".bat")) and any(sign in str(file) for sign in "&%^!()")


def _commands() -> Iterator[list[str]]:
    for variable in ("VISUAL", "EDITOR"):
        words = _split(os.environ.get(variable, ""))
        if words and Path(words[0]).stem not in _IN_A_TERMINAL:
            yield words
    yield from (["code"], ["subl"])
    if sys.platform == "win32":
        yield ["notepad"]
    elif sys.platform == "darwin":
        yield ["open", "-t"]
    else:
        yield from ([name] for name in _ON_LINUX)


def _split(command: str) -> list[str]:
    if shutil.which(command):  # a path with spaces and no quotes
        return [command]
    try:
        return [word.strip('"') for word in shlex.split(command, posix=os.name == "posix")]
    except ValueError:
        return []
