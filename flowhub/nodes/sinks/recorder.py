from __future__ import annotations

from pathlib import Path

from flowhub import FlowHubError, Frame, Sink, param
from flowhub.formats.writing import WRITABLE_SUFFIXES, TakeWriter
from flowhub.nodes.sinks._tape import Tape

# Seconds by which time may step back, or forward beyond the wait, and still be the same clock's.
_JITTER, _JUMP = 0.25, 1.0
_DESCRIBE_PERIOD = 0.25


class Recorder(Sink):
    """Record to MCAP, CSV or BVH, chosen by the file's extension.

    It records while it is wired, the graph runs and `recording` is on. It never overwrites: a name that is taken gets
    a number. MCAP loses nothing; BVH holds one person.
    """

    path: Path = param(
        Path("recordings/take.mcap"),
        restart=True,
        writes=WRITABLE_SUFFIXES,
        help="The file to write, relative to the graph file.",
    )
    recording: bool = param(True, help="Turning it off finishes the take, and turning it on begins a new one.")

    def open(self) -> None:
        self._tape: Tape | None = None
        self._ended: list[Tape] = []  # until their files are finished
        self.status, self._describe_at = "not recording", 0.0
        if self.recording:
            self._begin(TakeWriter(self.path))

    def changed(self) -> None:
        self._was_rewired = True
        if self.recording and not self._tape:
            self._begin(None)
        elif self._tape and not self.recording:
            self.status = self._tape.describe("not recording; wrote")
            self._end(self._tape)

    def process(self, frame: Frame) -> None:
        if tape := self._tape:
            try:
                tape.add(self._on_one_clock(frame))
            except FlowHubError:
                self.dropped += 1
                raise
            if self.now >= self._describe_at:  # the file's number and notes come from another thread
                self._describe_at, self.status = self.now + _DESCRIBE_PERIOD, tape.describe("recording to")
        if self._ended and self._ended[0].is_done and (failure := self._ended.pop(0).failure):
            raise failure

    def close(self) -> None:
        if last := self._tape:
            self._end(last)
        for tape in self._ended:
            tape.wait()
        if failure := next((tape.failure for tape in self._ended if tape.failure), None):
            raise failure
        if last:
            if last.is_empty and not self.wires:
                last.discard()  # it was only put on the canvas
            self.status = last.describe("wrote")

    def _begin(self, writer: TakeWriter | None) -> None:
        self._tape = Tape(self.path, writer, is_live=not self.offline)
        self._previous: Frame | None = None
        self._time_shift, self._was_rewired = 0.0, False
        self.status = self._tape.describe("recording to")

    def _end(self, tape: Tape) -> None:
        tape.end()
        self._ended.append(tape)
        self._tape = None

    def _on_one_clock(self, frame: Frame) -> Frame:
        """Rewiring can bring a tracker with another clock. The recording's time must just go on."""
        if previous := self._previous:
            step, waited = frame.time - previous.time, frame.arrival - previous.arrival
            if step < (0 if self._was_rewired else -_JITTER) or step > waited + _JUMP:
                self._time_shift += max(waited, 1e-6) - step
        self._previous, self._was_rewired = frame, False
        return frame.replace(time=frame.time + self._time_shift) if self._time_shift else frame
