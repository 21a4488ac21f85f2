"""Azure Kinect skeletons, as a pair of CSV files."""

from __future__ import annotations

import itertools
import re
from array import array
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flowhub import files
from flowhub.body.rig.retarget import Overrides, RigMotion
from flowhub.body.skeleton import Array
from flowhub.body.take import Take
from flowhub.errors import FlowHubError, count
from flowhub.formats.azure_kinect import take_of
from flowhub.formats.building import TextFile
from flowhub.formats.kinect_pairs import orientations_beside, positions_beside
from flowhub.formats.tables import Table, find_line

_HEADER = r"PELVIS ?\([xw]\)"
_COLUMN = re.compile(r"(\w[\w ]*)\((\w)\)")


def is_kinect_csv(head: str) -> bool:
    return find_line(head, _HEADER) is not None


@dataclass(frozen=True)
class _Columns:
    """One of the two CSV files."""

    keys: list[tuple[float, int]]  # each row's microseconds and body
    names: list[str]
    values: dict[str, Array]  # rows x joints, for each of x, y, z and w or c
    notes: list[str]

    def stacked(self, components: str) -> Array:
        return np.stack([self.values[component] for component in components], axis=-1)


def read(file: TextFile, overrides: Overrides) -> Take:
    given = _read_columns(file.text)
    if "w" in given.values:
        positions, orientations = _read_first(positions_beside(file.path)), given
        if positions is None:
            raise FlowHubError("this holds Azure Kinect orientations; the positions file must lie beside it")
    else:
        positions = given
        beside = _read_first(orientations_beside(file.path))
        orientations = beside if beside and "w" in beside.values else replace(given, keys=[], notes=[])
    notes = positions.notes + [f"orientations: {note}" for note in orientations.notes]
    rotations = None
    if orientations.keys:
        if orientations.names != positions.names:
            raise FlowHubError("the orientations file beside it has other joints")
        rows = {key: row for row, key in enumerate(orientations.keys)}
        padded = np.vstack([orientations.stacked("xyzw"), np.full((1, len(positions.names), 4), np.nan)])
        rotations = padded[[rows.get(key, -1) for key in positions.keys]]
        if unmatched := sum(key not in rows for key in positions.keys):
            notes.append(f"{unmatched} rows have no orientations: theirs are derived from positions")
    else:
        notes.append("no orientations file beside it: rotations are derived from positions")
    latest = sorted({key: row for row, key in enumerate(positions.keys)}.values())
    if repeats := len(positions.keys) - len(latest):
        notes.append(f"{count(repeats, 'row')} left out, as a later one has the same timestamp and body")
    times, frame_numbers = np.unique([positions.keys[row][0] for row in latest], return_inverse=True)
    turns, confidence = (None if each is None else each[latest] for each in (rotations, positions.values.get("c")))
    motion = RigMotion(positions.names, None, positions.stacked("xyz")[latest], turns, confidence)
    ids = np.array([positions.keys[row][1] for row in latest])
    return take_of(times, frame_numbers, ids, motion, overrides, notes)


def _read_first(siblings: list[Path]) -> _Columns | None:
    if not siblings:
        return None
    text = files.plain_text(files.read_bytes(siblings[0]))
    try:
        return _read_columns(text) if "\n" in text else None  # otherwise it was cut before its first row
    except FlowHubError as error:
        raise FlowHubError(f"{siblings[0].name} beside it: {error}") from error


def _read_columns(text: str) -> _Columns:
    header_line = find_line(text, _HEADER)
    if header_line is None:
        raise FlowHubError("there is no Azure Kinect header")
    table = Table(text, header_line)
    header = [cell.lower() for cell in next(table, [])]
    if "timestamp" not in header:
        raise table.error("the column 'timestamp' is missing")
    stamp = header.index("timestamp")
    body = next((index for index, cell in enumerate(header) if cell.startswith("body")), None)
    columns = {
        ("_".join(found[1].upper().split()), found[2]): index
        for index, cell in enumerate(header)
        if (found := _COLUMN.fullmatch(cell))
    }
    names = list(dict.fromkeys(name for name, _ in columns))
    components = sorted({component for _, component in columns} | set("xyz"))
    wanted = itertools.product(names or ["PELVIS"], components)
    if missing := next((column for column in wanted if column not in columns), None):
        raise table.error(f"the column '{missing[0]} ({missing[1]})' is missing")
    picks = [columns[name, component] for name in names for component in components]
    keys, numbers, width = [], array("d"), max(stamp, body or 0, *picks) + 1
    positions = [columns[name, axis] for name in names for axis in "xyz"]
    for row in table.records(header, positions, allow_surplus=True):
        if len(row) < width:
            raise table.error(f"{len(row)} cells under {len(header)} headings")
        person = 1 if body is None else table.number(row[body])
        if not abs(person) < 2**53:
            raise table.error("the body's number is missing")
        keys.append((table.time(row[stamp]), int(person)))
        numbers.extend(table.numbers([row[pick] for pick in picks]))
    values = np.frombuffer(numbers).reshape(len(keys), len(names), len(components))
    return _Columns(keys, names, {c: values[..., index] for index, c in enumerate(components)}, table.notes)
