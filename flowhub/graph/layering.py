"""Automatic layout: columns in the direction of the frames, ordered so that few wires cross."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

from flowhub.graph.arranging import COLUMN, NODE_HEIGHT, ROW, Box, Point, box_of
from flowhub.graph.planned import Plan

_GAP = ROW - NODE_HEIGHT
_SWEEPS = 3
_LONGEST_LANE = 20  # columns; the lanes of longer wires would outnumber the nodes
_ASPECT = 2.2  # of the canvas, roughly


@dataclass(eq=False)
class _Cell:
    """A node or, with no name, a lane for a wire that skips this column."""

    name: str | None
    height: float
    column: int = 0
    middle: float = 0.0
    before: list[_Cell] = field(default_factory=list)
    after: list[_Cell] = field(default_factory=list)


def lay_out(plan: Plan, names: Collection[str]) -> dict[str, Point]:
    """Places from (0, 0) on. Parts that are not wired to each other fill columns, one below the other."""
    parts = [_lay_out_part(plan, part) for part in _parts(plan, names)]
    boxes = [Box.around(box_of(plan, *each) for each in part.items()) for part in parts]
    tallest = max(5 * ROW, math.sqrt(sum((box.width + COLUMN / 2) * (box.height + _GAP) for box in boxes) / _ASPECT))
    places: dict[str, Point] = {}
    x = y = right = 0.0
    for part, box in zip(parts, boxes, strict=True):
        if y > tallest:
            x, y = right + COLUMN / 2, 0
        places |= {name: (left - box.x + x, top - box.y + y) for name, (left, top) in part.items()}
        y, right = y + box.height + _GAP, max(right, x + box.width)
    return places


def _parts(plan: Plan, names: Collection[str]) -> list[list[str]]:
    """Each in the plan's order, which has sources before what they feed, and inputs by priority."""
    chosen = set(names)
    ordered = [name for name in plan.nodes if name in chosen]
    part_of = {name: {name} for name in ordered}
    for name in ordered:
        for wire in plan.nodes[name].wires:
            if wire.source in part_of and part_of[wire.source] is not part_of[name]:
                smaller, larger = sorted((part_of[wire.source], part_of[name]), key=len)
                larger |= smaller
                part_of.update(dict.fromkeys(smaller, larger))
    parts: dict[int, list[str]] = {}
    for name in ordered:
        parts.setdefault(id(part_of[name]), []).append(name)
    return list(parts.values())


def _lay_out_part(plan: Plan, names: list[str]) -> dict[str, Point]:
    columns = _columns(plan, names)
    for column in columns:
        _stack(column, [0.0] * len(column))
    for _ in range(_SWEEPS):
        for column in reversed(columns):
            _settle(column, [cell.after for cell in column])
        for column in columns:
            _settle(column, [cell.before for cell in column])
    cells = [cell for column in columns for cell in column]
    return {cell.name: (cell.column * COLUMN, cell.middle - cell.height / 2) for cell in cells if cell.name is not None}


def _columns(plan: Plan, names: list[str]) -> list[list[_Cell]]:
    cells = {name: _Cell(name, box_of(plan, name, (0, 0)).height) for name in names}
    feeders = {name: [cells[w.source] for w in plan.nodes[name].wires if w.source in cells] for name in names}
    for name, cell in cells.items():
        cell.column = max((feeder.column + 1 for feeder in feeders[name]), default=0)
    columns: list[list[_Cell]] = [[] for _ in range(max(cell.column for cell in cells.values()) + 1)]
    for name, cell in cells.items():
        for feeder in feeders[name]:
            skipped = range(feeder.column + 1, cell.column)
            lanes = [_Cell(None, 0, column) for column in skipped] if len(skipped) <= _LONGEST_LANE else []
            for left, right in zip([feeder, *lanes], [*lanes, cell], strict=True):
                left.after.append(right)
                right.before.append(left)
            for lane in lanes:
                columns[lane.column].append(lane)
        columns[cell.column].append(cell)
    return columns


def _settle(column: list[_Cell], neighbours: list[list[_Cell]]) -> None:
    """Bring each cell as near as there is room to the middle of its neighbours."""
    pairs = zip(column, neighbours, strict=True)
    wanted = {cell: fmean(other.middle for other in others or [cell]) for cell, others in pairs}
    column.sort(key=lambda cell: round(wanted[cell]))
    _stack(column, [wanted[cell] for cell in column])


def _stack(column: list[_Cell], wanted: list[float]) -> None:
    """Cells that would overlap become a block, which lies where its cells want to on average."""
    offsets, blocks = [0.0], list[tuple[float, int]]()  # each block's top and number of cells
    for upper, lower in pairwise(column):
        offsets.append(offsets[-1] + (upper.height + lower.height) / 2 + _GAP)
    for middle, offset in zip(wanted, offsets, strict=True):
        top, cells = middle - offset, 1
        while blocks and blocks[-1][0] > top:
            above, more = blocks.pop()
            top, cells = (top * cells + above * more) / (cells + more), cells + more
        blocks.append((top, cells))
    tops = [top for top, cells in blocks for _ in range(cells)]
    for cell, top, offset in zip(column, tops, offsets, strict=True):
        cell.middle = top + offset
