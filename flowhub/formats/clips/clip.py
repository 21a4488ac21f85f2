"""An open clip, whatever its format."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import BinaryIO

from flowhub.body.depth_frame import DepthFrame
from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError, count, reason

NO_FRAMES = "the clip has no frames"


class Clip(ABC):
    """Reads any frame on demand, for one thread at a time. It has at least one.

    Attributes:
        times: Each frame's time, to a nanosecond.
        notes: What was guessed or found wrong. Reading may add to them.
    """

    times: Array

    def __init__(self, file: BinaryIO) -> None:
        self.notes: list[str] = []
        self._file = file

    @abstractmethod
    def _read(self, index: int) -> DepthFrame: ...

    def read(self, index: int) -> DepthFrame:
        try:
            return self._read(index)
        except OSError as error:
            raise FlowHubError(f"frame {index + 1} cannot be read: {reason(error)}") from error
        except FlowHubError as error:
            raise FlowHubError(f"frame {index + 1} is damaged: {error}") from error
        except Exception as error:  # damage shows in mcap, msgspec, numpy or a decompressor, each in its own way
            raise FlowHubError(f"frame {index + 1} is damaged") from error

    def close(self) -> None:
        """Any thread may call this. A `read` that is under way then fails."""
        self._file.close()

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[DepthFrame]:
        """The frames that can be read. A note tells of the others."""
        failures = []
        for index in range(len(self)):
            try:
                yield self.read(index)
            except FlowHubError as error:
                failures.append(str(error))
        if failures:
            self.notes.append(f"{count(len(failures), 'frame')} left out: {failures[0]}")
