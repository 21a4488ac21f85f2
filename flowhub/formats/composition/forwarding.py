"""Where a take came from that has left a library, for the compositions that name the library's copy.

A copy's times and people are those of its original, so a clip means the same in both.
"""

from __future__ import annotations

import os
from pathlib import Path

from flowhub import files


def address_of(copy: Path) -> Path:
    """The file that names the original. It is hidden, so that no library adds it."""
    return copy.parent.parent / ".removed" / copy.parent.name / f"{copy.stem}.txt"


def leave_address(copy: Path, source: str) -> None:
    address_of(copy).parent.mkdir(parents=True, exist_ok=True)
    files.write_atomically(address_of(copy), source.encode())


def source_of(copy: Path) -> str | None:
    """What a removed copy was made from."""
    address = address_of(copy)
    return files.read_bytes(address).decode(errors="replace") if os.path.isfile(address) else None  # noqa: PTH113 (Path's may raise)


def original_of(copy: Path) -> Path | None:
    """If the copy has been removed and its original is still there."""
    source = None if os.path.exists(copy) else source_of(copy)  # noqa: PTH110
    return Path(source) if source and os.path.isfile(source) else None  # noqa: PTH113
