"""Reading text however it was saved, and writing files without losing any."""

from __future__ import annotations

import codecs
import contextlib
import itertools
import locale
import os
import re
import shutil
import stat
import sys
from pathlib import Path
from typing import BinaryIO

from flowhub.errors import FlowHubError, reason

LARGEST_FILE = 4_000_000_000  # bytes, of any that is read whole

_PIECE = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A kana in Shift JIS, whose second bytes may look like \ or {. Other code pages hardly use these first bytes.
_KANA = re.compile(rb"\x82[\x9f-\xf1]|\x83[\x40-\x96]")
# ASCII in UTF-16, as follows a title in another script.
_WIDE_ASCII, _LONGEST_TITLE = re.compile(rb"(?:[\t-~]\0){40}"), 20_000
_NARROW_ASCII = re.compile(rb"[ -~]{8}\r?\n[\t -~]{8}")
_UNDECODED = re.compile("[\udc80-\udcff]+")


def read_bytes(path: Path, most: int = LARGEST_FILE) -> bytes:
    """All of a file or a pipe, unless that is more than `most` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise FlowHubError(f"{path}: cannot be read: it is a folder, not a file")
        if stat.S_ISFIFO(status.st_mode):
            data = _drain(path, most)
        elif stat.S_ISREG(status.st_mode):
            data = path.read_bytes() if status.st_size <= most else None
        else:
            raise FlowHubError(f"{path}: cannot be read: it is a device, not a file")
    except OSError as error:
        raise FlowHubError(f"{path}: cannot be read: {reason(error)}") from error
    except ValueError as error:
        raise FlowHubError(f"{str(path)!r}: no file can have this name") from error
    if data is None:
        raise FlowHubError(f"{path}: it is larger than the limit of {most / 1e6:,g} MB")
    return data


def peek(path: Path, size: int) -> bytes:
    """The start of a large file. Nothing for a small one, a pipe, or one that `read_bytes` would refuse."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file() and size < path.stat().st_size <= LARGEST_FILE:
            with path.open("rb") as stream:
                return stream.read(size)
    return b""


def _drain(pipe: Path, most: int) -> bytes | None:
    """It is opened without waiting, so one that has no writer is empty."""
    at_once = getattr(os, "O_NONBLOCK", 0)
    with open(pipe, "rb", opener=lambda name, flags: os.open(name, flags | at_once)) as stream:
        if sys.platform != "win32":
            os.set_blocking(stream.fileno(), True)
        pieces = []
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            if (most := most - len(piece)) < 0:
                return None
    return b"".join(pieces)


def plain_text(data: bytes) -> str:
    """The text with \\n for line ends, and without the marks that saving, joining or cutting a file leaves."""
    # A crash can leave zeros or half a character at the end, and DOS ends files with Ctrl-Z.
    return unify_line_ends(decode(data)[0]).replace("\ufeff", "").rstrip("\0\x1a\ufffd")


def decode(data: bytes) -> tuple[str, str]:
    """The text in `data` and its encoding. What is no kind of Unicode is taken for a Windows code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), encoding
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return data.decode(encoding, errors="replace"), encoding
    found = _WIDE_ASCII.search(data, 0, _LONGEST_TITLE)
    # After narrow text, it was only appended, as PowerShell does.
    if found and not _NARROW_ASCII.search(data, 0, found.start()):
        encoding = "utf-16-be" if found.start() % 2 else "utf-16-le"
        return data.decode(encoding, errors="replace"), encoding
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        return _decode_legacy(data)


def _decode_legacy(data: bytes) -> tuple[str, str]:
    sound = data.decode("utf-8", errors="ignore")
    foreign_letters, stray_bytes = len(sound) - len(sound.encode("ascii", "ignore")), len(data) - len(sound.encode())
    if foreign_letters >= stray_bytes:  # UTF-8 that is cut in a character, or that an old editor has added to
        return _UNDECODED.sub(_as_western, data.decode("utf-8", errors="surrogateescape")), "utf-8"
    for encoding in (*["cp932"] * bool(_KANA.search(data)), locale.getencoding(), "cp1252"):
        with contextlib.suppress(UnicodeDecodeError, LookupError):
            return data.decode(encoding), encoding
    return data.decode("latin-1"), "latin-1"  # which keeps every byte, for when the text is saved again


def _as_western(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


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
