"""Importing pyk4a, and reaching the handles of the Sensor SDK that it keeps to itself."""

from __future__ import annotations

import ctypes
import sys
from functools import cache
from typing import Any

import numpy as np

from flowhub.devices.kinect.messages import PYTHON_VARIABLE
from flowhub.errors import FlowHubError

INSTALL = (
    'install the Azure Kinect Sensor SDK 1.4 and then pip install "flowhub[kinect]", '
    f"or set {PYTHON_VARIABLE} to a Python that has pyk4a, such as scripts/setup-kinect makes"
)

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class NoSdkError(FlowHubError):
    def __init__(self, state: str, remedy: str) -> None:
        super().__init__(state, remedy)
        self.state, self.remedy = state, remedy

    def __str__(self) -> str:
        return f"{self.state}: {self.remedy}"


@cache
def load() -> Any:
    """The pyk4a module."""
    try:
        import pyk4a
    except ImportError as error:
        if error.name == "pyk4a":
            raise NoSdkError("pyk4a is not installed", INSTALL) from error
        cause = str(error.__cause__ or error)
        if "numpy" in cause.lower() or "_ARRAY_API" in cause:
            remedy = f"set {PYTHON_VARIABLE} to a Python with pyk4a and numpy 1.26"
            raise NoSdkError(f"pyk4a does not fit numpy {np.__version__}", remedy) from error
        raise NoSdkError(f"the Sensor SDK is missing ({cause})", INSTALL) from error
    if sys.platform != "win32":
        # A handle is valid only in the libk4a that made it, so k4abt must find pyk4a's before any other.
        ctypes.CDLL(pyk4a.k4a_module.__file__, ctypes.RTLD_GLOBAL)
    return pyk4a


def calibration_address(calibration: Any) -> int:
    return _capsule_pointer(calibration._calibration_handle, b"pyk4a calibration handle")


def capture_handle(capture: Any) -> int:
    return _handle(capture._capture_handle, b"pyk4a capture handle")


def convert_color(playback: Any, image_format: int) -> None:
    """Have a recording's colour decoded to this format from now on, which pyk4a has no call for."""
    _recording_library().k4a_playback_set_color_conversion(
        ctypes.c_void_p(_handle(playback._handle, b"pyk4a playback handle")), int(image_format)
    )


@cache
def _recording_library() -> ctypes.CDLL:
    return ctypes.CDLL("k4arecord.dll" if sys.platform == "win32" else load().k4a_module.__file__)


def _handle(capsule: object, name: bytes) -> int:
    return ctypes.c_void_p.from_address(_capsule_pointer(capsule, name)).value or 0
