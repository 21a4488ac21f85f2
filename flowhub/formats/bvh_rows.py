"""The rows of numbers that end a BVH file."""

from __future__ import annotations

import itertools
import math
import re
from array import array
from collections import deque
from collections.abc import Iterator

import numpy as np

from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError
from flowhub.formats.cuts import CUT_SHORT, PEERS, judge_last_number
from flowhub.formats.plain_numbers import Cells, block_at
from flowhub.formats.tables import lines_of


def read_rows(text: str, start: int, channels: int, frame_time: float) -> tuple[Array, list[str]]:
    """Frames x channels, and notes."""
    lengths = [len(words) for _, words, _ in itertools.islice(_rows(text, start), 2)]
    # One value cannot be a joint that the hierarchy lacks, so it is at one end of the row.
    has_surplus = bool(lengths) and lengths[0] == channels + 1 and lengths[-1] != channels
    width, wraps = channels + has_surplus, bool(lengths) and lengths[0] < channels
    values, notes = array("d"), []
    endings: deque[str] = deque(maxlen=PEERS)
    rows = _rows(text, _read_plain_rows(text, start, width, values))
    for at, words, is_open in rows:
        room = width - len(values) % width
        try:
            if len(words) > room or (len(words) < room and not wraps and next(rows, None)):
                raise FlowHubError(f"{len(words)} values, but the hierarchy has {channels} channels")
            if is_open and (
                note := CUT_SHORT if len(words) < room else judge_last_number(words[-1], endings or words[:-1])
            ):
                notes.append(note)
            if CUT_SHORT not in notes:
                values.extend(_numbers(words))
        except FlowHubError as error:
            line = text.count("\n", 0, at) + 1
            raise FlowHubError(f"line {line}: {error}") from None
        if len(words) == room:
            endings.append(words[-1])
    frames, left_over = divmod(len(values), width)
    table, notes = np.frombuffer(values)[: frames * width].reshape(frames, width), [CUT_SHORT] if left_over else notes
    if not has_surplus:
        return table, notes
    is_first = _counts_frames(table[:, 0], frame_time)
    notes.append(
        f"each row has one value more than the {channels} channels: the {'first' if is_first else 'last'} is left out"
    )
    return table[:, 1:] if is_first else table[:, :-1], notes


def number_in(word: str) -> float:
    if re.search(r"#(IND|INF|QNAN)|nan\(", word, re.IGNORECASE):  # how Microsoft's C library prints NaN
        return math.nan
    try:
        return float(word.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise FlowHubError(f"'{word[:40]}' is not a number") from None


def _read_plain_rows(text: str, at: int, width: int, values: array[float]) -> int:
    """Add blocks to `values` while each line is blank or a row of plain numbers. Returns the place after them."""
    if not text[-1:].isspace():  # a last number that may be cut is judged by the rows before it
        return at
    while block := block_at(text, at):
        cells = Cells(block.replace("\t", " "), " ")
        is_word = cells.ends > cells.starts
        numbers, lengths = cells.numbers[is_word], np.diff(np.cumsum(is_word)[cells.is_last], prepend=0)
        if np.isnan(numbers).any() or lengths[lengths != width].any():
            break
        values.frombytes(numbers.tobytes())
        at += len(block)
    return at


def _rows(text: str, at: int) -> Iterator[tuple[int, list[str], bool]]:
    """Each one's place and words, and whether the file ends in its last word."""
    for line in lines_of(text, at):
        if (words := line.split()) and not words[0].startswith(("#", "//")):
            yield at, words, not line[-1].isspace()
        at += len(line)


def _numbers(words: list[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:
        return list(map(number_in, words))


def _counts_frames(column: Array, frame_time: float) -> bool:
    """In frames, seconds or milliseconds."""
    numbers = np.arange(len(column)) + bool(column[:1].any())  # from 0 or from 1
    return len(column) > 1 and any(
        np.abs(column - numbers * step).max() <= 0.1 * step for step in (1, frame_time, 1000 * frame_time)
    )
