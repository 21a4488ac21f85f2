"""Whether a show that is edited all the time stays the same size: `python -m benchmarks.soak [--minutes 30]`.

It drives the engine's process as the editor does, on simulated people and on loopback. It exits with 1 if memory,
Python's objects, threads or descriptors grow after the warm-up.
"""

from __future__ import annotations

import argparse
import os
import socket
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))  # for `python benchmarks/soak.py`

from benchmarks.restless import RestlessShow
from flowhub import Frame, Node
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.runtime.process import EngineProcess
from flowhub.runtime.watching.observer import Query, Snapshot
from flowhub.runtime.watching.outlets import Outlet

POLL_PERIOD, REPORT_PERIOD, SAMPLE_PERIOD = 1 / 30, 0.25, 1.0
WARM_UP = 0.2  # of the run
GAP = 0.05  # seconds, which is three frames of the untouched branch
# By how much each may grow from the first third of the time after the warm-up to the last.
TOLERANCES = {"Resident memory, MB": 5.0, "Python's objects, thousands": 10.0, "Threads": 2.0, "Descriptors": 3.0}


class Witness(Node):
    """Sits in the untouched branch, where it times the frames and counts the objects of its process."""

    def start(self) -> None:
        self._last, self._longest, self._gaps = self.now, 0.0, 0
        self.every(SAMPLE_PERIOD, self._tell)

    def process(self, frame: Frame) -> Frame:
        wait, self._last = self.now - self._last, self.now
        self._longest, self._gaps = max(self._longest, wait), self._gaps + (wait > GAP)
        return frame

    def _tell(self) -> None:
        # Unlike gc.get_objects, this is quick, and has those that are frozen or hold no others.
        self.status = f"{sys.getallocatedblocks()} {self._gaps} {self._longest} {os.getpid()}"


class Soak:
    def __init__(self, folder: Path, client: socket.socket, seed: int) -> None:
        self.show = RestlessShow(folder, seed)
        self.show.graph.add("steady", "demo_performer", rate=60)
        self.show.graph.add("witness", "witness", "steady")
        self.show.graph.add("client", "osc_out", "witness", port=client.getsockname()[1])
        make_registry = partial(load_registry, [Witness, self.show.plugins])
        self._registry, self._client = make_registry(), client
        self.engine = EngineProcess(make_registry, make_plan(self.show.graph, self._registry.types))
        self.samples: list[tuple[float, ...]] = []
        self.edits = self.snapshots = self.received = 0
        self.latest: Snapshot | None = None
        self._report_at = 0.0

    def run(self, seconds: float, edits_a_second: float) -> None:
        while not (self.latest and self.latest.reports["witness"].frames):
            self._poll()
        process, began = psutil.Process(int(self.told[3])), time.monotonic()
        worked = sum(process.cpu_times()[:2])
        while (elapsed := time.monotonic() - began) < seconds:
            self._poll()
            if self.edits < elapsed * edits_a_second:
                self._edit()
            if len(self.samples) < elapsed / SAMPLE_PERIOD:
                descriptors = process.num_handles() if sys.platform == "win32" else process.num_fds()
                memory, objects = process.memory_info().rss / 1e6, self.told[0] / 1e3
                self.samples.append((elapsed, memory, objects, process.num_threads(), descriptors))
        self.load = (sum(process.cpu_times()[:2]) - worked) / seconds

    @property
    def told(self) -> list[float]:
        return [float(word) for word in self.latest.reports["witness"].status.split()]

    def _edit(self) -> None:
        self.edits += 1
        if self.show.edit():
            self._registry.adopt(self._registry.scan(self._registry.plugins))
        self.engine.apply(make_plan(self.show.graph, self._registry.types))

    def _poll(self) -> None:
        time.sleep(POLL_PERIOD)
        self.show.feed()
        self.received += self.show.drain(self._client)
        focus, now = self.show.focus, time.monotonic()
        query = Query((Outlet("everyone"), Outlet(focus)), now >= self._report_at, (focus,), (Outlet(focus),))
        if snapshot := self.engine.poll(query):
            self.snapshots += 1
            if query.with_reports:
                self._report_at = now + REPORT_PERIOD
            if snapshot.reports:
                self.latest = snapshot


def judge(samples: list[tuple[float, ...]]) -> bool:
    """By the lowest sample of each third, as garbage and the edit of the moment come on top of what is kept."""
    thirds = np.array_split(np.array(samples[int(len(samples) * WARM_UP) :]), 3)
    times, floors = [third[:, 0].mean() for third in thirds], np.array([third[:, 1:].min(axis=0) for third in thirds])
    print("| | First third | Second | Last | Highest | Slope an hour | |\n|---|---|---|---|---|---|---|")
    verdicts = []
    for column, (name, tolerance) in enumerate(TOLERANCES.items()):
        floor, highest = floors[:, column], max(sample[column + 1] for sample in samples)
        verdicts.append(is_flat := floor[-1] - floor[0] <= tolerance)
        figures = " | ".join(f"{each:.0f}" for each in (*floor, highest))
        slope = np.polyfit(times, floor, 1)[0] * 3600
        print(f"| {name} | {figures} | {slope:+z.0f} | {'flat' if is_flat else 'grows'} |")
    return all(verdicts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--edits", type=float, default=4, help="a second")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--samples", type=Path, help="a CSV file for every sample")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as client:
        os.environ["FLOWHUB_HOME"] = folder
        client.bind(("127.0.0.1", 0))
        soak = Soak(Path(folder), client, options.seed)
        try:
            soak.run(options.minutes * 60, options.edits)
        finally:
            soak.engine.stop()
            soak.engine.join()
            soak.show.close()
    if options.samples:
        np.savetxt(options.samples, soak.samples, "%.2f", ",", header="seconds,memory,objects,threads,descriptors")
    reports, (_, gaps, longest, _) = soak.latest.reports, soak.told
    print(f"{options.minutes:g} minutes, {soak.edits} edits, {soak.snapshots} snapshots, {soak.load:.0%} of a core")
    print(", ".join(f"{number} {kind}" for kind, number in sorted(soak.show.tally.items())))
    print(
        f"Untouched branch: {soak.received} frames received, {reports['steady'].dropped} dropped, "
        f"{gaps:.0f} gaps over {GAP * 1000:.0f} ms, the longest wait {longest * 1000:.0f} ms"
    )
    for name, report in reports.items():
        if report.error and report.type not in ("faulty", "changing"):
            print(f"At the end, {name}: {report.error}")
    return int(not judge(soak.samples))


if __name__ == "__main__":
    sys.exit(main())
