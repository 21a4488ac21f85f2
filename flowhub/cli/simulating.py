"""`flowhub simulate`."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from flowhub.api import load_registry
from flowhub.cli.overriding import override
from flowhub.cli.running import run_checked
from flowhub.cli.terminal import say
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.document import Graph
from flowhub.graph.plan import make_plan
from flowhub.runtime.registry import Registry

# For each tracker: the type of the sink that speaks for it, and the type of the source that understands it.
TRACKERS = {
    "natnet": ("natnet_simulator", "natnet"),
    "xsens": ("xsens_simulator", "xsens"),
    "rokoko": ("rokoko_simulator", "rokoko"),
    "vmc": ("vmc_out", "vmc_in"),
    "vrpn": ("vrpn_out", "vrpn_in"),
    "osc": ("osc_out", "osc_in"),
}
_OTHER_NAMES = {"optitrack": "natnet", "motive": "natnet", "mvn": "xsens", "motionhub": "osc"}


def registry_with(tracker: str) -> Registry:
    registry = load_registry()
    if TRACKERS[tracker][0] not in registry.types:
        registry.add_module(import_module(f"flowhub.simulators.{tracker}"))
    return registry


def simulate_tracker(
    tracker: str, take: Path | None, options: Mapping[str, object], settings: list[str], duration: float | None
) -> int:
    """`options` are `host`, `port`, `people`, `rate` and `once`, each None unless it was given."""
    tracker = _OTHER_NAMES.get(tracker.lower(), tracker.lower())
    if tracker not in TRACKERS:
        hint = did_you_mean(tracker, TRACKERS) or f"; there are {', '.join(TRACKERS)}"
        raise FlowHubError(f"there is no simulator for '{tracker}'{hint}")
    registry, graph, (sink, source) = registry_with(tracker), Graph(), TRACKERS[tracker]
    if take is None:
        graph.add("motion", "demo_performer", people=options["people"], rate=options["rate"])
    elif options["people"] is not None or options["rate"] is not None:
        raise FlowHubError("--people and --rate are for the demo performer; a take has its own")
    elif not take.is_file():
        raise FlowHubError(f"{take}: there is no such file")
    else:
        graph.add("motion", "player", path=take.absolute(), loop=not options["once"])
    # By default it meets its source, whose port is not always the sink's.
    source_port = registry.types[source].params.get("port")
    port = options["port"] if options["port"] is not None else source_port and source_port.default
    graph.add(tracker, sink, "motion", host=options["host"], port=port)
    for setting in settings:
        override(graph, setting if "." in setting.partition("=")[0] else f"{tracker}.{setting}", registry.types)
    if mistakes := make_plan(graph, registry.types).mistakes:
        known = f"; the settings of {tracker} are {', '.join(registry.types[sink].params)}" * bool(settings)
        raise FlowHubError(f"{mistakes[0].message.replace(sink, tracker)}{known}")
    say(f"Simulating {tracker}. A node of type {source} receives it. Ctrl-C stops.")
    return run_checked(graph, registry, "simulate", offline=False, duration=duration)
