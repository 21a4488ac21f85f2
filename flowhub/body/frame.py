"""The frame: what one tracker, or one node, sees at one moment."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from flowhub.body import poses, quaternions
from flowhub.body.skeleton import JOINT_COUNT, Array, Confidence


def frozen(values: ArrayLike, dtype: DTypeLike, shape: tuple[int, ...], name: str) -> Array:
    """A read-only copy of exactly this shape. Kernels rely on it, for they check no bounds."""
    array = np.array(values, dtype, order="C")
    if array.shape != shape:
        try:
            array = np.array(np.broadcast_to(array, shape), order="C")
        except ValueError:
            raise ValueError(f"{name} must have the shape {shape}, not {array.shape}") from None
    array.setflags(False)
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
        positions = frozen(positions, np.float64, (count, 3), "positions")
        rotations = poses.normalised(frozen(rotations, np.float64, (count, 4), "rotations"))
        usable = poses.usable_positions(positions) & np.isfinite(rotations[:, 0])
        confidence = np.clip(frozen(confidence, np.int64, (count,), "confidence"), 0, 3) * usable
        positions = np.where(usable[:, None], positions, 0.0)
        rotations = np.where(usable[:, None], rotations, quaternions.IDENTITY)
        self._positions = frozen(positions, np.float64, (count, 3), "positions")
        self._rotations = frozen(rotations, np.float64, (count, 4), "rotations")
        self._confidence = frozen(confidence, np.uint8, (count,), "confidence")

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
            new._positions = frozen(positions, np.float64, (count, 3), "positions")
        if rotations is not None:
            new._rotations = frozen(rotations, np.float64, (count, 4), "rotations")
        if confidence is not None:
            new._confidence = frozen(confidence, np.uint8, (count,), "confidence")
        return new

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"RigidBodies({self._names})"


NO_RIGID_BODIES = RigidBodies()


class Frame:
    """Any number of people and rigid bodies at one moment. It never changes, so nodes can share it.

    `Frame(time)` is the empty frame: "I am alive and see nobody". Given `positions` of people x 21 x 3,
    everything else has a default: rotations derived from them, ids from 1, high confidence, weight 1.
    Joints with NaN, infinity or a zero quaternion get confidence 0. Arrays are copied and broadcast.
    """

    __slots__ = (
        "_arrival",
        "_confidence",
        "_ids",
        "_partial",
        "_positions",
        "_postures",
        "_rigid_bodies",
        "_rotations",
        "_time",
        "_weights",
    )

    def __init__(
        self,
        time: float = 0.0,
        *,
        positions: ArrayLike | None = None,
        rotations: ArrayLike | None = None,
        confidence: ArrayLike = Confidence.HIGH,
        weights: ArrayLike = 1.0,
        ids: ArrayLike | None = None,
        postures: ArrayLike = 0,
        rigid_bodies: RigidBodies = NO_RIGID_BODIES,
        partial: bool = False,
        arrival: float = math.nan,
    ) -> None:
        positions = np.empty((0, JOINT_COUNT, 3)) if positions is None else np.asarray(positions, np.float64)
        if positions.shape[1:] != (JOINT_COUNT, 3):
            raise ValueError(f"positions must have the shape (people, 21, 3), not {positions.shape}")
        people = len(positions)
        joints = (people, JOINT_COUNT)
        derive = rotations is None
        rotations = frozen(
            math.nan if rotations is None else rotations, np.float64, (*joints, 4), "rotations"
        )
        confidence = frozen(confidence, np.int64, joints, "confidence")
        if people:
            positions, rotations, confidence = poses.complete(positions, rotations, confidence, derive)
        self._time = float(time)
        self._arrival = float(arrival)
        self._ids = frozen(np.arange(1, people + 1) if ids is None else ids, np.int64, (people,), "ids")
        self._positions = frozen(positions, np.float64, (*joints, 3), "positions")
        self._rotations = frozen(rotations, np.float64, (*joints, 4), "rotations")
        self._confidence = frozen(confidence, np.uint8, joints, "confidence")
        self._weights = frozen(weights, np.float64, joints, "weights")
        self._postures = frozen(postures, np.uint8, (people,), "postures")
        self._rigid_bodies = rigid_bodies
        self._partial = bool(partial)

    @property
    def time(self) -> float:
        """The moment that the poses describe, in seconds on the tracker's own clock."""
        return self._time

    @property
    def arrival(self) -> float:
        """When the frame entered the graph, on the clock of `Node.now`. NaN until it is emitted."""
        return self._arrival

    @property
    def ids(self) -> Array:
        """One integer for each person."""
        return self._ids

    @property
    def positions(self) -> Array:
        """People x 21 x 3, global, in metres."""
        return self._positions

    @property
    def rotations(self) -> Array:
        """People x 21 x 4, global, as x, y, z, w."""
        return self._rotations

    @property
    def confidence(self) -> Array:
        """People x 21 values of `Confidence`."""
        return self._confidence

    @property
    def weights(self) -> Array:
        """People x 21: how many sensors stand behind each joint."""
        return self._weights

    @property
    def postures(self) -> Array:
        """One `Posture` for each person."""
        return self._postures

    @property
    def rigid_bodies(self) -> RigidBodies:
        return self._rigid_bodies

    @property
    def partial(self) -> bool:
        """Whether the tracker sees more people, who come in frames of their own.

        Someone who is missing from a partial frame has not left.
        """
        return self._partial

    def replace(
        self,
        *,
        time: float | None = None,
        arrival: float | None = None,
        ids: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        rotations: ArrayLike | None = None,
        confidence: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        postures: ArrayLike | None = None,
        rigid_bodies: RigidBodies | None = None,
        partial: bool | None = None,
    ) -> Frame:
        """A frame of the same people with the given fields exchanged. Shapes are checked, values are not."""
        return assemble(
            self._time if time is None else float(time),
            self._arrival if arrival is None else float(arrival),
            self._ids if ids is None else frozen(ids, np.int64, self._ids.shape, "ids"),
            self._positions if positions is None else _like(self._positions, positions, "positions"),
            self._rotations if rotations is None else _like(self._rotations, rotations, "rotations"),
            self._confidence if confidence is None else _like(self._confidence, confidence, "confidence"),
            self._weights if weights is None else _like(self._weights, weights, "weights"),
            self._postures if postures is None else _like(self._postures, postures, "postures"),
            self._rigid_bodies if rigid_bodies is None else rigid_bodies,
            self._partial if partial is None else bool(partial),
        )

    def select(self, people: ArrayLike) -> Frame:
        """A frame with only some of the people, chosen by a mask or by row numbers."""
        chosen = np.atleast_1d(people)
        rows = np.arange(len(self._ids))[chosen if chosen.size else slice(0)]
        return _with_people(self, [array[rows] for array in _people(self)])

    def __repr__(self) -> str:
        return (
            f"Frame(time={self._time:g}, ids={self._ids.tolist()}, rigid_bodies={self._rigid_bodies.names})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays would be writable.
        return _restore, (self._time, self._arrival, _people(self), self._rigid_bodies, self._partial)


def assemble(
    time: float,
    arrival: float,
    ids: Array,
    positions: Array,
    rotations: Array,
    confidence: Array,
    weights: Array,
    postures: Array,
    rigid_bodies: RigidBodies,
    partial: bool,
) -> Frame:
    """A frame without copies or checks, for codecs whose arrays are already clean, typed and read-only."""
    frame = object.__new__(Frame)
    frame._time = time
    frame._arrival = arrival
    frame._ids = ids
    frame._positions = positions
    frame._rotations = rotations
    frame._confidence = confidence
    frame._weights = weights
    frame._postures = postures
    frame._rigid_bodies = rigid_bodies
    frame._partial = partial
    return frame


def join(frames: list[Frame]) -> Frame:
    """The last of `frames`, with the people of them all."""
    if len(frames) == 1:
        return frames[0]
    return _with_people(
        frames[-1], [np.concatenate(parts) for parts in zip(*map(_people, frames), strict=True)]
    )


def _like(old: Array, values: ArrayLike, name: str) -> Array:
    return frozen(values, old.dtype, old.shape, name)


def _people(frame: Frame) -> list[Array]:
    return [frame.ids, frame.positions, frame.rotations, frame.confidence, frame.weights, frame.postures]


def _with_people(frame: Frame, people: list[Array]) -> Frame:
    return _restore(frame.time, frame.arrival, people, frame.rigid_bodies, frame.partial)


def _restore(time: float, arrival: float, people: list[Array], bodies: RigidBodies, partial: bool) -> Frame:
    for array in people:
        array.setflags(write=False)
    ids, positions, rotations, confidence, weights, postures = people
    return assemble(time, arrival, ids, positions, rotations, confidence, weights, postures, bodies, partial)
