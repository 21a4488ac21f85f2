from __future__ import annotations

import threading
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from flowhub import DepthFrame, FlowHubError, Output, Source, param
from flowhub.body import quaternions as q
from flowhub.body.kernel_math import IDENTITY, Quaternion
from flowhub.body.rig.kinect import FROM_CAMERA
from flowhub.devices.kinect.messages import Ended, Images, Opened, Settings, Sight, Tracking, Waiting
from flowhub.devices.kinect.session import Event, Failed, Session
from flowhub.solvers.kinect_skeletons import Skeletons
from flowhub.solvers.levelling import Level

# In `shared`: for each subordinate, an event that is set once it has started its cameras or failed to.
_SUBORDINATES = "azure_kinect.subordinates"
# Seconds that a master waits for each.
_HEAD_START = 10.0


class AzureKinect(Source):
    """Track people with an Azure Kinect, or play its .mkv recording.

    `out` has the skeletons, and `depth` the depth and colour images. The origin is the depth camera, which looks
    towards -Z. It needs `flowhub[kinect]`, and for skeletons Microsoft's Body Tracking SDK.
    """

    outputs = (Output(gives="poses"), Output("depth", gives="depth"))

    serial: str = param("", restart=True, help="The device's serial number. Empty takes the first that is free.")
    path: Path | None = param(None, restart=True, help="An .mkv recording to play. If unset, it uses a device.")
    loop: bool = param(False, restart=True, help="Start the recording again at its end.")
    depth_mode: Literal["narrow", "narrow_binned", "wide", "wide_binned"] = param(
        "narrow", restart=True, help="The field of view. Binned modes reach further with fewer pixels; wide is 15 Hz."
    )
    color: bool = param(True, restart=True, help="Add colour to the depth output. Off saves USB bandwidth.")
    sync: Literal["standalone", "master", "subordinate"] = param(
        "standalone", restart=True, help="The device's role on a sync cable."
    )
    sync_delay: float = param(
        0.00016,
        unit="s",
        min=0,
        max=0.033,
        restart=True,
        help="How long after the master a subordinate captures. Keep devices 0.00016 s apart, or their lasers clash.",
    )
    processor: Literal["auto", "cuda", "directml", "cpu"] = param(
        "auto", restart=True, help="What runs the body tracker. auto is the GPU, or the CPU if that fails."
    )
    gpu: int = param(0, min=0, max=63, restart=True, help="Which graphics card, if there are several.")
    level: bool = param(True, help="Turn everything upright by the gravity that the device feels.")

    def open(self) -> None:
        self._skeletons, self._level = Skeletons(), Level()
        self._session = Session(
            Settings(
                path=str(self.path.absolute()) if self.path else "",
                loop=self.loop,
                serial=self.serial,
                depth_mode=self.depth_mode,
                color=self.color,
                sync=self.sync,
                sync_delay=self.sync_delay,
                processor=self.processor,
                gpu=self.gpu,
                offline=self.offline,
            )
        )
        self._events = self._session.events()
        self._listener: threading.Thread | None = None
        self._failure: Exception | None = None
        self._opened, self._tracking, self._restarts = Opened("", 0.0), Tracking(False, ""), 0
        self._time: float | None = None  # of the latest capture
        self._time_offset = self._heard_at = 0.0
        self._has_new_clock = False
        self.finite = bool(self.path) and not self.loop
        self.status = "silent, as the run is offline" if self.offline else "opening the Kinect"
        self._has_tried = threading.Event()
        if self.sync == "subordinate" and not self.path:
            self.shared.setdefault(_SUBORDINATES, {})[self] = self._has_tried
        if self.path:
            self._handle(next(self._events))  # a file that cannot be played is an error; a device is waited for

    def start(self) -> None:
        if not self.offline:
            self._tend()
            self.every(0.25, self._tend)
            self._listener = threading.Thread(target=self._listen, name="azure kinect", daemon=True)
            self._listener.start()
        elif self.path:
            self.call_at(self.now, self._step)

    def close(self) -> None:
        self.shared.get(_SUBORDINATES, {}).pop(self, None)
        self._has_tried.set()
        if self._listener:
            self._session.stop()
            self._listener.join()
        self._events.close()

    def _tend(self) -> None:
        self._session.want_images(self.is_wired("depth"))
        if failure := self._failure:
            self._failure, self.status = None, ""
            self.finish()
            raise failure

    def _listen(self) -> None:
        if self.sync == "master":  # the SDK needs subordinates to be listening before the first pulse
            for has_tried in self.shared.get(_SUBORDINATES, {}).copy().values():
                has_tried.wait(_HEAD_START)
        try:
            for event in self._events:
                self._has_tried.set()
                self._handle(event)
        except Exception as error:
            self._failure = error

    def _step(self, due: Sight | None = None) -> None:
        """Offline: send one capture, and wait for the child to say when the next is."""
        self._tend()
        if due:
            self._handle(due)
        try:
            for event in self._events:
                if isinstance(event, Sight):
                    gap = 0.0 if self._time is None else event.microseconds / 1e6 - self._time
                    self.call_at(self.now + gap, partial(self._step, event))
                    return
                self._handle(event)
        except FlowHubError as error:
            self._failure = error
            self._tend()

    def _handle(self, event: Event) -> None:
        match event:
            case Sight():
                self._send_people(event)
            case Images():
                self._send_images(event)
            case Opened():
                self._opened, self._has_new_clock = event, not self.path
                self.status = "starting the body tracker"
            case Tracking():
                self._tracking = event
                self.status = event.note or "waiting for the first capture"
            case Waiting():
                self.status = event.reason or self.status
            case Failed():
                self._restarts += event.is_crash
                self.status = f"{event.reason}; restarting it" if event.is_crash else event.reason
            case Ended() if self.offline and not self._tracking.works and not self.is_wired("depth"):
                raise FlowHubError(self._tracking.note)  # a conversion that gave nothing must not pass for done
            case Ended():
                self.status = "; ".join(filter(None, ["ended (loop is off)", event.note, self._tracking.note]))
                self.finish()

    def _send_people(self, sight: Sight) -> None:
        time = self._advance_to(sight.microseconds / 1e6)
        if sight.acceleration and np.isfinite(sight.acceleration).all():
            self._level.feel(time, q.rotate(FROM_CAMERA, np.array(sight.acceleration)))
        if sight.bodies is not None:
            self.emit(self._skeletons.frame(time, sight.bodies, self._rotation))
        self.dropped += sight.lacks_images
        notes = [
            self._tracking.note,
            f"{'playing' if self.path else 'tracking with'} {self._opened.name}" * self._tracking.works,
            "not levelled: there is no reading of gravity" * (self.level and not self._level.is_known),
            f"restarts of the SDK: {self._restarts}" * bool(self._restarts),
        ]
        self.status = "; ".join(filter(None, notes))

    def _send_images(self, images: Images) -> None:
        color = None if images.color is None else np.ndarray((*images.shape, 3), np.uint8, images.color)
        frame = DepthFrame(
            images.microseconds / 1e6 + self._time_offset,
            depth=np.ndarray(images.shape, np.uint16, images.depth),
            color=color,
            intrinsics=images.intrinsics,
            rotation=self._rotation,
        )
        self.emit(frame, "depth")

    def _advance_to(self, seconds: float) -> float:
        """The time of a capture. A device's clock starts again with the device, and with its master."""
        time, now, period = seconds + self._time_offset, self.now, self._opened.period
        if self._time is not None:
            if self._has_new_clock or time <= self._time:
                time = self._time + max(now - self._heard_at, period)
                self._time_offset = time - seconds
            self.dropped += max(round((time - self._time) / period) - 1, 0)
        self._time, self._heard_at, self._has_new_clock = time, now, False
        return time

    @property
    def _rotation(self) -> Quaternion:
        return self._level.rotation if self.level else IDENTITY
