"""All that commands print. Names from files, plugins and the network stay text here, and no reader can end a show."""

from __future__ import annotations

import contextlib
import errno
import io
import json
import os
import re
import sys
import threading
from collections.abc import Iterator
from typing import TextIO

from flowhub.errors import FlowHubError, reason

# Control codes, what else breaks a line or turns its direction, and what is no character.
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_READER_HAS_GONE = (errno.EPIPE, errno.EINVAL)  # the latter on Windows
_ITEM = "\n  "  # how an error's message lists things

_output_was_lost = threading.Event()
_emptying = threading.Lock()


def printable(text: str) -> str:
    """One line, with what could steer a terminal spelt out, as in \\x1b."""
    return _NOT_TEXT.sub(lambda found: ascii(found[0])[1:-1], text)


def say(*lines: str) -> None:
    """Each argument is one line, whatever it holds."""
    _write(sys.stdout, lines)


def complain(*lines: str) -> None:
    _write(sys.stderr, lines)


def say_json(value: object) -> None:
    say(*json.dumps(value, indent=2, default=str).split("\n"))


def is_interactive() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


@contextlib.contextmanager
def in_charge() -> Iterator[None]:
    """Around a command: a FlowHubError is printed, and it or lost output makes the exit code 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a legacy console
    _output_was_lost.clear()
    try:
        yield
    except FlowHubError as error:
        first, *items = str(error).split(_ITEM)
        complain(f"error: {first}", *(f"  {item}" for item in items))
        sys.exit(1)
    except SystemExit as ending:
        sys.exit(ending.code or int(_output_was_lost.is_set()))


def _write(stream: TextIO | None, lines: tuple[str, ...]) -> None:
    if stream is None:  # under pythonw, or if it was closed
        return
    try:
        stream.write("".join(f"{printable(line)}\n" for line in lines))
        stream.flush()
    except OSError as error:
        _empty(stream)
        if not (error.errno in _READER_HAS_GONE or _output_was_lost.is_set()):
            _output_was_lost.set()
            complain(f"error: the output cannot be written: {reason(error)}")


def _empty(stream: TextIO) -> None:
    """What stays in its buffer would fail again as Python ends. A disk may get room, so the stream stays as it was."""
    with _emptying, contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        original = os.dup(stream.fileno())
        try:
            os.dup2(nowhere.fileno(), stream.fileno())
            stream.flush()
        finally:
            os.dup2(original, stream.fileno())
            os.close(original)
