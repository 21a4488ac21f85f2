"""Reading BVH: the hierarchy, the channels, and the global poses that they give."""

from __future__ import annotations

import math
import re
from array import array
from dataclasses import dataclass, field, replace

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.rig.names import END_SITE
from flowhub.body.rig.retarget import Overrides, RigMotion
from flowhub.body.skeleton import Array
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.building import CUT_SHORT, People, TextFile, build_frames, retarget_all
from flowhub.formats.bvh_writer import WRITTEN_NAMES

MAX_JOINTS = 2000

_START = re.compile(r"^\s*(HIERARCHY\s+)?ROOT\s", re.IGNORECASE | re.MULTILINE)
_STATEMENT = re.compile(
    r"""(?:\s+|\#.*|//.*|HIERARCHY\b)
    | (?P<end>End\s*Site\b[^{\n]*)
    | (?:ROOT|JOINT)\b(?P<joint>[^{\n]*)
    | OFFSET(?P<offset>(?:\s+[^\s{}]+){3})
    | CHANNELS\s+(?P<count>\d+)(?P<channels>(?:\s+[XYZ](?:position|rotation|scale))*)
    | (?P<open>\{) | (?P<close>\}) | (?P<motion>MOTION\b)""",
    re.IGNORECASE | re.VERBOSE,
)
_TIMING = re.compile(r"\s*(?:Frames\s*:?\s*(\S+))?\s*Frame\s*Time\s*:?\s*(\S+)", re.IGNORECASE)


@dataclass
class _Joint:
    name: str
    parent: int
    offset: Array = field(default_factory=lambda: np.zeros(3))
    columns: dict[str, int] = field(default_factory=dict)  # by channel, in the file's order


def is_bvh(head: str) -> bool:
    return _START.search(head) is not None or head.lstrip().upper().startswith("HIERARCHY")


def read(file: TextFile, overrides: Overrides) -> Take:
    parser = _Parser(file.text)
    joints = parser.hierarchy()
    frame_time, values = parser.motion()
    if {joint.name for joint in joints}.issuperset(WRITTEN_NAMES):  # our own file needs no guessing
        overrides = replace(overrides, unit=overrides.unit or 1.0, up=overrides.up or "y", mirrored=False)
    rigs, notes = retarget_all(_motions(joints, values), overrides)
    frames = build_frames(np.arange(len(values)) * frame_time, People.of_rigs(rigs))
    return Take(frames, notes=parser.notes + notes)


class _Parser:
    def __init__(self, text: str) -> None:
        start = _START.search(text)
        self._text, self._at = text, start.start() if start else 0
        self._width = 0
        self.notes: list[str] = []

    def hierarchy(self) -> list[_Joint]:
        joints: list[_Joint] = []
        open_joints: list[int] = []
        while found := _STATEMENT.match(self._text, self._at):
            if found["motion"]:
                if open_joints:
                    raise self._error(f"the '}}' that closes '{joints[open_joints[-1]].name}' is missing")
                if not self._width:
                    raise self._error("no joint has channels")
                self._at = found.end()
                return joints
            if found.lastgroup:
                self._apply(found, joints, open_joints)
            self._at = found.end()
        if self._at == len(self._text):
            raise self._error("the file ends before its MOTION section")
        raise self._error(f"unexpected '{self._text[self._at : self._at + 40].split()[0]}' in the hierarchy")

    def _apply(self, found: re.Match[str], joints: list[_Joint], open_joints: list[int]) -> None:
        if found["end"] or found["joint"] is not None:
            if len(joints) == MAX_JOINTS:
                raise self._error(f"more than {MAX_JOINTS} joints")
            name = END_SITE if found["end"] else found["joint"].strip().strip('"')
            joints.append(_Joint(name, open_joints[-1] if open_joints else -1))
        elif found["open"] and joints:
            open_joints.append(len(joints) - 1)
        elif not open_joints:
            raise self._error(f"'{found[0].split()[0]}' outside any joint")
        elif found["close"]:
            open_joints.pop()
        elif found["offset"]:
            joints[open_joints[-1]].offset = np.array([self._number(word) for word in found["offset"].split()])
        else:
            channels = found["channels"].upper().split()
            if found["count"].lstrip("0") != str(len(channels)).lstrip("0"):
                raise self._error(f"CHANNELS {found['count']} is followed by {len(channels)} known channels")
            joints[open_joints[-1]].columns = {name: self._width + i for i, name in enumerate(channels)}
            self._width += len(channels)

    def motion(self) -> tuple[float, Array]:
        """The seconds between frames, and frames x channels."""
        timing = _TIMING.match(self._text, self._at)
        if timing is None:
            raise self._error("MOTION must be followed by 'Frames:' and 'Frame Time:'")
        self._at = timing.end()
        frame_time = self._number(timing[2])
        if not 0 < frame_time < 3600:
            raise self._error(f"the frame time must be a positive number of seconds, not {timing[2]}")
        values = self._rows()
        if not len(values):
            raise self._error("the take has no frames")
        if timing[1] and timing[1].lstrip("0") != str(len(values)) and not self.notes:
            self.notes.append(f"the header says {timing[1]} frames, but there are {len(values)}")
        return frame_time, values

    def _rows(self) -> Array:
        values = array("d")
        lines = self._text[self._at :].rstrip().split("\n")
        wraps = None  # whether a frame spreads over several lines; the first frame decides
        for number, line in enumerate(lines, 1):
            words = line.split()
            is_last = number == len(lines)
            if words and not words[0].startswith("#"):
                wraps = len(words) < self._width if wraps is None else wraps
                room = self._width - len(values) % self._width
                if len(words) > room or (len(words) < room and not wraps and not is_last):
                    raise self._error(f"{len(words)} values, but the hierarchy has {self._width} channels")
                if is_last and len(words) < room:
                    self.notes.append(CUT_SHORT)
                    break
                try:
                    values.extend([float(word) for word in words])
                except ValueError:
                    values.extend([self._number(word) for word in words])
            self._at += len(line) + 1
        whole = len(values) - len(values) % self._width
        return np.array(values)[:whole].reshape(-1, self._width)

    def _number(self, word: str) -> float:
        if re.search(r"#(IND|INF|QNAN)|nan\(", word):  # how Microsoft's C library prints NaN
            return math.nan
        try:
            return float(word.replace(",", "."))
        except ValueError:
            raise self._error(f"'{word[:40]}' is not a number") from None

    def _error(self, message: str) -> FlowHubError:
        line = self._text.count("\n", 0, self._at) + 1
        return FlowHubError(f"line {line}: {message}")


def _motions(joints: list[_Joint], values: Array) -> dict[str, RigMotion]:
    """The global poses of each root's rig."""
    positions = np.empty((len(values), len(joints), 3))
    rotations = np.empty((len(values), len(joints), 4))
    for index, joint in enumerate(joints):
        turns = {name[0]: column for name, column in joint.columns.items() if name.endswith("ROTATION")}
        position = _translation(joint, values)
        rotation = q.from_euler("".join(turns), values[:, list(turns.values())])
        if joint.parent >= 0:
            position = positions[:, joint.parent] + q.rotate(rotations[:, joint.parent], position)
            rotation = q.multiply(rotations[:, joint.parent], rotation)
        positions[:, index], rotations[:, index] = position, rotation
    roots = [index for index, joint in enumerate(joints) if joint.parent < 0]
    return {
        f"{joints[start].name} (root {number})": RigMotion(
            [joint.name for joint in joints[start:end]],
            [max(joint.parent - start, -1) for joint in joints[start:end]],
            positions[:, start:end],
            rotations[:, start:end],
        )
        for number, (start, end) in enumerate(zip(roots, [*roots[1:], len(joints)], strict=True), 1)
    }


def _translation(joint: _Joint, values: Array) -> Array:
    """Most exporters let position channels replace the offset; a few add them to it."""
    moved = [axis for axis in range(3) if f"{'XYZ'[axis]}POSITION" in joint.columns]
    translation = np.tile(joint.offset, (len(values), 1))
    translation[:, moved] = values[:, [joint.columns[f"{'XYZ'[axis]}POSITION"] for axis in moved]]
    size = q.length(joint.offset)
    if joint.parent >= 0:
        is_added = np.median(q.length(translation)) < 0.3 * size
    else:
        # A root may start anywhere on the floor, so only an offset that is its height tells.
        up = np.abs(joint.offset).argmax()
        heights = np.abs(translation[:, up])
        is_height = up > 0 and joint.offset[up] > 0.95 * size
        is_added = is_height and heights[0] < 0.15 * size and np.median(heights) < 0.5 * size
    if is_added:
        translation[:, moved] += joint.offset[moved]
    return translation
