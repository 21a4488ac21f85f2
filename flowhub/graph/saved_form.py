"""How a graph's file was saved, so that the lines which are not edited keep their bytes."""

from __future__ import annotations

import codecs
import re
from collections import defaultdict, deque
from dataclasses import dataclass

_LINE_END = re.compile(r"(\r\r\n|\r\n|\r|\n)")
# Python's codecs for these write the machine's byte order, whichever they read.
_BIG_ENDIAN = {("utf-16", codecs.BOM_UTF16_BE): "utf-16-be", ("utf-32", codecs.BOM_UTF32_BE[:2]): "utf-32-be"}


@dataclass(frozen=True)
class SavedForm:
    data: bytes = b""
    encoding: str = "utf-8"
    text: str = ""  # what it was understood as, line for line

    @property
    def has_guessed_encoding(self) -> bool:
        return not self.encoding.startswith("utf")

    def encode(self, text: str) -> bytes:
        """Raises UnicodeError if the encoding lacks a character."""
        codec = _BIG_ENDIAN.get((self.encoding, self.data[:2]), self.encoding)
        errors = "surrogatepass" if codec.startswith(("utf-16", "utf-32")) else "surrogateescape"
        stored = self.data.decode(codec, errors)
        mark = "\ufeff" * stored.startswith("\ufeff")
        parts = _LINE_END.split(stored.removeprefix(mark))
        usual_end = parts[1] if parts[1:] else "\n"
        originals = defaultdict[str, deque[tuple[str, str]]](deque)
        for understood, line, end in zip(self.text.split("\n"), parts[::2], [*parts[1::2], usual_end], strict=False):
            originals[understood].append((line, end))
        lines = [originals[line].popleft() if originals[line] else (line, usual_end) for line in text.split("\n")]
        return "".join([mark, *(line + end for line, end in lines[:-1]), lines[-1][0]]).encode(codec, errors)
