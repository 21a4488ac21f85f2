"""Reading a take in any known format, told apart by content."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil

from flowhub import files
from flowhub.body.images import image_bytes
from flowhub.body.rig import space
from flowhub.body.rig.retarget import Overrides
from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats import bvh_reader, composition, flowhub_csv, kinect_csv, kinect_json, mcap_file, mmh, motive_csv
from flowhub.formats.building import TextFile
from flowhub.formats.clips import is_clip, open_clip
from flowhub.formats.cuts import CUT_SHORT, is_warning
from flowhub.formats.limits import require_plausible_time
from flowhub.formats.mcap_records import MAGIC


def _read_composition(file: TextFile, overrides: Overrides) -> Take:
    # These import SciPy, which is slow, and this module.
    from flowhub.formats.composition.composing import Composer
    from flowhub.formats.composition.document import Composition

    motion = Composer().compose(Composition(file.text, file.path))
    if not len(motion.times):
        raise FlowHubError("the composition has no clips")
    notes = ["unit, up and joints do nothing to a composition"] * (overrides != Overrides())
    return Take(motion.take(), notes=[*motion.notes, *notes])


_TEXT_FORMATS = (
    (composition.is_composition, _read_composition),
    (kinect_json.is_json, kinect_json.read),
    (mmh.is_mmh, mmh.read),
    (motive_csv.is_motive, motive_csv.read),
    (kinect_csv.is_kinect_csv, kinect_csv.read),
    (bvh_reader.has_root, bvh_reader.read),
    (flowhub_csv.is_flowhub_csv, flowhub_csv.read),
    (bvh_reader.is_bvh, bvh_reader.read),
)
_HEAD = 200_000  # bytes by which a format is told
# Seconds between frames. Beyond this, the times are more likely milliseconds.
_SLOWEST_STEP = 1.0
_KNOWN = (
    "BVH, FlowHub CSV or MCAP, Motive CSV, Azure Kinect CSV or JSON, MotionHub .mmh, a composition, "
    "a depth clip in MCAP or .npz"
)


def read_take(
    path: str | os.PathLike[str],
    *,
    unit: str | float = "auto",
    up: str = "auto",
    joints: Mapping[str, str] | None = None,
) -> Take:
    """Read a recording, with the file's own timestamps. The take's `notes` say what was guessed.

    `unit` is a name such as "cm", or metres per unit; `up` is an axis such as "z"; `joints` gives the
    file's name for any of FlowHub's joints. A clip gives `DepthFrame`s, all in memory.
    A composition gives the motion that it makes.
    """
    path = Path(path)
    overrides = overrides_of(unit, up, joints)
    if is_clip(path):
        return _read_clip(path, overrides)
    if start := files.peek(path, _HEAD + 1):  # so that a large file that is no take is not read
        with _naming(path):
            _text_reader(start)
    data = files.read_bytes(path)
    # A damaged file may hold any number. What overflows is not finite, and gets confidence 0.
    with _naming(path), np.errstate(over="ignore", invalid="ignore"):
        return _checked(_read(path, data, overrides))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except FlowHubError as error:
        raise FlowHubError(f"{path}: {error}") from error
    except MemoryError:
        raise FlowHubError(f"{path}: it does not fit in memory") from None


def overrides_of(unit: str | float, up: str, joints: Mapping[str, str] | None) -> Overrides:
    return Overrides(_metres_per_unit(unit), _up_axis(up), joints or {})


def _read_clip(path: Path, overrides: Overrides) -> Take:
    with closing(open_clip(path, overrides)) as clip:
        if (size := len(clip) * image_bytes(clip.read(0))) > psutil.virtual_memory().available:
            raise FlowHubError(f"{path}: its {size / 1e9:.1f} GB do not fit in memory; a player reads it from the disk")
        return Take(list(clip), notes=clip.notes)


def _read(path: Path, data: bytes, overrides: Overrides) -> Take:
    if (read := _text_reader(data)) is None:
        return mcap_file.read(data, overrides)
    take = read(TextFile(path, files.plain_text(data)), overrides)
    return Take(take, notes=[*take.notes, *_doubts_about_names(take, data)])


def _text_reader(data: bytes) -> Callable[[TextFile, Overrides], Take] | None:
    """None for MCAP. It needs only the head and one byte more."""
    if data.startswith(MAGIC):
        return None
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        raise FlowHubError("it is a single array; save a clip with np.savez(path, depth=..., intrinsics=...)")
    head = files.plain_text(data[:_HEAD])
    if not head.strip() and len(data) <= _HEAD:
        raise FlowHubError("the file is empty")
    for recognises, read in _TEXT_FORMATS:
        if recognises(head):
            return read
    if composition.is_graph(head):
        raise FlowHubError("it is a graph, not a take or a composition; `flowhub run` runs it")
    raise FlowHubError(f"not a take in a format that FlowHub reads ({_KNOWN})")


def _doubts_about_names(take: Take, data: bytes) -> list[str]:
    name = next((name for frame in take for name in frame.rigid_bodies.names if not name.isascii()), None)
    if name is None or (encoding := files.decode(data)[1]).startswith("utf"):
        return []
    return [f"guessed code page: {encoding}; if '{name[:40]}' is misspelt, save the file as UTF-8"]


def _checked(take: Take) -> Take:
    if not take:
        causes = [note.replace(CUT_SHORT, "the file is cut short") for note in take.notes if is_warning(note)]
        raise FlowHubError("; ".join(["the take has no frames", *causes]))
    require_plausible_time(float(np.abs(take.times).max()))
    steps = np.diff(np.unique(take.times))
    if len(steps) > 3 and (step := np.median(steps)) > _SLOWEST_STEP:
        return Take(take, notes=[*take.notes, f"its frames are {step:.3g} s apart: are its times in seconds?"])
    return take


def _metres_per_unit(unit: str | float) -> float | None:
    if unit == "auto":
        return None
    try:
        metres = space.UNITS.get(str(unit).lower()) or float(unit)
    except ValueError:
        metres = 0.0
    if not 0 < metres < 1e6:
        raise FlowHubError(f"unit must be one of {', '.join(space.UNITS)}, or metres per unit, not '{unit}'")
    return metres


def _up_axis(up: str) -> str | None:
    if up.lower() not in ("auto", *space.UP_AXES):
        raise FlowHubError(f"up must be one of {', '.join(space.UP_AXES)}, not '{up}'")
    return None if up.lower() == "auto" else up.lower()
