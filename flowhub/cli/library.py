"""`flowhub library`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import chain
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from flowhub.cli import INTERRUPTED
from flowhub.cli.terminal import complain, is_interactive, say, say_json
from flowhub.errors import FlowHubError, count
from flowhub.library import Entry, Hit, Library, NoPostureError, Outcome, Search

# Seconds from the time that was asked for within which a frame stands for it.
_NEAR = 0.25


def add_takes(
    library: Library, paths: list[Path], demo: bool, tags: list[str], untags: list[str], as_json: bool
) -> int:
    """Returns the exit code."""
    if not (paths or demo):
        raise FlowHubError("name the files or folders to add, or use --demo")
    outcomes, console = [], Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    # The bar takes over standard output, to print above itself. That is right only if both go to the terminal.
    progress = Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=is_interactive(),
    )
    try:
        with progress:
            task = progress.add_task("Adding", total=None)
            for outcome in chain(library.add_demo(tags, untags) if demo else (), library.add(paths, tags, untags)):
                outcomes.append(outcome)
                progress.update(task, completed=outcome.number, total=outcome.total)
                if outcome.state == "failed":
                    complain(f"error: {outcome.source}: {outcome.reason}")
                elif not as_json and outcome.state != "unchanged":
                    what = (
                        f": {outcome.reason}" if outcome.reason else "; ".join([f" as {outcome.name}", *outcome.notes])
                    )
                    say(f"[{outcome.number}/{outcome.total}] {outcome.state} {outcome.source}{what}")
    except KeyboardInterrupt:
        complain(f"interrupted: {_summary(outcomes)}; the same command adds the rest")
        return INTERRUPTED
    if as_json:
        keys = "source", "state", "name", "reason", "notes"
        say_json([{key: getattr(each, key) for key in keys} for each in outcomes])
    else:
        say(f"{library.folder}: {_summary(outcomes)}")
    return int(any(outcome.state == "failed" for outcome in outcomes))


def list_takes(library: Library, tags: list[str], as_json: bool) -> None:
    entries = library.entries(tags)
    if as_json:
        say_json([asdict(entry) for entry in entries])
    elif entries:
        _print_table(("name", "seconds", "people", "tags", "source"), map(_entry_row, entries))
        say(f"{library.folder}: {count(len(entries), 'take')}, {sum(entry.frames for entry in entries):,} frames")
    else:
        say(_nothing_in(library, tags))


def search_takes(library: Library, take: Path, time: float, person: int | None, search: Search, as_json: bool) -> None:
    from flowhub.formats.reading import read_take

    if not (entries := library.entries(search.tags)):
        raise FlowHubError(_nothing_in(library, search.tags))
    if not take.exists():
        take = next((entry.file for entry in (*entries, *library.entries()) if entry.name == str(take)), take)
    frames = read_take(take)
    offsets = frames.times - frames.times[0]
    if not -_NEAR <= time <= offsets.max() + _NEAR:
        raise FlowHubError(f"{take}: --time must be from 0 to {offsets.max():.2f} s, not {time:g}")
    if person is not None and person not in frames.ids:
        raise FlowHubError(f"{take}: it has no person {person}; its ids are {list(frames.ids)}")
    misses = abs(offsets - time)
    nearby = [frames[int(row)] for row in misses.argsort(kind="stable") if misses[row] <= max(_NEAR, misses.min())]
    showing = (frame for frame in nearby if frame.sees_anyone() and (person is None or person in frame.ids))
    try:
        hits = library.search(next(showing, nearby[0]), search, person)
    except NoPostureError as error:
        raise FlowHubError(f"{take}: at {time:g} s, {error}") from error
    if as_json:
        say_json([asdict(hit) for hit in hits])
    else:
        _print_table(("name", "person", "start", "moment", "end", "distance", "tags"), map(_hit_row, hits))


def remove_takes(library: Library, names: list[str]) -> None:
    for entry in library.remove(names):
        say(f"removed {entry.name}")


def parse_weights(settings: list[str]) -> dict[str, float]:
    weights = {}
    for setting in settings:
        name, _, number = setting.partition("=")
        try:
            weight = float(number)
        except ValueError:
            weight = math.nan
        if math.isnan(weight):
            raise FlowHubError(f"--weight takes FEATURE=NUMBER, as in hand_l=2, not '{setting}'")
        weights[name.strip().lower()] = weight
    return weights


def _summary(outcomes: list[Outcome]) -> str:
    states = Counter(outcome.state for outcome in outcomes)
    return ", ".join(f"{number} {state}" for state, number in sorted(states.items())) or "nothing added"


def _nothing_in(library: Library, tags: Sequence[str]) -> str:
    if tags:
        return f"{library.folder}: no take is tagged {' and '.join(tags)}"
    return f"{library.folder}: the library is empty; try `flowhub library add --demo`"


def _entry_row(entry: Entry) -> tuple[str, ...]:
    return entry.name, f"{entry.duration:.1f}", str(len(entry.people)), ",".join(entry.tags), entry.source


def _hit_row(hit: Hit) -> tuple[str, ...]:
    times = (f"{time:.2f}" for time in (hit.start, hit.moment, hit.end))
    return hit.name, str(hit.person), *times, f"{hit.distance:.3f}", ",".join(hit.tags)


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(map(str.ljust, line, widths)).rstrip())
