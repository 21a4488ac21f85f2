"""Work beside a running show. A thread is not enough, as long steps would hold the GIL while frames wait."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path


def start_worker(serve: Callable[[], None]) -> subprocess.Popen[bytes]:
    """Call a module's function in a new process of low priority, with pipes to its standard input and output."""
    # Not multiprocessing, which would run the user's main script again. -P keeps the current folder's
    # Python files from being imported, as they may have come with a graph.
    command = [sys.executable, "-P", "-c", f"from {serve.__module__} import {serve.__name__}; {serve.__name__}()"]
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]  # this very FlowHub
    settings = {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    process = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, 10)
    return process
