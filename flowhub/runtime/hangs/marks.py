"""Which plugin's node the engine is in, kept where it can be read when the process no longer answers."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any, TypeAlias

from flowhub.body.frame import Frame
from flowhub.graph.schema import Wire
from flowhub.runtime.loop import Callback
from flowhub.runtime.members import Member

Text: TypeAlias = "ctypes.Array[ctypes.c_char]"

NOBODY = b"-"
_LONGEST_NAME = 255


class Marks:
    """The names of node types, as C strings. Give `make` a way to share them with another process."""

    def __init__(self, make: Callable[[int], Text] = ctypes.create_string_buffer) -> None:
        self.called, self.opening = make(_LONGEST_NAME + 1), make(_LONGEST_NAME + 1)
        self.called.value = self.opening.value = NOBODY

    @property
    def culprit(self) -> str:
        return culprit_among(self.called.value.decode(errors="replace"), self.opening.value.decode(errors="replace"))


def culprit_among(called: str, opening: str) -> str:
    return next((name for name in (called, opening) if name != NOBODY.decode()), "")


class MarkedMember(Member):
    def __init__(self, marks: Marks, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._marks, self._mark = marks, self.type.encode()[:_LONGEST_NAME]

    def open(self) -> None:
        opening = self._marks.opening
        opening.value = self._mark
        try:
            super().open()
        finally:
            if opening.value == self._mark:  # or another is opening beside it
                opening.value = NOBODY

    def deliver(self, frame: Frame, wire: Wire) -> None:
        called = self._marks.called
        outer, called.value = called.value, self._mark
        try:
            super().deliver(frame, wire)
        finally:
            called.value = outer

    def _call(self, callback: Callback, *, may_stall: bool = True) -> None:
        called = self._marks.called
        outer, called.value = called.value, self._mark
        try:
            super()._call(callback, may_stall=may_stall)
        finally:
            called.value = outer
