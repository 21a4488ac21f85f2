"""A table of people or names that forgets those who have left."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol, TypeVar


class _Entry(Protocol):
    at: float  # when it was last noted, on a clock that never goes back


K = TypeVar("K")
V = TypeVar("V", bound=_Entry)


class Recent(dict[K, V]):
    """Asking it to forget costs next to nothing until someone may be due.

    A crowd can come as a frame for each person, so a look at everyone for each frame would cost their number squared.
    """

    _oldest = -math.inf  # no entry is older

    def forget(self, is_past: Callable[[float], bool], spared: K | None = None) -> bool:
        """Drop the entries whose `at` is past. Returns whether there were any."""
        if not is_past(self._oldest):
            return False
        gone = [key for key, entry in self.items() if is_past(entry.at) and key != spared]
        for key in gone:
            del self[key]
        self._oldest = min([entry.at for entry in self.values()], default=-math.inf)
        return bool(gone)

    def forget_before(self, moment: float) -> bool:
        return self.forget(lambda at: at < moment)
