"""What packing and unpacking agree on: the manifest, the names that work everywhere, and the limits."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import IO

import msgspec

SUFFIX = ".flowhub"
FORMAT = 1
MANIFEST = "manifest.json"
MOST_FILES = 20_000

# Told the fraction that is done. It may raise to stop the work, which then leaves nothing behind.
Progress = Callable[[float], None]

_CHUNK = 1 << 20
_HARMLESS_SIZE, _HIGHEST_RATIO = 64 << 20, 100
_LONGEST_NAME = 240  # bytes, which leaves room for a number
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]|[. ]$')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


class Manifest(msgspec.Struct):
    format: int
    graph: str  # the file to open
    plugins: dict[str, list[str]] = {}  # that it and its subgraphs need, with their types


def is_pack(path: Path) -> bool:
    """By content too, as mail programs and people rename files."""
    try:
        if path.suffix.lower() == SUFFIX or not path.is_file():
            return path.suffix.lower() == SUFFIX
        with path.open("rb") as stream:
            return stream.read(4) == b"PK\x03\x04"
    except OSError:
        return False


def is_portable(name: str) -> bool:
    """Whether every system takes this for the plain name of one file or folder."""
    return bool(name) and not _FORBIDDEN.search(name) and not _DEVICE.match(name) and len(name.encode()) <= 255


def portable(name: str) -> str:
    """The nearest name that is. It also does not begin with the tilde, which in a graph means the home folder."""
    name = _FORBIDDEN.sub("_", unicodedata.normalize("NFC", name))
    name = f"_{name}" if not name or name[0] == "~" or _DEVICE.match(name) else name
    return name.encode()[-_LONGEST_NAME:].decode(errors="ignore")


def is_bomb(unpacked_size: int, packed_size: int) -> bool:
    return unpacked_size > max(_HARMLESS_SIZE, _HIGHEST_RATIO * packed_size)


class Copier:
    """Copies in pieces, so that a take of any size needs little memory."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._total, self._done, self._progress = max(total, 1), 0, progress

    def copy(self, source: IO[bytes], write: Callable[[bytes], object]) -> None:
        while chunk := source.read(_CHUNK):
            write(chunk)
            self._done += len(chunk)
            if self._progress:
                self._progress(min(self._done / self._total, 1))
