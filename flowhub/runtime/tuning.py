"""Settings for a process whose one job is to run an engine."""

from __future__ import annotations

import ctypes
import gc
import sys


def prepare_process() -> None:
    """Call first, even before importing the engine."""
    gc.disable()  # start-up makes many objects and little garbage
    # How long a thread that parses or writes a take may keep a frame waiting for the GIL.
    sys.setswitchinterval(0.0002)
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)  # timers would otherwise tick every 16 ms


def exempt_startup_from_collection() -> None:
    """Call once the nodes are open: a full collection would walk all of numba while frames wait."""
    gc.freeze()
    gc.enable()
