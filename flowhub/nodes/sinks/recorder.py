from __future__ import annotations

import math
from pathlib import Path

from flowhub import FlowHubError, Frame, Sink, param
from flowhub.formats.writing import WRITABLE_SUFFIXES, TakeWriter
from flowhub.nodes.sinks.filing import Filing
from flowhub.nodes.sinks.insured import writer_for
from flowhub.nodes.sinks.tape import Tape

# Seconds by which time may step back, or forward beyond the wait, and still be the same clock's.
_JITTER, _JUMP = 0.25, 1.0
_DESCRIBE_PERIOD = 0.25
_FINISH_PERIOD = 0.02

# How the status begins, before the file's name. The editor goes by these.
RECORDING, FINISHING, WROTE = "recording to", "finishing", "not recording; wrote"


class Recorder(Sink):
    """Record poses to MCAP, CSV or BVH, or depth images to MCAP or .npz, chosen by the file's extension.

    It records while it is wired, the graph runs and `recording` is on. It never overwrites: a name that is taken gets
    a number. MCAP loses nothing but point clouds; BVH holds one person, and .npz no camera pose.
    """

    path: Path = param(
        Path("recordings/take.mcap"),
        restart=True,
        writes=WRITABLE_SUFFIXES,
        help="The file to write, relative to the graph file.",
    )
    recording: bool = param(True, help="Turning it off finishes the take, and turning it on begins a new one.")
    add_to_library: bool = param(False, help="Add each finished take to a motion library.")
    library: Path | None = param(None, folder="written", help="That library's folder. If unset, it is your own.")
    tags: list[str] = param([], help="The tags that its takes get there.")

    def open(self) -> None:
        self._tape: Tape | None = None
        self._ended: list[Tape] = []  # until their files are finished
        self._filings: list[Filing] = []  # until they are in the library
        self._latest: Tape | None = None  # the one that the status is about
        self.status = "not recording"
        self._began, self._describe_at = math.inf, 0.0
        if self.recording:
            self._begin(writer_for(self.path, is_live=not self.offline))

    def start(self) -> None:
        if not self.offline:
            self._mind_the_disk()

    def changed(self) -> None:
        self._was_rewired = True
        if self.recording and not self._tape:
            self._begin(None)
        elif self._tape and not self.recording:
            self._end(self._tape)
            self.show()
            self._await_ended()
            self._await_filings()

    def process(self, frame: Frame) -> None:
        if tape := self._tape:
            try:
                tape.add(self._on_one_clock(frame))
            except FlowHubError:
                self.dropped += 1
                raise
            if self.now >= self._describe_at:
                self._describe_at, self._began = self.now + _DESCRIBE_PERIOD, min(self._began, self.now)
                self.status = tape.describe(RECORDING)
                self.show(playhead=(self.now - self._began,) * 2)

    def close(self) -> None:
        if last := self._tape:
            self._end(last)
        for tape in self._ended:
            tape.wait()
        for filing in self._filings:
            filing.wait()
        if failure := next((tape.failure for tape in self._ended if tape.failure), None):
            raise failure
        if last:
            if last.is_empty and not self.wires:
                last.discard()  # it was only put on the canvas
            self.status = last.describe("wrote")
        self._tell_of_filings("wrote" if last else WROTE)

    def _mind_the_disk(self) -> None:
        """Not left to `process`, as the disk may fail with the last frames of a source that then falls silent."""
        self.call_at(self.now + _DESCRIBE_PERIOD, self._mind_the_disk)
        if tape := self._tape:
            self.status = tape.describe(RECORDING)
            if trouble := tape.trouble:
                raise FlowHubError(trouble)

    def _begin(self, writer: TakeWriter | None) -> None:
        self._tape = self._latest = Tape(self.path, writer, is_live=not self.offline)
        self._previous: Frame | None = None
        self._time_shift, self._was_rewired = 0.0, False
        self._began, self._describe_at = math.inf, 0.0
        self.status = self._tape.describe(RECORDING)

    def _end(self, tape: Tape) -> None:
        tape.end()
        self._ended.append(tape)
        self._tape = None
        if self.add_to_library and not tape.is_empty:
            self._filings.append(Filing(tape, self.library, self.tags, is_live=not self.offline))

    def _await_ended(self) -> None:
        """A take counts as written once its last write has succeeded."""
        if not self._ended:
            return
        tape = self._ended[0]
        is_done = tape.is_done
        if not self._tape:
            self.status = (
                "not recording" if is_done and tape.failure else tape.describe(WROTE if is_done else FINISHING)
            )
        if is_done:
            del self._ended[0]
        if self._ended:
            self.call_at(self.now + _FINISH_PERIOD, self._await_ended)
        if is_done and tape.failure:
            raise tape.failure

    def _await_filings(self) -> None:
        if self._filings:
            self.call_at(self.now + _DESCRIBE_PERIOD, self._await_filings)
            if not self._ended:
                self._tell_of_filings(WROTE)

    def _tell_of_filings(self, wrote: str) -> None:
        done = [filing for filing in self._filings if filing.is_done]
        for filing in self._filings:
            if filing.tape is self._latest and not filing.tape.failure:
                self.status = f"{filing.tape.describe(wrote)}; {filing.note}"
        self._filings = [filing for filing in self._filings if filing not in done]
        if failure := next((filing.failure for filing in done if filing.failure), None):
            raise failure

    def _on_one_clock(self, frame: Frame) -> Frame:
        """Rewiring can bring a tracker with another clock. The recording's time must just go on."""
        if previous := self._previous:
            step, waited = frame.time - previous.time, frame.arrival - previous.arrival
            if step < (0 if self._was_rewired else -_JITTER) or step > waited + _JUMP:
                self._time_shift += max(waited, 1e-6) - step
        self._previous, self._was_rewired = frame, False
        return frame.replace(time=frame.time + self._time_shift) if self._time_shift else frame
