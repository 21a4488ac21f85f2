"""FlowHub's plain format: one row for each joint. The header's eleven columns are its version 1."""

from __future__ import annotations

import csv
import io
import math
from array import array
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from flowhub.body.completion import complete
from flowhub.body.frame import Frame
from flowhub.body.rig.mapping import overridden_joint
from flowhub.body.rig.retarget import Overrides
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Array, Confidence, Joint
from flowhub.body.take import Take
from flowhub.errors import did_you_mean
from flowhub.formats.building import CUT_SHORT, People, TextFile, build_frames, rescaled
from flowhub.formats.tables import Table, find_line

COLUMNS = ("time", "body", "joint", "x", "y", "z", "qx", "qy", "qz", "qw", "confidence")
_REQUIRED = COLUMNS[:6]
_HEADER = r"^(?=.*\btime\b)(?=.*\bjoint\b)(?=.*[,;\t|].*[,;\t|].*[,;\t|])"

# In the joint column: the row is a rigid body, and the body column holds its name.
_RIGID = "RIGID"
# A spreadsheet would run a cell that starts with one of these. The apostrophe is its own escape.
_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")


def is_flowhub_csv(head: str) -> bool:
    return find_line(head[:5000], _HEADER) is not None


def read(file: TextFile, overrides: Overrides) -> Take:
    table = Table(file.text, find_line(file.text[:5000], _HEADER) or "")
    header = [cell.lower() for cell in next(table)]
    if missing := [column for column in _REQUIRED if column not in header]:
        raise table.error(f"the column '{missing[0]}' is missing; the header should be {','.join(COLUMNS)}")
    # An absent column reads the empty cell that pads each row.
    picks = [header.index(column) if column in header else -1 for column in COLUMNS]
    rows, notes = _Rows(table, overrides), []
    fewest_cells = len(header)
    for row in table:
        if table.is_cut_here and 1 < len(row) < fewest_cells:
            notes.append(CUT_SHORT)
        elif any(row[len(header) :]):
            raise table.error(f"{len(row)} cells under {len(header)} headings; are there decimal commas?")
        elif [cell.lower() for cell in row] != header:  # files joined end to end repeat it
            fewest_cells = min(fewest_cells, len(row)) if len(row) > 1 else fewest_cells
            row += [""] * (len(header) + 1 - len(row))
            rows.add([row[pick] for pick in picks])
    return Take(rescaled(rows.frames(), overrides), notes=notes)


class _Rows:
    """Collects rows, in any order, into frames."""

    def __init__(self, table: Table, overrides: Overrides) -> None:
        self._table = table
        self._joints = {joint.name: int(joint) for joint in Joint}
        for ours, theirs in overrides.joints.items():
            self._joints[theirs.upper()] = overridden_joint(ours)
        self._bodies: dict[float, dict[str, list[float]]] = {}
        self._pose_numbers: dict[tuple[float, str], int] = {}
        self._values = array("d")  # pose number, joint, position, rotation, confidence, derive

    def add(self, cells: list[str]) -> None:
        time, body, joint = self._table.time(cells[0]), cells[1], cells[2].upper()
        bodies = self._bodies.setdefault(time, {})
        if not any(cells[1:6]):
            return
        values = self._table.numbers(cells[3:10])
        values.append(self._confidence(cells[10]))
        derive = not any(cells[6:10])
        if joint == _RIGID:
            bodies[body.removeprefix("'")] = [*values[:3], 0, 0, 0, 1, values[7]] if derive else values
        elif joint in self._joints:
            pose = self._pose_numbers.setdefault((time, body), len(self._pose_numbers))
            self._values.extend((pose, self._joints[joint], *values, derive))
        else:
            raise self._table.error(f"there is no joint '{cells[2][:40]}'{did_you_mean(joint, self._joints)}")

    def _confidence(self, cell: str) -> float:
        value = self._table.number(cell)
        if math.isnan(value):
            return Confidence.HIGH
        if value not in (0, 1, 2, 3):
            raise self._table.error(f"the confidence must be 0, 1, 2 or 3, not '{cell}'")
        return value

    def frames(self) -> list[Frame]:
        times = np.array(sorted(self._bodies))
        rows = np.array(self._values).reshape(-1, 11)
        table = np.full((len(self._pose_numbers), JOINT_COUNT, 9), np.nan)
        table[rows[:, 0].astype(int), rows[:, 1].astype(int)] = rows[:, 2:]
        ids = _ids(list(dict.fromkeys(body for _, body in self._pose_numbers)))
        people = People(
            np.searchsorted(times, [time for time, _ in self._pose_numbers]),
            np.array([ids[body] for _, body in self._pose_numbers], np.int64),
            *complete(table[..., :3], table[..., 3:7], np.nan_to_num(table[..., 7]), table[..., 8] != 0),
        )
        has_bodies = any(self._bodies.values())
        return build_frames(times, people, [_rigid(self._bodies[t]) for t in times] if has_bodies else None)


def _ids(bodies: list[str]) -> dict[str, int]:
    """People keep their numbers, and those with names get the next free ones."""
    ids = {}
    for body in bodies:
        whole = body.removesuffix(".0").removesuffix(",0")  # as pandas writes a column with gaps
        if whole.removeprefix("-").isdecimal() and len(whole) < 19:
            ids[body] = int(whole)
    named = [body for body in bodies if body not in ids]
    return ids | {body: number for number, body in enumerate(named, max(ids.values(), default=0) + 1)}


def _rigid(bodies: dict[str, list[float]]) -> RigidBodies:
    values = np.array(list(bodies.values())).reshape(-1, 8)
    return RigidBodies(bodies, positions=values[:, :3], rotations=values[:, 3:7], confidence=values[:, 7])


class CsvWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.notes: list[str] = []
        stream.write(f"{','.join(COLUMNS)}\n".encode())

    def write(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(_rows(frame))
            self._stream.write(text.getvalue().encode(errors="replace"))
        self._stream.flush()

    def finish(self) -> None:
        self._stream.flush()


def _rows(frame: Frame) -> list[list[object]]:
    time = repr(round(frame.time, 9))
    rows: list[list[object]] = []
    for row, person in enumerate(frame.ids.tolist()):
        cells = _pose_cells(frame.positions[row], frame.rotations[row], frame.confidence[row])
        rows += [[time, person, joint.name, *pose] for joint, pose in zip(Joint, cells, strict=True)]
    if bodies := frame.rigid_bodies:
        cells = _pose_cells(bodies.positions, bodies.rotations, bodies.confidence)
        for name, pose in zip(bodies.names, cells, strict=True):
            rows.append([time, f"'{name}" if name.startswith(_FORMULA_STARTS) else name, _RIGID, *pose])
    return rows or [[time, *[""] * (len(COLUMNS) - 1)]]


def _pose_cells(positions: Array, rotations: Array, confidence: Array) -> list[list[object]]:
    values = np.hstack([positions, rotations]).tolist()
    return [
        [*(f"{value:z.6f}" for value in pose), level] for pose, level in zip(values, confidence.tolist(), strict=True)
    ]
