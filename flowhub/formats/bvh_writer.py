"""Writing BVH, which holds one person with fixed bone lengths at a fixed rate."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from itertools import compress
from typing import BinaryIO, NamedTuple

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.frame import Frame
from flowhub.body.skeleton import BONE_ENDS, PARENTS, T_OFFSETS, Array, Joint
from flowhub.formats.batches import Batch, batches
from flowhub.formats.decimals import fixed_point, unpadded

# The header needs the bone lengths and the rate, so this many seconds are measured before it is written.
_MEASURING_TIME = 1.0
# Across a gap of more frames than this, the last pose is held rather than blended into the next.
_LONGEST_BLEND = 4
_BLOCK, _ROWS_AT_ONCE = 2000, 100  # frames to solve, and to print
# A clock that jumps must not fill the disk: all gaps together are held for at most this many frames.
MOST_HELD_FRAMES = 500_000
# Seconds. A clock that goes back further has begun again.
_JITTER = 1.0
_SHORTEST_FRAME_TIME, _LONGEST_FRAME_TIME = 1e-3, 60.0

_CHILDREN = [[child for child in Joint if PARENTS[child] == joint] for joint in Joint]
# A BVH joint turns all its children as one, but the hips and the chest are not that rigid. As in CMU's
# rig, these children hang from links of no length, which swing on their own.
_LINKS = {
    Joint.SPINE: "LOWER_BACK",
    Joint.UPLEG_L: "PELVIS_L",
    Joint.UPLEG_R: "PELVIS_R",
    Joint.SHOULDER_L: "RIBS_L",
    Joint.SHOULDER_R: "RIBS_R",
}
WRITTEN_NAMES = (*Joint.__members__, *_LINKS.values())
_TURNS = "Zrotation Xrotation Yrotation"
_END_SITES = {
    Joint.HEAD: (0, 0.16, 0),
    Joint.HAND_L: (0.17, 0, 0),
    Joint.HAND_R: (-0.17, 0, 0),
    Joint.TOE_L: (0, 0, 0.06),
    Joint.TOE_R: (0, 0, 0.06),
}


class _Sample(NamedTuple):
    time: float
    pose: Array  # 21 x (position, rotation)


class BvhWriter:
    """Follows one person, and whoever is there once they have left."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.notes: list[str] = []
        self._person: int | None = None
        self._samples: list[_Sample] = []
        self._offsets: Array | None = None
        self._start = self._frame_time = 0.0
        self._skipped = 0.0  # seconds by which the frames' clock is ahead of the file's
        self._frames_to_hold = MOST_HELD_FRAMES
        self._count = self._count_position = 0

    def write(self, frames: Sequence[Frame]) -> None:
        for batch in batches(frames):
            self._collect(batch)
        if self._offsets is not None or (self._samples and self._span() >= _MEASURING_TIME):
            self._write_samples()

    def finish(self) -> None:
        if self._samples:
            self._write_samples(rounding=0.5)
        else:
            self._note("nobody was seen, so the BVH file has no frames")
            self._write_header(T_OFFSETS, 1 / 30)
        self._stream.flush()

    def _collect(self, batch: Batch) -> None:
        people = batch.people
        poses, ids = np.concatenate([people["positions"], people["rotations"]], axis=2), people["ids"].tolist()
        seen = (people["confidence"].any(axis=1) & np.isfinite(people["positions"]).all(axis=(1, 2))).tolist()
        for frame, rows in batch:
            if self._follow(frame, list(compress(ids[rows], seen[rows]))):
                self._sample(frame.time, poses[ids.index(self._person, rows.start)])

    def _follow(self, frame: Frame, ids: list[int]) -> bool:
        """Returns whether the person to follow is among those seen."""
        if frame.rigid_bodies:
            self._note("BVH holds no rigid bodies: they are left out")
        if len(ids) > 1 or frame.partial:
            self._note("BVH holds one person: the others are left out")
        if ids and (self._person is None or (self._person not in ids and not frame.partial)):
            self._person = ids[0]
        return self._person in ids

    def _sample(self, clock: float, pose: Array) -> None:
        latest = self._samples[-1].time if self._samples else -math.inf
        if clock - self._skipped < latest - _JITTER:
            step = self._frame_time or _measure_frame_time(np.array([sample.time for sample in self._samples]))
            self._skipped = clock - latest - step
            self._note("the clock begins again: the rest follows without a gap")
        if (time := clock - self._skipped) > latest:
            self._samples.append(_Sample(time, pose))

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _span(self) -> float:
        return self._samples[-1].time - self._samples[0].time

    def _write_samples(self, rounding: float = 1e-3) -> None:
        times = np.array([sample.time for sample in self._samples])
        poses = np.array([sample.pose for sample in self._samples])
        if self._offsets is None:
            self._start, self._offsets = times[0], _measure_offsets(poses)
            self._write_header(self._offsets, _measure_frame_time(times))
        times = self._without_endless_gaps(times)
        total = int((times[-1] - self._start) / self._frame_time + rounding) + 1
        while self._count < total:
            numbers = np.arange(self._count, min(total, self._count + _BLOCK))
            resampled = _resample(times, poses, self._start + numbers * self._frame_time, self._frame_time)
            self._write_rows(_channels(resampled, self._offsets))
            self._count += len(numbers)
        self._samples = [_Sample(float(times[-1]), poses[-1])]
        # Keeping the count true leaves a valid file behind a crash.
        self._stream.seek(self._count_position)
        self._stream.write(f"{self._count:<10}".encode())
        self._stream.seek(0, os.SEEK_END)
        self._stream.flush()

    def _write_rows(self, rows: Array) -> None:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            text = fixed_point(rows[start : start + _ROWS_AT_ONCE], 5, " ")
            text[:, -1] = ord("\n")
            self._stream.write(unpadded(text))

    def _without_endless_gaps(self, times: Array) -> Array:
        steps, closed = np.diff(times, prepend=times[0]), np.zeros(len(times))
        for row in np.flatnonzero(steps > _LONGEST_BLEND * self._frame_time):
            if steps[row] <= self._frames_to_hold * self._frame_time:
                self._frames_to_hold -= int(steps[row] / self._frame_time)
            else:
                closed[row] = steps[row] - self._frame_time
                self._note(f"gaps are held for at most {MOST_HELD_FRAMES:,} frames in all: longer ones are closed")
        self._skipped += float(closed.sum())
        return times - np.cumsum(closed)

    def _write_header(self, offsets: Array, frame_time: float) -> None:
        self._frame_time = frame_time
        self._stream.write("\n".join(["HIERARCHY", *_describe(Joint.HIPS, offsets), "MOTION", "Frames: "]).encode())
        self._count_position = self._stream.tell()
        self._stream.write(f"{0:<10}\nFrame Time: {frame_time:.9f}\n".encode())


def _measure_frame_time(times: Array) -> float:
    steps = np.diff(times)
    steps = steps[steps <= _LONGEST_FRAME_TIME]
    if not len(steps):
        return 1 / 30
    # The mean evens out jitter, once gaps are left out of it.
    usual = steps[steps <= 1.75 * np.percentile(steps, 75)].mean()
    return max(float(usual), _SHORTEST_FRAME_TIME)


def _measure_offsets(poses: Array) -> Array:
    parents = list(PARENTS[1:])
    bones = q.rotate(q.inverse(poses[:, parents, 3:]), poses[:, 1:, :3] - poses[:, parents, :3])
    directions = q.fallback(q.unit(np.median(bones, axis=0)), q.unit(T_OFFSETS[1:]))
    return np.vstack([np.zeros(3), directions * np.median(q.length(bones), axis=0)[:, None]])


def _resample(times: Array, poses: Array, wanted: Array, frame_time: float) -> Array:
    before = np.clip(np.searchsorted(times, wanted + frame_time * 1e-3, side="right") - 1, 0, None)
    after = np.minimum(before + 1, len(times) - 1)
    step = times[after] - times[before]
    blends = (step > 0) & (step <= _LONGEST_BLEND * frame_time)
    share = np.where(blends, (wanted - times[before]) / np.where(blends, step, 1), 0)[:, None, None]
    start, end = poses[before], poses[after]
    end[..., 3:] *= np.where(q.dot(start[..., 3:], end[..., 3:]) < 0, -1, 1)[..., None]
    blended = start + share * (end - start)
    blended[..., 3:] = q.fallback(q.unit(blended[..., 3:]), q.IDENTITY)
    return blended


def _channels(poses: Array, offsets: Array) -> Array:
    root = poses[:, Joint.HIPS, :3]
    return np.hstack([root, *map(q.to_euler_zxy, _turns(poses, offsets, Joint.HIPS, q.IDENTITY, root))])


def _turns(poses: Array, offsets: Array, joint: Joint, above: Array, start: Array) -> list[Array]:
    """Of a joint and all below it.

    Each bone is aimed from where the fixed lengths put it, so that their errors do not add up.
    """
    targets, turns = poses[..., :3], []
    if joint in _LINKS:
        link = q.aim(above, offsets[joint], targets[:, joint] - start)
        turns.append(q.multiply(q.inverse(above), link))
        above = link
    position, rotation = start + q.rotate(above, offsets[joint]), poses[:, joint, 3:]
    if joint in BONE_ENDS and (end := BONE_ENDS[joint]) not in _LINKS:
        rotation = q.aim(rotation, offsets[end], targets[:, end] - position)
    turns.append(q.multiply(q.inverse(above), rotation))
    return turns + [turn for child in _CHILDREN[joint] for turn in _turns(poses, offsets, child, rotation, position)]


def _describe(joint: Joint, offsets: Array) -> list[str]:
    children = [line for child in _CHILDREN[joint] for line in _describe(child, offsets)]
    if joint is Joint.HIPS:
        channels = f"CHANNELS 6 Xposition Yposition Zposition {_TURNS}"
        return _block(f"ROOT {joint.name}", [_offset_line(offsets[joint]), channels, *children])
    children = children or _block("End Site", [_offset_line(np.array(_END_SITES[joint]))])
    lines = _block(f"JOINT {joint.name}", [_offset_line(offsets[joint]), f"CHANNELS 3 {_TURNS}", *children])
    if joint in _LINKS:
        return _block(f"JOINT {_LINKS[joint]}", [_offset_line(np.zeros(3)), f"CHANNELS 3 {_TURNS}", *lines])
    return lines


def _block(title: str, lines: list[str]) -> list[str]:
    return [title, "{", *(f"\t{line}" for line in lines), "}"]


def _offset_line(offset: Array) -> str:
    return "OFFSET " + " ".join(f"{value:z.6f}" for value in offset.astype(float))
