"""Where nodes are on the canvas, and places for those that have none."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flowhub.graph.planned import Plan

Point = tuple[float, float]

NODE_WIDTH, NODE_HEIGHT, PORT_ROW = 184, 84, 20
COLUMN, ROW = 250, 120
_STRIP, _CLEARANCE = NODE_WIDTH + 16, 12


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @classmethod
    def around(cls, boxes: Iterable[Box]) -> Box:
        left, top, right, bottom = zip(*((box.x, box.y, box.right, box.bottom) for box in boxes), strict=True)
        return cls(min(left), min(top), max(right) - min(left), max(bottom) - min(top))

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    def overlaps(self, other: Box) -> bool:
        return self.x < other.right and other.x < self.right and self.y < other.bottom and other.y < self.bottom

    def holds(self, other: Box) -> bool:
        return self.x <= other.x and other.right <= self.right and self.y <= other.y and other.bottom <= self.bottom


def node_height(inputs: int, outputs: int) -> float:
    """Ports get a row each, for their names, where a side has several."""
    rows = max(inputs, outputs)
    return NODE_HEIGHT + (rows * PORT_ROW if rows > 1 else 0)


def box_of(plan: Plan, name: str, place: Point) -> Box:
    node_type = plan.declared.get(name)
    return Box(
        *place, NODE_WIDTH, node_height(len(node_type.inputs), len(node_type.outputs)) if node_type else NODE_HEIGHT
    )


def place_newcomers(plan: Plan, known: Mapping[str, Point]) -> dict[str, Point]:
    """A place for each node that is not in `known`: to the right of what feeds it."""
    places = {name: place for name, place in known.items() if name in plan.nodes}
    if len(places) == len(plan.nodes):
        return {}
    canvas = _Canvas(plan, places)
    for name, node in plan.nodes.items():
        if name not in places:
            feeders = [places[wire.source] for wire in node.wires]
            wanted = (max(x for x, _ in feeders) + COLUMN, feeders[0][1]) if feeders else (0, 0)
            places[name] = canvas.free_place(wanted)
            canvas.add(box_of(plan, name, places[name]))
    return {name: place for name, place in places.items() if name not in known}


def free_place(wanted: Point, plan: Plan, places: Mapping[str, Point]) -> Point:
    """`wanted`, or the nearest place below it where a node covers no other."""
    return _Canvas(plan, places).free_place(wanted)


class _Canvas:
    """The nodes' boxes in upright strips, so that finding a place does not look at them all."""

    def __init__(self, plan: Plan, places: Mapping[str, Point]) -> None:
        self._strips = defaultdict[float, list[Box]](list)  # each from the top, with what reaches into it
        self._tallest = 0.0
        self._found: dict[Point, float] = {}  # all above which is taken
        for name, place in places.items():
            self.add(box_of(plan, name, place))

    def add(self, box: Box) -> None:
        self._tallest = max(self._tallest, box.height)
        for step in (-1, 0, 1):
            insort(self._strips[box.x // _STRIP + step], box, key=_top)

    def free_place(self, wanted: Point) -> Point:
        x, y = wanted[0], self._found.get(wanted, wanted[1])
        strip = self._strips[x // _STRIP]
        for index in range(bisect_left(strip, y - self._tallest - _CLEARANCE, key=_top), len(strip)):
            if (other := strip[index]).y - ROW >= y:
                break
            if abs(other.x - x) < _STRIP and y < other.bottom + _CLEARANCE:
                y = other.bottom + ROW - NODE_HEIGHT
        self._found[wanted] = y
        return x, y


def _top(box: Box) -> float:
    return box.y
