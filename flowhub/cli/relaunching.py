"""`flowhub run` puts a new run in its own place when a plugin has got it stuck for good."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from flowhub.cli.terminal import complain
from flowhub.runtime.engine import Engine
from flowhub.runtime.hangs.last_resort import TICK, LastResort
from flowhub.runtime.hangs.marks import Marks, Text, culprit_among
from flowhub.runtime.hangs.watchdog import Watchdog
from flowhub.runtime.loop import Timer

_SHORTEST_RUN = 0.001  # seconds


@contextmanager
def watched(engine: Engine, marks: Marks, duration: float | None, stop_signals: Sequence[int]) -> Iterator[None]:
    """It closes the engine. A new run has this one's arguments, what is left of its duration, and the marks."""
    last_resort, left = LastResort(marks), ctypes.create_string_buffer(32)

    def count_time() -> None:
        left.value = b"%g" % max((duration or 0) - engine.elapsed, _SHORTEST_RUN)
        engine.loop.call_at(engine.loop.now() + TICK, Timer(count_time))

    arguments: list[str | Text] = [*sys.orig_argv[1:], "--hung", marks.called, "--hung", marks.opening]
    if duration is not None:
        arguments += ["--duration", left]
        count_time()
    last_resort.name_successor(arguments)
    last_resort.heed(stop_signals)
    with Watchdog(engine, last_resort), closing(engine):
        try:
            yield
        finally:
            last_resort.forget_successor()  # the run is over


def barred_by(hung: Sequence[str]) -> list[str]:
    """The types that earlier runs got stuck in. It says that this run replaces one."""
    culprits = [culprit_among(*pair) for pair in zip(hung[::2], hung[1::2], strict=False)]
    if culprits:
        where = f" in a '{culprits[-1]}' node" if culprits[-1] else ", perhaps in a plugin's thread"
        complain(f"error: the run hung{where}, and has been restarted")
    return [name for name in culprits if name]
