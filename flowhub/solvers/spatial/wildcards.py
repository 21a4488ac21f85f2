"""Names with wildcards."""

from __future__ import annotations

import re
from functools import lru_cache


@lru_cache(maxsize=4096)
def wild_part(name: str, pattern: str) -> str | None:
    """The name from the pattern's first * or ? to its last, or None if it does not match. Brackets are plain text."""
    found = re.fullmatch(re.escape(pattern).replace(r"\*", "(.*)").replace(r"\?", "(.)"), name, re.DOTALL)
    if found is None:
        return None
    return name[found.start(1) : found.end(found.lastindex)] if found.lastindex else ""


@lru_cache(maxsize=4096)
def matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(wild_part(name, pattern) is not None for pattern in patterns)
