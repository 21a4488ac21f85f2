"""Collecting garbage in pauses that no frame notices.

Python's full collection walks every object, which with numba loaded takes 100 ms. So what exists at the start is
exempt, and after that only young objects are looked at. Closed nodes break their own cycles, and are freed at once.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from flowhub.runtime import tuning
from flowhub.runtime.loop import Loop, Timer
from flowhub.runtime.registry import Registry

_NEVER = 2**31 - 1
_THRESHOLDS = (700, 0, _NEVER)
_MOST_YOUNG = 2000
_PERIOD = 0.25  # seconds
# Old garbage, which a plugin may make, is worth a longer pause when memory has grown by this many bytes.
_MOST_GROWTH = 300_000_000
_PERIODS_PER_WEIGHING = 8


@contextmanager
def short_collections(loop: Loop, registry: Registry) -> Iterator[None]:
    """Enter it once all is loaded."""
    tuning.exempt_startup_from_collection()
    if loop.is_virtual:  # where no frame waits
        yield
        return
    thresholds = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    timer = _Collector(loop, registry).timer
    try:
        yield
    finally:
        timer.cancel()
        gc.set_threshold(*thresholds)


class _Collector:
    def __init__(self, loop: Loop, registry: Registry) -> None:
        self._loop, self._registry, self._process = loop, registry, psutil.Process()
        self._plugins, self._memory, self._periods = registry.plugins, self._weigh(), 0
        self.timer = Timer(self._tend)
        loop.call_at(loop.now() + _PERIOD, self.timer)

    def _tend(self) -> None:
        self._loop.call_at(self._loop.now() + _PERIOD, self.timer)
        self._periods += 1
        has_grown = self._periods % _PERIODS_PER_WEIGHING == 0 and self._weigh() > self._memory + _MOST_GROWTH
        # Classes and modules are cycles by nature. Importing their successors has held the engine longer than this.
        if has_grown or self._registry.plugins is not self._plugins:
            gc.collect()
            self._plugins, self._memory = self._registry.plugins, self._weigh()
        # Python counts births less deaths, and so misses a queue whose frames are all replaced.
        elif len(gc.get_objects(0)) > _MOST_YOUNG:
            gc.collect(1)

    def _weigh(self) -> int:
        return self._process.memory_info().rss
