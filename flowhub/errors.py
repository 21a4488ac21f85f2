"""Errors and other words that are meant for the user's eyes."""

from __future__ import annotations

import difflib
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence

Suggest = Callable[[str, Iterable[str]], str]

# Comparing is slow, so a long word gets no suggestion, and of many choices only its neighbours in the alphabet count.
_LONGEST_WORD, _MOST_CHOICES = 100, 200


class FlowHubError(Exception):
    """A mistake in the user's input or surroundings. Its message is shown as it is, with no traceback."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suffix for an error message that names the closest choice, or nothing if none is close."""
    if len(word) > _LONGEST_WORD:
        return ""
    by_lower_case = {choice.lower(): choice for choice in choices}
    ordered = sorted(by_lower_case)
    first = max(0, min(bisect_left(ordered, word.lower()) - _MOST_CHOICES // 2, len(ordered) - _MOST_CHOICES))
    close = difflib.get_close_matches(word.lower(), ordered[first : first + _MOST_CHOICES])
    close.sort(key=lambda choice: sorted(choice) != sorted(word.lower()))  # swapped letters are the likeliest slip
    return f" (did you mean '{by_lower_case[close[0]]}'?)" if close else ""


def reason(error: OSError) -> str:
    """The operating system's words, without Python's error number."""
    return error.strerror or str(error)


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or f'{noun}s'}"


def some(names: Sequence[str], most: int = 3) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + f" and {more} more" * (more > 0)
