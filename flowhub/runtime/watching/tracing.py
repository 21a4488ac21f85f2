"""One joint of everyone, or one rigid body, in every frame of an output."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Mapping
from dataclasses import dataclass

import numpy as np

from flowhub.body.frame import Frame
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import Joint
from flowhub.runtime.host import Host
from flowhub.runtime.meters import Meter
from flowhub.runtime.watching.outlets import Outlet

POSE = np.dtype(
    [
        ("id", np.int64),  # 0 for a rigid body
        ("confidence", np.uint8),
        ("position", np.float64, (3,)),
        ("rotation", np.float32, (4,)),
        ("place", np.float32, (3,)),  # of the whole person
    ]
)

# Frames that may wait for a client. With more, the oldest are lost.
_MOST_FRAMES = 1024
# Frames that are read in one go, or fewer if they are crowded.
_BATCH = 24

# A joint, or the name of a rigid body.
Subject = Joint | str


@dataclass(frozen=True)
class Samples:
    outlet: Outlet
    subject: Subject
    # For each frame: when it left by the engine's clock, its time, whether it is partial, and how many poses it has.
    beats: list[tuple[float, float, bool, int]]
    poses: bytes  # as in POSE
    rigid_bodies: set[str]  # all that the frames name


class Tracer:
    def __init__(self) -> None:
        self._meters: dict[Outlet, Meter] = {}

    def collect(
        self, hosts: Mapping[str, Host], outlets: tuple[Outlet, ...], subject: Subject
    ) -> Generator[None, None, list[Samples]]:
        """The frames since the last call, for those outlets that it named too. It yields where frames may go first."""
        former = self._meters
        self._meters = {o: meter for o in outlets if o.node in hosts and (meter := hosts[o.node].meter(o.output))}
        waiting = {outlet: list(meter.trace or ()) for outlet, meter in former.items() if outlet in outlets}
        for meter in former.values():
            meter.trace = None
        for meter in self._meters.values():
            meter.trace = deque(maxlen=_MOST_FRAMES)
        samples = []
        for outlet, frames in waiting.items():
            largest = max((len(frame._records) for _, frame in frames), default=0) // RECORD_SIZE
            step = max(1, _BATCH // (1 + largest // 4))
            for first in range(0, len(frames), step):
                samples.append(_sample(outlet, subject, frames[first : first + step]))
                yield
        return samples


def _sample(outlet: Outlet, subject: Subject, frames: list[tuple[float, Frame]]) -> Samples:
    if isinstance(subject, str):
        counts = [int(subject in frame.rigid_bodies.names) for _, frame in frames]
        poses = np.array([_body(frame, subject) for _, frame in frames if subject in frame.rigid_bodies.names], POSE)
    else:
        counts = [len(frame._records) // RECORD_SIZE for _, frame in frames]
        people = np.frombuffer(b"".join([frame._records for _, frame in frames]), PERSON)
        poses, joint, positions = np.empty(len(people), POSE), int(subject), people["positions"]
        poses["id"], poses["confidence"] = people["ids"], people["confidence"][:, joint]
        poses["position"], poses["rotation"] = positions[:, joint], people["rotations"][:, joint]
        poses["place"] = positions[:, Joint.HIPS.value]
    beats = [(sent_at, frame.time, frame.partial, n) for (sent_at, frame), n in zip(frames, counts, strict=True)]
    names = set[str]().union(*{frame.rigid_bodies.names for _, frame in frames})
    return Samples(outlet, subject, beats, poses.tobytes(), names)


def _body(frame: Frame, name: str) -> tuple[object, ...]:
    bodies = frame.rigid_bodies
    row = bodies.names.index(name)
    return 0, bodies.confidence[row], bodies.positions[row], bodies.rotations[row], bodies.positions[row]
