"""Delimited text as programs and spreadsheets save it: any separator, decimal commas, a title on top."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence

from flowhub.errors import FlowHubError

_SEPARATORS = ",;\t|"


def find_line(text: str, pattern: str) -> str | None:
    """The first line in which `pattern` is found, in any letter case."""
    found = re.search(pattern, text, re.IGNORECASE | re.MULTILINE)
    if found is None:
        return None
    end = text.find("\n", found.end())
    return text[text.rfind("\n", 0, found.start()) + 1 : end if end >= 0 else None]


class Table:
    """Iterates over the rows that are not blank, from the header on. `line` is the latest one's number."""

    def __init__(self, text: str, header: str) -> None:
        start = text.index(header)
        self._lines_above = text.count("\n", 0, start)
        self._unterminated_line = 0 if text.endswith("\n") else text.count("\n") + 1
        self._reader = csv.reader(
            io.StringIO(text[start:]), delimiter=max(_SEPARATORS, key=header.count), skipinitialspace=True
        )

    @property
    def line(self) -> int:
        return self._lines_above + self._reader.line_num

    @property
    def is_cut_here(self) -> bool:
        """Whether the file ends in the latest row, as it does when its writer was interrupted."""
        return self.line == self._unterminated_line

    def __iter__(self) -> Iterator[list[str]]:
        return self

    def __next__(self) -> list[str]:
        try:
            while True:
                row = [cell.strip() for cell in next(self._reader)]
                if any(row) and not row[0].startswith("# "):  # a comment, unlike a spreadsheet's #REF!
                    return row
        except csv.Error as error:
            raise self.error(str(error)) from error

    def error(self, message: str) -> FlowHubError:
        return FlowHubError(f"line {self.line}: {message}")

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """NaN for each empty cell."""
        try:
            return list(map(float, cells))
        except ValueError:
            return [self.number(cell) for cell in cells]

    def number(self, cell: str) -> float:
        if cell.lower() in ("", "na", "n/a", "#n/a", "null", "none"):
            return math.nan
        try:
            return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise self.error(f"'{cell[:40]}' is not a number") from None

    def time(self, cell: str) -> float:
        if not math.isfinite(value := self.number(cell)):
            raise self.error("the time is missing")
        return value
