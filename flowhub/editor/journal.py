"""What has happened, for the status bar and the log."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum

from PySide6.QtCore import QObject, Signal

from flowhub.editor.plain_text import PAGE, fitted

_MOST_ENTRIES = 2000


class Level(IntEnum):
    DETAIL = 0  # only for the log
    NOTE = 1
    WARNING = 2
    ERROR = 3


@dataclass(frozen=True)
class Entry:
    level: Level
    text: str
    node: str | None = None
    time: datetime = field(default_factory=datetime.now)


class Journal(QObject):
    added = Signal(Entry)

    def __init__(self) -> None:
        super().__init__()
        self.entries: deque[Entry] = deque(maxlen=_MOST_ENTRIES)

    def add(self, level: Level, text: str, node: str | None = None) -> None:
        self.entries.append(entry := Entry(level, fitted(text, PAGE), node))
        self.added.emit(entry)

    def note(self, text: str, node: str | None = None) -> None:
        self.add(Level.NOTE, text, node)

    def warn(self, text: str, node: str | None = None) -> None:
        self.add(Level.WARNING, text, node)

    def error(self, text: str, node: str | None = None) -> None:
        self.add(Level.ERROR, text, node)
