"""Adding takes to the library, with a notice of how far it has come."""

from __future__ import annotations

import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import cast

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QProgressBar

from flowhub.editor.desk import Desk
from flowhub.editor.journal import Level
from flowhub.editor.notices import with_rest_in_log
from flowhub.errors import FlowHubError
from flowhub.formats.cuts import is_warning
from flowhub.library import Library, Outcome
from flowhub.library.background import add_gently

TOPIC = "library"
_Batch = Callable[[], Generator[Outcome, None, None]]


class Importer(QObject):
    progressed = Signal()  # also at the beginning and the end

    def __init__(self, desk: Desk, library: Library, parent: QObject) -> None:
        super().__init__(parent)
        self._desk, self._library = desk, library
        self._batches: deque[_Batch] = deque()
        self._news: SimpleQueue[Outcome | FlowHubError | None] = SimpleQueue()  # None ends a batch
        self._cancelled = threading.Event()
        self._states: Counter[str] = Counter()
        self._troubles: list[str] = []
        self._skipped: list[str] = []
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._listen)

    @property
    def is_busy(self) -> bool:
        return self._timer.isActive()

    def add(self, paths: Sequence[Path] = (), tags: Sequence[str] = (), *, demo: bool = False) -> None:
        """After those that are being added already."""
        self._batches.append(cast(_Batch, partial(add_gently, self._library, paths, tags, demo)))
        if not self.is_busy:
            self._states, self._troubles, self._skipped = Counter(), [], []
            self._timer.start()
            self._begin_batch()
            self.progressed.emit()

    def cancel(self) -> None:
        """After the file in hand."""
        self._batches.clear()
        self._cancelled.set()

    def _begin_batch(self) -> None:
        self._cancelled.clear()
        self._desk.notices.post(TOPIC, "Adding to the library…", {"Cancel": self.cancel}, is_calm=True)
        self._desk.notices.shown[TOPIC].row.insertWidget(
            1, QProgressBar(maximum=0, minimumWidth=200, maximumWidth=200, format="%v of %m")
        )
        # Closing the window does not wait for it, as the library survives an interruption.
        threading.Thread(target=self._work, args=[self._batches.popleft()], name="adding", daemon=True).start()

    def _work(self, batch: _Batch) -> None:
        try:
            with closing(batch()) as outcomes:
                for outcome in outcomes:
                    self._news.put(outcome)
                    if self._cancelled.is_set():
                        break
        except FlowHubError as error:
            self._news.put(error)
        finally:
            self._news.put(None)

    def _listen(self) -> None:
        if self._news.empty():
            return
        while not self._news.empty():
            if isinstance(news := self._news.get(), Outcome):
                self._count(news)
            elif news:
                self._troubles.append(str(news))
            elif self._batches:
                self._begin_batch()
            else:
                self._timer.stop()
                self._sum_up()
        self.progressed.emit()

    def _count(self, outcome: Outcome) -> None:
        self._states[outcome.state] += 1
        if outcome.reason:
            lines = self._skipped if outcome.state == "skipped" else self._troubles
            lines.append(f"{Path(outcome.source).name}: {outcome.reason}")
        self._troubles += [f"{outcome.name}: {note}" for note in outcome.notes if is_warning(note)]
        if (notice := self._desk.notices.shown.get(TOPIC)) and (bar := notice.findChild(QProgressBar)):
            notice.label.setText(f"Adding to the library… {Path(outcome.source).name}")
            bar.setMaximum(outcome.total)
            bar.setValue(outcome.number)

    def _sum_up(self) -> None:
        """Files that are no takes are to be expected in a folder, and are news only if there was nothing else."""
        journal, notices = self._desk.journal, self._desk.notices
        troubles = self._troubles + self._skipped * (self._states.keys() == {"skipped"})
        summary = f"Library: {', '.join(f'{n} {state}' for state, n in self._states.items()) or 'no takes were found'}"
        for trouble in self._troubles + self._skipped:
            journal.add(Level.DETAIL, trouble)
        journal.note(summary)
        notices.withdraw(TOPIC)
        if troubles:
            notices.post(TOPIC, with_rest_in_log([summary, *troubles]))
