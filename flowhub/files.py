"""Reading text however it was saved, and writing files without losing any."""

from __future__ import annotations

import codecs
import itertools
import os
import shutil
from pathlib import Path
from typing import BinaryIO

from flowhub.errors import FlowHubError, reason

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise FlowHubError(f"{path}: cannot be read: {reason(error)}") from error


def decode(data: bytes) -> tuple[str, str]:
    """The text in `data` and its encoding. What is no kind of Unicode is taken for Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), encoding
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return data.decode(encoding, errors="replace"), encoding
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace"), "cp1252"


def unify_line_ends(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one whole."""
    target = path.resolve()  # through a symbolic link, not over it
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        try:
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FlowHubError(f"{path}: cannot be saved: {reason(error)}") from error


def create_unused(path: Path) -> tuple[Path, BinaryIO]:
    """Create `path` and its folders, or `name-2.ext` and so on if the name is taken."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    candidate = path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        while True:
            try:
                return candidate, candidate.open("xb")
            except FileExistsError:
                candidate = next(numbered)
    except OSError as error:
        raise FlowHubError(f"{path}: cannot be written: {reason(error)}") from error
