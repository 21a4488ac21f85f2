"""Clips: recordings of depth images, which are too large to be held in memory."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from flowhub.body.rig.retarget import Overrides
from flowhub.errors import FlowHubError, reason
from flowhub.formats.clips.clip import Clip
from flowhub.formats.clips.mcap_clip import McapClip, is_mcap_clip
from flowhub.formats.clips.npz_clip import NpzClip
from flowhub.formats.clips.zip_members import is_npz
from flowhub.formats.limits import require_plausible_time


def is_clip(path: Path) -> bool:
    """By the start of the file. One that cannot be read is none."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            return is_npz(file, path.suffix) or is_mcap_clip(file)
    except OSError:
        return False


def open_clip(path: Path, overrides: Overrides) -> Clip:
    """A file for which `is_clip` holds. The caller closes it."""
    try:
        with ExitStack() as on_failure:
            file = on_failure.enter_context(path.open("rb"))
            clip = NpzClip(file, overrides.unit) if is_npz(file, path.suffix) else McapClip(file)
            require_plausible_time(float(abs(clip.times).max()))
            on_failure.pop_all()
    except OSError as error:
        raise FlowHubError(f"{path}: cannot be read: {reason(error)}") from error
    except FlowHubError as error:
        raise FlowHubError(f"{path}: {error}") from error
    if overrides.unit and isinstance(clip, McapClip):
        clip.notes.append("unit does nothing, as this clip is in millimetres")
    if overrides.up or overrides.joints:
        clip.notes.append("up and joints do nothing to a clip: turn the camera with a transform")
    return clip
