"""Writing FlowHub's plain format."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.skeleton import Array, Joint
from flowhub.formats.cells import cell_of
from flowhub.formats.flowhub_csv import COLUMNS, RIGID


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
            rows.append([time, cell_of(name), RIGID, *pose])
    return rows or [[time, *[""] * (len(COLUMNS) - 1)]]


def _pose_cells(positions: Array, rotations: Array, confidence: Array) -> list[list[object]]:
    values = np.hstack([positions, rotations]).tolist()
    return [
        [*(f"{value:z.6f}" for value in pose), level] for pose, level in zip(values, confidence.tolist(), strict=True)
    ]
