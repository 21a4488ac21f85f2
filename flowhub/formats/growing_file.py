"""A file that goes from one whole state to the next, so that a crash or a full disk leaves one that opens."""

from __future__ import annotations

import contextlib
import io
import os
from pathlib import Path

from flowhub import files

# Up to this many bytes reach the system in one call, which a kill hardly ever tears.
_BUFFER = 1_000_000


class GrowingFile(io.BufferedWriter):
    """If the name is taken, `path` is that name with a number."""

    def __init__(self, path: Path) -> None:
        self.path, stream = files.create_unused(path)
        assert isinstance(stream, io.BufferedWriter)
        super().__init__(stream.detach(), _BUFFER)
        self._identity = self.path.stat()
        self._end = 0  # of the content, which a stopgap is not part of
        self._committed, self._stopgap = 0, b""

    @property
    def is_empty(self) -> bool:
        """As of the last commit."""
        return not (self._committed or self._stopgap)

    @property
    def is_in_place(self) -> bool:
        """Writing to a file that has been deleted raises nothing, except on Windows, which does not let it go."""
        try:
            return os.path.samestat(self.path.stat(), self._identity)
        except OSError as error:
            return not isinstance(error, FileNotFoundError | NotADirectoryError)

    def flush(self) -> None:
        """It waits for `commit`."""

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._end = max(self._end, self.tell())
        return super().seek(self._end + offset) if whence == os.SEEK_END else super().seek(offset, whence)

    def commit(self, stopgap: bytes = b"") -> None:
        """Write out the content, and behind it what makes it a whole file until more content takes its place."""
        end = self.tell()
        self.write(stopgap)
        super().flush()
        if end + len(stopgap) < self._committed + len(self._stopgap):
            self.raw.truncate(end + len(stopgap))
        super().seek(end)
        self._committed, self._stopgap = end, stopgap

    def roll_back(self) -> None:
        """Close it as it was at the last commit, which takes no more room than it had then."""
        if not self.closed:
            with contextlib.suppress(OSError), contextlib.closing(self.raw):
                self.raw.truncate(self._committed + len(self._stopgap))
                self.raw.seek(self._committed, os.SEEK_SET)
                self.raw.write(self._stopgap)

    def remove(self) -> None:
        self.roll_back()
        with contextlib.suppress(OSError):
            if self.is_in_place:
                self.path.unlink()
