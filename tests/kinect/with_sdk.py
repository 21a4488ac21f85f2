"""Jobs for the Python that has pyk4a: `with_sdk.py JOB RECORDING OUTPUT`."""

import ctypes
import sys

import numpy as np
import pyk4a

from flowhub.devices.kinect import k4a

CAPTURES = 12


def lengthen(playback, output):
    """A recording that repeats the one real capture at 30 Hz, without an IMU track."""
    sdk, handle = ctypes.CDLL(pyk4a.k4a_module.__file__), ctypes.c_void_p
    record = pyk4a.PyK4ARecord(output, pyk4a.Config(color_format=pyk4a.ImageFormat.COLOR_MJPG))
    record.create()
    text = playback.calibration_raw.encode()
    target = handle(k4a._handle(record._handle, b"pyk4a record handle"))
    sdk.k4a_record_add_attachment(target, b"calibration.json", text, ctypes.c_size_t(len(text)))
    capture = playback.get_next_capture()
    for number in range(CAPTURES):
        for kind in ("color", "depth", "ir"):
            image_of = getattr(sdk, f"k4a_capture_get_{kind}_image")
            image_of.restype = handle
            image = handle(image_of(handle(k4a.capture_handle(capture))))
            sdk.k4a_image_set_device_timestamp_usec(image, ctypes.c_uint64(2_000_000 + round(number * 1e6 / 30)))
        record.write_capture(capture)
    record.flush()
    record.close()


def measure(playback, output):
    """Rows of a point in millimetres, and its place in the colour image, by the SDK's own geometry."""
    capture, calibration, kinds = playback.get_next_capture(), playback.calibration, pyk4a.CalibrationType
    rows = []
    for v, u in np.argwhere(capture.depth)[::97].tolist():
        point = calibration.convert_2d_to_3d((u, v), int(capture.depth[v, u]), kinds.DEPTH)
        try:
            rows.append([*point, *calibration.convert_3d_to_2d(point, kinds.DEPTH, kinds.COLOR)])
        except (pyk4a.K4AException, ValueError):
            continue
    np.savez(output, rows=rows, jpeg=capture.color)


if __name__ == "__main__":
    job, recording, output = sys.argv[1:]
    with pyk4a.PyK4APlayback(recording) as opened:
        globals()[job](opened, output)
