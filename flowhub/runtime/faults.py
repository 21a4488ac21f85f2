"""Saying in one line what went wrong in a node, and where."""

from __future__ import annotations

import os
import signal
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from flowhub.errors import FlowHubError, reason
from flowhub.runtime.plugins.importing import EditionLoader


class Place(NamedTuple):
    file: Path
    line: int

    def __str__(self) -> str:
        name = f"{self.file.parent.name}/{self.file.name}" if self.file.name == "__init__.py" else self.file.name
        return f"{name}, line {self.line}"


class Hang(BaseException):
    """Raised inside a node that does not return. It passes through all others, up to the host that is to blame."""

    def __init__(self, message: str, host: object) -> None:
        super().__init__(message)
        self.host = host


def is_ctrl_c(error: BaseException) -> bool:
    """FlowHub's commands handle that signal without an exception, but a program that calls `run` may not."""
    return isinstance(error, KeyboardInterrupt) and not _is_ours(signal.getsignal(signal.SIGINT))


def _is_ours(handler: object) -> bool:
    return handler is signal.SIG_IGN or getattr(handler, "__module__", "").startswith("flowhub.")


def describe_fault(error: BaseException, source_file: str | None) -> str:
    """The message, and for what looks like a bug also its place."""
    return describe_cause(error) if isinstance(error, FlowHubError | OSError) else describe_in_full(error, source_file)


def describe_in_full(error: BaseException, source_file: str | None) -> str:
    place = None if isinstance(error, Hang) else place_of(error, source_file)
    return f"{describe_cause(error)} ({place})" if place else describe_cause(error)


def describe_cause(error: BaseException) -> str:
    if isinstance(error, FlowHubError | Hang):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {reason(error)}" if error.filename else reason(error)
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"


def place_of(error: BaseException, source: str | None) -> Place | None:
    if isinstance(error, SyntaxError) and error.filename and error.filename.endswith(".py"):
        return Place(Path(error.filename), error.lineno or 1)
    # Walked by hand, since extract_tb would read source files on the frame path.
    return place_among(traceback.walk_tb(error.__traceback__), source)


def place_among(lines: Iterable[tuple[FrameType, int]], source: str | None) -> Place | None:
    """The last that is in the file or package `source`, or in any editable file of a plugin."""
    found = None
    for frame, line in lines:
        file = frame.f_code.co_filename
        is_in_source = source and f"{file}{os.sep}".startswith(f"{source}{os.sep}")
        if is_in_source or isinstance(frame.f_globals.get("__loader__"), EditionLoader):
            found = file, line
    return Place(Path(found[0]), found[1]) if found else None
