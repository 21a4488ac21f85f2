"""Checking one graph file. The files that it uses as subgraphs are nodes like any other here."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from flowhub.errors import FlowHubError
from flowhub.graph.checked import SWITCHES, CheckedFile
from flowhub.graph.document import encoding_doubt, toml_of
from flowhub.graph.exposure import RESERVED, ExposureReader
from flowhub.graph.letter_case import TOP_LEVEL_KEYS
from flowhub.graph.needed_plugins import listed_plugins
from flowhub.graph.params import Param, untyped_param
from flowhub.graph.paths import describe_missing, foreign_drive
from flowhub.graph.planned import PlannedNode
from flowhub.graph.references import split_reference, stored_sources
from flowhub.graph.schema import Input, NodeType, SubgraphType
from flowhub.graph.tables import tables_of
from flowhub.graph.wire_checking import WireChecker


class Checker:
    """Fills in a CheckedFile. `use` gives a subgraph's file and type, or raises FlowHubError."""

    def __init__(
        self, file: CheckedFile, types: Mapping[str, NodeType], use: Callable[[Path], tuple[CheckedFile, NodeType]]
    ) -> None:
        self._file, self._types, self._use = file, types, use
        self._data, self._tables = toml_of(file.graph).data, tables_of(file.graph)
        self._plugin_of = {each: plugin for plugin, names in listed_plugins(file.graph).items() for each in names}

    def check(self, *, is_subgraph: bool) -> None:
        file = self._file
        self._check_top_level()
        for name, table in self._tables.items():
            file.nodes[name] = self._check_node(name, table)
        reader, stored = ExposureReader(self._tables, file.declared, file.suggest), self._data.get("expose", {})
        file.exposure = reader.read(stored, file.report)
        chosen = stored if isinstance(stored, dict) else {}
        is_usable = is_subgraph or "expose" in self._data
        if is_usable and "inputs" not in chosen:
            file.exposure.inputs = reader.implied_inputs()
        WireChecker(file).check()
        if is_usable and "outputs" not in chosen:
            file.exposure.outputs = reader.implied_outputs({name: node.wires for name, node in file.nodes.items()})

    def _check_top_level(self) -> None:
        report = self._file.report
        for key in self._data:
            if key not in TOP_LEVEL_KEYS:
                report((key,), f"unknown key '{key}'{self._file.suggest(key, TOP_LEVEL_KEYS)}")
        if not self._tables:
            report((), "the graph has no nodes")
        plugins, listed = self._data.get("plugins", {}), listed_plugins(self._file.graph)
        for name in [name for name in plugins if name not in listed] if isinstance(plugins, dict) else [""]:
            report(("plugins", name), 'plugins must list each one\'s types, as in lift = ["lift"]', blocks_run=False)

    def _check_node(self, name: str, table: dict[str, Any]) -> PlannedNode:
        file, node = self._file, PlannedNode(str(table.get("type", "")))
        node_type, checked_so_far = self._types.get(node.type), len(file.mistakes)
        if node_type is None:
            self._fail(name, "type", self._describe_unknown(node.type) if node.type else "it has no type")
        else:
            if node_type.is_subgraph:
                node_type = self._declare_subgraph(name, table, node_type)
            file.declared[name] = node_type
            node.params = self._convert_params(name, table, node_type)
        node.error = next(reversed(file.errors.get(name, {}).values()), "")
        own = slice(checked_so_far, len(file.mistakes))
        node.is_enabled = self._switch(name, "enabled", node_type)
        node.is_bypassed = self._switch(name, "bypass", node_type)
        if node.is_bypassed and node_type and not (node_type.inputs and node_type.outputs):
            node.is_bypassed = False
            file.report(("nodes", name, "bypass"), "only a node with an input and an output can be bypassed")
        if node.is_resting:  # which is a way round a missing file or plugin
            file.mistakes[own] = [replace(mistake, blocks_run=False) for mistake in file.mistakes[own]]
        return node

    def _fail(self, name: str, key: str, message: str, *, blocks_run: bool = True) -> None:
        self._file.errors.setdefault(name, {})[key] = message
        self._file.report(("nodes", name, key), message, blocks_run=blocks_run)

    def _describe_unknown(self, type_name: str) -> str:
        if (plugin := self._plugin_of.get(type_name)) is not None:
            self._file.missing_plugins.append(plugin)
            return f"unknown type '{type_name}': install the plugin '{plugin}', or name its folder with --plugins"
        return f"unknown type '{type_name}'{self._file.suggest(type_name, self._types) or ' (is a plugin missing?)'}"

    def _declare_subgraph(self, name: str, table: dict[str, Any], generic: NodeType) -> NodeType:
        try:
            if (path := generic.params["path"].convert(table.get("path"), self._file.folder)) is None:
                raise FlowHubError("choose a file for path")
            if clash := next((other for other in self._names_with_slashes if other.startswith(f"{name}/")), None):
                raise FlowHubError(f"rename '{clash}': names that begin with '{name}/' are for the nodes inside")
            self._file.subgraphs[name], node_type = self._use(path)
        except FlowHubError as error:
            self._fail(name, "path", f"{error}{self._doubt_about_path(name, 'path')}")
            return self._placeholder(name, table, generic)
        return node_type

    def _placeholder(self, name: str, table: dict[str, Any], generic: NodeType) -> NodeType:
        """A type with whatever this file asks of the subgraph, and with `path`, so that it can be mended."""

        def named_in(section: str) -> list[str]:
            return self._mentions.get((section, name), [])

        inputs = ["in", *dict(stored_sources(table.get("from"), "in")), *named_in("inputs")]
        keys = [key for key in (*table, *named_in("params")) if key not in RESERVED and key.lower() != "path"]
        return SubgraphType(
            generic.name,
            generic.category,
            generic.help,
            inputs=tuple(Input(port, many=True) for port in dict.fromkeys(inputs)),
            outputs=tuple(dict.fromkeys(["out", *named_in("from"), *named_in("outputs")])),
            params={**generic.params, **{key: untyped_param(key) for key in keys}},
        )

    @cached_property
    def _mentions(self) -> dict[tuple[str, str], list[str]]:
        """What follows each node's name and a dot, in a `from` or in a section of `[expose]`."""
        stored = [("from", table.get("from")) for table in self._tables.values()]
        found: dict[tuple[str, str], list[str]] = {}
        for section, references in (*stored, *toml_of(self._file.graph).table("expose").items()):
            for _, reference in stored_sources(references, ""):
                node, rest = split_reference(reference, self._tables) if isinstance(reference, str) else ("", "")
                if rest:
                    found.setdefault((section, node), []).append(rest)
        return found

    @cached_property
    def _names_with_slashes(self) -> list[str]:
        return [name for name in self._tables if "/" in name]

    def _switch(self, name: str, key: str, node_type: NodeType | None) -> bool:
        value = SWITCHES[key] if node_type and key in node_type.params else self._tables[name].get(key, SWITCHES[key])
        if isinstance(value, bool):
            return value
        self._file.report(("nodes", name, key), f"{key} must be true or false")
        return SWITCHES[key]

    def _convert_params(self, name: str, table: dict[str, Any], node_type: NodeType) -> dict[str, Any]:
        for key in table:
            if key not in node_type.params and key not in ("type", "from", *SWITCHES):
                hint = self._file.suggest(key, ["from", *SWITCHES, *node_type.params])
                hint = f"; it has '{key.lower()}' already" if key.lower() != key and key.lower() in table else hint
                lacks = "its file exposes no" if node_type.is_subgraph else f"{node_type.name} has no"
                self._file.report(("nodes", name, key), f"{lacks} parameter '{key}'{hint}")
        params, defaults = {}, node_type.constant_defaults
        for key, param in node_type.params.items():
            if key not in table and key in defaults:
                params[key] = defaults[key]
            elif key not in self._file.errors.get(name, ()):
                try:
                    params[key] = param.convert(table.get(key, param.stored_default), self._file.folder)
                except FlowHubError as error:
                    self._fail(name, key, str(error))
                else:
                    self._check_file(name, param, params[key])
        return params

    def _check_file(self, name: str, param: Param, path: Any) -> None:
        if param.kind != "path" or (path and self._file.is_remote):
            return
        if param.writes:
            if trouble := foreign_drive(str(self._tables[name].get(param.name))):
                self._file.report(("nodes", name, param.name), trouble, blocks_run=False)
        elif path is None and param.annotation is Path:
            self._fail(name, param.name, f"choose a file for {param.name}", blocks_run=False)
        elif path and not os.path.exists(path):  # noqa: PTH110 (Path's may raise)
            missing = describe_missing(path, self._file.suggest) + self._doubt_about_path(name, param.name)
            self._fail(name, param.name, missing, blocks_run=False)

    def _doubt_about_path(self, name: str, key: str) -> str:
        stored = str(self._tables[name].get(key))
        drive = "" if self._file.is_remote else foreign_drive(stored)
        return f"; {drive}" if drive else encoding_doubt(self._file.graph, stored)
