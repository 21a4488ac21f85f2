"""Telling what a file is, for opening it, and which files are being dropped."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QMimeData

from flowhub.formats.composition import is_composition_file

COMPOSITION = ".composition"


def kind_of(path: Path) -> str:
    """Its suffix in lower case. A composition is known by its content too, as it may be named like a graph."""
    return COMPOSITION if is_composition_file(path) else path.suffix.lower()


def files_in(data: QMimeData) -> list[Path]:
    """Those on this machine's drives and shares, and no links to the web."""
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
