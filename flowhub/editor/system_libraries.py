"""What Qt needs of a Linux system. scripts/setup asks this too, before any package is installed."""

from __future__ import annotations

import ctypes
import sys

# Each library, and its package on Debian and Ubuntu.
_PACKAGES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libGLX_mesa.so.0": "libglx-mesa0",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libgssapi_krb5.so.2": "libgssapi-krb5-2",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
}


def missing_packages() -> list[str]:
    return [package for library, package in _PACKAGES.items() if sys.platform == "linux" and not _loads(library)]


def remedy(otherwise: str) -> str:
    """What to do when Qt does not start."""
    if packages := missing_packages():
        return f"install Qt's system libraries, on Debian and Ubuntu with `sudo apt-get install {' '.join(packages)}`"
    return otherwise


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
