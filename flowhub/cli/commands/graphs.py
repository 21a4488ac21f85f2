"""The commands that edit, run, check and share graphs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from flowhub import __version__
from flowhub.cli.commands.options import Duration, GraphFile, Plugins
from flowhub.cli.desktop import NoEditorError, has_display, open_editor
from flowhub.cli.terminal import complain, say
from flowhub.errors import FlowHubError


def demo(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
    plugins: Plugins = None,
) -> None:
    """FlowHub wires body trackers to game engines.

    With no command, it opens the editor with the demo running, or runs the demo here if there is no display.
    """
    if version:
        say(f"flowhub {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from flowhub.examples import DEMO

        if has_display():
            try:
                raise typer.Exit(open_editor(DEMO, start=True, plugins=plugins or []))
            except NoEditorError as error:
                complain(f"warning: {error}")
        say(f"There is no {'editor' if has_display() else 'display'}, so the demo runs here. Ctrl-C stops it.")
        run(DEMO, plugins=plugins)
    elif plugins:
        raise FlowHubError(
            f"--plugins goes after the command, as in `flowhub {context.invoked_subcommand} --plugins DIR`"
        )


def edit(
    graph: Annotated[
        Path | None, typer.Argument(metavar="[GRAPH]", help="A graph or a composition. Without one, the start page.")
    ] = None,
    start: Annotated[bool, typer.Option("--start", help="Start the graph at once.")] = False,
    plugins: Plugins = None,
    attach: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Watch and edit a `flowhub run --remote` instead.")
    ] = None,
) -> None:
    """Open the editor."""
    if attach is not None and (graph or start):
        raise FlowHubError("--attach shows the graph that runs there, so it takes neither a GRAPH nor --start")
    if not has_display():
        raise FlowHubError("there is no display for the editor; `flowhub run GRAPH` needs none")
    raise typer.Exit(open_editor(graph, start=start, plugins=plugins or [], attach=attach))


def run(
    graph: GraphFile,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use a virtual clock: as fast as possible, until the files end.")
    ] = False,
    duration: Duration = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NODE.PARAM=VALUE", help="Override a parameter. May be repeated."),
    ] = None,
    plugins: Plugins = None,
    remote: Annotated[
        str | None,
        typer.Option(
            metavar="HOST[:PORT]",
            help="Let operators attach the editor: localhost for this machine, 0.0.0.0 for all. Needs certificates.",
        ),
    ] = None,
    hung: Annotated[list[str] | None, typer.Option(hidden=True)] = None,  # see cli/relaunching.py
) -> None:
    """Run a graph without a screen, until its sources end or Ctrl-C."""
    from flowhub.runtime.tuning import prepare_process

    prepare_process()
    from flowhub.cli.running import run_graph

    raise typer.Exit(run_graph(graph, offline, duration, settings or [], plugins or [], remote, hung or []))


def check(graph: GraphFile, plugins: Plugins = None) -> None:
    """List every mistake in a graph, without starting anything."""
    from flowhub.cli.checking import check_graph

    raise typer.Exit(check_graph(graph, plugins or []))


def examples(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A folder to copy them into.")] = None,
) -> None:
    """List the example graphs, or copy them. It replaces nothing."""
    from flowhub.cli.examples import copy_examples, list_examples

    if folder is None:
        list_examples()
    else:
        copy_examples(folder)


def pack(
    graph: Annotated[Path, typer.Argument(metavar="GRAPH", help="A graph file.", show_default=False)],
    out: Annotated[
        Path | None, typer.Argument(metavar="[OUT]", help="A new file. By default a .flowhub beside the graph.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Bundle a graph with its takes and subgraphs into one file that opens on another machine."""
    from flowhub.cli.packing import pack_graph

    pack_graph(graph, out, plugins or [])


def unpack(
    pack: Annotated[Path, typer.Argument(metavar="PACK", help="A .flowhub file.", show_default=False)],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to. By default a new folder beside the pack.")
    ] = None,
) -> None:
    """Unpack what `flowhub pack` made. It replaces nothing, and runs nothing."""
    from flowhub.cli.packing import unpack_pack

    unpack_pack(pack, folder)


def simulate(
    tracker: Annotated[str, typer.Argument(metavar="TRACKER", help="natnet, xsens, rokoko, vmc, vrpn or osc.")],
    take: Annotated[
        Path | None, typer.Argument(metavar="[TAKE]", help="A take to loop. Without one, the demo performer plays.")
    ] = None,
    host: Annotated[str | None, typer.Option(help="Where to send, or for natnet and vrpn, where to serve.")] = None,
    port: Annotated[int | None, typer.Option(help="The port, if not the tracker's usual one.")] = None,
    people: Annotated[int | None, typer.Option(metavar="N", help="How many demo performers.")] = None,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Their frames a second.")] = None,
    once: Annotated[bool, typer.Option("--once", help="Stop at the end of the take.")] = False,
    duration: Duration = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="PARAM=VALUE", help="A setting of the simulated tracker. May be repeated."),
    ] = None,
) -> None:
    """Play a take or the demo performer as a tracker would, to build a show away from the studio."""
    from flowhub.runtime.tuning import prepare_process

    prepare_process()
    from flowhub.cli.simulating import simulate_tracker

    options = {"host": host, "port": port, "people": people, "rate": rate, "once": once}
    raise typer.Exit(simulate_tracker(tracker, take, options, settings or [], duration))
