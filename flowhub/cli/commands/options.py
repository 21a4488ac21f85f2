"""The arguments and options that several commands have."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def _a_number(seconds: float | None) -> float | None:
    if seconds is not None and not seconds >= 0:  # nan passes a range
        raise typer.BadParameter(f"it must be 0 or more seconds, not {seconds:g}")
    return seconds


GraphFile = Annotated[Path, typer.Argument(metavar="GRAPH", help="A graph file, or a pack.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON object instead.")]
AsJsonList = Annotated[bool, typer.Option("--json", help="Print a JSON list.")]
Duration = Annotated[float | None, typer.Option(metavar="S", callback=_a_number, help="Stop after this many seconds.")]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugins", metavar="DIR", help="A folder of plugins. May be repeated.")
]
