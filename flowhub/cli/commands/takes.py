"""The commands that convert, compose, calibrate and compare takes."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from flowhub.cli.commands.options import AsJson


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A take in any format that the player reads.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A new .mcap, .csv or .bvh file.")],
    unit: Annotated[str, typer.Option(help="IN's unit, such as cm, or metres per unit.")] = "auto",
    up: Annotated[str, typer.Option(metavar="AXIS", help="IN's up axis, such as z.")] = "auto",
    joints: Annotated[
        list[str] | None,
        typer.Option("--joint", metavar="JOINT=NAME", help="IN's name for a joint. May be repeated."),
    ] = None,
) -> None:
    """Convert a take, keeping its timestamps."""
    from flowhub.cli.converting import convert_take

    convert_take(source, target, unit, up, joints or [])


def compose(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A composition.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A new .bvh, .csv or .mcap file.")],
) -> None:
    """Export a composition's motion, and measure its joins and foot sliding."""
    from flowhub.cli.composing import export_composition

    export_composition(source, target)


def calibrate(
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="A take whose space and clock are kept.")],
    others: Annotated[
        list[Path] | None, typer.Argument(metavar="OTHER...", help="Other trackers' takes of the same motion.")
    ] = None,
    as_json: AsJson = False,
    level: Annotated[
        bool, typer.Option("--level", help="Also make the floor level, at height 0. This needs no OTHER.")
    ] = False,
    max_offset: Annotated[
        float | None, typer.Option(metavar="S", help="The most that the clocks differ, for motion that repeats.")
    ] = None,
) -> None:
    """Find how trackers' spaces and clocks relate, from a person whom they saw."""
    from flowhub.cli.calibrating import calibrate_takes

    raise typer.Exit(calibrate_takes(reference, others or [], as_json, level, max_offset))


def compare(
    reference: Annotated[Path, typer.Argument(metavar="A", help="The take that counts as right.")],
    other: Annotated[Path, typer.Argument(metavar="B", help="Another tracker's take of the same motion.")],
    as_json: AsJson = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it in a .png, .svg or .pdf file.")] = None,
    align: Annotated[bool, typer.Option("--align", help="First move B into A's space, by calibration.")] = False,
) -> None:
    """Measure one tracker against another: error, jitter, lag and dropouts."""
    from flowhub.cli.comparing import compare_takes

    compare_takes(reference, other, as_json, plot, align)
