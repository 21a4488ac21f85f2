"""Reading a plain .npz clip: `depth`, `intrinsics`, and optionally `time` and `color`."""

from __future__ import annotations

import math
import os
from pathlib import PurePosixPath
from typing import BinaryIO

import numpy as np

from flowhub.body.depth_frame import DepthFrame
from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError, count, some
from flowhub.formats.clips import npz_guesses as guess
from flowhub.formats.clips.clip import NO_FRAMES, Clip
from flowhub.formats.clips.npy_arrays import StoredArray
from flowhub.formats.clips.npz_writer import COMMENT
from flowhub.formats.clips.zip_members import members_of
from flowhub.formats.cuts import CUT_SHORT
from flowhub.formats.limits import MOST_PIXELS, MOST_POSES, require_at_most

_SPELLINGS = {
    "depth": ("depth", "depths"),
    "intrinsics": ("intrinsics", "intrinsic", "k", "camera_matrix"),
    "time": ("time", "times", "timestamp", "timestamps"),
    "color": ("color", "colors", "colour", "colours", "rgb"),
}
_MOST_BLANK_FRAMES = 3000  # that are passed over, to find values from which to guess
_FARTHEST = np.iinfo(np.uint16).max


class NpzClip(Clip):
    def __init__(self, file: BinaryIO, metres_per_unit: float | None) -> None:
        super().__init__(file)
        members, self._is_whole = members_of(file)
        self._members = {PurePosixPath(name).stem: each for name, each in members.items() if name.endswith(".npy")}
        self._names = list(self._members)
        if not self._is_whole:
            self.notes.append(CUT_SHORT)
        self._depth = self._required("depth")
        self._claimed, self._shape = _frames_and_shape(self._depth)
        require_at_most(math.prod(self._shape), MOST_PIXELS, "pixels in an image")
        if not (frames := self._depth.frames_held(self._shape)):
            raise FlowHubError(f"{NO_FRAMES}, as it is cut short")
        require_at_most(frames, MOST_POSES, "frames")
        self._lenses = guess.lenses_of(self._required("intrinsics"), self._claimed, self.notes)
        self.times = self._read_times(frames)
        self._depth_scale = 1000 * metres_per_unit if metres_per_unit else self._guess_depth_scale()
        self._color, self._color_frames = self._optional("color"), 0
        if self._color:
            self._study_color(self._color)
        self._check_centre()
        self.read(0)
        if self._members:
            self.notes.append(f"not used: {some(list(self._members))}")

    def _read(self, index: int) -> DepthFrame:
        color = None
        if self._color and index < self._color_frames:
            color = self._color.frame(index, self._color_shape)
            color = color[..., :3] if color.shape[2] > 1 else color.repeat(3, axis=2)
            if color.dtype != np.uint8:
                color = np.rint(np.nan_to_num(_scaled(color, self._color_scale)).clip(0, 255)).astype(np.uint8)
        depth = self._depth.frame(index, self._shape)
        if depth.dtype != np.uint16 or self._depth_scale != 1:
            depth = np.rint(_scaled(depth, self._depth_scale))
            depth = np.where((depth > 0) & (depth <= _FARTHEST), depth, 0).astype(np.uint16)
        for array in filter(None, (self._depth, self._color)):
            if array.fails_checksum and (note := f"'{array.name}' is damaged somewhere") not in self.notes:
                self.notes.append(note)
        lens = self._lenses[index % len(self._lenses)]
        return DepthFrame(self.times[index], depth=depth, color=color, intrinsics=lens)

    def _find(self, key: str) -> StoredArray | None:
        names = [key, *(name for spelling in _SPELLINGS[key] for name in self._members if name.lower() == spelling)]
        if (name := next((name for name in names if name in self._members), None)) is None:
            return None
        if name != key:
            self.notes.append(f"'{name}' is taken for '{key}'")
        return StoredArray(name, self._members.pop(name))

    def _required(self, key: str) -> StoredArray:
        if (array := self._find(key)) is None:
            if not self._is_whole:
                raise FlowHubError(f"it is cut short before '{key}'")
            raise FlowHubError(f"it has no '{key}'; its arrays are: {some(self._names, 10) or 'none'}")
        array.require_numbers()
        return array

    def _optional(self, key: str, kinds: str = "uif") -> StoredArray | None:
        try:
            array = self._find(key)
        except FlowHubError:
            if self._is_whole:
                raise
            return None
        if array is None or array.is_nothing:
            return None
        array.require_numbers(kinds)
        return array

    def _read_times(self, frames: int) -> Array:
        time = self._optional("time", "uifmM")
        if time is None or time.is_torn:
            self.notes.append(f"without 'time', it plays at {guess.RATE} Hz")
            return np.arange(frames) / guess.RATE
        if [length for length in time.shape if length != 1] != [self._claimed] * (self._claimed != 1):
            raise self._mismatch(time, "one number for each frame")
        self._file.seek(-len(COMMENT), os.SEEK_END)
        is_ours = self._file.read() == COMMENT
        return guess.seconds_of(time.whole().ravel()[:frames], self.notes, may_guess=not is_ours)

    def _guess_depth_scale(self) -> float:
        if self._depth.dtype.kind == "f":
            image = self._first_with_values(self._depth, self._shape, len(self))
            return guess.millimetres_per_unit(image[_is_value(image)], self.notes)
        if self._depth.dtype.name != "uint16":
            self.notes.append(f"'depth' is {self._depth.dtype.name}, and taken for millimetres (see unit)")
        return 1.0

    def _study_color(self, color: StoredArray) -> None:
        leading = [(self._claimed,), ()] if self._claimed == 1 else [(self._claimed,)]
        layouts = {(*lead, *self._shape, *tail): tail for lead in leading for tail in ((), (1,), (3,), (4,))}
        if color.shape not in layouts:
            raise self._mismatch(color, "red, green and blue for each depth pixel")
        (channels,) = layouts[color.shape] or (1,)
        if channels != 3:
            self.notes.append("'color' is grey" if channels == 1 else "the alpha of 'color' is left out")
        self._color_shape = (*self._shape, channels)
        self._color_frames = color.frames_held(self._color_shape)
        if color.dtype != np.uint8:
            image = self._first_with_values(color, self._color_shape, self._color_frames)
            self._color_scale = guess.levels_per_unit(image[..., :3], self.notes)

    def _check_centre(self) -> None:
        """Intrinsics of another resolution, or axes in another order, would bend the scene without a word."""
        (height, width), (cx, cy) = self._shape, self._lenses[0, 2:]
        if max(abs((cx + 0.5) / width - 0.5), abs((cy + 0.5) / height - 0.5)) > 0.25:
            images = f"{count(self._claimed, 'image')} of {width} x {height}"
            self.notes.append(f"cx, cy = {cx:g}, {cy:g} is far from the middle of its {images}")

    def _mismatch(self, array: StoredArray, wanted: str) -> FlowHubError:
        shapes = f"its shape is {array.shape}, and that of '{self._depth.name}' {self._depth.shape}"
        return FlowHubError(f"'{array.name}' must have {wanted}, but {shapes}")

    @staticmethod
    def _first_with_values(array: StoredArray, shape: tuple[int, ...], frames: int) -> Array:
        images = (array.frame(index, shape) for index in range(min(frames, _MOST_BLANK_FRAMES)))
        return next((image for image in images if _is_value(image).any()), np.zeros(shape, array.dtype))


def _frames_and_shape(depth: StoredArray) -> tuple[int, tuple[int, ...]]:
    if depth.is_nothing:
        raise FlowHubError(NO_FRAMES)
    match depth.shape:
        case (height, width):
            return 1, (height, width)
        case (frames, height, width) | (frames, height, width, 1) | (frames, 1, height, width):
            return frames, (height, width)
    raise FlowHubError(f"'{depth.name}' must be frames x height x width, not of shape {depth.shape}")


def _is_value(image: Array) -> Array:
    return np.isfinite(image) & (image > 0)


def _scaled(image: Array, factor: float) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        return image.astype(np.float64) * factor
