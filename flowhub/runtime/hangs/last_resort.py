"""Ending or replacing a process whose engine is stuck where no signal reaches it, as in a compiled loop.

Such a loop may hold the GIL for ever, so the thread that acts never needs it: it counts down in a kernel, and then
calls a C function whose arguments were laid out beforehand.
"""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import numba
import numpy as np

from flowhub.body.compiling import kernel, warm
from flowhub.body.skeleton import Array
from flowhub.runtime.hangs.marks import NOBODY, Marks, Text

TICK = 0.25  # seconds
STUCK_EXIT_CODE = 70

_NOBODY = ord(NOBODY)

_C_FUNCTION = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_ssize_t, ctypes.c_ssize_t, ctypes.c_ssize_t
)  # C ignores surplus arguments
if sys.platform == "win32":
    _C, _TICK_UNITS = ctypes.cdll.ucrtbase, round(TICK * 1e3)
    _SLEEP, _READ, _EXECV = ctypes.windll.kernel32.Sleep, _C._read, _C._execv
else:
    _C, _TICK_UNITS = ctypes.CDLL(None), round(TICK * 1e6)
    _SLEEP, _READ, _EXECV = _C.usleep, _C.read, _C.execv
_FUNCTIONS = [ctypes.cast(function, _C_FUNCTION) for function in (_SLEEP, _READ, _EXECV, _C._exit)]

_ORDERS = np.dtype(
    [
        ("is_armed", np.bool_),
        ("in_plugin", np.float64),
        ("elsewhere", np.float64),
        ("program", np.intp),
        ("argv", np.intp),
        ("signals", np.intp),  # a pipe that has the number of each that comes, or 0
        ("stop_signals", np.uint64),  # a bit for each number
    ],
    align=True,
)


class LastResort:
    """Unless it is postponed in time, the process runs its successor, or else exits with STUCK_EXIT_CODE."""

    def __init__(self, marks: Marks) -> None:
        self._mark = np.frombuffer(memoryview(marks.called), np.uint8)
        self._orders = np.zeros(1, _ORDERS)

    def arm(self) -> None:
        warm(_count_down)
        self._orders["is_armed"] = True
        arguments = self._orders, self._mark, *_FUNCTIONS
        threading.Thread(target=_count_down, args=arguments, name="last resort", daemon=True).start()

    def postpone(self, in_plugin: float, elsewhere: float) -> None:
        """By so many seconds, depending on where the engine's thread is by then."""
        self._orders["in_plugin"], self._orders["elsewhere"] = in_plugin, elsewhere

    def disarm(self) -> None:
        self._orders["is_armed"] = False

    def name_successor(self, arguments: Sequence[str | Text]) -> None:
        """Python, with these arguments. A `Text` counts as it is by then."""
        self._program = ctypes.create_string_buffer(os.fsencode(sys.executable))
        self._words = [_as_argument(word) if isinstance(word, str) else word for word in (sys.executable, *arguments)]
        self._argv = (ctypes.c_void_p * (len(self._words) + 1))(*map(ctypes.addressof, self._words))
        self._orders["argv"], self._orders["program"] = ctypes.addressof(self._argv), ctypes.addressof(self._program)

    def heed(self, stop_signals: Iterable[int]) -> None:
        """After one of these there is no successor. Python's handlers cannot say so, as they wait for the GIL."""
        if sys.platform != "win32":
            reader, writer = os.pipe()
            for end in (reader, writer):
                os.set_blocking(end, False)
            signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
            self._orders["stop_signals"], self._orders["signals"] = sum(1 << each for each in stop_signals), reader

    def forget_successor(self) -> None:
        self._orders["program"] = 0


def _as_argument(word: str) -> Text:
    if sys.platform == "win32":  # whose execv joins the words as they are
        return ctypes.create_string_buffer(subprocess.list2cmdline([word]).encode("mbcs", "replace"))
    return ctypes.create_string_buffer(os.fsencode(word))


@kernel(numba.from_dtype(_ORDERS)[::1], numba.uint8[::1], *map(numba.typeof, _FUNCTIONS), long=True)
def _count_down(orders: Array, mark: Array, sleep: Any, read: Any, execv: Any, exit_now: Any) -> None:
    order, number, is_told_to_stop = orders[0], np.zeros(1, np.uint8), False
    while order["is_armed"]:
        while order["signals"] and read(order["signals"], number.ctypes.data, 1) == 1:
            is_told_to_stop |= bool(order["stop_signals"] >> number[0] & 1)
        if (order["in_plugin"] if is_told_to_stop or mark[0] != _NOBODY else order["elsewhere"]) < 0:
            if order["program"] and not is_told_to_stop:
                execv(order["program"], order["argv"], 0)
            exit_now(STUCK_EXIT_CODE, 0, 0)
        sleep(_TICK_UNITS, 0, 0)
        order["in_plugin"] -= TICK
        order["elsewhere"] -= TICK
