"""The child process: captures go through the body tracker and on to the node."""

from __future__ import annotations

import contextlib
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from flowhub.devices.child import Parent
from flowhub.devices.kinect import k4a, k4abt
from flowhub.devices.kinect.messages import Ended, Images, Opened, Settings, Sight, Tracking, Waiting
from flowhub.devices.kinect.pinhole import Pinhole
from flowhub.devices.kinect.sensors import Capture, Device, Recording, Sensor
from flowhub.errors import FlowHubError

# Seconds without a capture after which the node hears that this process is still alive.
_HEARTBEAT = 0.5
# How long to wait for a result before looking for another capture.
_GLANCE_MS = 2
# Results may come two at a time, and the second's images can wait for the first's.
_MOST_PAINTINGS = 2


def serve() -> None:
    Parent().serve(_capture)


def _capture(parent: Parent) -> None:
    settings = parent.orders.get()
    with contextlib.closing(Recording(settings) if settings.path else Device(settings)) as sensor:
        parent.send(Opened(sensor.name, sensor.period))
        with contextlib.closing(_Pipeline(parent, settings, sensor)) as pipeline:
            pipeline.run()
    parent.send(Ended(sensor.damage))


class _Pipeline:
    def __init__(self, parent: Parent, settings: Settings, sensor: Sensor) -> None:
        self._parent, self._settings, self._sensor = parent, settings, sensor
        self._tracker: k4abt.Tracker | None = None
        self._in_flight: deque[Capture] = deque()
        self._most_in_flight = 1
        self._pinhole: Pinhole | None = None
        self._painter = ThreadPoolExecutor(1)  # so that no skeleton waits for images
        self._paintings: deque[Future[None]] = deque()
        parent.send(self._start_tracker())
        self._wants_images = bool(parent.orders.get())

    def run(self) -> None:
        with contextlib.suppress(EOFError):
            while not self._parent.is_gone:
                while not self._parent.orders.empty():
                    self._wants_images = bool(self._parent.orders.get())
                self._take_capture()
                if self._in_flight:
                    self._take_result(k4abt.FOR_EVER if len(self._in_flight) == self._most_in_flight else _GLANCE_MS)
        while self._in_flight:
            self._take_result(k4abt.FOR_EVER)
        for painting in self._paintings:
            painting.result()

    def close(self) -> None:
        self._painter.shutdown()
        if self._tracker:
            self._tracker.close()

    def _start_tracker(self) -> Tracking:
        try:
            library = k4abt.Library()
        except FlowHubError as error:
            return Tracking(False, f"skeletons need k4abt: {k4abt.INSTALL} ({error})")
        settings, refusal = self._settings, ""
        calibration = k4a.calibration_address(self._sensor.calibration)
        orientation = k4abt.orientation_for(self._sensor.first_acceleration())
        for processor in ("gpu", "cpu") if settings.processor == "auto" else (settings.processor,):
            try:
                self._tracker = k4abt.Tracker(library, calibration, orientation, processor, settings.gpu)
            except FlowHubError as error:
                refusal = refusal or str(error)
                continue
            # A GPU keeps up only if it works on two captures. On a CPU, the second would just grow old.
            self._most_in_flight = 1 if processor == "cpu" or settings.offline else 2
            return Tracking(True, refusal and f"slow, on the CPU: {refusal}")
        return Tracking(False, f"no skeletons: {refusal}; update the graphics driver, or try another processor")

    def _take_capture(self) -> None:
        wait = 0 if self._in_flight else _HEARTBEAT
        capture = self._sensor.read(wait, color=self._wants_images and self._settings.color)
        if capture is None:
            if wait:
                self._parent.send(Waiting(self._sensor.silence))
        elif self._tracker:
            self._tracker.enqueue(k4a.capture_handle(capture.images))
            self._in_flight.append(capture)
        else:
            self._send(capture, None)

    def _take_result(self, milliseconds: int) -> None:
        assert self._tracker is not None
        if (bodies := self._tracker.pop(milliseconds)) is not None:
            self._send(self._in_flight.popleft(), bodies)

    def _send(self, capture: Capture, bodies: dict[int, bytes] | None) -> None:
        while self._paintings and (self._paintings[0].done() or self._settings.offline):
            self._paintings.popleft().result()
        is_lost = self._wants_images and len(self._paintings) == _MOST_PAINTINGS
        self._parent.send(Sight(capture.microseconds, capture.acceleration, bodies, capture.lap_start, is_lost))
        if self._wants_images and not is_lost:
            self._paintings.append(self._painter.submit(self._send_images, capture))

    def _send_images(self, capture: Capture) -> None:
        raw, bgra = capture.images.depth, capture.images.color if self._settings.color else None
        pinhole = self._pinhole = self._pinhole or Pinhole(self._sensor.calibration, raw.shape)
        depth = pinhole.depth(raw)
        # A capture that was read before images were wanted is still in the recording's own format.
        is_decoded = bgra is not None and bgra.shape[2:] == (4,)
        color = pinhole.color(depth, bgra).tobytes() if bgra is not None and is_decoded else None
        self._parent.send(Images(capture.microseconds, raw.shape, pinhole.intrinsics, depth.tobytes(), color))
