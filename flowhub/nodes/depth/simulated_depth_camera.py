from __future__ import annotations

import math
from collections import Counter, deque
from functools import partial

from flowhub import FlowHubError, Frame, Input, Node, Output, param
from flowhub.body.camera_frames import CAMERA
from flowhub.body.rigid_bodies import RigidBodies
from flowhub.body.scene import everyone
from flowhub.nodes.sideline import Sideline
from flowhub.solvers.depth.rendering import Build, Camera

_LARGEST = 4096
_EARLY = 0.02  # of a period: files round their frame times, so a frame may come just before its tick
_SLOW = 0.85  # of a period: an input with such gaps needs no thinning, though it may jitter across ticks


def _check_size(size: tuple[int, int]) -> None:
    if not all(1 <= count <= _LARGEST for count in size):
        raise FlowHubError(f"columns and rows must be from 1 to {_LARGEST}")


class SimulatedDepthCamera(Node):
    """Film the people who come in with a simulated time-of-flight camera, as dressed bodies."""

    category = "transform"
    inputs = (Input(takes=("poses",)),)
    outputs = (Output(gives="depth"),)

    position: tuple[float, float, float] = param((0.0, 1.4, 3.5), unit="m", restart=True, help="Where it stands.")
    target: tuple[float, float, float] = param((0.0, 1.0, 0.0), unit="m", restart=True, help="What it looks at.")
    size: tuple[int, int] = param((320, 288), unit="px", restart=True, check=_check_size, help="Columns and rows.")
    field_of_view: float = param(75.0, unit="deg", min=1, max=170, restart=True, help="From left to right.")
    rate: float = param(30.0, unit="Hz", min=0.1, help="Images a second. A faster input is thinned to this.")
    noise: float = param(
        1.0, unit="x", min=0, max=10, restart=True, help="Times a typical camera's. 0 is exact, without holes."
    )
    build: Build = param("average", restart=True, help="The shape of the bodies. Their size comes from the joints.")
    room: bool = param(False, restart=True, help="Add a floor, walls and furniture around a stage of 5 x 5 m.")
    color: bool = param(True, restart=True, help="Give a colour for each pixel too.")
    placed: bool = param(True, help="Report where the camera is. Off, it reports the origin, as if uncalibrated.")
    seed: int = param(0, min=0, restart=True, help="Of the noise, which also differs from camera to camera.")

    def open(self) -> None:
        self._camera = Camera(
            self.position, self.target, self.size, self.field_of_view,
            self.noise, self.build, self.room, self.color, self.seed,
        )  # fmt: skip
        self._recent: deque[Frame] = deque(maxlen=256)
        self._tick = math.nan
        self._sideline = Sideline(self, self.emit)

    def process(self, frame: Frame) -> None:
        gap = (frame.time - self._recent[0].time) * self.rate if self._recent else math.inf
        if not self._recent:
            self._differ_from_twins()
        elif not frame.partial:
            self._recent.clear()
        self._recent.appendleft(frame)
        # Ticks count from time 0, so that cameras pick the same frames whenever each was started.
        tick = (frame.time * self.rate + _EARLY) // 1
        if (tick != self._tick or gap > _SLOW) and (scene := everyone(self._recent)):
            self._tick = tick
            self._sideline.submit(partial(self._film, scene))

    def close(self) -> None:
        self._sideline.close()

    def _differ_from_twins(self) -> None:
        """Cameras are counted at their first frame, because frames reach them in a reproducible order."""
        counts, key = self.shared.setdefault(__name__, Counter()), (self.position, self.target, self.seed)
        self._camera.skip_noise(counts[key])
        counts[key] += 1

    def _film(self, scene: Frame) -> Frame:
        image = self._camera.render(scene)
        return image if self.placed else image.replace(rigid_bodies=RigidBodies(CAMERA, positions=0.0))
