"""One tracker's take, prepared once however many others it is calibrated against."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.frame import Frame
from flowhub.body.skeleton import PARENTS, T_OFFSETS
from flowhub.solvers.calibration.motion import Motion
from flowhub.solvers.calibration.placement import UndeterminedError
from flowhub.solvers.sightings import Sightings, longest_run, median


class View:
    """What one tracker saw, under the name that messages give it."""

    def __init__(self, name: str, frames: Sequence[Frame]) -> None:
        self.name, self.frames = name, longest_run(frames)

    @cached_property
    def people(self) -> Motion:
        return Motion.of(Sightings.of_people(self.frames, guesses=False))

    @cached_property
    def rigid_bodies(self) -> Motion:
        return Motion.of(Sightings.of_rigid_bodies(self.frames))

    @cached_property
    def stature(self) -> float:
        """People's size over the T-pose's, or NaN if no bone is seen."""
        poses = Sightings.of_people(self.frames[:: len(self.frames) // 300 + 1]).positions
        bones = q.length(poses[:, 1:] - poses[:, PARENTS[1:]])
        lengths = median(np.where(bones > 0, bones, np.nan), 0) if len(bones) else np.full(len(PARENTS) - 1, np.nan)
        seen = np.isfinite(lengths)
        return float(lengths[seen].sum() / q.length(T_OFFSETS[1:])[seen].sum()) if seen.any() else math.nan

    def require_usable(self) -> None:
        """Raises for faults that would otherwise look as if nobody was there."""
        if len(self.frames) > 30 and self.frames[0].time == self.frames[-1].time:
            raise UndeterminedError(f"clock stands still: all frames of {self.name} have one time. Check its source")
        if self.stature < 1 / 4 or self.stature > 4:
            raise UndeterminedError(
                f"wrong unit: people in {self.name} are {self.stature:.3g} times life size. Correct that with a "
                "player's unit, a transform's scale or `flowhub convert --unit`"
            )
