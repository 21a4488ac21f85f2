"""Names with wildcards."""

from __future__ import annotations

import re
from fnmatch import fnmatchcase
from functools import lru_cache


def around_wildcards(pattern: str) -> list[str]:
    """The text before the first * or ? and that after the last, or only the pattern if it has none."""
    first, *others = re.split(r"[*?]", pattern)
    return [first, *others[-1:]]


@lru_cache(maxsize=4096)
def wild_part(name: str, pattern: str) -> str | None:
    """The name from the pattern's first * or ? to its last, or None if it does not match. Brackets are plain text."""
    # Unlike a plain regular expression, fnmatch takes no longer for many stars than for one.
    if not fnmatchcase(name, pattern.replace("[", "[[]")):
        return None
    before, *after = around_wildcards(pattern)
    return name[len(before) : len(name) - len("".join(after))]


@lru_cache(maxsize=4096)
def matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(wild_part(name, pattern) is not None for pattern in patterns)
