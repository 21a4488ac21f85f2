"""What the node and its child process say to each other.

The child is sent `Settings`, and answers `Opened`. It begins once it has been sent whether images are wanted,
which may change at any time.
"""

from __future__ import annotations

from dataclasses import dataclass

Vector = tuple[float, float, float]

PYTHON_VARIABLE = "FLOWHUB_KINECT_PYTHON"
LIBRARY_VARIABLE = "FLOWHUB_K4ABT"


@dataclass(frozen=True)
class Settings:
    """The node's parameters, and where a recording carries on after a crash."""

    path: str  # empty for a device
    loop: bool
    serial: str
    depth_mode: str
    color: bool
    sync: str
    sync_delay: float
    processor: str
    gpu: int
    offline: bool  # every capture is wanted, as fast as it is taken
    resume_after: int = -1  # these two are those of the last `Sight`
    resume_lap_start: int = 0
    skip: int = 0  # further captures


@dataclass(frozen=True)
class Opened:
    name: str
    period: float  # seconds


@dataclass(frozen=True)
class Tracking:
    """How the body tracker's start went."""

    works: bool
    note: str


@dataclass(frozen=True)
class Waiting:
    """The child is alive, but has no capture."""

    reason: str


@dataclass(frozen=True)
class Sight:
    """One capture."""

    microseconds: int  # on the device's clock, which runs on through a recording's laps
    acceleration: Vector | None  # the mean since the last capture, in the depth camera's axes; at rest it points up
    bodies: dict[int, bytes] | None  # each id's k4abt_skeleton_t; None without a body tracker
    lap_start: int
    lacks_images: bool  # they are wanted, but earlier ones are not done yet


@dataclass(frozen=True)
class Images:
    """Those of a capture whose `Sight` has been sent."""

    microseconds: int
    shape: tuple[int, int]
    intrinsics: tuple[float, float, float, float]
    depth: bytes
    color: bytes | None


@dataclass(frozen=True)
class Ended:
    note: str = ""


@dataclass(frozen=True)
class Finding:
    """One line for `flowhub doctor`. It is a problem if it has a remedy."""

    subject: str
    state: str
    remedy: str = ""
