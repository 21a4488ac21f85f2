"""The graph of a run that can be edited: its text, what is steered, and its file."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from flowhub.errors import FlowHubError
from flowhub.graph.document import Graph
from flowhub.graph.editing import EditableGraph
from flowhub.graph.plan import make_plan
from flowhub.graph.planned import Plan, PlannedNode
from flowhub.graph.tables import tables_of
from flowhub.remote.messages import Saved, Values
from flowhub.remote.surroundings import Surroundings, declaration_of, files_of
from flowhub.runtime.engine import Engine
from flowhub.runtime.plugins.loading import Plugin
from flowhub.runtime.registry import Registry

_STEERABLE = ("bool", "int", "float")


class Show:
    """Whoever uses it holds `lock`, which the engine's thread never takes. Plans are made on the caller's thread."""

    def __init__(self, engine: Engine, registry: Registry, graph: Graph, file_text: str) -> None:
        """`graph` differs from `file_text` by what --set has changed."""
        self.lock = threading.RLock()
        self.steered: Values = {}
        self.saved_text, self._file_text = graph.text, file_text
        self._engine, self._registry = engine, registry
        self.document = EditableGraph(dict(registry.types))
        self.document.is_live = True
        self.document.reset(graph)
        respelt = make_plan(self.document.with_text(file_text), registry.types).text
        in_file = tables_of(self.document.with_text(respelt))
        # What --set gave, and what the file has.
        self._overrides = {
            (name, key): (value, in_file[name].get(key))
            for name, table in tables_of(graph).items()
            for key, value in table.items()
            if value != in_file[name].get(key)
        }
        self._surroundings = Surroundings(0, [], [])
        self._described: tuple[object, object] = None, None

    @property
    def overridden(self) -> list[str]:
        return [f"{name}.{key}" for name, key in self._overrides]

    @property
    def surroundings(self) -> Surroundings:
        document, known = self.document, self._surroundings
        if self._described[0] is not document.plan:
            is_same = self._described[1] is document.types
            types = known.types if is_same else list(map(declaration_of, document.types.values()))
            files = files_of(document.graph, document.plan)
            if not is_same or files != known.files:
                self._surroundings = Surroundings(known.number + 1, types, files)
            self._described = document.plan, document.types
        return self._surroundings

    def edit(self, text: str | None, steered: Values | None, stored_since: Iterable[Values]) -> None:
        """What nodes have stored since the editor last heard stays on top."""
        document, before = self.document, (self.document.graph.text, self.steered)
        if text is not None and text != document.graph.text:
            document.graph.text = text
            try:
                document.refresh()
            except Exception:
                document.graph.text = before[0]
                raise
        self.steered = self.steered if steered is None else steered
        for stored in stored_since:
            self._take_in(stored)
        if (document.graph.text, self.steered) != before:
            self._engine.loop.post(partial(self._engine.apply, self._running()))

    def keep(self, stored: Values) -> None:
        """Put what nodes have stored into the graph. They have it already, so none is restarted for it."""
        self._take_in(stored)
        self._engine.loop.post(partial(self._engine.apply_stored, self._running(), stored))

    def reload(self, plugins: list[Plugin]) -> Plan:
        with self.lock:
            self.document.types = self._registry.types_with(plugins)
            self.document.refresh()
            self._engine.loop.post(partial(self._engine.reload, plugins, self._running()))
            return self.document.plan

    def save(self, *, overwrites: bool) -> Saved:
        """The file keeps its own value wherever that of --set has not been edited."""
        graph = self.document.with_text(self.document.graph.text)
        assert graph.path is not None
        if not overwrites and _text_in(graph.path) not in (None, self._file_text):
            return Saved(trouble=f"another program has changed {graph.path.name}", is_conflict=True)
        try:
            for (name, key), (given, own) in self._overrides.items():
                if tables_of(graph).get(name, {}).get(key) == given:
                    graph.set(name, **{key: own})
            graph.save()
        except FlowHubError as error:
            return Saved(trouble=str(error))
        self.saved_text, self._file_text = self.document.graph.text, graph.text
        return Saved(self.saved_text)

    def _take_in(self, stored: Values) -> None:
        for name, params in stored.items():
            with contextlib.suppress(FlowHubError):  # a value that no file can hold
                self.document.store_result(name, params)
        self.steered = {
            name: {key: value for key, value in values.items() if key not in stored.get(name, ())}
            for name, values in self.steered.items()
        }

    def _running(self) -> dict[str, PlannedNode]:
        running, types = dict(self.document.plan.running), self.document.types
        for name in self.steered.keys() & running.keys():
            node = running[name]
            declared, params = types[node.type].params if node.type in types else {}, dict(node.params)
            for key, value in self.steered[name].items():
                if key in params and key in declared and declared[key].kind in _STEERABLE and value is not None:
                    with contextlib.suppress(FlowHubError):
                        params[key] = declared[key].convert(value, Path())
            running[name] = replace(node, params=params)
        return running


def _text_in(path: Path) -> str | None:
    """None if there is nothing to lose."""
    try:
        return Graph.load(path).text
    except FlowHubError:
        return "" if path.is_file() else None
