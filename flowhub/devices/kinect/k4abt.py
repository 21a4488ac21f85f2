"""Microsoft's Body Tracking SDK 1.1, through ctypes."""

from __future__ import annotations

import ctypes
import os
import sys
from ctypes import POINTER, byref, c_char_p, c_float, c_int, c_int32, c_uint32, c_void_p
from pathlib import Path

from flowhub.devices.child import overhearing
from flowhub.devices.kinect.messages import LIBRARY_VARIABLE, Vector
from flowhub.errors import FlowHubError

INSTALL = f"install the Azure Kinect Body Tracking SDK 1.1, or set {LIBRARY_VARIABLE} to its library"

PROCESSING_MODES = {"gpu": 0, "cpu": 1, "cuda": 2, "directml": 4}
UPRIGHT, CLOCKWISE, COUNTERCLOCKWISE, UPSIDE_DOWN = range(4)
SUCCEEDED, TIMED_OUT = 0, 2
INVALID_BODY = 0xFFFFFFFF
FOR_EVER = -1

_MODEL = "dnn_model_2_0_op11.onnx"
# The SDK's map of bodies has one byte for each pixel.
_MOST_BODIES = 255


class Configuration(ctypes.Structure):
    _fields_ = (
        ("sensor_orientation", c_int),
        ("processing_mode", c_int),
        ("gpu_device_id", c_int32),
        ("model_path", c_char_p),
    )


class Joint(ctypes.Structure):
    _fields_ = (("position", c_float * 3), ("orientation", c_float * 4), ("confidence_level", c_int))


class Skeleton(ctypes.Structure):
    _fields_ = (("joints", Joint * 32),)


_PROTOTYPES = {
    "k4abt_tracker_create": (c_int, c_void_p, Configuration, POINTER(c_void_p)),
    "k4abt_tracker_enqueue_capture": (c_int, c_void_p, c_void_p, c_int32),
    "k4abt_tracker_pop_result": (c_int, c_void_p, POINTER(c_void_p), c_int32),
    "k4abt_tracker_shutdown": (None, c_void_p),
    "k4abt_tracker_destroy": (None, c_void_p),
    "k4abt_frame_get_num_bodies": (c_uint32, c_void_p),
    "k4abt_frame_get_body_id": (c_uint32, c_void_p, c_uint32),
    "k4abt_frame_get_body_skeleton": (c_int, c_void_p, c_uint32, POINTER(Skeleton)),
    "k4abt_frame_release": (None, c_void_p),
}


class Library:
    """Raises FlowHubError with the loader's words if it cannot be had."""

    def __init__(self) -> None:
        if chosen := os.environ.get(LIBRARY_VARIABLE):
            self.path = Path(chosen).absolute()
        elif sys.platform == "win32":
            programs = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))
            self.path = programs / "Azure Kinect Body Tracking SDK" / "tools" / "k4abt.dll"
        else:
            self.path = Path("libk4abt.so.1.1")
        folder = self.path.parent if self.path.is_absolute() else Path("/usr/bin")  # where Linux has the model
        # The SDK looks in the current folder for its model and libraries, and that may have come with a graph.
        os.chdir(folder if folder.is_dir() else Path(__file__).parent)
        self.model = folder / _MODEL if (folder / _MODEL).is_file() else None
        if sys.platform == "win32":
            os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ.get('PATH', '')}"
        try:
            self.calls = ctypes.CDLL(str(self.path))
            for name, (result, *arguments) in _PROTOTYPES.items():
                function = getattr(self.calls, name)
                function.restype, function.argtypes = result, arguments
        except (AttributeError, OSError) as error:
            raise FlowHubError(str(error)) from error


class Tracker:
    """Results come in the order of their captures."""

    def __init__(self, library: Library, calibration: int, orientation: int, processor: str, gpu: int) -> None:
        self._calls, self._handle = library.calls, c_void_p()
        model = os.fsencode(library.model) if library.model else None
        # Kept, as the SDK may read the model's path later.
        self._configuration = Configuration(orientation, PROCESSING_MODES[processor], gpu, model)
        with overhearing() as quote:
            if self._calls.k4abt_tracker_create(calibration, self._configuration, byref(self._handle)) != SUCCEEDED:
                raise FlowHubError(f"the body tracker cannot start on the {processor}{quote()}")

    def enqueue(self, capture: int) -> None:
        if self._calls.k4abt_tracker_enqueue_capture(self._handle, capture, FOR_EVER) != SUCCEEDED:
            raise FlowHubError("the body tracker refused a capture")

    def pop(self, milliseconds: int) -> dict[int, bytes] | None:
        """Each body's skeleton by its id, or None if the result is not ready."""
        calls, frame, skeleton = self._calls, c_void_p(), Skeleton()
        result = calls.k4abt_tracker_pop_result(self._handle, byref(frame), milliseconds)
        if result == TIMED_OUT:
            return None
        if result != SUCCEEDED:
            raise FlowHubError("the body tracker failed")
        bodies = {}
        for index in range(min(calls.k4abt_frame_get_num_bodies(frame), _MOST_BODIES)):
            body = calls.k4abt_frame_get_body_id(frame, index)
            if body != INVALID_BODY and calls.k4abt_frame_get_body_skeleton(frame, index, byref(skeleton)) == SUCCEEDED:
                bodies[body] = bytes(skeleton)
        calls.k4abt_frame_release(frame)
        return bodies

    def close(self) -> None:
        self._calls.k4abt_tracker_shutdown(self._handle)
        self._calls.k4abt_tracker_destroy(self._handle)


def orientation_for(acceleration: Vector | None) -> int:
    """How the sensor is mounted, as someone who faces it sees it. The tracker finds upright people best."""
    right, down, forward = acceleration or (0.0, 0.0, 0.0)
    if not max(abs(right), abs(down)) > abs(forward) / 2:  # it looks at the floor
        return UPRIGHT
    if abs(right) > abs(down):
        return CLOCKWISE if right > 0 else COUNTERCLOCKWISE
    return UPSIDE_DOWN if down > 0 else UPRIGHT
