"""Where a user's own files are kept. The folders may not exist yet."""

from __future__ import annotations

import os
from pathlib import Path

# Stands in for the home of an account that has none, as in a container.
_NO_HOME = Path("/nonexistent")


def home() -> Path:
    """For plugins, settings and recovery files: the system's usual place, unless FLOWHUB_HOME names another."""
    chosen = os.environ.get("FLOWHUB_HOME")
    return Path(chosen).absolute() if chosen else _usual("user_data_path")


def cache() -> Path:
    """For what can be made again."""
    return _usual("user_cache_path")


def _usual(kind: str) -> Path:
    from platformdirs import PlatformDirs

    # With no home, platformdirs raises, or in older versions gives a folder called ~ inside the current one.
    try:
        folder: Path = getattr(PlatformDirs("flowhub", appauthor=False), kind)
    except RuntimeError:
        return _NO_HOME / "flowhub"
    return folder if folder.is_absolute() else _NO_HOME / "flowhub"
