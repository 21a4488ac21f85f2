"""Simulated devices, for the Python that has pyk4a.

Only pyk4a's native device calls are replaced. Captures and calibration are a recording's, through the real libk4a.
The file in SIMULATED_KINECTS lists the devices, and is read on every call so that a test can unplug one.
"""

import json
import os
import time
from pathlib import Path

import k4a_module as native
import pyk4a

SUCCEEDED, FAILED, TIMED_OUT = range(3)
PERIOD = 1 / 30
FILE = Path(os.environ["SIMULATED_KINECTS"])


def devices():
    return json.loads(FILE.read_text())


class Simulation:
    def device_get_installed_count(self):
        return len(devices())

    def device_open(self, index, _):
        return (FAILED, None) if devices()[index].get("busy") else (SUCCEEDED, devices()[index])

    def device_get_serialnum(self, device, _):
        return device["serial"]

    def device_get_sync_jack(self, device, _):
        return SUCCEEDED, device.get("sync_in", 0), device.get("sync_out", 0)

    def device_start_cameras(self, device, _, *config):
        time.sleep(device.get("seconds_to_start", 0))
        FILE.with_suffix(".started").write_text(json.dumps([device["serial"], *config]))
        self.playback = pyk4a.PyK4APlayback(os.environ["SIMULATED_RECORDING"])
        self.playback.open()
        self.sample = self.playback.get_next_imu_sample()
        self.sample["acc_sample"] = device.get("acceleration", self.sample["acc_sample"])
        self.started, self.sent, self.samples = time.monotonic(), 0, 1
        return FAILED if device.get("underpowered") else SUCCEEDED

    def device_get_calibration(self, *_):
        return SUCCEEDED, self.playback.calibration._calibration_handle

    def device_get_capture(self, device, _, milliseconds):
        state = next((each for each in devices() if each["serial"] == device["serial"]), None)
        if state is None:
            return FAILED, None
        early = 1e9 if state.get("silent") else self.started + (self.sent + 1) * PERIOD - time.monotonic()
        time.sleep(max(0, min(early, milliseconds / 1000)))
        if early > milliseconds / 1000:
            return TIMED_OUT, None
        self.sent, self.samples = max(self.sent + 1, int((time.monotonic() - self.started) / PERIOD)), 3
        self.playback.seek(0)
        return SUCCEEDED, self.playback.get_next_capture()._capture_handle

    def capture_get_depth_image(self, capture, _, real=native.capture_get_depth_image):
        return real(capture, True)[0], round(self.sent * PERIOD * 1e6), 0

    def device_get_imu_sample(self, *_):
        self.samples -= 1
        return (SUCCEEDED, self.sample) if self.samples >= 0 else (TIMED_OUT, None)

    def device_close(self, *_):
        return SUCCEEDED

    device_start_imu = device_stop_imu = device_stop_cameras = device_close


simulation = Simulation()
for name in vars(Simulation):
    if not name.startswith("_"):
        setattr(native, name, getattr(simulation, name))
