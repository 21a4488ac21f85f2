"""The commands of `flowhub library`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from flowhub.cli.commands.options import AsJsonList

Folder = Annotated[Path | None, typer.Option("--library", metavar="DIR", help="The library, if not your own.")]
Tags = Annotated[
    list[str] | None, typer.Option("--tag", metavar="TAG", help="Only takes with this tag. May be repeated.")
]


def add(
    paths: Annotated[list[Path] | None, typer.Argument(metavar="PATH...", help="Takes, or folders of them.")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Add simulated takes of the demo performer.")] = False,
    tags: Annotated[
        list[str] | None, typer.Option("--tag", metavar="TAG", help="Give them this tag. May be repeated.")
    ] = None,
    untags: Annotated[
        list[str] | None, typer.Option("--untag", metavar="TAG", help="Take this tag from them. May be repeated.")
    ] = None,
    folder: Folder = None,
    as_json: AsJsonList = False,
) -> None:
    """Add new takes and replace changed ones. Exits with 1 if a file fails, after adding the rest."""
    from flowhub.cli.library import add_takes
    from flowhub.library import Library

    raise typer.Exit(add_takes(Library(folder), paths or [], demo, tags or [], untags or [], as_json))


def list_(tags: Tags = None, folder: Folder = None, as_json: AsJsonList = False) -> None:
    """List the takes."""
    from flowhub.cli.library import list_takes
    from flowhub.library import Library

    list_takes(Library(folder), tags or [], as_json)


def search(
    take: Annotated[Path, typer.Argument(metavar="TAKE", help="A file, or the name of a take in the library.")],
    time: Annotated[float, typer.Option(metavar="S", help="When the posture is, from TAKE's first frame.")] = 0.0,
    person: Annotated[int | None, typer.Option(metavar="ID", help="Whose, if not the first person's.")] = None,
    count: Annotated[int, typer.Option(metavar="N", help="How many clips to find.")] = 10,
    length: Annotated[float, typer.Option(metavar="S", help="How long a clip is.")] = 2.0,
    weights: Annotated[
        list[str] | None,
        typer.Option(
            "--weight",
            metavar="FEATURE=W",
            help="How much hand_l, hand_r, foot_l, foot_r, head, hips or chest counts, if not 1. May be repeated.",
        ),
    ] = None,
    align: Annotated[bool, typer.Option(help="Find the posture whichever way it faces.")] = True,
    taper: Annotated[
        float, typer.Option(metavar="S", help="Frames this far from a match count half. More favours held poses.")
    ] = 0.05,
    tags: Tags = None,
    folder: Folder = None,
    as_json: AsJsonList = False,
) -> None:
    """Find the clips that are most like a frame of a take."""
    from flowhub.cli.library import parse_weights, search_takes
    from flowhub.library import Library, Search

    wanted = Search(count, length, align, parse_weights(weights or []), tags or [], taper)
    search_takes(Library(folder), take, time, person, wanted, as_json)


def remove(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Takes' names, or their originals' paths.")],
    folder: Folder = None,
) -> None:
    """Remove takes and the library's copies of them. The originals stay."""
    from flowhub.cli.library import remove_takes
    from flowhub.library import Library

    remove_takes(Library(folder), names)
