"""What the editor's questions cost the engine's thread, in processor time: `python -m benchmarks.watching`."""

from __future__ import annotations

import argparse
import gc
import pickle
from statistics import median
from time import thread_time

from flowhub import T_POSE, Frame, Graph, Source
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.runtime.engine import Engine
from flowhub.runtime.watching.observer import Observer, Query
from flowhub.runtime.watching.outlets import Outlet

ROUNDS = 30


class OneByOne(Source):
    """Three simulated people at 120 Hz, each in a partial frame, as MotionHub sends them."""

    def start(self) -> None:
        people = [Frame(positions=[T_POSE + (2 * x, 0, 0)], ids=[x + 1], partial=True) for x in range(3)]
        self.every(1 / 120, lambda: [self.emit(person.replace(time=self.now)) for person in people])


def chain(nodes: int, source: str) -> Graph:
    graph = Graph()
    graph.add("n0", source)
    for number in range(1, nodes):
        kind = ("transform", "one_euro", "priority_switch", "transform", "transform")[(number - 1) % 5]
        graph.add(f"n{number}", kind, f"n{number - 1 if (number - 1) % 5 else 0}")
    return graph


def measure(nodes: int, source: str) -> str:
    registry = load_registry([OneByOne])
    engine = Engine(registry, offline=True, measures_costs=True)
    engine.apply(make_plan(chain(nodes, source), registry.types).running)
    observer, query = Observer(engine), Query((Outlet("n5"),))
    totals, longest, pickling, snapshots = [], [], [], []
    for _ in range(ROUNDS):
        engine.run(0.25, until_finished=False)
        snapshots.clear()
        engine.loop.post(lambda: observer.answer_in_turns(query, snapshots.append))
        turns = []
        while not snapshots:
            began = thread_time()
            engine.loop.step()
            turns.append(thread_time() - began)
        began = thread_time()
        size = len(pickle.dumps(snapshots[0]))
        pickling.append(thread_time() - began)
        totals.append(sum(turns))
        longest.append(max(turns))
    engine.close()
    figures = " | ".join(f"{median(each) * 1000:.2f} ms" for each in (totals, longest, pickling))
    return f"| {nodes} | {source} | {figures} | {size / 1000:.1f} kB |"


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    gc.disable()
    print("| Nodes | Source | A report | Its longest turn | Pickling | Size |")
    for source in ("demo_performer", "one_by_one"):
        for nodes in (6, 200):
            print(measure(nodes, source))
