"""What a run says of its editors."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from flowhub.graph.document import Graph
from flowhub.graph.tables import tables_of
from flowhub.toml.syntax import to_toml

_PERIOD = 1.0  # seconds between lines about edits, as a dragged number would fill the log

_Tables = Mapping[str, Mapping[str, Any]]


class Logbook:
    def __init__(self, graph: Graph, write: Callable[[str], object]) -> None:
        self._graph, self._write = graph, write
        self._tables, self._quiet_until = tables_of(graph), 0.0

    def say(self, text: str) -> None:
        with contextlib.suppress(OSError):  # the show goes on if its reader has gone
            self._write(f"remote: {text}".replace("\n", " "))

    def pass_over_edits(self) -> None:
        """Those since the last lines are the nodes' own."""
        self._tables = tables_of(self._graph)

    def tell_of_edits(self, author: str, *, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._quiet_until:
            before, self._tables = self._tables, tables_of(self._graph)
            for line in _differences(before, self._tables) if before is not self._tables else ():
                self._quiet_until = time.monotonic() + _PERIOD
                self.say(f"{author} {line}")


def _differences(before: _Tables, after: _Tables) -> Iterator[str]:
    yield from (f"removed {name}" for name in before if name not in after)
    for name, table in after.items():
        if name not in before:
            yield f"added {name}: {', '.join(f'{key} = {_brief(value)}' for key, value in table.items())}"
            continue
        for key in {**before[name], **table}:
            if repr(table.get(key)) != repr(before[name].get(key)):
                yield f"set {name}.{key} = {_brief(table[key])}" if key in table else f"unset {name}.{key}"


def _brief(value: object) -> str:
    return " ".join(to_toml(value).split())[:120]
