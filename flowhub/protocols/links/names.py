"""The names of streams, the patterns that match them, and the Zenoh keys that they travel under."""

from __future__ import annotations

import re

from flowhub.errors import FlowHubError

UP, DOWN = "flowhub/up/", "flowhub/down/"
# No wildcard matches an @, so Zenoh drops what is put here before it reaches the network.
NOWHERE = "flowhub/@rehearsal"
# Between the names on the way from a machine to a cell further down. No name contains it.
BELOW = " > "

_LONGEST = 200


def check_name(name: str) -> None:
    if "*" in name:
        raise FlowHubError(f"'{name[:_LONGEST]}' is a pattern, which only link_in takes")
    check_pattern(name)


def check_pattern(pattern: str) -> None:
    if found := re.search(r"[#?$>@\x00-\x1f\x7f-\x9f\ud800-\udfff]", pattern):
        raise FlowHubError(f"a name cannot contain {found[0]!r}")
    if any(not word or word != word.strip() for word in pattern.split("/")) or len(pattern) > _LONGEST:
        raise FlowHubError(f"'{pattern[:_LONGEST]}' must be a few words with / between them, as in hall/east")
    if any("**" in word and word != "**" for word in pattern.split("/")):
        raise FlowHubError(f"** must stand for whole words, as in hall/**, unlike in '{pattern}'")


def own_name(path: str) -> str:
    return path.rpartition(BELOW)[2]


def is_pattern(name: str) -> bool:
    return "*" in name


def key_expression(pattern: str) -> str:
    """Zenoh spells a wildcard within a word as $*."""
    return "/".join(word if word in ("*", "**") else word.replace("*", "$*") for word in pattern.split("/"))


def natural_order(name: str) -> list[tuple[str, int]]:
    """A sort key that puts hall/2 before hall/10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,9})", name)]
