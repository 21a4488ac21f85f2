"""How soon a rewire takes effect and whether anything is lost by it, and how a graph of 200 nodes opens and responds.

Run it on a display: `xvfb-run -a -s '-screen 0 1920x1080x24' python benchmarks/editing.py`.
"""

import argparse
import multiprocessing
import os
import select
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from drawing import wait
from latency import bound_socket
from PySide6.QtWidgets import QApplication
from pythonosc.osc_packet import OscPacket

from flowhub import Graph, Wire
from flowhub.api import load_registry
from flowhub.editor import theme
from flowhub.editor.window import Window
from flowhub.graph.wiring import Link
from flowhub.runtime import tuning

RATE, REWIRES, FAR = 120, 60, 100
CHAIN = ("transform", "one_euro", "gate", "transform", "predict", "transform")


def listen(connection):
    """In a process of its own, as a game engine is. Gives each port's packets as (time, x, frame number)."""
    sockets, heard = [bound_socket(), bound_socket()], [[], []]
    connection.send([each.getsockname()[1] for each in sockets])
    while not connection.poll():
        for sock in select.select(sockets, [], [], 0.1)[0]:
            heard[sockets.index(sock)].append((time.perf_counter(), sock.recv(2048)))
    messages = [[(at, OscPacket(data).messages[0].message.params) for at, data in each] for each in heard]
    connection.send([np.array([(at, values[1], values[-1]) for at, values in each]) for each in messages])


def link(source, target):
    return Link(Wire(source, "out", "in"), target)


def start(window):
    window.session.start()
    while not (window.session.reports and all(report.rate for report in window.session.reports.values())):
        wait(0.2)
    wait(1)


def measure_rewiring(window):
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with tuning.on_all_cores():
        context.Process(target=listen, args=(theirs,), daemon=True).start()
    graph, ports, asked = Graph(), ours.recv(), []
    graph.add("near", "demo_performer", rate=RATE)
    graph.add("other", "demo_performer", rate=RATE)
    graph.add("far", "transform", "other", translation=[FAR, 0, 0])
    graph.add("unity", "osc_out", "near", port=ports[0])
    graph.add("bystander", "osc_out", "near", port=ports[1])
    window.files.show(graph)
    start(window)
    began = time.perf_counter()
    for number, pause in enumerate(np.random.default_rng(0).uniform(0.15, 0.25, REWIRES)):
        asked.append(time.perf_counter())
        window.document.rewire([], link("near" if number % 2 else "far", "unity"))
        wait(pause)
    lost = window.session.reports["near"].dropped
    ours.send(None)
    unity, bystander = (each[each[:, 0] > began - 0.1] for each in ours.recv())
    is_far = np.abs(unity[:, 1]) > FAR / 2
    changes = unity[1:, 0][is_far[1:] != is_far[:-1]]
    stale = [((unity[:, 0] > at) & (unity[:, 0] < done)).sum() for at, done in zip(asked, changes, strict=True)]
    delays = 1000 * (changes - asked)
    print(f"{REWIRES} rewires at {RATE} Hz, where a frame is {1000 / RATE:.1f} ms:")
    print(f"  first frame of the new source after {np.median(delays):.1f} ms, at most {delays.max():.1f} ms")
    print(f"  frames of the old source after the edit: {np.mean(stale):.2f} on average, at most {max(stale)}")
    expected = round((bystander[-1, 0] - bystander[0, 0]) * RATE) + 1
    lost += int((np.diff(bystander[:, 2]) - 1).sum())
    print(f"  the other branch: {len(bystander)} frames in the time of {expected}, {lost} lost")


def large_graph(path, port):
    graph = Graph()
    for row in range(25):
        graph.add(last := f"performer_{row}", "demo_performer", rate=30)
        for column, kind in enumerate(CHAIN):
            graph.add(name := f"{kind}_{row}_{column}", kind, last)
            last = name
        graph.add(f"unity_{row}", "osc_out", last, port=port)
    graph.save(path)


def until_drawn(action):
    began = time.perf_counter()
    action()
    for _ in range(2):  # laying out, then painting
        QApplication.processEvents()
    return 1000 * (time.perf_counter() - began)


def measure_large_graph(window, path, port):
    large_graph(path, port)
    window.files.show(Graph())
    document = window.document
    print(f"200 nodes open in {until_drawn(partial(window.files.open, path)):.0f} ms. While they run at 30 Hz:")
    window.canvas_actions.tidy()
    start(window)
    for title, action in {
        "select": lambda n: window.desk.selection.set(f"one_euro_{n}_1"),
        "move": lambda n: document.move({"performer_0": (-300, n)}),
        "change a parameter": lambda n: document.set_param("one_euro_0_1", "beta", n),
        "rewire": lambda n: document.rewire([], link(f"performer_{n}", "unity_0")),
        "undo": lambda n: document.undo(),
        "zoom": lambda n: window.canvas.zoom_by(1.05),
    }.items():
        times = []
        for number in range(20):
            times.append(until_drawn(partial(action, number)))
            wait(0.1)
        print(f"  {title}: drawn after {statistics.median(times):.0f} ms, at most {max(times):.0f} ms")
    print(f"  frames dropped meanwhile: {sum(report.dropped for report in window.session.reports.values())}")


def main():
    tuning.leave_a_core_free()
    theme.apply(QApplication(["flowhub"]))
    with tempfile.TemporaryDirectory() as folder, bound_socket() as sink:
        os.environ["FLOWHUB_HOME"] = folder
        window = Window(load_registry)
        window.resize(window.screen().availableSize())
        window.show()
        tuning.exempt_startup_from_collection()
        try:
            measure_rewiring(window)
            measure_large_graph(window, Path(folder) / "large.toml", sink.getsockname()[1])
        finally:
            window.shut_down()


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
