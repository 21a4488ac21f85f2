"""Showing a running graph: a live table on a terminal, plain lines anywhere else."""

from __future__ import annotations

import contextlib
import queue
import threading
import time

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from flowhub.cli.terminal import complain, is_interactive, printable, say
from flowhub.errors import count
from flowhub.runtime.engine import LAST_GOOD, Engine
from flowhub.runtime.report import NodeReport, State

_REFRESH = 0.5
# Seconds between lines of figures in a log: often at first, when somebody is likely to be watching.
_FIRST_LOG_DELAY, _LONGEST_LOG_DELAY = 1.0, 60.0
# After a burst of so many changes of a status, the log gets the latest one every so many seconds.
_STATUS_BURST, _STATUS_SPACING = 20, 10.0

_RESTING = {State.STOPPED: "stopped by a cue", State.DISABLED: "disabled"}

Reports = dict[str, NodeReport]


class Monitor:
    """Prints from a thread of its own, so that a slow terminal never holds up a frame."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._answers: queue.SimpleQueue[tuple[Reports, float] | None] = queue.SimpleQueue()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="monitor", daemon=True)
        self._live = Live(auto_refresh=False, transient=True) if is_interactive() else None
        self._said: dict[str, tuple[str, str]] = {}
        self._quiet_at: dict[str, float] = {}
        self._log_delay, self._log_at = _FIRST_LOG_DELAY, time.monotonic() + _FIRST_LOG_DELAY

    def __enter__(self) -> None:
        if self._live:
            self._live.start()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._answers.put(None)
        self._thread.join(1)  # not for ever: it may be stuck on a pipe that nobody reads
        if self._live:
            with contextlib.suppress(OSError):
                self._live.stop()

    def summarise(self, reports: Reports, elapsed: float) -> None:
        if self._live:
            with contextlib.suppress(OSError):  # the terminal was closed
                Console().print(_tables(reports, elapsed, is_final=True))
        else:
            say(f"stopped after {elapsed:.1f} s")
            for name, report in reports.items():
                totals = ", ".join(filter(None, [count(report.frames, "frame"), *_losses(report), report.status]))
                say(f"{name}: {_RESTING.get(report.state, totals)}")
                for line in _rows_in_words(report):
                    say(f"{name}: {line}")
        for name, report in reports.items():
            if report.errors:
                complain(f"error: node '{name}': {report.last_error}")

    def _watch(self) -> None:
        engine = self._engine
        with contextlib.suppress(OSError):  # the show goes on if its terminal has gone
            while not self._done.wait(_REFRESH):
                engine.loop.post(lambda: self._answers.put((engine.report(), engine.elapsed)))
                if (answer := self._answers.get()) is None:
                    return
                if self._live:
                    self._live.update(_tables(*answer), refresh=True)
                else:
                    self._log(*answer)

    def _log(self, reports: Reports, elapsed: float) -> None:
        for name, report in reports.items():
            status, error = self._said.get(name, ("", ""))
            if report.error and report.error != error:
                if error and not self._may_chat(name):  # its text may have a number in it
                    continue
                relief = f"; {LAST_GOOD}" if report.status.startswith(LAST_GOOD) else ""
                complain(f"[{elapsed:7.1f}] {name}: error: {report.error}{relief}")
            elif report.status != status or (error and not report.error):
                if not (error or self._may_chat(name)):
                    continue
                say(f"[{elapsed:7.1f}] {name}: {report.status or report.state}")
            self._said[name] = report.status, report.error
        if time.monotonic() >= self._log_at and elapsed:
            self._log_delay = min(2 * self._log_delay, _LONGEST_LOG_DELAY)
            self._log_at = time.monotonic() + self._log_delay
            for name, report in reports.items():
                figures = [
                    f"{report.rate:.0f} Hz",
                    _latency(report),
                    report.imagery,
                    count(report.people, "person", "people") * _counts_people(report),
                    count(report.rigid_bodies, "rigid body", "rigid bodies") * bool(report.rigid_bodies),
                ]
                say(f"[{elapsed:7.1f}] {name}: {', '.join(filter(None, figures + _losses(report)))}")
                for line in _rows_in_words(report):
                    say(f"[{elapsed:7.1f}] {name}: {line}")

    def _may_chat(self, name: str) -> bool:
        """A merge's status changes whenever somebody steps into another view, which would fill a service's log."""
        now = time.monotonic()
        quiet_at = max(self._quiet_at.get(name, now), now)
        if may := quiet_at - now < _STATUS_BURST * _STATUS_SPACING:
            self._quiet_at[name] = quiet_at + _STATUS_SPACING
        return may


def _counts_people(report: NodeReport) -> bool:
    """Images and clouds have none, which does not mean that nobody is there."""
    return bool(report.people or not report.imagery)


def _latency(report: NodeReport) -> str:
    return "" if report.latency is None else f"{report.latency * 1000:.2f} ms"


def _losses(report: NodeReport) -> list[str]:
    return [f"{report.dropped} dropped"] * bool(report.dropped) + [count(report.errors, "error")] * bool(report.errors)


def _rows_in_words(report: NodeReport) -> list[str]:
    return [", ".join(f"{heading} {text}" for heading, text in row.items() if text) for row in report.display.table]


def _tables(reports: Reports, elapsed: float, *, is_final: bool = False) -> Group:
    """Those that nodes show, and below them that of the nodes."""
    shown = [_shown_table(report.display.table) for report in reports.values() if report.display.table]
    return Group(*(part for table in shown for part in (table, "")), _table(reports, elapsed, is_final=is_final))


def _shown_table(rows: tuple[dict[str, str], ...]) -> Table:
    table, headings = Table(box=None, pad_edge=False), dict.fromkeys(heading for row in rows for heading in row)
    for heading in headings:
        table.add_column(Text(printable(heading)))
    for row in rows:
        table.add_row(*(Text(printable(row.get(heading, ""))) for heading in headings))
    return table


def _table(reports: Reports, elapsed: float, *, is_final: bool = False) -> Table:
    caption = f"stopped after {elapsed:.1f} s" if is_final else f"{elapsed:.0f} s, Ctrl-C stops"
    table = Table(box=None, caption=caption, caption_justify="left", pad_edge=False)
    table.add_column("node", no_wrap=True)
    for heading in ("frames" if is_final else "Hz", "latency", "people", "dropped", "errors"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("status")
    for name, report in reports.items():
        state = report.status if report.state is State.RUNNING else f"{report.state}; {report.status}".strip("; ")
        state = "; ".join(filter(None, (report.imagery, state)))
        table.add_row(
            Text(printable(name), style="bold"),
            str(report.frames) if is_final else f"{report.rate:.0f}",
            _latency(report),
            str(report.people) if _counts_people(report) else "",
            str(report.dropped),
            str(report.errors),
            Text(printable(report.error or state), style="red" if report.error else "dim"),
        )
    return table
