"""How much the six nodes carry: a crowd on one core, a take offline, and the collector's pauses meanwhile.

The crowd is simulated people, each in a packet of their own, as MotionHub sends them. On Linux the engine gets one
core and this program another.
"""

import argparse
import itertools
import json
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
from latency import FLOWHUB_RUN, HERE, RATE, Relay, running

import flowhub
from flowhub.protocols.motionhub import Encoder

SIX_NODES = HERE / "six_nodes.toml"
OFFLINE_RATE = 120
SPACING = 1.5  # metres between people
SETTLING = 2  # seconds that are not counted


def performance(rate: int, seconds: float) -> flowhub.Take:
    graph = flowhub.Graph()
    graph.add("performer", "demo_performer", rate=rate)
    return flowhub.run(graph, offline=True, duration=seconds, collect=["performer"])["performer"]


def crowd(people: int) -> list[list[bytes]]:
    """The packets of each moment of a lap. Everyone walks it from another place, and at another phase."""
    lap, encoder = list(performance(RATE, 24)), Encoder()
    places = SPACING * np.array([(row % 8, 0, row // 8) for row in range(people)])[:, None]
    positions, rotations = (np.array([getattr(f, field)[0] for f in lap]) for field in ("positions", "rotations"))
    moments = []
    for index in range(len(lap)):
        phases = (index + 7 * np.arange(people)) % len(lap)
        frame = flowhub.Frame(positions=positions[phases] + places, rotations=rotations[phases])
        moments.append([bytes(packet) for packet in encoder.encode(frame, 0, index)])
    return moments


def stream(relay: Relay, moments: list[list[bytes]], seconds: float) -> tuple[int, int, list[float]]:
    """Packets sent and received, and the seconds from each moment's first packet until its last is back."""
    sock, people = relay.socket, len(moments[0])
    sent_at, delays, received = [], [], 0

    def receive_until(deadline: float) -> None:
        nonlocal received
        while select.select([sock], [], [], max(deadline - time.perf_counter(), 0))[0]:
            sock.recv(2048)
            received += 1
            if received % people == 0:
                delays.append(time.perf_counter() - sent_at[received // people - 1])

    start = time.perf_counter()
    for index in range(round(seconds * RATE)):
        receive_until(start + index / RATE)
        sent_at.append(time.perf_counter())
        for packet in moments[index % len(moments)]:
            sock.sendto(packet, relay.address)
    receive_until(time.perf_counter() + 0.5)
    return len(sent_at) * people, received, delays


def measure_crowd(people: int, seconds: float, folder: Path) -> None:
    moments, relay, log = crowd(people), Relay("FlowHub"), folder / "pauses.json"
    relay.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    graph = flowhub.Graph.load(SIX_NODES)
    graph.set("tracker", port=int(relay.ports[0]))
    graph.set("unity", port=int(relay.ports[1]))
    graph.add("pauses", "pause_log", path=str(log))
    graph.save(folder / "crowd.toml")
    with running([*FLOWHUB_RUN, str(folder / "crowd.toml"), f"--plugins={HERE / 'plugins'}"]) as process:
        relay.wait_until_ready(moments[0][0])
        pin_apart(process)
        stream(relay, moments[-SETTLING * RATE :], SETTLING)
        before = sum(psutil.Process(process.pid).cpu_times()[:2])
        sent, received, delays = stream(relay, moments, seconds)
        share = (sum(psutil.Process(process.pid).cpu_times()[:2]) - before) / seconds
    median, p99 = np.percentile(delays, [50, 99]) * 1000
    print(f"{people} people at {RATE} Hz: {sent} packets sent, {sent - received} lost, {share:.0%} of one core")
    if sent == received:
        print(f"  a whole moment is back after {median:.1f} ms (p99 {p99:.1f} ms)")
    pauses = json.loads(log.read_text()) or [(0, 0)]
    longest, busiest = np.max(pauses, axis=0) * 1000
    print(f"  longest of {len(pauses)} collections: {longest:.2f} ms by the clock, {busiest:.2f} ms of processor time")


def pin_apart(engine: subprocess.Popen[bytes]) -> None:
    if sys.platform == "linux" and len(cores := sorted(os.sched_getaffinity(0))) > 1:
        for thread in psutil.Process(engine.pid).threads():
            os.sched_setaffinity(thread.id, cores[-1:])
        os.sched_setaffinity(0, cores[:-1])


def offline_graph(take: Path, sink: str, **params: object) -> flowhub.Graph:
    """The six nodes, from a player in place of `osc_in`."""
    graph = flowhub.Graph.load(SIX_NODES)
    for name in ("tracker", "unity"):
        graph.remove(name)
    graph.add("tracker", "player", path=str(take))
    graph.wire("placed", "tracker")
    graph.add("out", sink, "staged", **params)
    return graph


def timed(job: Callable[..., object], *arguments: object, **options: object) -> float:
    began = time.perf_counter()
    job(*arguments, **options)
    return time.perf_counter() - began


def measure_offline(seconds: float, folder: Path) -> None:
    """Each format of take into each kind of sink. A run of a tenth of a second tells how long reading takes."""
    frames, relay, saved = performance(OFFLINE_RATE, seconds), Relay("nobody"), folder / "offline.toml"
    takes = [flowhub.write_take(folder / f"take.{suffix}", frames) for suffix in ("bvh", "csv", "mcap")]
    del frames
    sinks: dict[str, tuple[str, dict[str, object]]] = {
        "osc_out": ("osc_out", {"port": int(relay.ports[1])}),
        "MCAP": ("recorder", {"path": str(folder / "out.mcap")}),
        "CSV": ("recorder", {"path": str(folder / "out.csv")}),
    }
    print(f"offline, {seconds:g} s of one simulated person at {OFFLINE_RATE} Hz, in multiples of real time")
    print(f"  {'from':5} {'into':8} {'running':>8} {'and reading':>12} {'and launching':>14}")
    for take, (label, (sink, params)) in itertools.product(takes, sinks.items()):
        offline_graph(take, sink, **params).save(saved)
        flowhub.run(saved, offline=True, duration=0.1)  # compiles or loads the kernels
        reading = timed(flowhub.run, saved, offline=True, duration=0.1)
        whole = timed(flowhub.run, saved, offline=True)
        launched = timed(subprocess.run, [*FLOWHUB_RUN, saved, "--offline"], check=True, stdout=subprocess.DEVNULL)
        speeds = f"{seconds / (whole - reading):7.0f}x {seconds / whole:11.0f}x {seconds / launched:13.0f}x"
        print(f"  {take.suffix[1:].upper():5} {label:8} {speeds}")
        for recording in folder.glob("out*"):
            recording.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=60, help="of the crowd")
    parser.add_argument("--take", type=float, default=600, help="seconds of the offline take")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.take:
            measure_offline(options.take, Path(scratch))
        if options.seconds:
            measure_crowd(options.people, options.seconds, Path(scratch))
