"""What happens to an exception that no part of the editor expected."""

from __future__ import annotations

import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal

from flowhub.editor.desk import Desk
from flowhub.editor.journal import Level


class Mishaps(QObject):
    _happened = Signal(str, str)

    def __init__(self, desk: Desk, keep_work: Callable[[], object]) -> None:
        super().__init__(desk.window)
        self._desk, self._keep_work = desk, keep_work
        self._seen: set[object] = set()
        # Queued, as it may come from another thread, or from the middle of painting.
        self._happened.connect(self._tell, Qt.ConnectionType.QueuedConnection)

    @contextmanager
    def caught(self) -> Iterator[None]:
        before = sys.excepthook, threading.excepthook
        sys.excepthook = self._catch
        threading.excepthook = lambda each: self._catch(each.exc_type, each.exc_value, each.exc_traceback)
        try:
            yield
        finally:
            sys.excepthook, threading.excepthook = before

    def _catch(self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None) -> None:
        """Each is told of once, as one in a timer comes back many times a second."""
        place = kind, *((frame.f_code, line) for frame, line in traceback.walk_tb(trace))
        details = "" if place in self._seen else "".join(traceback.format_exception(kind, error, trace))
        self._seen.add(place)
        self._happened.emit(f"{kind.__name__}: {error}", details)

    def _tell(self, summary: str, details: str) -> None:
        if details:
            print(details, file=sys.stderr)
            self._desk.journal.add(Level.DETAIL, details)
            self._desk.journal.error(f"A fault in the editor: {summary}")
            text = f"A fault in the editor, which does not stop the show. The log has the details. {summary}"
            self._desk.notices.post("mishap", text, is_error=True)
        self._keep_work()
