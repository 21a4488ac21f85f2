"""`flowhub run`."""

from __future__ import annotations

import signal
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from pathlib import Path

from flowhub.api import list_problems, list_warnings, load_registry
from flowhub.cli.monitor import Monitor
from flowhub.cli.overriding import override
from flowhub.cli.packing import graph_file
from flowhub.cli.plugins import Reloader, reloading
from flowhub.cli.relaunching import barred_by, watched
from flowhub.cli.terminal import complain, say
from flowhub.errors import FlowHubError
from flowhub.examples import load_for_running
from flowhub.graph.document import Graph
from flowhub.graph.plan import make_plan
from flowhub.graph.planned import Plan
from flowhub.runtime.collector import short_collections
from flowhub.runtime.engine import Engine
from flowhub.runtime.hangs.marks import Marks
from flowhub.runtime.registry import Registry
from flowhub.toml.syntax import to_toml

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


# Lets others edit a run's graph while it is entered.
Access = Callable[[Engine, Registry, Graph], AbstractContextManager[Reloader]]


def run_graph(
    path: Path,
    offline: bool,
    duration: float | None,
    settings: list[str],
    plugins: list[Path],
    remote: str | None = None,
    hung: Sequence[str] = (),
) -> int:
    if offline and remote is not None:
        raise FlowHubError("--remote needs a run in real time, without --offline")
    path = graph_file(path)
    graph, registry = load_for_running(path), load_registry(plugins)
    access = None
    if remote is not None:
        from flowhub.cli.remote import open_to_editors

        access = partial(open_to_editors, remote, graph.text)
    for setting in settings:
        override(graph, setting, registry.types)
    return run_checked(graph, registry, path, offline=offline, duration=duration, access=access, hung=hung)


def run_checked(
    graph: Graph,
    registry: Registry,
    name: object,
    *,
    offline: bool,
    duration: float | None,
    access: Access | None = None,
    hung: Sequence[str] | None = None,
) -> int:
    """The exit code: 1 for mistakes in the graph, a node that is failing at the end, or any fault offline.

    `hung` is what `--hung` gave, for a command that has that option and so can be launched again.
    """
    plan = make_plan(graph, registry.types)
    for problem in [*list_warnings(registry, plan), *list_problems(registry, plan, name)]:
        complain(problem)
    if any(mistake.blocks_run for mistake in plan.mistakes):
        return 1

    marks, barred = None, []
    if hung is not None and not offline and (access or _has_plugin_nodes(plan, registry)):
        marks, barred = Marks(), barred_by(hung)
    engine = Engine(registry, offline=offline, measures_costs=access is not None, marks=marks, barred=barred)
    stop_signals = _stop_on_signals(engine)
    monitor = Monitor(engine)
    with watched(engine, marks, duration, stop_signals) if marks else closing(engine):
        editing = access(engine, registry, graph) if access else nullcontext()
        with editing as reloader, monitor, reloading(engine, registry, graph, reloader):
            engine.apply(plan.running)
            engine.wait_until_started()
            with short_collections(engine.loop, registry):
                engine.run(duration, until_finished=access is None)  # an editor may bring new sources
        elapsed, stored = engine.elapsed, engine.take_stored()
    reports = engine.report()
    monitor.summarise(reports, elapsed)
    _tell_stored(stored)
    return int(any(report.errors if offline else report.error for report in reports.values()))


def _has_plugin_nodes(plan: Plan, registry: Registry) -> bool:
    return any(registry.types[node.type].plugin for node in plan.running.values() if node.type in registry.types)


def _tell_stored(stored: dict[str, dict[str, object]]) -> None:
    """A run never edits its file, so a result such as a calibration would be lost."""
    for name, params in stored.items():
        say(f"{name} ended with parameters that are not in the file:")
        for key, value in params.items():
            say(f"  {key} = {to_toml(value)}")


def _stop_on_signals(engine: Engine) -> list[int]:
    def stop(number: int, _: object) -> None:
        engine.stop()
        if number == signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C is the way out of a node that hangs

    # nohup has the last word.
    heeded = [each for each in _STOP_SIGNALS if each == signal.SIGINT or signal.getsignal(each) is not signal.SIG_IGN]
    for number in heeded:
        signal.signal(number, stop)
    return heeded
