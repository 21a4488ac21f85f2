"""Places on the canvas for nodes that have none."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from flowhub.graph.plan import Plan

Point = tuple[float, float]

_COLUMN, _ROW = 250, 120


def arrange(plan: Plan, known: Mapping[str, Point]) -> dict[str, Point]:
    """A place for each node that is not in `known`: to the right of what feeds it."""
    places = {name: place for name, place in known.items() if name in plan.nodes}
    for name, node in plan.nodes.items():
        if name not in places:
            feeders = [places[wire.source] for wire in node.wires]
            wanted = (max(x for x, _ in feeders) + _COLUMN, feeders[0][1]) if feeders else (0, 0)
            places[name] = free_place(wanted, places.values())
    return {name: place for name, place in places.items() if name not in known}


def free_place(wanted: Point, taken: Iterable[Point]) -> Point:
    """`wanted`, or the nearest place below it where a node covers no other."""
    x, y = wanted
    for other_x, other_y in sorted(taken, key=lambda place: place[1]):
        if abs(other_x - x) < 0.8 * _COLUMN and abs(other_y - y) < 0.8 * _ROW:
            y = other_y + _ROW
    return x, y
