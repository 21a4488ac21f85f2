"""`flowhub plugin`, and reloading plugins under `flowhub run`."""

from __future__ import annotations

import contextlib
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from flowhub.api import load_registry
from flowhub.cli.terminal import complain, say
from flowhub.graph.document import Graph
from flowhub.graph.plan import make_plan
from flowhub.graph.planned import Plan
from flowhub.runtime.engine import Engine
from flowhub.runtime.plugins.loading import Plugin
from flowhub.runtime.plugins.news import news_of
from flowhub.runtime.plugins.origins import user_folder
from flowhub.runtime.plugins.watcher import PluginWatcher
from flowhub.runtime.registry import Registry
from flowhub.scaffolding import draft_plugin

# Hands the engine new plugins along with a plan for them, and returns that.
Reloader = Callable[[list[Plugin]], Plan]


def new_plugin(name: str, kind: str, folder: Path | None, as_package: bool) -> None:
    target = (folder or (Path.cwd() if as_package else user_folder())).absolute()
    draft = draft_plugin(name, kind, target, load_registry(), as_package=as_package)
    draft.write()
    home = draft.test.parent
    option = "" if home.resolve() == user_folder().resolve() else f" --plugins {_quoted(home)}"
    lines = [f"Wrote the {kind} '{draft.type}':", *(f"  {path}" for path in sorted(draft.files)), "", "Next:"]
    lines += [
        f"  1. Add {draft.type} to a graph from the palette: flowhub edit{option}",
        f"  2. Edit {draft.source.relative_to(home)}. Each save reloads it in the running graph.",
        f"  3. Test it: {_quoted(sys.executable)} {_quoted(draft.test)}",
    ]
    if as_package:
        lines.append(f"  4. Install it for every graph: {_quoted(sys.executable)} -m pip install -e {_quoted(home)}")
    say(*lines)


@contextlib.contextmanager
def reloading(engine: Engine, registry: Registry, graph: Graph, reloader: Reloader | None = None) -> Iterator[None]:
    """Inside, saving a plugin's file reloads it. An offline run stays reproducible."""
    if engine.loop.is_virtual:
        yield
        return
    first = make_plan(graph, registry.types)
    known, mistakes = registry.plugins, first.mistakes

    def reload_unedited(plugins: list[Plugin]) -> Plan:
        plan = make_plan(graph, registry.types_with(plugins), first.subgraphs)
        engine.loop.post(partial(engine.reload, plugins, plan.running))
        return plan

    def reload(plugins: list[Plugin]) -> None:
        nonlocal known, mistakes
        plan = (reloader or reload_unedited)(plugins)
        lines = [*news_of(known, plugins), *(str(each) for each in registry.troubles_with(plugins))]
        lines += [each.describe(graph.path or "graph") for each in plan.mistakes if each not in mistakes]
        known, mistakes = plugins, plan.mistakes
        complain(*lines)

    with contextlib.closing(PluginWatcher(registry, reload)):
        yield


def _quoted(path: object) -> str:
    return subprocess.list2cmdline([str(path)]) if os.name == "nt" else shlex.quote(str(path))
