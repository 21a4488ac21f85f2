"""Delimited text as programs and spreadsheets save it: any separator, decimal commas, a title on top."""

from __future__ import annotations

import csv
import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from flowhub.errors import FlowHubError
from flowhub.formats.cuts import CUT_SHORT, PEERS, judge_last_number
from flowhub.formats.limits import require_at_most
from flowhub.formats.plain_numbers import Cells, block_at
from flowhub.formats.thousands import AMBIGUOUS, NO_GROUPS, Lengths

_SEPARATORS = ",;\t|"
_DECIMAL = re.compile(r"-?\d+([.,])\d+")
_GROUPED = re.compile(r"-?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
_WHOLLY_QUOTED = re.compile(r'"[^"]*[,;\t|][^"]*"[,;\t| ]*')
_MOST_LINES = 10  # of a row that is cut short inside its quotes. With more, the quote is a stray one
_EMPTY = frozenset(("", "na", "n/a", "#n/a", "null", "none"))


def is_empty(cell: str) -> bool:
    """Also as R, spreadsheets, databases and Python spell it."""
    return cell.lower() in _EMPTY


def find_line(text: str, pattern: str) -> slice | None:
    """The first line in which `pattern` is found, in any letter case."""
    found = re.search(pattern, text, re.IGNORECASE | re.MULTILINE)
    if found is None:
        return None
    end = text.find("\n", found.end())
    return slice(text.rfind("\n", 0, found.start()) + 1, end if end >= 0 else len(text))


def lines_of(text: str, start: int) -> Iterator[str]:
    """With their ends, and without a second copy of the text."""
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


class Table:
    """Iterates over the rows that are not blank, from the line `first` on. `line` is the latest one's number."""

    def __init__(self, text: str, first: slice) -> None:
        self.notes: list[str] = []
        self._text, self._at = text, first.start
        self._lines_unread = text.count("\n", 0, first.start)  # by `_reader`
        self._first_line = 0  # of the latest row, which has several if a quoted cell does
        self._unterminated_line = 0 if text.endswith("\n") else text.count("\n") + 1
        self._decimal_marks: set[str] = set()
        if _WHOLLY_QUOTED.fullmatch(text[first]):
            cause = "the whole line is one quoted cell; split it into columns in the spreadsheet, and save it again"
            raise FlowHubError(f"line {self._lines_unread + 1}: {cause}")
        separator = max(_SEPARATORS, key=text[first].count)
        self._reader = csv.reader(self._lines(), delimiter=separator, skipinitialspace=True)

    @property
    def line(self) -> int:
        return self._lines_unread + self._reader.line_num

    @property
    def is_at_end(self) -> bool:
        """Whether the latest row is the last line, and no more than that."""
        return self._at >= len(self._text) and self._first_line == self.line

    def _lines(self) -> Iterator[str]:
        text = self._text
        while (start := self._at) < len(text):
            self._at = text.find("\n", start) + 1 or len(text)
            yield text[start : self._at]

    def __iter__(self) -> Iterator[list[str]]:
        return self

    def __next__(self) -> list[str]:
        try:
            while True:
                self._first_line = self.line + 1
                row = [cell.strip() for cell in next(self._reader)]
                if any(row) and not row[0].startswith("# "):  # a comment, unlike a spreadsheet's #REF!
                    return row
        except csv.Error as error:
            raise self.error(str(error)) from error

    def records(
        self,
        header: Sequence[str],
        positions: Sequence[int],
        *,
        allow_surplus: bool = False,
        shortcut: Callable[[Cells], bool] | None = None,
    ) -> Iterator[list[str]]:
        """The rows below `header`, but for one that is cut short. `positions` are the columns that hold lengths.

        Where lines have plain commas, decimal points and no quotes, `shortcut` is offered many at once.
        If it returns that it has taken them, they are passed over.
        """
        refused_until, lengths = 0, Lengths()
        width, headings = len(header), [cell.lower() for cell in header]
        # The last cells of the rows that have the same numbers of cells and of gaps before the last.
        endings: defaultdict[tuple[int, int], deque[str]] = defaultdict(partial(deque, maxlen=PEERS))
        for number, row in enumerate(self):
            if row[0].lower() == headings[0] and [cell.lower() for cell in row] == headings:
                continue  # files joined end to end repeat it
            shape = len(row), row.count("") - (not row[-1])
            if self.line == self._unterminated_line and self.line - self._first_line < _MOST_LINES:
                is_short = len(row) < width and all(len(row) != length for length, _ in endings)
                if note := CUT_SHORT if is_short else judge_last_number(row[-1], endings[shape]):
                    self.notes.append(note)
                if note == CUT_SHORT:
                    break
            if any(row[width:]) and not (allow_surplus and any("." in cell for cell in row)):
                raise self.error(f"{len(row)} cells under {width} headings; are there decimal commas?")
            if number < PEERS:
                plain = (_DECIMAL.fullmatch(cell) for cell in row if not AMBIGUOUS.fullmatch(cell))
                self._decimal_marks.update(found[1] for found in plain if found)
            if not lengths.are_enough:
                lengths.add((row[column] for column in positions if column < len(row)), self.line)
                if lengths.are_enough:
                    lengths.require_ungrouped()
            endings[shape].append(row[-1])
            yield row
            if shortcut and number >= PEERS and lengths.are_enough and self._at >= refused_until:
                refused_until = self._offer_blocks(shortcut)
        lengths.require_ungrouped()

    def _offer_blocks(self, shortcut: Callable[[Cells], bool]) -> int:
        """Returns the place up to which rows must be read one by one."""
        # A last line that may be cut is judged by the rows before it.
        if self._reader.dialect.delimiter != "," or "," in self._decimal_marks or self._unterminated_line:
            return len(self._text)
        while (block := block_at(self._text, self._at)) and '"' not in block and "\0" not in block:
            if not shortcut(cells := Cells(block, ",")):
                break
            self._at += len(block)
            self._lines_unread += int(cells.is_last.sum())
        return self._at + len(block)

    def error(self, message: str) -> FlowHubError:
        if self._first_line < self.line:
            message = f"a quote opens in this row and runs on to line {self.line}; " + message.replace("\n", " ")
        return FlowHubError(f"line {min(self._first_line, self.line)}: {message}")

    def require_few_times(self, column: int, most: int) -> None:
        """Counts in blocks the rows whose time is the latest yet, as reading so many one by one takes minutes."""
        if self._text.count("\n") <= most:
            return
        at, latest, frames, separator = self._at, -math.inf, 0, self._reader.dialect.delimiter
        while block := block_at(self._text, at):
            cells = Cells(block if separator == "," else block.replace(",", "."), separator)
            ends = np.flatnonzero(cells.is_last)
            places = np.append(0, ends[:-1] + 1) + column
            records = np.fmax.accumulate(np.append(latest, cells.numbers[places[places <= ends]]))
            at, latest, frames = at + len(block), records[-1], frames + int((records[1:] > records[:-1]).sum())
            require_at_most(frames, most, "frames", so_far=True)

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """NaN for each empty cell."""
        if "," not in self._decimal_marks:
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [self.number(cell) for cell in cells]

    def number(self, cell: str) -> float:
        if is_empty(cell):
            return math.nan
        if self._decimal_marks and (found := AMBIGUOUS.fullmatch(cell)) and found[1] not in self._decimal_marks:
            raise self.error(f"'{cell}' has another decimal mark than the other numbers; {NO_GROUPS}")
        try:
            return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            hint = f"; {NO_GROUPS}" if _GROUPED.fullmatch(cell) else ""
            raise self.error(f"'{cell[:40]}' is not a number{hint}") from None

    def time(self, cell: str) -> float:
        if not math.isfinite(value := self.number(cell)):
            raise self.error("the time is missing")
        return value
