"""Piecing partial frames together into everyone who is there."""

from __future__ import annotations

from collections.abc import Iterable

from flowhub.body.frame import Frame, join

# A person whom partial frames have not mentioned for this many seconds has left.
ABSENCE = 0.25


def everyone(newest_first: Iterable[Frame]) -> Frame | None:
    """The newest frame, completed with the latest pose of each person that it leaves to other frames."""
    parts: list[Frame] = []
    known: set[int] = set()
    for frame in newest_first:
        if parts and parts[0].time - frame.time > ABSENCE:
            break
        unknown = [person not in known for person in frame.ids.tolist()]
        if not parts or any(unknown):
            parts.append(frame if all(unknown) else frame.select(unknown))
            known.update(frame.ids.tolist())
        if not frame.partial:
            break
    return join(parts[::-1]) if parts else None
