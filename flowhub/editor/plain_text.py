"""Keeping names as text, and within bounds. Qt takes markup in labels and tool tips, and & in menus and buttons.

Whatever comes from a user, a file or the network reaches the screen through here, or through `widgets`.
"""

from __future__ import annotations

import html
import re
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics

_GAP = "\N{HORIZONTAL ELLIPSIS}"
# Control characters, those that reverse the text after them, and halves of characters.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_WIDEST_TIP = 100  # characters


class Room(NamedTuple):
    characters: int
    lines: int = 1


CAPTION, LINE, MESSAGE, PAGE = Room(80), Room(250), Room(700, 8), Room(4000, 60)


def fitted(text: str, room: Room = LINE) -> str:
    """What is too long loses its middle, as a message has its subject at one end and its cause at the other."""
    if len(text) > room.characters:
        half = (room.characters - 1) // 2
        text = f"{text[:half]}{_GAP}{text[-half:]}"
    if text.isprintable():
        return text
    lines = text.replace("\t", " ").splitlines()
    if len(lines) > room.lines > 1:
        lines[room.lines - 2 : -1] = [_GAP]
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", (" " if room.lines == 1 else "\n").join(lines))


def caption(text: str) -> str:
    """For a menu or a button."""
    return fitted(text, CAPTION).replace("&", "&&")


def tip(text: str) -> str:
    """A tool tip cannot be told to show plain text, so it gets markup that says the same."""
    lines = fitted(text, MESSAGE).splitlines()
    wraps = any(len(line) > _WIDEST_TIP for line in lines)
    shown = re.sub(rf"\S{{{_WIDEST_TIP}}}", "\\g<0>\N{ZERO WIDTH SPACE}", "\n".join(lines))
    return f'<p style="white-space: {"pre-wrap" if wraps else "pre"}">{html.escape(shown)}</p>' if shown else ""


def elided(metrics: QFontMetrics, text: str, width: float, *, keeps_end: bool = True) -> str:
    """One line to be painted."""
    mode = Qt.TextElideMode.ElideMiddle if keeps_end else Qt.TextElideMode.ElideRight
    return metrics.elidedText(fitted(text), mode, int(width))
