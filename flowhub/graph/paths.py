"""The file that a path in a graph means, whichever system it was written on."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path, PureWindowsPath

from flowhub.errors import Suggest, did_you_mean

# In "double quotes", TOML takes the backslashes of C:\takes\new.bvh for a tab and a line break.
_SEPARATORS = str.maketrans({"\\": "/", "\t": "/t", "\n": "/n", "\r": "/r", "\b": "/b", "\f": "/f"})
_MOST_LEVELS = 64
_DIRECTION_MARKS = "\u202a\u202c"  # which Explorer puts around a path that is copied from it


def with_slashes(stored: str) -> str:
    return stored.translate(_SEPARATORS).strip(_DIRECTION_MARKS)


def locate(stored: str, folder: Path) -> Path:
    """A file to read. As on Windows and macOS, letter case matters only where it tells two files apart."""
    path = locate_exactly(stored, folder)
    return path if os.path.lexists(path) or len(path.parts) > _MOST_LEVELS else _namesake(path) or path


def locate_exactly(stored: str, folder: Path) -> Path:
    expanded = os.path.expanduser(with_slashes(stored))  # noqa: PTH111 (Path's raises for "~name")
    return Path(os.path.normpath(folder / expanded))  # so that another spelling restarts no node


def folded(name: str) -> str:
    """Equal for names that Windows or macOS take for the same."""
    return unicodedata.normalize("NFC", name).upper().casefold()


def foreign_drive(stored: str) -> str:
    """Why this system cannot follow a path, if it begins with a drive's letter."""
    path = PureWindowsPath(with_slashes(stored))
    if os.name == "nt" or not (path.drive.endswith(":") and path.root):
        return ""
    return f"{path} is on a Windows drive, which this system lacks; give a path relative to the graph"


def describe_missing(path: Path, suggest: Suggest = did_you_mean) -> str:
    return f"there is no file {path}{suggest(path.name, _names_in(path.parent))}"


def _namesake(path: Path) -> Path | None:
    if os.path.lexists(path):
        return path
    if path == path.parent or not (parent := _namesake(path.parent)):
        return None
    if os.path.lexists(parent / path.name):
        return parent / path.name
    wanted = folded(path.name)
    names = [name for name in _names_in(parent) if folded(name) == wanted]
    return parent / names[0] if len(names) == 1 else None


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 (a Path for each would be slow)
    except (OSError, ValueError):
        return []
