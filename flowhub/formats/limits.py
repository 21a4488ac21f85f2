"""The limits of a take or a clip, whatever its format. Each check is made before the memory is taken."""

from __future__ import annotations

from flowhub.errors import FlowHubError

MOST_POSES = 10_000_000  # frames, and people in all frames together: a day of one person at 115 Hz
MOST_PEOPLE = 1000  # in a frame
MOST_RIGID_BODIES = 10_000  # in a frame
MOST_JOINTS = 2000  # in a rig, or a BVH file
DEEPEST_NESTING = 200  # of joints in BVH, and of elements in XML
MOST_PIXELS = 32_000_000  # in an image
FARTHEST_TIME = 1e14  # seconds from 0
# Numbers in memory for each character of a text. Real files need fewer than 20.
_MOST_EXPANSION, _ALWAYS_AFFORDABLE = 50, 1_000_000


def require_at_most(number: int, most: int, what: str, *, so_far: bool = False) -> None:
    if number > most:
        raise FlowHubError(f"it has {'at least ' * so_far}{number:,} {what}, and the limit is {most:,}")


def require_in_proportion(numbers: int, text: str) -> None:
    """A short file must not fill the memory by naming much in its header and giving little in its rows."""
    if numbers > _ALWAYS_AFFORDABLE + _MOST_EXPANSION * len(text):
        limit = f"the limit is {_MOST_EXPANSION} numbers for each character of the file"
        raise FlowHubError(f"its header describes far more than its rows hold; {limit}")


def require_plausible_time(seconds: float) -> None:
    if not abs(seconds) <= FARTHEST_TIME:
        raise FlowHubError(
            f"it has the time {seconds:g}, and the limit is {FARTHEST_TIME:g}; are its times in seconds?"
        )
