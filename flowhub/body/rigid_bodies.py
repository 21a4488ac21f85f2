"""Named things that have one pose each: props and cameras."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from flowhub.body import poses, quaternions
from flowhub.body.records import fill
from flowhub.body.skeleton import Array, Confidence


def _frozen(values: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...], name: str) -> Array:
    """A read-only copy of exactly this shape."""
    array = np.empty(shape, dtype)
    fill(array, values, name)
    array.setflags(write=False)
    return array


class RigidBodies:
    """Named props and cameras, as read-only arrays with one row for each name.

    A body with an unusable position or rotation gets confidence 0.
    """

    __slots__ = ("_confidence", "_names", "_positions", "_rotations")

    def __init__(
        self,
        names: Iterable[str] = (),
        *,
        positions: ArrayLike = 0.0,
        rotations: ArrayLike = quaternions.IDENTITY,
        confidence: ArrayLike = Confidence.HIGH,
    ) -> None:
        self._names = tuple(names)
        count = len(self._names)
        positions = _frozen(positions, np.float64, (count, 3), "positions")
        rotations = poses.normalised(_frozen(rotations, np.float64, (count, 4), "rotations"))
        usable = poses.usable_positions(positions) & np.isfinite(rotations[:, 0])
        confidence = np.clip(_frozen(confidence, np.int64, (count,), "confidence"), 0, 3) * usable
        positions = np.where(usable[:, None], positions, 0.0)
        rotations = np.where(usable[:, None], rotations, quaternions.IDENTITY)
        self._positions = _frozen(positions, np.float64, (count, 3), "positions")
        self._rotations = _frozen(rotations, np.float64, (count, 4), "rotations")
        self._confidence = _frozen(confidence, np.uint8, (count,), "confidence")

    @property
    def names(self) -> tuple[str, ...]:
        return self._names

    @property
    def positions(self) -> Array:
        """Bodies x 3, in metres."""
        return self._positions

    @property
    def rotations(self) -> Array:
        """Bodies x 4."""
        return self._rotations

    @property
    def confidence(self) -> Array:
        """One `Confidence` for each body."""
        return self._confidence

    def replace(
        self,
        *,
        positions: ArrayLike | None = None,
        rotations: ArrayLike | None = None,
        confidence: ArrayLike | None = None,
    ) -> RigidBodies:
        """The same bodies with the given arrays exchanged. Shapes are checked, values are not."""
        new, count = object.__new__(RigidBodies), len(self._names)
        new._names, new._positions = self._names, self._positions
        new._rotations, new._confidence = self._rotations, self._confidence
        if positions is not None:
            new._positions = _frozen(positions, np.float64, (count, 3), "positions")
        if rotations is not None:
            new._rotations = _frozen(rotations, np.float64, (count, 4), "rotations")
        if confidence is not None:
            new._confidence = _frozen(confidence, np.uint8, (count,), "confidence")
        return new

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, as unpickled arrays would be writable.
        arrays = {"positions": self._positions, "rotations": self._rotations, "confidence": self._confidence}
        return partial(RigidBodies, **arrays), (self._names,)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"RigidBodies({self._names})"


NO_RIGID_BODIES = RigidBodies()
