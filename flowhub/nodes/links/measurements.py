"""The bone lengths that a root hands down, and which of a cell's people they belong to."""

from __future__ import annotations

import time
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import msgspec
import numpy as np

from flowhub import Frame
from flowhub.body import quaternions as q
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.protocols.links.messages import Bones, Lengths

# Metres by which the joints of one person may differ on average, between a cell and the merge above it.
_SAME_PERSON = 0.2
_LONGEST_BONE = 10.0


@dataclass(frozen=True)
class Measurements:
    ids: Array  # the root's
    positions: Array  # where these people are now, in the space of the cells
    skeletons: dict[int, Lengths]  # of those who have been measured
    generation: int

    @classmethod
    def of(cls, ids: Array, positions: Array, lengths: Array, generation: int) -> Measurements:
        """Those of whom most bones have a length count as measured."""
        rows = (2 * (lengths > 0).sum(axis=1) > JOINT_COUNT) & (lengths < _LONGEST_BONE).all(axis=1)
        skeletons = dict(zip(ids[rows].tolist(), map(tuple, lengths[rows].round(4).tolist()), strict=True))
        return cls(ids[rows], positions[rows], skeletons, generation)

    def for_cell(self, instance: int, scene: Frame | None, edition: int, generation: int) -> Bones:
        """Given what the cell sees, and the edition that it has."""
        wearers = self._match(scene) if scene and len(scene.ids) and len(self.ids) else {}
        skeletons = None if edition == self._edition else self.skeletons
        # It must change with either. The greater need not be the later, as a clock may be set back.
        return Bones(instance, wearers, generation ^ self.generation, self._edition, skeletons)

    @cached_property
    def _edition(self) -> int:
        return zlib.crc32(msgspec.msgpack.encode(sorted(self.skeletons.items())))

    def _match(self, scene: Frame) -> dict[int, int]:
        is_seen = scene.confidence[:, None] > 0
        distances = (q.length(scene.positions[:, None] - self.positions) * is_seen).sum(axis=2)
        distances = np.where(is_seen.any(axis=2), distances / np.maximum(is_seen.sum(axis=2), 1), np.inf)
        rows = distances.min(axis=1) < _SAME_PERSON
        return dict(zip(scene.ids[rows].tolist(), self.ids[distances.argmin(axis=1)[rows]].tolist(), strict=True))


NOBODY = Measurements(np.empty(0, np.int64), np.empty((0, JOINT_COUNT, 3)), {}, 0)


class Measurer(ABC):
    """A node from which the link_ins upstream of it learn what to hand down."""

    @abstractmethod
    def measurements(self) -> Measurements: ...


def new_generation() -> int:
    """By the clock, so that a root that has been restarted does not repeat one."""
    return time.time_ns()
