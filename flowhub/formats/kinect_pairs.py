"""An Azure Kinect take is two CSV files, of positions and of orientations, whose names differ in that word."""

from __future__ import annotations

from pathlib import Path


def positions_beside(path: Path) -> list[Path]:
    return _beside(path, "orientation", "position")


def orientations_beside(path: Path) -> list[Path]:
    return _beside(path, "position", "orientation")


def companions(path: Path) -> list[Path]:
    """The files that have to travel with this one."""
    return positions_beside(path) + orientations_beside(path)


def _beside(path: Path, word: str, other_word: str) -> list[Path]:
    if word not in (name := path.name.lower()):
        return []
    wanted = name.replace(word, other_word)
    try:
        return sorted(each for each in path.parent.iterdir() if each.name.lower() == wanted and each.is_file())
    except OSError:
        return []
