"""Making sense of the units and layouts in which people save clips. Each guess adds a note."""

from __future__ import annotations

import numpy as np

from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError
from flowhub.formats.clips.npy_arrays import StoredArray

RATE = 30  # Hz, of a clip without times

# A unit, how many make a second, and the steps between frames that give it away. The first that fits counts.
_TIME_UNITS = (
    ("milliseconds", 1e3, 8, 2e3),
    ("ticks of 100 ns", 1e7, 3.2e5, 3.5e5),  # a Kinect v2's
    ("microseconds", 1e6, 4e3, 2e6),
    ("nanoseconds", 1e9, 4e6, 2e9),
)
# No depth camera's usual distance is below 100 mm or beyond 30 m.
_MOST_METRES, _LEAST_MILLIMETRES = 30, 100


def seconds_of(times: Array, notes: list[str], *, may_guess: bool) -> Array:
    if times.dtype.kind in "mM":
        times, may_guess = (times - np.zeros((), times.dtype)) / np.timedelta64(1, "s"), False
    times = times.astype(np.float64)
    if not (is_usable := np.abs(times) < 1e30).all():
        raise FlowHubError(f"'time' is {times[~is_usable][0]} for frame {np.argmin(is_usable) + 1}")
    steps = np.diff(times)
    if not (may_guess and len(steps)):
        return times
    if not (steps > 0).any():
        notes.append(f"'time' never advances, so it plays at {RATE} Hz")
        return np.arange(len(times)) / RATE
    if (steps < 0).any():
        notes.append(f"'time' goes backwards at frame {np.argmax(steps < 0) + 2}")
    usual = np.median(steps[steps > 0])
    for unit, per_second, least, most in _TIME_UNITS:
        if least <= usual < most:
            notes.append(f"'time' is taken for {unit}")
            return times / per_second
    return times


def millimetres_per_unit(distances: Array, notes: list[str]) -> float:
    """Of floating-point depths, given some that are above 0."""
    usual = float(np.median(distances.astype(np.float64))) if distances.size else _LEAST_MILLIMETRES
    if _MOST_METRES < usual < _LEAST_MILLIMETRES:
        raise FlowHubError(f"'depth' is around {usual:.0f}, which fits neither metres nor millimetres: set unit")
    notes.append(f"'depth' is taken for {'metres' if usual <= _MOST_METRES else 'millimetres'} (see unit)")
    return 1000.0 if usual <= _MOST_METRES else 1.0


def lenses_of(intrinsics: StoredArray, frames: int, notes: list[str]) -> Array:
    """Rows of fx, fy, cx, cy: one, or one for each frame."""
    shape, matrix_shapes = tuple(length for length in intrinsics.shape if length != 1), ((9,), (3, 3), (frames, 3, 3))
    if shape not in (*matrix_shapes, (4,), (frames, 4)):
        raise FlowHubError(f"'intrinsics' must be fx, fy, cx, cy or a 3 x 3 matrix, not of shape {intrinsics.shape}")
    values = intrinsics.whole().astype(np.float64)
    if shape in matrix_shapes:
        matrices = values.reshape(-1, 3, 3)
        if matrices[:, 2, :2].any():  # as MATLAB has it
            matrices = matrices.transpose(0, 2, 1)
        if not (matrices[:, 2] == (0, 0, 1)).all():
            raise FlowHubError(f"'intrinsics' is no camera matrix: {matrices[0].tolist()}")
        notes.append("'intrinsics' is taken for a camera matrix")
        values = matrices[:, (0, 1, 0, 1), (0, 1, 2, 2)]
    lenses = values.reshape(-1, 4)
    if not (is_usable := np.isfinite(lenses).all(axis=1) & (lenses[:, :2] > 0).all(axis=1)).all():
        wrong = lenses[~is_usable][0].tolist()
        raise FlowHubError(f"'intrinsics' must be fx, fy, cx, cy with fx and fy above 0, not {wrong}")
    return lenses


def levels_per_unit(color: Array, notes: list[str]) -> float:
    """Of colours that are not uint8, given an image that is not black."""
    brightest = float(np.nan_to_num(color, posinf=0).max(initial=0))
    full = 1 if color.dtype.kind == "f" and brightest < 2 else 65535 if brightest >= 256 else 255
    notes.append(f"'color' is taken to run from 0 to {full}")
    return 255 / full
