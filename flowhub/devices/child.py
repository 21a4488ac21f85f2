"""Both ends of the pipes to a process that holds an SDK, which may crash, hang or print at any time.

Messages are pickled, and hold no arrays, as the two ends may have different versions of numpy.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from flowhub.errors import FlowHubError
from flowhub.workers import start_worker

# Seconds that a child gets to release its device.
_GRACE = 3.0
_NO_CRASH_DIALOGS = 0x8003
_LOGGED_ERROR = re.compile(r"\[error\].*?\(\d+\): (?:\w+\(\)\. )?(.+)")


class ChildLostError(Exception):
    """The child has crashed or hung. The message says which, as a verb phrase."""


class Child:
    """The parent's end."""

    def __init__(self, serve: Callable[[], None], python: str | None) -> None:
        self._process = start_worker(serve, urgent=True, python=python)
        self._inbox: queue.Queue[Any] = queue.Queue(4)  # when it is full, the child waits
        self._is_closing = False
        self._reader = threading.Thread(target=self._read_all, name="device reader", daemon=True)
        self._reader.start()

    def send(self, message: object) -> None:
        """For a few small messages, which the pipe takes without waiting."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # `receive` reports a child that has gone
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def receive(self, patience: float) -> Any:
        """The next message. Raises what the child raised, or ChildLostError."""
        try:
            message = self._inbox.get(timeout=patience)
        except queue.Empty:
            self._process.kill()
            raise ChildLostError(f"hung for {patience:g} s") from None
        if message is None:
            raise ChildLostError(f"crashed ({_describe_exit(self._wait())})")
        if isinstance(message, FlowHubError):
            raise message
        return message

    def stop(self) -> None:
        """End the process. Any thread may call this, and a waiting `receive` then raises."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._wait()

    def close(self) -> None:
        """For the thread that receives."""
        self._is_closing = True
        with contextlib.suppress(queue.Empty):
            while True:
                self._inbox.get_nowait()
        self.stop()
        self._reader.join(_GRACE)

    def _wait(self) -> int:
        try:
            return self._process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait()

    def _read_all(self) -> None:
        assert self._process.stdout is not None
        # A stream that is cut short can make pickle raise nearly anything.
        with self._process.stdout as stream, contextlib.suppress(Exception):
            while True:
                message = pickle.load(stream)
                if not self._is_closing:
                    self._inbox.put(message)
        self._inbox.put(None)


class Parent:
    """The child's end. It takes over standard input and output, where SDKs write their logs."""

    def __init__(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        if sys.platform == "win32":
            ctypes.WinDLL("kernel32").SetErrorMode(_NO_CRASH_DIALOGS)
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(nowhere, 0)
        os.dup2(nowhere, 1)
        self._sending = threading.Lock()
        self.orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.is_gone = False
        threading.Thread(target=self._read_all, daemon=True).start()

    def send(self, message: object) -> None:
        with self._sending:
            pickle.dump(message, self._output, protocol=5)
            self._output.flush()

    def serve(self, work: Callable[[Parent], None]) -> NoReturn:
        """Do the work, hand over what it raises, and leave without the SDK's exit handlers."""
        try:
            work(self)
        except FlowHubError as error:
            self.send(error)
        except Exception as error:
            self.send(FlowHubError(f"the SDK failed: {error!r}"))
        finally:
            os._exit(0)

    def _read_all(self) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.orders.put(pickle.load(self._input))
        self.is_gone = True
        self.orders.put(None)
        time.sleep(_GRACE)
        os._exit(1)  # a hung SDK must not keep the device after the parent has died


@contextlib.contextmanager
def overhearing() -> Iterator[Callable[[], str]]:
    """In a child, gives a way to quote the first error that the SDK logs, as its calls return no reasons."""

    def quote() -> str:
        log.seek(0)
        found = _LOGGED_ERROR.search(log.read(1 << 16).decode(errors="replace"))
        return f" (the SDK says: {found[1].strip()[:200]})" if found else ""

    with tempfile.TemporaryFile(buffering=0) as log:
        os.dup2(log.fileno(), 1)
        try:
            yield quote
        finally:
            os.dup2(0, 1)


def _describe_exit(code: int) -> str:
    if code < 0:
        return signal.strsignal(-code) or f"signal {-code}"
    return f"exit code {code:#x}" if code > 255 else f"exit code {code}"
