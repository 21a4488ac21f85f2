"""How the time to load, check, arrange and edit a graph grows with its nodes, in milliseconds of processor time."""

import argparse
import gc
import time

from flowhub import Graph
from flowhub.api import built_in_registry
from flowhub.graph import clipboard
from flowhub.graph.arranging import place_newcomers
from flowhub.graph.editing import EditableGraph
from flowhub.graph.layering import lay_out
from flowhub.graph.plan import make_plan

SIZES = (100, 1000)
# For each shape, the type and the `from` of node number n of so many.
SHAPES = {
    "chain": lambda n, size: ("transform", f"n{n - 1}"),
    "fan": lambda n, size: ("transform", "n0") if n < size - 1 else ("merge", [f"n{m}" for m in range(1, n)]),
    "loops": lambda n, size: ("transform", f"n{n}"),
    "typos": lambda n, size: ("transfrom", f"m{n - 1}"),
}


def fastest(work, repeats=3):
    times = []
    for _ in range(repeats):
        gc.collect()
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * min(times)


def built(shape, size):
    graph = Graph()
    graph.add("n0", "demo_performer")
    for number in range(1, size):
        graph.add(f"n{number}", *shape(number, size))
    return graph


def measure(shape, size, types):
    text, graph, document = built(shape, size).text, Graph(), EditableGraph(types)

    def load():
        graph.text = text

    def paste():
        target = EditableGraph(types)
        clipboard.paste(target, text)

    figures = {"load": fastest(load), "plan": fastest(lambda: make_plan(graph, types))}
    plan = make_plan(graph, types)
    figures["arrange"] = fastest(lambda: (place_newcomers(plan, {}), lay_out(plan, plan.nodes)))
    document.reset(graph)
    figures["one edit"] = fastest(lambda: document.add_node("transform", (0, 0)))
    figures["move all"] = fastest(lambda: document.move(document.places), 1)
    figures["paste"] = fastest(paste, 1)
    return figures | {"Graph.add": fastest(lambda: built(shape, size), 1)}


def main():
    types = built_in_registry().types
    for name, shape in SHAPES.items():
        for size in SIZES:
            figures = ", ".join(f"{step} {taken:.1f}" for step, taken in measure(shape, size, types).items())
            print(f"{name:<6}{size:>5}: {figures}", flush=True)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
