"""How CPU time and peak memory grow at ten times the people, nodes, inputs and take length.

Everything runs offline, on simulated performers. Time is the process's CPU time, the least of a few runs.
Memory is the peak that tracemalloc sees in one more run, without the frames that are made beforehand.
"""

import argparse
import contextlib
import gc
import io
import socket
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import flowhub
from benchmarks.trackers import Mount, film
from flowhub import Frame, Graph, Source, Track, param
from flowhub.api import load_registry
from flowhub.cli.calibrating import calibrate_takes
from flowhub.cli.comparing import compare_takes
from flowhub.cli.converting import convert_take
from flowhub.graph.plan import make_plan
from flowhub.runtime.engine import Engine
from flowhub.solvers import choreography
from flowhub.testing import walk

RATE = 60
PACKET_GAP = 2e-5  # seconds between the partial frames of one moment
CHAIN = Graph.load(Path(__file__).with_name("six_nodes.toml"))

# Each node that works on people, with settings under which it has the most to do.
PER_PERSON: dict[str, dict[str, object]] = {
    "average": {},
    "axes": {"target": "unity"},
    "calibrate": {"time_offset": 0.1},
    "combine": {},
    "delay": {},
    "fill_gaps": {},
    "fixed_bones": {},
    "gate": {},
    "human_tetris": {},
    "invert": {},
    "offset": {},
    "one_euro": {},
    "osc_out": {},
    "pose_match": {},
    "posture": {},
    "predict": {},
    "priority_switch": {},
    "relative": {},
    "resample": {"rate": 90},
    "select": {"people": "nearest", "count": 1000},
    "simulated_sensor": {"rate": RATE, "field_of_view": 120, "position": [0, 3, 12], "range": 30},
    "transform": {},
    "vmc_out": {},
    "zone": {"size": [30, 3, 30]},
}

Job = Callable[[], object]


class Case(NamedTuple):
    label: str
    least: int
    prepare: Callable[[int], Job]  # given the size


@cache
def crowd(people: int, seconds: float, tracker: int, is_partial: bool) -> Sequence[Frame]:
    """What one tracker sees of the demo performers, with 5 mm of noise. Partial frames hold one person each."""
    random = np.random.default_rng(tracker)
    seen = (f.replace(positions=random.normal(f.positions, 0.005)) for f in performers(people, seconds))
    if is_partial:
        return [frame.select(row).replace(partial=True) for frame in seen for row in range(people)]
    return list(seen)


@cache
def performers(people: int, seconds: float) -> Sequence[Frame]:
    return walk(seconds, rate=RATE, people=people)


class Crowd(Source):
    """Sends a `crowd`. It sets one timer at a time, so that it takes no memory to speak of."""

    people: int = param(1)
    seconds: float = param(1.0)
    tracker: int = param(0)
    phase: float = param(0.0)
    in_packets: bool = param(False)
    finite = True

    def start(self) -> None:
        self._frames, self._sent = crowd(self.people, self.seconds, self.tracker, self.in_packets), 0
        self._schedule()

    def _schedule(self) -> None:
        packet = self._sent % self.people if self.in_packets else 0
        self.call_at(self._frames[self._sent].time + self.phase + packet * PACKET_GAP, self._send)

    def _send(self) -> None:
        frame, self._sent = self._frames[self._sent], self._sent + 1
        self.emit(frame.replace(time=frame.time + self.phase, arrival=self.now))
        if self._sent < len(self._frames):
            self._schedule()
        else:
            self.finish()


REGISTRY = load_registry([Crowd])
DRAIN = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)  # what sinks send ends here, unread


def running(graph: Graph) -> Job:
    """Checking the graph, opening its nodes, running it to its end and closing it."""

    def run() -> None:
        plan, engine = make_plan(graph, REGISTRY.types), Engine(REGISTRY, offline=True)
        with contextlib.closing(engine):
            engine.apply(plan.running)
            engine.run()
        problems = [*plan.mistakes, *(report.last_error for report in engine.report().values() if report.errors)]
        assert not problems, problems

    return run


def add(graph: Graph, name: str, node_type: str, wires: object = None, **params: object) -> None:
    if "port" in REGISTRY.types[node_type].params:
        params["port"] = DRAIN.getsockname()[1]
    graph.add(name, node_type, wires, **params)


def chain(source: str, **params: object) -> Graph:
    """six_nodes.toml, with another source in the place of its osc_in."""
    graph, nodes = Graph(), make_plan(CHAIN, REGISTRY.types).running
    graph.add("tracker", source, **params)
    for name, node in list(nodes.items())[1:]:
        placing = {key: list(node.params[key]) for key in ("translation", "rotation") if key in node.params}
        add(graph, name, node.type, [wire.source for wire in node.wires], **placing)
    return graph


def one_node(node_type: str, inputs: int, params: dict[str, object], step: float = 0.0, **seen: object) -> Job:
    graph, names = Graph(), [f"tracker{number}" for number in range(inputs)]
    for number, name in enumerate(names):
        graph.add(name, "crowd", tracker=number, phase=number * step, **seen)
    ports = [port.name for port in REGISTRY.types[node_type].inputs]
    add(graph, "node", node_type, dict(zip(ports, names, strict=False)) if ports[1:] else names, **params)
    return running(graph)


def people_cases(node_types: dict[str, dict[str, object]]) -> Iterator[Case]:
    for in_packets, form in ((False, "whole frames"), (True, "partial frames")):
        seen = {"in_packets": in_packets, "seconds": 2 if in_packets else 10}
        yield Case(f"six-node chain, {form}", 5, lambda n, seen=seen: running(chain("crowd", people=n, **seen)))
        for name, params in node_types.items():
            inputs = 2 if REGISTRY.types[name].category == "merge" else 1
            yield Case(
                f"{name}, {form}", 5, lambda n, node=(name, inputs, params), s=seen: one_node(*node, people=n, **s)
            )


def node_cases() -> Iterator[Case]:
    def many(count: int, *, in_a_row: bool, seconds: float) -> Job:
        graph, last = Graph(), "tracker"
        graph.add(last, "crowd", seconds=seconds)
        for number in range(1, count):
            graph.add(name := f"node{number}", "one_euro" if number % 2 else "transform", last)
            last = name if in_a_row else last
        return running(graph)

    yield Case("in a row, 20 s of frames", 20, partial(many, in_a_row=True, seconds=20))
    yield Case("side by side, 20 s of frames", 20, partial(many, in_a_row=False, seconds=20))
    yield Case("in a row, start and stop", 20, partial(many, in_a_row=True, seconds=1 / RATE))


def input_cases() -> Iterator[Case]:
    def fused(node_type: str, inputs: int, *, in_step: bool, **params: object) -> Job:
        return one_node(node_type, inputs, params, 0.0 if in_step else 1 / RATE / inputs, people=3, seconds=4)

    def combined(inputs: int) -> Job:
        graph, last = Graph(), "tracker0"
        for number in range(inputs):
            graph.add(f"tracker{number}", "crowd", tracker=number, people=3, seconds=4)
            if number:
                graph.add(f"node{number}", "combine", {"in": last, "other": f"tracker{number}"})
                last = f"node{number}"
        return running(graph)

    for node_type in ("merge", "priority_switch"):
        yield Case(f"{node_type}, in step", 2, partial(fused, node_type, in_step=True))
        yield Case(f"{node_type}, out of step", 2, partial(fused, node_type, in_step=False))
    yield Case(f"merge, out of step, rate = {RATE}", 2, partial(fused, "merge", in_step=False, rate=RATE))
    yield Case("combine, 1 node to 19 in a row", 2, combined)


def length_cases(folder: Path) -> Iterator[Case]:
    @cache
    def take(seconds: int, tracker: int, rate: int = 30, suffix: str = ".mcap") -> Path:
        """The demo's lap at a pace that wanders, so that no stretch is like another."""
        times = np.arange(seconds * RATE) / RATE
        pace = np.interp(times, np.arange(seconds + 1), np.random.default_rng(0).uniform(0.4, 1.8, seconds + 1))
        positions, rotations = choreography.perform(pace.cumsum() / RATE % choreography.DURATION)
        truth = Track(times=times, positions=positions, rotations=rotations, confidence=np.full((len(times), 21), 3))
        frames = film([truth], Mount.random(1) if tracker == 2 else None, seed=tracker, rate=rate)
        return flowhub.write_take(folder / f"take{suffix}", frames)

    def replayed(seconds: int) -> Job:
        graph = chain("player", path=str(take(seconds, 0, 120)))
        graph.add("recorder", "recorder", "staged", path=str(folder / "recorded.mcap"))
        return running(graph)

    def converted(source: str, target: str, seconds: int) -> Job:
        return partial(convert_take, take(seconds, 0, 30, source), folder / f"converted{target}", "auto", "auto", [])

    def calibrated(seconds: int) -> Job:
        return partial(calibrate_takes, take(seconds, 0), [take(seconds, 2)], True, False, None)

    yield Case("player at 120 Hz, chain and recorder", 5, replayed)
    for source, target in ((".mcap", ".csv"), (".csv", ".bvh"), (".bvh", ".mcap")):
        yield Case(f"convert {source} to {target}", 10, partial(converted, source, target))
    yield Case("calibrate", 20, calibrated)
    yield Case(
        "compare", 20, lambda seconds: partial(compare_takes, take(seconds, 0), take(seconds, 1), True, None, False)
    )


def measure(job: Job, runs: int) -> tuple[float, int]:
    """Seconds and bytes."""
    durations = []
    with contextlib.redirect_stdout(io.StringIO()):
        for _ in range(runs):
            started = time.process_time()
            job()
            durations.append(time.process_time() - started)
        gc.collect()
        tracemalloc.start()
        job()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    return min(durations), peak


def report(unit: str, case: Case, runs: int) -> None:
    # The first run of the small job loads the kernels, and that of either makes its frames.
    (short, small), (long, large) = (measure(case.prepare(size), runs) for size in (case.least, 10 * case.least))
    print(
        f"| {case.least} to {10 * case.least} {unit} | {case.label} "
        f"| {1000 * short:.0f} to {1000 * long:.0f} | {long / short:.1f} "
        f"| {small / 1e6:.2f} to {large / 1e6:.2f} | {large / small:.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every-node", action="store_true", help="also put the people through each node for people")
    parser.add_argument("--only", default="", metavar="TEXT", help='only the rows that hold this, such as "inputs"')
    parser.add_argument("--runs", type=int, default=2, help="timed runs of each size; the first warms up")
    options = parser.parse_args()
    DRAIN.bind(("127.0.0.1", 0))
    print("| Growth | Job | CPU, ms | Ratio | Peak memory, MB | Ratio |\n|---|---|---|---|---|---|")
    with DRAIN, tempfile.TemporaryDirectory() as folder:
        for unit, cases in {
            "people": people_cases({"merge": {}} | (PER_PERSON if options.every_node else {})),
            "nodes": node_cases(),
            "inputs": input_cases(),
            "seconds": length_cases(Path(folder)),
        }.items():
            for case in cases:
                if options.only in f"{unit} {case.label}":
                    report(unit, case, options.runs)


if __name__ == "__main__":
    main()
