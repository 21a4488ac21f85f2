"""Settings for a process whose one job is to run an engine."""

from __future__ import annotations

import ctypes
import gc
import os
import sys

_BELOW_NORMAL_PRIORITY = 0x4000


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


def yield_to_other_processes() -> None:
    """For work beside an engine."""
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY)  # -1 is this process
    else:
        os.nice(10)
