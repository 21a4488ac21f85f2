"""Telling 2.215 the two thousand from 2.215 the two, by how a table's other lengths are written."""

from __future__ import annotations

import re
from collections.abc import Iterable

from flowhub.errors import FlowHubError

# 1,234 and 1.234 are a thousand or one, as the other numbers of the file decide.
AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
NO_GROUPS = "save the file without thousands separators"

_NUMBER = re.compile(r"-?(\d+)(?:[.,](\d+))?")
_GROUP = 3  # digits
_ENOUGH = 100  # numbers that cannot have a thousands separator
_FEW = 5  # different numbers, which could be written so by chance


class Lengths:
    """The first positions of a table. They share a unit and a format, unlike its times and rotations."""

    def __init__(self) -> None:
        self._ungrouped = 0
        self._suspects: dict[str, int] = {}  # with their lines
        self._wholes: set[str] = set()  # from 10 to 999
        self._decimals_below_one = self._decimals_above_one = 0  # the most

    @property
    def are_enough(self) -> bool:
        return self._ungrouped >= _ENOUGH

    def add(self, cells: Iterable[str], line: int) -> None:
        for found in filter(None, map(_NUMBER.fullmatch, cells)):
            whole, decimals = found[1], len(found[2] or "")
            if AMBIGUOUS.fullmatch(found[0]):
                if len(self._suspects) < _ENOUGH:
                    self._suspects.setdefault(found[0], line)
            elif decimals or len(whole) > _GROUP:
                self._ungrouped += 1
                if whole == "0":
                    self._decimals_below_one = max(self._decimals_below_one, decimals)
                else:
                    self._decimals_above_one = max(self._decimals_above_one, decimals)
            elif len(whole) > 1:
                self._wholes.add(whole)

    def require_ungrouped(self) -> None:
        if self._suspects and not self._ungrouped and len(self._wholes) >= _FEW:
            raise self._error(next(iter(self._suspects)), "the other positions are whole numbers")
        # A spreadsheet that takes the point for a separator saves 2.5927 as 25.927, and leaves 0.2901 alone.
        if (decimals := self._decimals_below_one) > _GROUP >= self._decimals_above_one:
            shifted = [cell for cell in self._suspects if sum(map(str.isdigit, cell)) > decimals]
            if len(shifted) >= _FEW:
                raise self._error(shifted[0], f"the positions below 1 have {decimals} decimals")

    def _error(self, cell: str, why: str) -> FlowHubError:
        return FlowHubError(f"line {self._suspects[cell]}: '{cell}' looks like thousands, as {why}; {NO_GROUPS}")
