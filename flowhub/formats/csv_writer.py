"""Writing FlowHub's plain format."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.skeleton import JOINT_COUNT, Array, Joint
from flowhub.formats.batches import Batch, batches
from flowhub.formats.cells import cell_of
from flowhub.formats.decimals import fixed_point, padded, unpadded
from flowhub.formats.flowhub_csv import COLUMNS, RIGID

_DECIMALS = 6
_JOINT_CELLS = padded([f"{joint.name}," for joint in Joint])
_CONFIDENCE_CELLS = padded([f"{level}\n" for level in range(256)])


class CsvWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.notes: list[str] = []
        stream.write(f"{','.join(COLUMNS)}\n".encode())

    def write(self, frames: Sequence[Frame]) -> None:
        for batch in batches(frames):
            self._stream.write(b"".join(_text_of(batch)))
        self._stream.flush()

    def finish(self) -> None:
        self._stream.flush()


def _text_of(batch: Batch) -> Iterator[bytes]:
    times = [repr(round(frame.time, 9)) for frame, _ in batch]
    ids = batch.people["ids"].tolist()
    starts = [f"{time},{person}," for time, (_, rows) in zip(times, batch, strict=True) for person in ids[rows]]
    joint_rows = _joint_rows(starts, batch.people)
    for time, (frame, rows) in zip(times, batch, strict=True):
        yield unpadded(joint_rows[rows])
        if frame.rigid_bodies:
            yield _rigid_rows(time, frame.rigid_bodies)
        elif not ids[rows]:
            yield f"{time}{',' * (len(COLUMNS) - 1)}\n".encode()


def _joint_rows(starts: list[str], people: Array) -> Array:
    """People x joints x padded bytes."""
    poses = np.concatenate([people["positions"], people["rotations"]], axis=2)
    columns = (
        padded(starts)[:, None],
        _JOINT_CELLS,
        fixed_point(poses, _DECIMALS, ","),
        _CONFIDENCE_CELLS.take(people["confidence"], axis=0),
    )
    return np.dstack([np.broadcast_to(cells, (len(people), JOINT_COUNT, cells.shape[-1])) for cells in columns])


def _rigid_rows(time: str, bodies: RigidBodies) -> bytes:
    """Their names may need quoting."""
    text, poses = io.StringIO(), np.hstack([bodies.positions, bodies.rotations]).tolist()
    csv.writer(text, lineterminator="\n").writerows(
        [time, cell_of(name), RIGID, *(f"{value:z.{_DECIMALS}f}" for value in pose), level]
        for name, pose, level in zip(bodies.names, poses, bodies.confidence.tolist(), strict=True)
    )
    return text.getvalue().encode(errors="replace")
