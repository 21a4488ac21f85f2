"""Reading BVH: the hierarchy, the channels, and the global poses that they give."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.rig.names import END_SITE
from flowhub.body.rig.retarget import Overrides, RigMotion
from flowhub.body.skeleton import Array
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.building import People, TextFile, build_frames, retarget_all
from flowhub.formats.bvh_rows import number_in, read_rows
from flowhub.formats.bvh_writer import WRITTEN_NAMES
from flowhub.formats.cuts import CUT_SHORT, MAY_BE_CUT_SHORT, is_warning, miscount
from flowhub.formats.limits import DEEPEST_NESTING, MOST_JOINTS, MOST_POSES, require_at_most, require_in_proportion

SHORTEST_FRAME_TIME, LONGEST_FRAME_TIME = 1e-4, 3600

_START = re.compile(
    r"^[ \t]*+(?:HIERARCHY[ \t]*+$|(?:HIERARCHY[ \t]++)?ROOT\s[^{\n]*+\s*+\{)", re.IGNORECASE | re.MULTILINE
)
# In an Asian code page, a { may be the second half of a letter.
_STATEMENT = re.compile(
    r"""(?:\s+|\#.*|//.*|HIERARCHY\b)
    | (?P<end>End\s*Site\b[^{\n]*)
    | (?:ROOT|JOINT)\b(?P<joint>(?:[^{\n]+|(?<=[^\0-\x7f])\{(?!\s*OFFSET))*+)
    | OFFSET(?P<offset>(?:\s+[^\s{}]+){3})
    | CHANNELS\s+(?P<count>\d+)(?P<channels>(?:\s+[XYZ](?:position|rotation|scale))*)
    | (?P<open>\{) | (?P<close>\}) | (?P<motion>MOTION\b)""",
    re.IGNORECASE | re.VERBOSE,
)
_TIMING = re.compile(r"\s*+(?:Frames\s*+:?\s*+(\S{1,40}))?\s*+Frame\s*+Time\s*+:?\s*+(\S+)", re.IGNORECASE)


@dataclass
class _Joint:
    name: str
    parent: int
    offset: Array = field(default_factory=lambda: np.zeros(3))
    columns: dict[str, int] = field(default_factory=dict)  # by channel, in the file's order


def has_root(head: str) -> bool:
    """Surer than `is_bvh`, since a title may be "Hierarchy" too."""
    return any("{" in found[0] for found in _START.finditer(head))


def is_bvh(head: str) -> bool:
    return _START.search(head) is not None


def read(file: TextFile, overrides: Overrides) -> Take:
    parser = _Parser(file.text)
    joints = parser.hierarchy()
    frame_time, values = parser.motion()
    if not len(values):
        return Take([], notes=parser.notes)
    require_at_most(len(values) * sum(joint.parent < 0 for joint in joints), MOST_POSES, "poses")
    require_in_proportion(len(values) * len(joints) * 7, file.text)
    if {joint.name.upper() for joint in joints}.issuperset(WRITTEN_NAMES):  # our own file needs no guessing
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
        if "\n" not in self._text[self._at :]:
            raise self._error("the file is cut short: it ends before its MOTION section")
        raise self._error(f"unexpected '{self._text[self._at : self._at + 40].split()[0]}' in the hierarchy")

    def _apply(self, found: re.Match[str], joints: list[_Joint], open_joints: list[int]) -> None:
        if found["end"] or found["joint"] is not None:
            if len(joints) == MOST_JOINTS:
                raise self._error(f"there are more joints than the limit of {MOST_JOINTS:,}")
            name = END_SITE if found["end"] else found["joint"].strip().strip('"')
            joints.append(_Joint(name, open_joints[-1] if open_joints else -1))
        elif found["open"] and joints:
            if len(open_joints) == DEEPEST_NESTING:
                raise self._error(f"joints are nested deeper than the limit of {DEEPEST_NESTING}")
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
                raise self._error(f"CHANNELS {found['count'][:40]} is followed by {len(channels)} known channels")
            joints[open_joints[-1]].columns = {name: self._width + i for i, name in enumerate(channels)}
            self._width += len(channels)

    def motion(self) -> tuple[float, Array]:
        """The seconds between frames, and frames x channels."""
        timing = _TIMING.match(self._text, self._at)
        if timing is None:
            raise self._error("MOTION must be followed by 'Frames:' and 'Frame Time:'")
        self._at = timing.end()
        frame_time = self._number(timing[2])
        if not SHORTEST_FRAME_TIME <= frame_time <= LONGEST_FRAME_TIME:
            span = f"from {SHORTEST_FRAME_TIME:g} to {LONGEST_FRAME_TIME}"
            raise self._error(f"the frame time must be a positive number of seconds, {span}, not {timing[2][:40]}")
        values, self.notes = read_rows(self._text, self._at, self._width, frame_time)
        mismatch = miscount(timing[1] or "", len(values))
        if MAY_BE_CUT_SHORT in self.notes and any(map(is_warning, mismatch)):  # which settles it
            values, self.notes[0] = values[:-1], CUT_SHORT
        if CUT_SHORT not in self.notes:
            self.notes += mismatch
        return frame_time, values

    def _number(self, word: str) -> float:
        try:
            return number_in(word)
        except FlowHubError as error:
            raise self._error(str(error)) from None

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
