import gc
import json
import time
from pathlib import Path

from flowhub import Node, param


class PauseLog(Node):
    """Write how long each garbage collection took, by the clock and in processor time."""

    inputs = ()
    outputs = ()

    path: str = param("pauses.json")

    def open(self) -> None:
        self._pauses: list[tuple[float, float]] = []

    def start(self) -> None:
        gc.callbacks.append(self._time)

    def close(self) -> None:
        gc.callbacks.remove(self._time)
        Path(self.path).write_text(json.dumps(self._pauses))

    def _time(self, phase: str, _: object) -> None:
        if phase == "start":
            self._began = time.perf_counter(), time.thread_time()
        else:
            self._pauses.append((time.perf_counter() - self._began[0], time.thread_time() - self._began[1]))
