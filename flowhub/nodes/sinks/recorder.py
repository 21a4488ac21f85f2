from __future__ import annotations

import threading
from collections import deque
from pathlib import Path

from flowhub import FlowHubError, Frame, Sink, param
from flowhub.formats.writing import WRITABLE_SUFFIXES, TakeWriter

# Seconds between writes, and so about the most that a crash can cost.
_WRITE_PERIOD = 0.25
# Frames that may wait for a slow disk.
_BACKLOG = 30_000
_OFFLINE_BATCH = 1000
# Seconds by which time may step back, or forward beyond the wait, and still be the same clock's.
_JITTER, _JUMP = 0.25, 1.0


class Recorder(Sink):
    """Record to MCAP, CSV or BVH, chosen by the file's extension.

    It records for as long as it is wired and the graph runs. It never overwrites: a name that is taken gets
    a number. MCAP loses nothing; BVH holds one person.
    """

    path: Path = param(
        Path("recordings/take.mcap"),
        restart=True,
        writes=WRITABLE_SUFFIXES,
        help="The file to write, relative to the graph file.",
    )

    def open(self) -> None:
        self._writer = TakeWriter(self.path)
        self._queue: deque[Frame] = deque()
        self._failure: Exception | None = None
        self._previous: Frame | None = None
        self._time_shift, self._was_rewired = 0.0, False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        if not self.offline:
            self._thread.start()
        self._describe("recording to")

    def changed(self) -> None:
        self._was_rewired = True

    def process(self, frame: Frame) -> None:
        if self._failure or len(self._queue) >= _BACKLOG:
            self.dropped += 1
            raise FlowHubError(f"frames are being lost: {self._failure or 'the disk is too slow'}")
        self._queue.append(self._on_one_clock(frame))
        if self.offline and len(self._queue) >= _OFFLINE_BATCH:
            self._write_queued()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._write_queued()
        self._writer.close()
        if self._failure:
            raise self._failure
        if self._previous is None and not self.wires:
            self._writer.path.unlink()  # it was only put on the canvas
        self._describe("wrote")

    def _on_one_clock(self, frame: Frame) -> Frame:
        """Rewiring can bring a tracker with another clock. The recording's time must just go on."""
        if previous := self._previous:
            step, waited = frame.time - previous.time, frame.arrival - previous.arrival
            if step < (0 if self._was_rewired else -_JITTER) or step > waited + _JUMP:
                self._time_shift += max(waited, 1e-6) - step
        self._previous, self._was_rewired = frame, False
        return frame.replace(time=frame.time + self._time_shift) if self._time_shift else frame

    def _keep_writing(self) -> None:
        while not self._closing.wait(_WRITE_PERIOD):
            self._write_queued()

    def _write_queued(self) -> None:
        frames = [self._queue.popleft() for _ in range(len(self._queue))]
        if frames and not self._failure:
            try:
                self._writer.write(frames)
                self._describe("recording to")
            except Exception as error:  # raised again on the engine's thread, where it marks the node
                self._failure = error

    def _describe(self, doing: str) -> None:
        self.status = "; ".join(
            [f"{doing} {self._writer.path.name} in {self._writer.path.parent}", *self._writer.notes]
        )
