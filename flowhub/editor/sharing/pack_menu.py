"""Packing and unpacking, on a thread of their own, since takes may be large."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFileDialog

from flowhub.editor.desk import Desk
from flowhub.editor.files.menu import FileMenu
from flowhub.editor.files.questions import ask_for_name
from flowhub.editor.notices import with_rest_in_log
from flowhub.errors import FlowHubError, count
from flowhub.graph.document import require_local
from flowhub.graph.packs.archive import SUFFIX
from flowhub.graph.packs.gathering import Contents, gather
from flowhub.graph.packs.unpacking import Unpacked, unpack_once
from flowhub.graph.packs.writing import write_pack
from flowhub.graph.tables import folder_of

T = TypeVar("T")

TOPIC = "pack"
_PACKS = f"FlowHub packs (*{SUFFIX});;All files (*)"


class PackMenu:
    def __init__(self, desk: Desk, files: FileMenu) -> None:
        self._desk, self._files = desk, files
        self._actions = [
            desk.commands.add("File/share", "&Pack…", self.ask_and_pack),
            desk.commands.add("File/share", "&Unpack and Open…", self.ask_and_open),
        ]
        self._worker = ThreadPoolExecutor(1, "packing")
        self._cancelled = threading.Event()
        self._fraction = 0.0
        self._follow: Callable[[], None] = lambda: None
        self._timer = QTimer(desk.window, interval=100)
        self._timer.timeout.connect(lambda: self._follow())

    @property
    def is_busy(self) -> bool:
        return self._timer.isActive()

    def ask_and_pack(self) -> None:
        graph = self._desk.document.graph
        if self._gather():  # a missing file should not cost a question
            suggested = (graph.path or folder_of(graph) / "show").with_suffix(SUFFIX)
            kinds = dict.fromkeys(_PACKS.split(";;"), SUFFIX)
            if path := ask_for_name(self._desk.window, "Pack the graph with its files", suggested, kinds):
                self.pack(path)

    def pack(self, path: Path) -> None:
        """The graph as it is on the canvas. The caller has asked about replacing the file."""
        if contents := self._gather():
            work = partial(write_pack, contents, path, replace=True)
            self._begin(f"Packing {path.name}", "Not packed", work, lambda _: self._tell_of_pack(contents, path))

    def ask_and_open(self) -> None:
        folder = str(folder_of(self._desk.document.graph))
        if name := QFileDialog.getOpenFileName(self._desk.window, "Unpack and open", folder, _PACKS)[0]:
            self.open(Path(name))

    def open(self, path: Path) -> None:
        self._begin(f"Unpacking {path.name}", "Not unpacked", partial(unpack_once, path), self._offer_graph)

    def close(self) -> None:
        self._timer.stop()
        self._cancelled.set()
        self._worker.shutdown()

    def _gather(self) -> Contents | None:
        self._files.commit_typing()
        try:
            require_local(self._desk.document.graph)
            return gather(self._desk.document.graph, self._desk.document.types)
        except FlowHubError as error:
            self._tell(f"Not packed: {error}", is_error=True)
            return None

    def _begin(self, doing: str, failure: str, work: Callable[..., T], then: Callable[[T], None]) -> None:
        if self.is_busy:
            self._desk.journal.warn(f"{failure}: another pack is being worked on")
            return
        self._cancelled.clear()
        self._fraction = 0.0
        job = self._worker.submit(work, progress=self._hear_progress)
        self._follow = partial(self._look, job, doing, failure, then)
        self._desk.notices.post(TOPIC, f"{doing}…", {"Cancel": self._cancelled.set}, is_calm=True)
        self._set_busy(True)

    def _hear_progress(self, fraction: float) -> None:
        """On the worker's thread."""
        self._fraction = fraction
        if self._cancelled.is_set():
            raise CancelledError

    def _look(self, job: Future[Any], doing: str, failure: str, then: Callable[[Any], None]) -> None:
        if not job.done():
            if notice := self._desk.notices.shown.get(TOPIC):
                notice.label.setText(f"{doing}… {self._fraction:.0%}")
            return
        self._set_busy(False)
        self._desk.notices.withdraw(TOPIC)
        try:
            then(job.result())
        except CancelledError:
            self._desk.journal.note(f"{failure}: cancelled")
        except FlowHubError as error:
            self._tell(f"{failure}: {error}", is_error=True)

    def _set_busy(self, is_busy: bool) -> None:
        (self._timer.start if is_busy else self._timer.stop)()
        for action in self._actions:
            action.setEnabled(not is_busy)

    def _tell_of_pack(self, contents: Contents, path: Path) -> None:
        done = f"Packed {count(len(contents.texts), 'graph')} and {count(len(contents.files), 'other file')} in {path}"
        plugins = ", ".join(contents.manifest.plugins)
        if caveats := [f"Send its plugins separately: {plugins}"] * bool(plugins) + contents.notes:
            self._tell("\n".join([done, *caveats]), is_error=False)
        else:
            self._desk.journal.note(done)

    def _offer_graph(self, unpacked: Unpacked) -> None:
        """Unpacking may have taken a while, so it neither ends a show nor asks a question by itself."""
        done, open_it = f"Unpacked {unpacked.graph}", partial(self._files.open, unpacked.graph)
        if self._desk.session.is_running or self._desk.document.is_modified:
            self._desk.notices.post(TOPIC, done, {"Open": open_it}, is_calm=True)
        else:
            open_it()
        self._desk.journal.note(done)

    def _tell(self, text: str, *, is_error: bool) -> None:
        lines = text.split("\n")
        (self._desk.journal.error if is_error else self._desk.journal.warn)(" ".join(map(str.strip, lines)))
        self._desk.notices.post(TOPIC, with_rest_in_log(lines), is_error=is_error, is_calm=len(lines) == 1)
