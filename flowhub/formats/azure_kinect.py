"""What the Azure Kinect's two formats share: from the camera's skeletons to a take."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.rig.kinect import CORRECTIONS, FROM_CAMERA, METRES
from flowhub.body.rig.retarget import Overrides, RigMotion, retarget
from flowhub.body.skeleton import Array, Confidence
from flowhub.body.take import Take
from flowhub.formats.building import NOBODY, People, build_frames
from flowhub.formats.limits import MOST_JOINTS, require_at_most


def take_of(
    microseconds: Array,
    frame_numbers: Array,
    ids: Array,
    raw: RigMotion,
    overrides: Overrides,
    notes: list[str],
) -> Take:
    if not len(ids):
        return Take(build_frames(microseconds / 1e6, NOBODY), notes=notes)
    require_at_most(len(raw.names), MOST_JOINTS, "joints")
    motion = replace(
        raw,
        positions=q.rotate(FROM_CAMERA, raw.positions),
        rotations=None if raw.rotations is None else q.multiply(FROM_CAMERA, raw.rotations),
        # Medium is the most that the body tracking library ever reports.
        confidence=np.full(raw.positions.shape[:2], Confidence.MEDIUM) if raw.confidence is None else raw.confidence,
        corrections=CORRECTIONS,
    )
    rig = retarget(motion, replace(overrides, unit=overrides.unit or METRES, up=overrides.up or "y", mirrored=False))
    people = People(frame_numbers, ids, rig.positions, rig.rotations, rig.confidence)
    return Take(build_frames(microseconds / 1e6, people), notes=notes + rig.notes)
