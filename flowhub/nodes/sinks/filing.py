"""One finished take on its way into a motion library."""

from __future__ import annotations

import threading
from pathlib import Path

from flowhub import FlowHubError
from flowhub.library import Library
from flowhub.library.background import add_gently
from flowhub.nodes.sinks.tape import Tape


class Filing:
    """Live, a thread waits for the file and then for a worker process. Offline, the caller does the work."""

    def __init__(self, tape: Tape, folder: Path | None, tags: list[str], *, is_live: bool) -> None:
        self.tape, self.note = tape, "adding it to the library"
        self.failure: FlowHubError | None = None
        self._library, self._tags, self._is_live = Library(folder), tags, is_live
        self._thread = threading.Thread(target=self._add, name="library", daemon=True)
        if is_live:
            self._thread.start()
        else:
            self._add()

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def wait(self) -> None:
        if self._is_live:
            self._thread.join()

    def _add(self) -> None:
        self.tape.wait()
        note, add = "not added to the library", add_gently if self._is_live else Library.add
        try:
            for outcome in () if self.tape.failure else add(self._library, self.tape.paths, self._tags):
                if outcome.state == "failed":
                    raise FlowHubError(outcome.reason)
                note = f"{note}: {outcome.reason}" if outcome.reason else f"added to the library as {outcome.name}"
        except (FlowHubError, OSError) as error:
            self.failure = FlowHubError(f"{self.tape.path} was written, but {note}: {error}")
        self.note = note
