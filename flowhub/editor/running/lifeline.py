"""Ends an engine that cannot end itself because a node is stuck, and finishes its recordings first."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from functools import partial
from typing import Protocol

from flowhub.nodes.sinks.tape import finish_all

# Seconds in which an engine whose editor has died may end in the usual way.
_GRACE = 10.0


class _Line(Protocol):
    """The end of a pipe, whose class is another on Windows."""

    def recv(self) -> float: ...


class Lifeline:
    """The editor's end. The engine's process calls `hold`, and no other may: only one would hear of a `cut`."""

    def __init__(self) -> None:
        self._theirs, self._ours = multiprocessing.get_context("spawn").Pipe(duplex=False)
        self.hold = partial(_take_hold, self._theirs)

    def cut(self) -> None:
        self._ours.send(0.0)

    def close(self) -> None:
        self._ours.close()
        self._theirs.close()


def _take_hold(line: _Line) -> None:
    if hang_up := getattr(signal, "SIGHUP", None):
        signal.signal(hang_up, signal.SIG_IGN)  # a closed terminal is the editor's to handle
    threading.Thread(target=_hold, args=(line,), name="lifeline", daemon=True).start()


def _hold(line: _Line) -> None:
    grace = _GRACE
    with contextlib.suppress(EOFError, OSError):
        grace = line.recv()
    time.sleep(grace)
    finish_all()
    os._exit(1)
