"""A device and a recording, behind one interface."""

from __future__ import annotations

import contextlib
import itertools
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flowhub.devices.child import overhearing
from flowhub.devices.kinect import k4a
from flowhub.devices.kinect.messages import Settings, Vector
from flowhub.errors import FlowHubError

PLUG_IN = "connect its power supply and a USB 3 port"
FREE_IT = "close other programs that use it; on Linux, install the SDK's 99-k4a.rules"

_DEPTH_MODES = {
    "narrow": "NFOV_UNBINNED",
    "narrow_binned": "NFOV_2X2BINNED",
    "wide": "WFOV_UNBINNED",
    "wide_binned": "WFOV_2X2BINNED",
}
_RATES = (5, 15, 30)  # by k4a_fps_t
# Seconds without a capture after which a device is opened afresh.
_STALL = 5.0
# Seconds by which playback may fall behind before it skips captures.
_PATIENCE = 0.1
_IMU_WAIT_MS = 500
_LOOKS = 5


@dataclass(frozen=True)
class Capture:
    microseconds: int
    images: Any  # pyk4a's capture
    acceleration: Vector | None
    lap_start: int = 0  # what a looped recording has added to its own timestamp


class Sensor(ABC):
    name: str
    period: float
    calibration: Any
    #: Why `read` may be giving nothing.
    silence = ""
    #: Why a recording ended early.
    damage = ""

    @abstractmethod
    def read(self, wait: float, *, color: bool) -> Capture | None:
        """The newest capture with depth, if one comes within `wait` seconds. Raises EOFError at the end."""

    @abstractmethod
    def first_acceleration(self) -> Vector | None: ...

    @abstractmethod
    def close(self) -> None: ...

    def _mean(self, samples: list[Any]) -> Vector | None:
        """The depth camera is tilted against the housing and its IMU, by an angle that the calibration knows."""
        if not samples:
            return None
        kinds = k4a.load().CalibrationType
        turn, _ = self.calibration.get_extrinsic_parameters(kinds.ACCEL, kinds.DEPTH)
        x, y, z = (turn @ np.mean([sample["acc_sample"] for sample in samples], axis=0)).tolist()
        return x, y, z


def each_device(config: Any = None) -> Iterator[tuple[str, Any]]:
    """Each device's serial number and the open device; or nothing and None, if it will not open."""
    sdk = k4a.load()
    for index in range(sdk.connected_device_count()):
        device = sdk.PyK4A(config, device_id=index)
        try:
            device.open()
            serial = device.serial
        except sdk.K4AException:
            yield "", None
        else:
            yield serial, device


class Device(Sensor):
    def __init__(self, settings: Settings) -> None:
        sdk = self._sdk = k4a.load()
        self._is_subordinate = settings.sync == "subordinate"
        rate = 15 if settings.depth_mode == "wide" else 30
        has_color = settings.color or settings.sync == "master"  # its colour camera sends the pulse
        config = sdk.Config(
            color_resolution=sdk.ColorResolution.RES_720P if has_color else sdk.ColorResolution.OFF,
            color_format=sdk.ImageFormat.COLOR_BGRA32,
            depth_mode=sdk.DepthMode[_DEPTH_MODES[settings.depth_mode]],
            camera_fps=sdk.FPS(_RATES.index(rate)),
            synchronized_images_only=False,  # a lost colour image must not cost a skeleton
            wired_sync_mode=sdk.WiredSyncMode[settings.sync.upper()],
            subordinate_delay_off_master_usec=round(settings.sync_delay * 1e6) if self._is_subordinate else 0,
        )
        self.name, self._device = _find(settings.serial.strip(), config)
        self.period = 1 / rate
        has_input, has_output = self._device.sync_jack_status
        if self._is_subordinate and not has_input:
            raise FlowHubError(f"no cable in Sync In of {self.name}: connect it to the master, or change sync")
        if settings.sync == "master" and not has_output:
            raise FlowHubError(f"no cable in Sync Out of {self.name}: connect it to a subordinate, or change sync")
        with overhearing() as quote:
            try:
                self._device.start()
            except sdk.K4AException:
                remedy = "it needs its power supply, a USB 3 port of its own and OpenGL 4.4"
                raise FlowHubError(f"the cameras do not start: {remedy}{quote()}") from None
        self.calibration = self._device.calibration
        self.silence = "waiting for the master: start it" if self._is_subordinate else "waiting for the cameras"
        self._heard_at = time.perf_counter()

    def read(self, wait: float, *, color: bool) -> Capture | None:
        newest, gives_up = None, time.perf_counter() + wait
        try:
            with contextlib.suppress(self._sdk.K4ATimeoutException):
                while True:
                    seconds = 0 if newest else max(gives_up - time.perf_counter(), 0)
                    if _has_depth(images := self._device.get_capture(round(seconds * 1000))):
                        newest = images
        except self._sdk.K4AException:
            raise FlowHubError(f"the Kinect was lost: check the cables of {self.name}") from None
        if newest:
            self._heard_at = time.perf_counter()
            return Capture(newest.depth_timestamp_usec, newest, self._acceleration(0))
        if time.perf_counter() - self._heard_at > _STALL and not self._is_subordinate:
            raise FlowHubError(f"the Kinect sends no depth: check the cables of {self.name}")
        return None

    def first_acceleration(self) -> Vector | None:
        return self._acceleration(_IMU_WAIT_MS)

    def close(self) -> None:
        self._device.stop()

    def _acceleration(self, milliseconds: int) -> Vector | None:
        samples: list[Any] = []
        with contextlib.suppress(self._sdk.K4AException):  # a timeout, or a fault that the cameras will report
            while True:
                samples.append(self._device.get_imu_sample(0 if samples else milliseconds))
        return self._mean(samples)


def _find(wanted: str, config: Any) -> tuple[str, Any]:
    for _ in range(_LOOKS):
        others = []
        for serial, device in each_device(config):
            if device and wanted in ("", serial):
                return serial, device
            others.append(serial)
            if device:
                device.close()
        if all(others):
            break
        time.sleep(random.uniform(0.05, 0.15))  # another node may have had it open just to read its serial number
    if not others:
        raise FlowHubError(f"no Kinect is connected: {PLUG_IN}")
    found = f"; found {', '.join(filter(None, others))}" if any(others) else ""
    if not all(others):
        raise FlowHubError(f"a Kinect will not open: {FREE_IT}{found}")
    raise FlowHubError(f"no Kinect has the serial {wanted}{found}")


def _has_depth(images: Any) -> bool:
    return images.depth is not None and images.ir is not None  # the body tracker needs both


class Recording(Sensor):
    def __init__(self, settings: Settings) -> None:
        sdk = self._sdk = k4a.load()
        self._settings, self._playback = settings, sdk.PyK4APlayback(settings.path)
        self.name = Path(settings.path).name
        with overhearing() as quote:
            try:
                self._playback.open()
                self._about, self.calibration = self._playback.configuration, self._playback.calibration
            except (sdk.K4AException, ValueError):
                raise FlowHubError(f"not an Azure Kinect recording, or one that is cut short{quote()}") from None
        if not (self._about["depth_track_enabled"] and self._about["ir_track_enabled"]):
            raise FlowHubError("it was recorded without depth")
        self.period = 1 / _RATES[self._about["camera_fps"]]
        self._first_sample = self._sample = self._next_sample()
        self._captures = itertools.islice(self._laps(), settings.skip, None)
        self._next: Capture | None = None
        self._position = 0.0  # the time of the last capture that was taken from the file
        self._origin: float | None = None  # the wall clock at the recording's time 0

    def read(self, wait: float, *, color: bool) -> Capture | None:
        if self._next is None:
            self._catch_up()
            self._next = self._take(color)
        if not self._settings.offline:
            if self._origin is None:
                self._origin = time.perf_counter() - self._position
            early = self._origin + self._position - time.perf_counter()
            time.sleep(min(max(early, 0), wait))
            if early > wait:
                return None
        capture, self._next = self._next, None
        return capture

    def first_acceleration(self) -> Vector | None:
        return self._mean([self._first_sample] if self._first_sample else [])

    def close(self) -> None:
        self._playback.close()

    def _catch_up(self) -> None:
        if self._origin is not None:
            overdue = time.perf_counter() - self._origin - _PATIENCE
            while self._position + self.period < overdue:
                self._take(color=False)

    def _take(self, color: bool) -> Capture:
        if self._about["color_track_enabled"]:  # decoding it is most of the work
            decoded, stored = self._sdk.ImageFormat.COLOR_BGRA32, self._about["color_format"]
            k4a.convert_color(self._playback, decoded if color else stored)
        capture = next(self._captures, None)
        if capture is None:
            raise EOFError
        self._position = capture.microseconds / 1e6
        return capture

    def _laps(self) -> Iterator[Capture]:
        """Captures in rising order of time, which runs on from lap to lap."""
        first = next((images.depth_timestamp_usec for images in self._lap()), None)
        if first is None:
            raise FlowHubError("it holds no depth image that can be read")
        lap_start = self._settings.resume_lap_start
        last = self._settings.resume_after - lap_start
        while True:
            self._playback.seek(max(last, 0), self._sdk.SeekOrigin.DEVICE_TIME)
            self._sample = self._next_sample()
            for images in self._lap():
                if images.depth_timestamp_usec > last:
                    last = images.depth_timestamp_usec
                    yield Capture(lap_start + last, images, self._acceleration_until(last), lap_start)
            if not self._settings.loop or last < 0:
                return
            lap_start, last = lap_start + last - first + round(self.period * 1e6), -1

    def _lap(self) -> Iterator[Any]:
        while True:
            try:
                images = self._playback.get_next_capture()
            except EOFError:
                return
            except self._sdk.K4AException:
                self.damage = "the file is damaged; it plays as far as it goes"
                return
            if _has_depth(images):
                yield images

    def _acceleration_until(self, microseconds: int) -> Vector | None:
        samples = []
        while self._sample and self._sample["acc_timestamp"] <= microseconds:
            samples.append(self._sample)
            self._sample = self._next_sample()
        return self._mean(samples)

    def _next_sample(self) -> Any:
        with contextlib.suppress(EOFError, self._sdk.K4AException):
            if self._about["imu_track_enabled"]:
                return self._playback.get_next_imu_sample()
        return None
