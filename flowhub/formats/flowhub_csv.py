"""Reading FlowHub's plain format: one row for each joint. The header's eleven columns are its version 1."""

from __future__ import annotations

import heapq
import math
from array import array
from collections import Counter
from itertools import pairwise

import numpy as np

from flowhub.body.completion import complete
from flowhub.body.frame import Frame
from flowhub.body.rig.mapping import overridden_joint
from flowhub.body.rig.retarget import Overrides
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Array, Confidence, Joint
from flowhub.body.take import Take
from flowhub.errors import count, did_you_mean
from flowhub.formats.building import People, TextFile, build_frames, rescaled
from flowhub.formats.cells import name_in
from flowhub.formats.cuts import CUT_SHORT
from flowhub.formats.limits import MOST_PEOPLE, MOST_POSES, MOST_RIGID_BODIES, require_at_most
from flowhub.formats.plain_numbers import Cells
from flowhub.formats.short_rows import ShortRows
from flowhub.formats.tables import Table, find_line, is_empty

COLUMNS = ("time", "body", "joint", "x", "y", "z", "qx", "qy", "qz", "qw", "confidence")
_REQUIRED = COLUMNS[:6]
_HEADER = "^" + "".join(rf'(?=(?:.*[,;\t|])?[ "]*+{column}[ "]*+(?:[,;\t|]|$))' for column in _REQUIRED)
# Only to say which column is missing. A title may look like this too.
_FAULTY_HEADER = r"^(?=.*\btime\b)(?=.*\b(joint|body)\b)(?=(?:[^,;\t|\n]*[,;\t|]){3})"
_HEAD = 20_000

# In the joint column: the row is a rigid body, and the body column holds its name.
RIGID = "RIGID"
_STORED = 11  # values for each row: pose number, joint, position, rotation, confidence, derive
_RIGID_CODE = -1
_CODES = {joint.name.encode(): int(joint) for joint in Joint} | {RIGID.encode(): _RIGID_CODE}
_LONGEST_CELL = 100  # bytes, in a block that is read at once


def is_flowhub_csv(head: str) -> bool:
    return _find_header(head) is not None


def _find_header(text: str) -> slice | None:
    return find_line(text[:_HEAD], _HEADER) or find_line(text[:_HEAD], _FAULTY_HEADER)


def read(file: TextFile, overrides: Overrides) -> Take:
    table = Table(file.text, _find_header(file.text) or slice(0, 0))
    header = [cell.lower() for cell in next(table, [])]
    if missing := [column for column in _REQUIRED if column not in header]:
        raise table.error(f"the column '{missing[0]}' is missing; the header should be {','.join(COLUMNS)}")
    # An absent column reads the empty cell that pads each row.
    picks = [header.index(column) if column in header else -1 for column in COLUMNS]
    rows, padding = _Rows(table, overrides), [""] * (max(picks) + 2)
    is_standard = tuple(header) == COLUMNS and not overrides.joints
    table.require_few_times(picks[0], MOST_POSES)
    short_rows = ShortRows(picks)
    for row in table.records(header, picks[3:6], shortcut=rows.add_block if is_standard else None):
        if not short_rows.has_lost_cells(row):
            padded = row + (padding[len(row) :] or [""])
            rows.add([padded[pick] for pick in picks])
        elif table.is_at_end:
            table.notes[:] = [CUT_SHORT]
        else:
            raise table.error(f"{len(row)} cells under {len(header)} headings; one is lost, or the row is cut short")
    frames = rows.frames()
    notes = table.notes + rows.doubts() + _doubts_about_headings(header)
    if rows.ends_in_mid_pose() or (CUT_SHORT in table.notes and rows.ends_in_mid_frame()):
        frames.pop()
    if rows.has_nan_rotations() and not any(frame.confidence.any() for frame in frames):
        notes.append("nobody is seen, as a NaN rotation gives confidence 0; leave its cells empty to have it derived")
    return Take(rescaled(frames, overrides), notes=notes)


def _doubts_about_headings(header: list[str]) -> list[str]:
    absent = [column for column in COLUMNS if column not in header]
    unknown = [heading for heading in header if heading and heading not in COLUMNS]
    if not absent or not unknown:
        return []

    def named(heading: str) -> str:
        in_full = next((column for column in absent if column.startswith(heading)), heading)
        return f"'{heading[:40]}'{did_you_mean(in_full, absent)}"

    return [f"{count(len(unknown), 'unknown column')} left out: {', '.join(map(named, unknown[: len(COLUMNS)]))}"]


class _Rows:
    """Collects rows, in any order, into frames."""

    def __init__(self, table: Table, overrides: Overrides) -> None:
        self._table = table
        self._joints = {joint.name: int(joint) for joint in Joint}
        for ours, theirs in overrides.joints.items():
            self._joints[theirs.upper()] = overridden_joint(ours)
        self._bodies: dict[float, dict[str, list[float]]] = {}
        self._pose_numbers: dict[tuple[float, str], int] = {}
        self._values = array("d")
        self._row_counts: Counter[float] = Counter()  # by time
        self._people_counts: Counter[float] = Counter()
        self._last_time = math.nan

    def add(self, cells: list[str]) -> None:
        time, body, joint = self._table.time(cells[0]), cells[1], cells[2].upper()
        bodies = self._count_rows(time, 1)
        if all(map(is_empty, cells[1:6])):
            return
        values = self._table.numbers(cells[3:10])
        values.append(self._confidence(cells[10]))
        derive = all(map(is_empty, cells[6:10]))
        if joint == RIGID:
            _add_rigid(bodies, body, [*values[:3], 0, 0, 0, 1, values[7]] if derive else values)
        elif joint in self._joints:
            self._values.extend((self._pose_number(time, body), self._joints[joint], *values, derive))
        else:
            raise self._table.error(f"there is no joint '{cells[2][:40]}'{did_you_mean(joint, self._joints)}")

    def add_block(self, cells: Cells) -> bool:
        """`add` for many rows, if all are as FlowHub writes them. Otherwise it adds none, and returns False."""
        if (columns := _plain_columns(cells)) is None:
            return False
        times, bodies, joints, values = columns
        stored, is_rigid = np.zeros((len(times), _STORED)), joints == _RIGID_CODE
        stored[:, 1], stored[:, 2:10] = joints, values
        changes = (times[1:] != times[:-1]) | (bodies[1:] != bodies[:-1]) | (is_rigid[1:] != is_rigid[:-1])
        for start, end in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(times)]):
            time, body = times.item(start), bodies.item(start).decode(errors="surrogatepass").strip()
            rigid_bodies = self._count_rows(time, end - start)
            if is_rigid[start]:
                _add_rigid(rigid_bodies, body, values[end - 1].tolist())
            else:
                stored[start:end, 0] = self._pose_number(time, body)
        self._values.frombytes(stored[~is_rigid].tobytes())
        return True

    def _pose_number(self, time: float, body: str) -> int:
        if (number := self._pose_numbers.get((time, body))) is None:
            number = self._pose_numbers[time, body] = len(self._pose_numbers)
            self._people_counts[time] += 1
            require_at_most(self._people_counts[time], MOST_PEOPLE, "people in one frame", so_far=True)
            require_at_most(number + 1, MOST_POSES, "poses", so_far=True)
        return number

    def _count_rows(self, time: float, rows: int) -> dict[str, list[float]]:
        """Returns the rigid bodies of that time."""
        self._row_counts[time] += rows
        self._last_time = time
        return self._bodies.setdefault(time, {})

    def _confidence(self, cell: str) -> float:
        value = self._table.number(cell)
        if math.isnan(value):
            return Confidence.HIGH
        if value not in (0, 1, 2, 3):
            raise self._table.error(f"the confidence must be 0, 1, 2 or 3, not '{cell}'")
        return value

    def ends_in_mid_frame(self) -> bool:
        """Whether the last row is of the last frame, and that has fewer rows than the one before."""
        times = heapq.nlargest(2, self._row_counts)
        return (
            len(times) == 2 and times[0] == self._last_time and self._row_counts[times[0]] < self._row_counts[times[1]]
        )

    def ends_in_mid_pose(self) -> bool:
        """Whether the last frame ends in only the first joints of a pose, and all other poses have equally many."""
        poses, joints = self._joint_rows()[:, :2].T.astype(np.int64)
        if len(self._bodies) < 2 or not _is_last_alone_smaller(sizes := np.bincount(poses)):
            return False
        own, before = joints[-sizes[-1] :], joints[poses == len(sizes) - 2]
        is_last = next(reversed(self._pose_numbers))[0] == self._last_time == max(self._bodies)
        return is_last and np.array_equal(own, before[: len(own)])

    def has_nan_rotations(self) -> bool:
        rows = self._joint_rows()
        return bool((np.isnan(rows[:, 5:9]).all(axis=1) & (rows[:, 10] == 0)).any())

    def doubts(self) -> list[str]:
        poses, joints = self._joint_rows()[:, :2].T.astype(np.int64)
        sizes = np.bincount(poses)
        if repeats := len(poses) - int(np.count_nonzero(np.bincount(poses * JOINT_COUNT + joints))):
            return [f"{count(repeats, 'row')} left out, as a later one has the same time, body and joint"]
        if _is_last_alone_smaller(sizes) and not self._table.notes:
            return [f"the file may be cut short: its last pose has {sizes[-1]} joints, and all others {sizes[0]}"]
        return []

    def _joint_rows(self) -> Array:
        return np.frombuffer(self._values).reshape(-1, _STORED)

    def frames(self) -> list[Frame]:
        require_at_most(len(self._bodies), MOST_POSES, "frames")
        times, has_bodies = np.array(sorted(self._bodies)), any(self._bodies.values())
        return build_frames(
            times, self._people(times), [_rigid(self._bodies[t]) for t in times] if has_bodies else None
        )

    def _people(self, times: Array) -> People:
        rows = self._joint_rows()
        table = np.full((len(self._pose_numbers), JOINT_COUNT, 9), np.nan)
        table[rows[:, 0].astype(int), rows[:, 1].astype(int)] = rows[:, 2:]
        ids = _ids(list(dict.fromkeys(body for _, body in self._pose_numbers)))
        return People(
            np.searchsorted(times, [time for time, _ in self._pose_numbers]),
            np.array([ids[body] for _, body in self._pose_numbers], np.int64),
            *complete(table[..., :3], table[..., 3:7], np.nan_to_num(table[..., 7]), table[..., 8] != 0),
        )


def _is_last_alone_smaller(sizes: Array) -> bool:
    return len(sizes) > 2 and bool(sizes[-1] < sizes[:-1].min() == sizes.max())


def _plain_columns(cells: Cells) -> tuple[Array, Array, Array, Array] | None:
    """Each row's time, body, code of the joint, and values. None if any row needs a closer look."""
    width, line_ends = len(COLUMNS), np.flatnonzero(cells.is_last)
    if (np.diff(line_ends, prepend=-1) != width).any() or (cells.ends - cells.starts).max() > _LONGEST_CELL:
        return None
    numbers = cells.numbers.reshape(-1, width)
    times, values = numbers[:, 0], numbers[:, 3:]
    try:
        joints = np.fromiter(map(_CODES.__getitem__, cells.column(2, width).tolist()), float)
        if np.isnan(times).any():  # the wall clock's have too many digits to be plain
            times = np.fromiter(map(float, cells.column(0, width).tolist()), float)
    except (KeyError, ValueError):
        return None
    if not np.isfinite(times).all() or np.isnan(values).any() or not set(values[:, 7].tolist()) <= {0, 1, 2, 3}:
        return None
    return times, cells.column(1, width), joints, values


def _ids(bodies: list[str]) -> dict[str, int]:
    """People keep their numbers, and those with names get the next free ones."""
    ids = {}
    for body in bodies:
        whole = body.removesuffix(".0").removesuffix(",0")  # as pandas writes a column with gaps
        if whole.removeprefix("-").isdecimal() and len(whole) < 19:
            ids[body] = int(whole)
    named = [body for body in bodies if body not in ids]
    return ids | {body: number for number, body in enumerate(named, max(ids.values(), default=0) + 1)}


def _add_rigid(bodies: dict[str, list[float]], cell: str, values: list[float]) -> None:
    bodies[name_in(cell)] = values
    require_at_most(len(bodies), MOST_RIGID_BODIES, "rigid bodies in one frame", so_far=True)


def _rigid(bodies: dict[str, list[float]]) -> RigidBodies:
    if not bodies:
        return NO_RIGID_BODIES
    values = np.array(list(bodies.values())).reshape(-1, 8)
    return RigidBodies(bodies, positions=values[:, :3], rotations=values[:, 3:7], confidence=values[:, 7])
