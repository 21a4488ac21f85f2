"""Work beside a running show. A thread is not enough, as long steps would hold the GIL while frames wait."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

# Imports this very FlowHub and nothing else from beside it, as another Python needs its own numpy.
_BOOTSTRAP = "import sys; sys.path.insert(0, sys.argv[1]); import flowhub; del sys.path[0]"


def start_worker(
    serve: Callable[[], None], *, urgent: bool = False, python: str | None = None
) -> subprocess.Popen[bytes]:
    """Call a function of FlowHub's in a new process, with pipes to its standard input and output.

    It has low priority and one thread for maths, unless it is `urgent`. `python` is another interpreter.
    """
    # Not multiprocessing, which would run the user's main script again. -P keeps the current folder's
    # Python files from being imported, as they may have come with a graph.
    code = f"{_BOOTSTRAP}; from {serve.__module__} import {serve.__name__}; {serve.__name__}()"
    process = subprocess.Popen(
        [python or sys.executable, "-P", "-c", code, str(Path(__file__).parents[1])],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({} if urgent else {"OMP_NUM_THREADS": "1"}),
        creationflags=0 if urgent else getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )
    if sys.platform != "win32" and not urgent:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, 10)
    return process
