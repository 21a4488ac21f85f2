"""One take on its way to the disk."""

from __future__ import annotations

import contextlib
import math
import threading
from collections import deque
from pathlib import Path
from time import monotonic

from flowhub import FlowHubError, Frame
from flowhub.body.images import image_bytes
from flowhub.errors import count
from flowhub.formats.writing import DiskError, TakeWriter
from flowhub.nodes.sinks.insured import writer_for

# Seconds between writes, and so about the most that a crash can cost.
_WRITE_PERIOD = 0.25
# Images take so long to write that they must not wait as well.
_IMAGE_PERIOD = 0.02
# Seconds between tries of a disk that has failed, and after which one that does not answer is told of.
_RETRY_PERIOD, _STALL = 1.0, 2.0
# Seconds that the disk gets when the process has to end.
_LAST_CHANCE = 10.0
# Frames that may wait for the disk, and their bytes: 9 s of 640 x 576 pixels with colour.
_BACKLOG, _BACKLOG_BYTES = 30_000, 500_000_000
# The most for one write, which is what gathers offline.
_BATCH, _BATCH_BYTES = 1000, 10_000_000

_being_written: set[Tape] = set()


class Tape:
    """Live, a thread of its own makes and writes the file. Offline, the caller waits for the disk.

    If the disk fails during a live take, frames wait until a new file takes them.
    """

    def __init__(self, path: Path, writer: TakeWriter | None, *, is_live: bool) -> None:
        self.failure: Exception | None = None  # after which nothing more is written
        self.is_empty = True
        self.path = writer.path if writer else path  # the latest file that has worked
        self._wanted_path, self._writer, self._is_live = path, writer, is_live
        self._earlier_paths: list[Path] = []
        self._queue: deque[Frame] = deque()
        self._batch: list[Frame] = []  # out of the queue, and not yet written
        self._bytes_added = self._bytes_written = 0  # each is counted by one thread
        self._period = _WRITE_PERIOD
        self._hindrance = ""  # why the last write failed
        self._break = ""  # why the last file was given up
        self._resumed_at, self._busy_since = -math.inf, math.inf
        self._is_ended, self._wake = False, threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        if is_live:
            _being_written.add(self)
            self._thread.start()
        else:
            self._write_queued()

    @property
    def is_done(self) -> bool:
        return self._is_ended and not self._thread.is_alive()

    @property
    def paths(self) -> list[Path]:
        return [*self._earlier_paths, self.path]

    @property
    def trouble(self) -> str:
        """What the user should know about the disk now, if anything."""
        is_slow = self._is_full or monotonic() - self._busy_since > _STALL
        if cause := self.failure or self._hindrance or (is_slow and f"{self.path}: the disk is too slow"):
            return f"frames {'are being lost' if self.failure or self._is_full else 'wait in memory'}: {cause}"
        is_news = monotonic() - self._resumed_at < _RETRY_PERIOD
        return f"the take goes on in a new file: {self._break}" if is_news else ""

    def describe(self, doing: str) -> str:
        path, notes = self.path, writer.notes if (writer := self._writer) else []
        if self._break and not self._hindrance:
            notes.append(f"a new file, after {self._break}")
        return "; ".join([f"{doing} {path.name} in {path.parent}", *notes])

    def add(self, frame: Frame) -> None:
        if self.failure or self._is_full:
            raise FlowHubError(self.trouble or "frames are being lost: the disk is too slow")
        self._bytes_added += _bytes_of(frame)
        self._queue.append(frame)
        if type(frame) is not Frame:
            self._period = _IMAGE_PERIOD
        if self.is_empty:
            self.is_empty = False
            self._wake.set()  # a file without a frame would not open
        if not self._is_live and (len(self._queue) >= _BATCH or self._bytes_waiting >= _BATCH_BYTES):
            self._write_queued()

    def end(self) -> None:
        """Finish the file, without waiting if live."""
        if not self._is_live and not self._is_ended:
            self._finish()
        self._is_ended = True
        self._wake.set()

    def wait(self, seconds: float | None = None) -> None:
        if self._is_live:
            self._thread.join(seconds)

    def discard(self) -> None:
        if self._writer:
            self._writer.discard()

    @property
    def _bytes_waiting(self) -> int:
        return self._bytes_added - self._bytes_written

    @property
    def _is_full(self) -> bool:
        return len(self._queue) >= _BACKLOG or self._bytes_waiting >= _BACKLOG_BYTES

    def _keep_writing(self) -> None:
        while not self._is_ended:
            self._write_queued()
            if self._wake.wait(_RETRY_PERIOD if self._hindrance else self._period):
                self._wake.clear()
        self._finish()
        _being_written.discard(self)

    def _write_queued(self) -> None:
        while not self.failure:
            self._busy_since = monotonic()
            try:
                if not self._write_batch():
                    break
            except DiskError as error:
                if not self._is_live:
                    self.failure = error
                elif not self._give_up_file(error):
                    break
            except Exception as error:  # raised again on the engine's thread, where it marks the node
                self.failure = error
        self._busy_since = math.inf
        if self.failure:
            self._queue.clear()

    def _write_batch(self) -> bool:
        """Returns whether another is due at once. Images go one by one, so that each makes room for another."""
        batch, queue = self._batch, self._queue
        if not batch:
            size = 0
            while queue and len(batch) < _BATCH and size < _BATCH_BYTES and (not batch or type(batch[-1]) is Frame):
                batch.append(queue.popleft())
                size += _bytes_of(batch[-1])
        is_behind = bool(queue)
        self._writer = self._writer or writer_for(self._wanted_path, is_live=self._is_live)
        self._writer.require_in_place()
        self._writer.write(batch)
        self._bytes_written += sum(map(_bytes_of, batch))
        self.path, self._batch = self._writer.path, []
        if self._hindrance:
            self._resumed_at, self._hindrance = monotonic() if self._break else -math.inf, ""
        return is_behind

    def _give_up_file(self, error: DiskError) -> bool:
        """Returns whether another is worth trying at once, as only this one may be too large or gone."""
        writer, was_working = self._writer, not self._hindrance
        self._writer, self._hindrance = None, str(error)
        if writer and was_working:
            self._break = str(error)
        if writer:
            with contextlib.suppress(FlowHubError):
                writer.close()
            self._earlier_paths += [writer.path] if writer.is_kept else []
        return was_working

    def _finish(self) -> None:
        self._write_queued()
        if self._hindrance and not self.failure:
            lost = count(len(self._batch) + len(self._queue), "frame")
            self.failure = FlowHubError(f"{lost} could not be recorded: {self._hindrance}")
        self._queue.clear()
        self._batch.clear()
        try:
            if self._writer:
                self._writer.close()
        except Exception as error:
            self.failure = self.failure or error


def _bytes_of(frame: Frame) -> int:
    return len(frame._records) + (0 if type(frame) is Frame else image_bytes(frame))


def finish_all() -> None:
    """Finish this process's takes from any thread, for when the engine's own is stuck."""
    tapes, gives_up = _being_written.copy(), monotonic() + _LAST_CHANCE
    for tape in tapes:
        tape.end()
    for tape in tapes:
        tape.wait(max(0.0, gives_up - monotonic()))
