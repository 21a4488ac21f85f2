"""Settings for a process whose one job is to run an engine, and for those beside it."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_BELOW_NORMAL_PRIORITY = 0x4000
_POWER_THROTTLING, _SPEED_AND_TIMERS = 4, 0b101
_BLAS_THREADS = "OPENBLAS_NUM_THREADS"
_M_ARENA_MAX = -8
_OPEN_FILES = 1024  # macOS begins with 256


def _cores() -> set[int]:
    """Those that this thread may run on. Only Linux tells."""
    if sys.platform == "linux":
        return os.sched_getaffinity(0)
    return set()


_CORES = _cores()  # that this process was given


def prepare_process() -> None:
    """Call first, even before importing the engine."""
    os.environ.setdefault(_BLAS_THREADS, "1")  # on busy cores, a pool's threads wait for each other for 100 ms
    gc.disable()  # start-up makes many objects and little garbage
    # How long a thread that parses or writes a take may keep a frame waiting for the GIL.
    sys.setswitchinterval(0.0002)
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)  # timers would otherwise tick every 16 ms
        # Windows 11 would ignore that for a process without a window, and move it to slow cores.
        unthrottled = (ctypes.c_uint32 * 3)(1, _SPEED_AND_TIMERS, 0)
        ctypes.WinDLL("kernel32").SetProcessInformation(ctypes.c_void_p(-1), _POWER_THROTTLING, unthrottled, 12)
    _allow_open_files()
    if sys.platform == "linux":
        # Each thread that opens a node would get a heap of its own, which never shrinks. Only glibc has this.
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _allow_open_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (_OPEN_FILES, hard))


def exempt_startup_from_collection() -> None:
    """Call once all is loaded: a full collection would walk all of numba, while frames or the user wait."""
    gc.freeze()
    gc.enable()


def yield_to_other_processes() -> None:
    """For work beside an engine."""
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY)  # -1 is this process
    else:
        os.nice(10)


def leave_a_core_free() -> None:
    """For this thread and those that it starts, so that a frame never waits for a picture to be drawn.

    A low priority would do as well, but would freeze the editor whenever other programs are busy.
    """
    if len(_CORES) > 1:
        _run_on(_CORES - {max(_CORES)})


@contextmanager
def on_all_cores() -> Iterator[None]:
    """Start processes in here, or they inherit `leave_a_core_free`."""
    before = _cores()
    _run_on(_CORES)
    try:
        yield
    finally:
        _run_on(before)


@contextmanager
def spawning_an_engine() -> Iterator[None]:
    """multiprocessing imports numpy before `prepare_process` can run, and would look in the current folder first."""
    added = {name: "1" for name in (_BLAS_THREADS, "PYTHONSAFEPATH") if name not in os.environ}
    os.environ.update(added)
    try:
        with on_all_cores():
            yield
    finally:
        for name in added:
            del os.environ[name]


def _run_on(cores: set[int]) -> None:
    if sys.platform == "linux":
        with suppress(OSError):  # a sandbox may forbid it
            os.sched_setaffinity(0, cores)
