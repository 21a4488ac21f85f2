"""OptiTrack Motive's CSV export: skeletons' bones and rigid bodies. Markers are left out."""

from __future__ import annotations

import itertools
import math
from array import array
from dataclasses import dataclass, field, replace

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.rig.names import infer_parents, read_labels
from flowhub.body.rig.retarget import Overrides, RigMotion, to_y_up
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import Array
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.building import NOBODY, People, TextFile, build_frames, retarget_all
from flowhub.formats.cuts import miscount
from flowhub.formats.limits import MOST_JOINTS, MOST_RIGID_BODIES, require_at_most, require_in_proportion
from flowhub.formats.tables import Table, find_line

_FIRST_LINE = r"^[^\w\n]*Format Version\b"
_KINDS = ("bone", "rigid body")
_MOST_HEADING_ROWS = 20
_UNITS = {"meters": 1.0, "centimeters": 0.01, "millimeters": 0.001}


@dataclass
class _Asset:
    """A bone or a rigid body."""

    name: str
    is_bone: bool
    parent: str
    columns: dict[tuple[str, str], int] = field(default_factory=dict)  # by property and axis


def is_motive(head: str) -> bool:
    return find_line(head, _FIRST_LINE) is not None


def read(file: TextFile, overrides: Overrides) -> Take:
    table = Table(file.text, find_line(file.text, _FIRST_LINE) or slice(0, 0))
    first = [cell.lower() for cell in next(table, [])]
    settings = dict(itertools.pairwise(first))
    unit = overrides.unit or _UNITS.get(settings.get("length units", "meters"))
    if unit is None:
        raise table.error(f"unknown length units '{settings['length units']}'; set unit")
    order = settings.get("rotation type", "quaternion").upper()
    if order != "QUATERNION" and sorted(order) != list("XYZ"):
        raise table.error(f"unknown rotation type '{order}'")
    assets, header = _read_headings(table)
    times, values = _read_rows(table, header, assets, file.text)
    notes = table.notes or miscount(settings.get("total exported frames", ""), len(times))
    if not len(times):
        return Take([], notes=notes)
    poses = {id(asset): _poses(asset, values, order) for asset in assets}

    people, up = NOBODY, overrides.up or "y"
    skeletons: dict[str, list[_Asset]] = {}
    for asset in assets:
        if asset.is_bone:
            skeletons.setdefault(_skeleton_name(asset.name), []).append(asset)
    if skeletons:
        is_local = settings.get("coordinate space") == "local"
        motions = {
            name: _motion(bones, np.stack([poses[id(bone)] for bone in bones], axis=1), is_local)
            for name, bones in skeletons.items()
        }
        rigs, rig_notes = retarget_all(motions, replace(overrides, unit=unit, mirrored=False))
        people, up, notes = People.of_rigs(rigs), rigs[0].up, notes + rig_notes
    props = {asset.name: poses[id(asset)] for asset in assets if not asset.is_bone}
    return Take(build_frames(times, people, _rigid_bodies(props, unit, up) if props else None), notes=notes)


def _read_headings(table: Table) -> tuple[list[_Asset], list[str]]:
    """From rows of type, name, id, perhaps parent, property and axis. With the last of those rows."""
    rows = []
    for row in table:
        rows.append(row)
        if row[0].lower() == "frame" or len(rows) == _MOST_HEADING_ROWS:
            break
    types = next((number for number, row in enumerate(rows) if any(cell.lower() in _KINDS for cell in row[2:])), 0)
    del rows[:types]
    if len(rows) < 4 or rows[-1][0].lower() != "frame":
        raise table.error("Motive's rows of type, name, property and axis are missing")
    width = len(rows[-1])
    if not "".join(rows[-1][1:2]).lower().startswith("time"):
        raise table.error("the second column must be Time")
    rows = [row + [""] * (width - len(row)) for row in rows]
    parents = next((row for row in rows if "parent" in (cell.lower() for cell in row[:2])), [""] * width)
    assets: dict[tuple[str, str], _Asset] = {}
    for column in range(2, width):
        kind, name, what, axis = rows[0][column].lower(), rows[1][column], rows[-2][column], rows[-1][column]
        if kind in _KINDS and what.lower() in ("position", "rotation"):
            asset = assets.setdefault((kind, name), _Asset(name, kind == "bone", parents[column]))
            asset.columns[what.lower(), axis.upper()] = column
    if not assets:
        raise FlowHubError("this Motive export has only markers: export it with skeleton or rigid body bones")
    require_at_most(len(assets), MOST_RIGID_BODIES, "bones and rigid bodies")
    return list(assets.values()), rows[-1]


def _read_rows(table: Table, header: list[str], assets: list[_Asset], text: str) -> tuple[Array, dict[int, Array]]:
    """The times, and the values by column."""
    picks = [column for asset in assets for column in asset.columns.values()]
    width = max(picks) + 1
    times, numbers = array("d"), array("d")
    positions = [column for asset in assets for (what, _), column in asset.columns.items() if what == "position"]
    for row in table.records(header, positions, allow_surplus=True):
        require_in_proportion(len(times) * len(assets) * 7, text)
        row += [""] * (width - len(row))
        times.append(table.time(row[1]))
        numbers.extend(table.numbers([row[pick] for pick in picks]))
    values = np.frombuffer(numbers).reshape(len(times), len(picks))
    return np.array(times), dict(zip(picks, values.T, strict=True))


def _poses(asset: _Asset, values: dict[int, Array], order: str) -> Array:
    """Frames x (position, quaternion)."""
    lost = np.full(len(next(iter(values.values()))), math.nan)

    def gather(what: str, axes: str) -> Array:
        return np.column_stack([values.get(asset.columns.get((what, axis), -1), lost) for axis in axes])

    turns = gather("rotation", "XYZW") if order == "QUATERNION" else q.from_euler(order, gather("rotation", order))
    return np.hstack([gather("position", "XYZ"), turns])


def _skeleton_name(bone: str) -> str:
    """Motive separates it from the bone's name with a colon or, by a setting, an underscore."""
    return bone.rpartition(":" if ":" in bone else "_")[0]


def _motion(bones: list[_Asset], poses: Array, is_local: bool) -> RigMotion:
    require_at_most(len(bones), MOST_JOINTS, "bones in one skeleton")
    skeleton = _skeleton_name(bones[0].name)
    names = [bone.name[len(skeleton) :].lstrip(":_") for bone in bones]
    # Motive may name the root bone after its skeleton.
    names = ["Hips" if name == skeleton else name for name in names]
    indices = {key: index for index, bone in enumerate(bones) for key in (bone.name, names[index])}
    indices.setdefault(skeleton, 0)
    parents = infer_parents(read_labels(names))
    if any(bone.parent in indices for bone in bones[1:]):
        stated = [indices.get(bone.parent, -1) for bone in bones]
        parents = [parent if parent < index else -1 for index, parent in enumerate(stated)]
    positions, rotations = poses[..., :3], poses[..., 3:]
    if is_local:
        for index in sorted(range(len(bones)), key=lambda index: _depth(parents, index)):
            if (parent := parents[index]) >= 0:
                positions[:, index] = positions[:, parent] + q.rotate(rotations[:, parent], positions[:, index])
                rotations[:, index] = q.multiply(rotations[:, parent], rotations[:, index])
    return RigMotion(names, parents, positions, rotations)


def _depth(parents: list[int], index: int) -> int:
    depth = 0
    while (index := parents[index]) >= 0:
        depth += 1
    return depth


def _rigid_bodies(props: dict[str, Array], unit: float, up: str) -> list[RigidBodies]:
    turn, poses = to_y_up(up), np.stack(list(props.values()), axis=1)
    positions = q.rotate(turn, poses[..., :3] * unit)
    # A body that was upright when Motive defined it stays upright at the identity.
    rotations = q.multiply(q.multiply(turn, poses[..., 3:]), q.inverse(turn))
    return [
        RigidBodies(props, positions=position, rotations=rotation)
        for position, rotation in zip(positions, rotations, strict=True)
    ]
