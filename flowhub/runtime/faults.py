"""Saying in one line what went wrong in a node."""

from __future__ import annotations

import traceback
from pathlib import Path

from flowhub.errors import FlowHubError, reason


def describe_fault(error: BaseException, source_file: str | None) -> str:
    """The message, and for what looks like a bug also its last line in `source_file`."""
    if isinstance(error, FlowHubError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {reason(error)}" if error.filename else reason(error)
    # Walked by hand, since extract_tb would read source files on the frame path.
    calls = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    lines = [line for file, line in calls if file == source_file]
    place = f" ({Path(source_file).name}, line {lines[-1]})" if source_file and lines else ""
    return f"{type(error).__name__}: {error}{place}"
