"""One camera's background, over time."""

from __future__ import annotations

import math
from importlib import import_module

import numpy as np

from flowhub.body.compiling import warm
from flowhub.body.skeleton import Array
from flowhub.solvers.depth.background.blobs import SPECK, Blobs, connect
from flowhub.solvers.depth.background.carving import carve
from flowhub.solvers.depth.background.grid import Grid, mark_flat
from flowhub.solvers.depth.background.room import Room
from flowhub.solvers.depth.background.watcher import Watcher

# Counts of images.
_LESSON = 30
_SURVEY_PERIOD = 60
_MOVED = 5  # that contradict the room, before the camera is taken to have moved

# Without a plane, an image that has no more than this shows only people.
_MOST_BARE_SHARE, _MOST_BARE_AREA = 0.5, 6.0
_BEYOND = 100.0  # metres: further than an image can hold, and within the range of its floats


class Remover:
    """Clears all but people from the images of one camera.

    Attributes:
        is_learnt: Whether it goes by images of the empty room.
        is_bare: Whether the last image had no background to remove.
        has_lost_room: Whether it had to give up a learnt room, because the view changed.
    """

    def __init__(self) -> None:
        warm(mark_flat, connect, carve)
        import_module("scipy.spatial")  # neither at the start of every graph, nor at the first image
        self._start_afresh(Grid((1, 1), (1.0, 1.0, 0.0, 0.0)))
        self.forget()

    @property
    def progress(self) -> float | None:
        """Of learning the room, from 0 to 1."""
        return None if self._lesson is None else len(self._lesson) / _LESSON

    def learn(self) -> None:
        """Take the next images to be of the empty room."""
        self._lesson: list[Array] | None = []

    def forget(self) -> None:
        self._lesson, self.is_learnt, self.is_bare, self.has_lost_room = None, False, False, False
        self._start_afresh(self._grid)

    def apply(
        self, image: Array, intrinsics: tuple[float, float, float, float], near: float = 0.0, far: float = math.inf
    ) -> Array:
        """The image with 0 for the background, and for all that is not between `near` and `far` metres."""
        if not image.size:
            return image
        if self._grid.lens != (image.shape, intrinsics):
            self._on_new_view(Grid(image.shape, intrinsics))
        grid, depth = self._grid, np.multiply(image, np.float32(0.001), order="C")
        cells = grid.cells(depth).copy()
        self._study(image)
        room = self._room_for(cells)
        # The limits come last, so that they cut no person down to something that is not shaped like one.
        kept = np.multiply(image, (depth >= min(near, _BEYOND)) & (depth <= min(far, _BEYOND)), order="C")
        self.is_bare = not (self.is_learnt or room.reference.any()) and self._could_be_bare(cells)
        if not self.is_bare:
            carve(depth, room.front, room.back, cells * self._people(cells, room), grid.stride, kept)
        return np.asarray(kept)

    def _start_afresh(self, grid: Grid) -> None:
        self._grid, self._watcher = grid, Watcher(grid)
        self._room: Room | None = None
        self._age = self._contradictions = self._surveyed_cells = 0

    def _on_new_view(self, grid: Grid) -> None:
        self.has_lost_room |= self.is_learnt
        self.is_learnt = False
        self._start_afresh(grid)
        if self._lesson:
            self.learn()

    def _study(self, image: Array) -> None:
        if self._lesson is None:
            return
        self._lesson.append(image)
        if len(self._lesson) == _LESSON:
            self._room = Room.of_empty(self._grid, self._lesson)
            self._lesson, self.is_learnt, self.has_lost_room = None, True, False

    def _room_for(self, cells: Array) -> Room:
        is_contradicted = self._room is not None and self._room.is_contradicted(self._grid, cells)
        self._contradictions = self._contradictions + 1 if is_contradicted else 0
        if self._contradictions >= _MOVED:
            self._on_new_view(self._grid)
        self._age += 1
        seen = np.count_nonzero(cells)
        is_due = (self._age >= _SURVEY_PERIOD and not is_contradicted) or seen > 1.5 * self._surveyed_cells
        if self._room is None or (is_due and not self.is_learnt):
            self._room, self._age, self._surveyed_cells = Room.of_planes(self._grid, cells), 0, int(seen)
        return self._room

    def _could_be_bare(self, cells: Array) -> bool:
        return bool(np.mean(cells > 0) < _MOST_BARE_SHARE and self._grid.areas(cells).sum() < _MOST_BARE_AREA)

    def _people(self, cells: Array, room: Room) -> Array:
        if not self.is_learnt:
            return self._watcher.people(cells, room)
        standing = room.without(self._grid, cells)
        blobs = Blobs(self._grid, standing)
        return blobs.image(blobs.with_limbs(blobs.solid_areas(standing > 0) > SPECK))
