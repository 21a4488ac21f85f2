from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flowhub import Frame, Input, Node, Output, param
from flowhub.library import FEATURES, RATE, Hit, Library, NoPostureError, Search, TakeChangedError
from flowhub.library import index as _kernels  # noqa: F401 (so that an engine loads them with all the others)
from flowhub.library.terms import check_weights
from flowhub.nodes.sideline import Sideline

# Seconds for which it waits for its person before it takes another.
_LOYALTY = 1.0


@dataclass(frozen=True)
class _Answer:
    status: str
    hits: list[Hit] | None = None  # None keeps those that are shown
    clip: tuple[Frame, ...] = ()


class MotionSearch(Node):
    """Find the clips in a motion library that are most like a person's posture, list them, and play the best.

    Each clip plays to its end, where it was recorded, and then the one that is best by then begins. The last results
    stay when the person leaves. Takes that are added meanwhile are found too.
    """

    inputs = (Input(takes=("poses",)),)
    outputs = (Output(gives="poses"),)

    library: Path | None = param(
        None, folder="read", restart=True, help="The library's folder. If unset, it is your own."
    )
    person: int | None = param(
        None, help="The id of the person to search by. If unset, it keeps to the first whom it sees."
    )
    tags: list[str] = param([], help="Search only the takes that have all of these.")
    count: int = param(5, min=1, max=100, help="How many clips to list.")
    length: float = param(Search.length, unit="s", min=0.1, max=600, help="How long a clip is.")
    weights: dict[str, float] = param(
        {}, check=check_weights, help=f"How much each feature counts, if not 1: {', '.join(FEATURES)}."
    )
    align: bool = param(True, help="Find the posture whichever way it faces.")
    taper: float = param(
        Search.taper, unit="s", min=0, max=600, help="Frames this far from a match count half. More favours held poses."
    )
    rate: float = param(4.0, unit="Hz", min=0.01, max=60, help="Searches a second.")

    def open(self) -> None:
        self._library = Library(self.library)
        self._library.prepare()
        self._best = self._playing = tuple[Frame, ...]()
        self._played, self._chosen = 0, self.person
        self.status = "nobody is seen"
        self.changed()
        self._sideline = Sideline(self, self._show)

    def start(self) -> None:
        self._started_at = self.now
        self.every(1 / RATE, self._play)

    def changed(self) -> None:
        self._search = Search(self.count, self.length, self.align, self.weights, self.tags, self.taper)
        self._due = -math.inf

    def process(self, frame: Frame) -> None:
        now = self.now
        if now < self._due - 1e-6:
            return
        seen = frame.ids[frame.confidence.any(axis=1)].tolist()
        is_overdue = now > self._due + _LOYALTY
        if self.person is not None:
            self._chosen = self.person
        elif seen and self._chosen not in seen and is_overdue:
            self._chosen = seen[0]
        if self._chosen in seen:
            self._due = now + 1 / self.rate
            self._sideline.submit(partial(self._find, frame, self._search, self._chosen))
        elif is_overdue:
            self.status = "nobody is seen" if self.person is None else f"person {self.person} is not seen"

    def close(self) -> None:
        self._sideline.close()

    def _find(self, frame: Frame, search: Search, person: int | None) -> _Answer:
        try:
            hits = self._library.search(frame, search, person)
        except NoPostureError as error:
            return _Answer(str(error))
        if not hits:
            is_empty = f"the library is empty: fill {self._library.folder} with `flowhub library add`, or in Compose"
            return _Answer(f"no take is tagged {' and '.join(search.tags)}" if search.tags else is_empty, hits)
        best = hits[0]
        try:
            clip = self._clip_of(best)
        except TakeChangedError as error:  # since the search; the next one will know
            return _Answer(str(error))
        return _Answer(f"person {person} is most like {best.name} at {best.moment:.1f} s", hits, clip)

    def _clip_of(self, hit: Hit) -> tuple[Frame, ...]:
        motion = self._library.motion(hit)
        everyone = Frame(
            positions=motion.positions, rotations=motion.rotations, confidence=motion.confidence, ids=hit.person
        )
        return tuple(everyone.select(row) for row in range(len(motion.times)))

    def _show(self, answer: _Answer) -> None:
        self.status = answer.status
        if answer.hits is not None:
            self._best = answer.clip
            self.show(table=[_row(rank, hit) for rank, hit in enumerate(answer.hits, 1)])

    def _play(self) -> None:
        if self._played >= len(self._playing):
            self._playing, self._played = self._best, 0
        time = self.now - self._started_at
        self.emit(self._playing[self._played].replace(time=time) if self._playing else Frame(time))
        self._played += 1


def _row(rank: int, hit: Hit) -> dict[str, str]:
    return {
        "take": f"{rank}. {hit.name}",  # a take may be listed twice, and rows go by name
        "person": str(hit.person),
        "clip": f"{hit.start:.1f} to {hit.end:.1f} s",
        "moment": f"{hit.moment:.2f} s",
        "distance": f"{hit.distance:.3f}",
    }
