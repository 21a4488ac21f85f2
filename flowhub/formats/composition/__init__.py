"""Compositions: the file that lays clips of takes along a path, and making its motion."""

from __future__ import annotations

import re
from pathlib import Path

from flowhub import files

_HEAD = 100_000
# The version, or for a clear error where that was forgotten, a clip.
_MARK = re.compile(r"""^[ \t]*(["']?composition["']?[ \t]*=|\[\[[ \t]*clips[ \t]*\]\])""", re.MULTILINE | re.IGNORECASE)
_NODE = re.compile(r"^[ \t]*\[[ \t]*nodes[ \t]*[.\]]", re.MULTILINE)


def is_composition(text: str) -> bool:
    return bool(_MARK.search(text[:_HEAD])) and not is_graph(text)


def is_graph(text: str) -> bool:
    return bool(_NODE.search(text[:_HEAD]))


def is_composition_file(path: Path) -> bool:
    """By its start. One that cannot be read is none."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except (OSError, ValueError):
        return False
    # An archive may hold a composition's text as it is.
    return not head.startswith(b"PK") and is_composition(files.plain_text(head))
