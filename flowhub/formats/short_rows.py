"""Telling a row of a FlowHub CSV that has lost cells from one that leaves off its empty ones."""

from __future__ import annotations

from collections.abc import Sequence

from flowhub.formats.cuts import PEERS, precision
from flowhub.formats.tables import is_empty

_POSITION, _ROTATION = slice(3, 6), slice(6, 10)
_FEWEST_PEERS = 3


class ShortRows:
    """`picks` says where the file has each standard column, with -1 for those that it lacks."""

    def __init__(self, picks: Sequence[int]) -> None:
        self._picks, self._width = picks, max(picks) + 1
        self._first_rows: list[list[str]] = []
        self._rows_seen = 0

    def has_lost_cells(self, row: list[str]) -> bool:
        """To be asked of the rows in their order."""
        self._rows_seen += 1
        if len(row) >= self._width:
            if self._rows_seen <= PEERS:
                self._first_rows.append(row)
            return False
        is_given = [0 <= pick < len(row) and not is_empty(row[pick]) for pick in self._picks]
        return any(len(set(is_given[part])) > 1 for part in (_POSITION, _ROTATION)) or self._ends_out_of_place(row)

    def _ends_out_of_place(self, row: list[str]) -> bool:
        """Whether it ends in one digit, as a confidence or a stump is, where the file has fixed decimals."""
        last = len(row) - 1
        if last not in self._picks[_POSITION.start : _ROTATION.stop] or len(row[last]) != 1:
            return False
        above = [precision(peer[last]) for peer in self._first_rows if not is_empty(peer[last])]
        return len(above) >= _FEWEST_PEERS and above[0] > len(".0") and set(above) == {precision(row[last - 1])}
