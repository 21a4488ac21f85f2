"""Recording live to an .npz, which is only put together at the end."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from flowhub import DepthFrame, Frame
from flowhub.formats.writing import TakeWriter


class _InsuredWriter(TakeWriter):
    """Until the file is finished, an .mcap beside it has the images, and so outlives a crash or a full disk."""

    _spare: TakeWriter | None = None

    @property
    def notes(self) -> list[str]:
        spare = self._spare
        return super().notes + ([f"{spare.path.name} has the images until it is finished"] if spare else [])

    def write(self, frames: Sequence[Frame]) -> None:
        super().write(frames)
        if images := [frame for frame in frames if isinstance(frame, DepthFrame)]:
            self._spare = self._spare or TakeWriter(self.path.with_name(f"{self.path.name}.mcap"))
            self._spare.write(images)

    def close(self) -> None:
        try:
            super().close()
        finally:
            if self._spare and self.is_kept:
                self._spare.discard()
                self._spare = None
            elif self._spare:
                self._spare.close()


def writer_for(path: Path, *, is_live: bool) -> TakeWriter:
    return _InsuredWriter(path) if is_live and path.suffix.lower() == ".npz" else TakeWriter(path)
