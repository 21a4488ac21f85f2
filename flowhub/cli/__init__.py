"""The `flowhub` command. Each command imports what it needs when it runs, so that help is instant."""

from __future__ import annotations

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from flowhub import __version__
from flowhub.cli.desktop import NoEditorError, has_display, open_editor
from flowhub.cli.library_commands import library_app
from flowhub.errors import FlowHubError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

plugin_app = typer.Typer(help="Write a plugin.", no_args_is_help=True, rich_markup_mode=None)
app.add_typer(plugin_app, name="plugin")
certificates_app = typer.Typer(
    help="Make and install the certificates for TLS links and remote editing.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(certificates_app, name="certificates")
app.add_typer(library_app, name="library")

GraphFile = Annotated[Path, typer.Argument(metavar="GRAPH", help="A graph file, or a pack.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON object instead.")]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugins", metavar="DIR", help="A folder of plugins. May be repeated.")
]


@app.callback(invoke_without_command=True)
def demo(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
    plugins: Plugins = None,
) -> None:
    """FlowHub wires body trackers to game engines.

    With no command, it opens the editor with the demo running, or runs the demo here if there is no display.
    """
    if version:
        typer.echo(f"flowhub {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from flowhub.examples import DEMO

        if has_display():
            try:
                raise typer.Exit(open_editor(DEMO, start=True, plugins=plugins or []))
            except NoEditorError as error:
                typer.echo(f"warning: {error}", err=True)
        typer.echo(f"There is no {'editor' if has_display() else 'display'}, so the demo runs here. Ctrl-C stops it.")
        run(DEMO, plugins=plugins)
    elif plugins:
        raise FlowHubError(
            f"--plugins goes after the command, as in `flowhub {context.invoked_subcommand} --plugins DIR`"
        )


@app.command()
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


@app.command()
def run(
    graph: GraphFile,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use a virtual clock: as fast as possible, until the files end.")
    ] = False,
    duration: Annotated[float | None, typer.Option(metavar="S", min=0, help="Stop after this many seconds.")] = None,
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
) -> None:
    """Run a graph without a screen, until its sources end or Ctrl-C."""
    from flowhub.runtime.tuning import prepare_process

    prepare_process()
    from flowhub.cli.running import run_graph

    raise typer.Exit(run_graph(graph, offline, duration, settings or [], plugins or [], remote))


@app.command()
def check(graph: GraphFile, plugins: Plugins = None) -> None:
    """List every mistake in a graph, without starting anything."""
    from flowhub.cli.checking import check_graph

    raise typer.Exit(check_graph(graph, plugins or []))


@app.command()
def examples(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A folder to copy them into.")] = None,
) -> None:
    """List the example graphs, or copy them. It replaces nothing."""
    from flowhub.cli.examples import copy_examples, list_examples

    if folder is None:
        list_examples()
    else:
        copy_examples(folder)


@app.command()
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


@app.command()
def unpack(
    pack: Annotated[Path, typer.Argument(metavar="PACK", help="A .flowhub file.", show_default=False)],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to. By default a new folder beside the pack.")
    ] = None,
) -> None:
    """Unpack what `flowhub pack` made. It replaces nothing, and runs nothing."""
    from flowhub.cli.packing import unpack_pack

    unpack_pack(pack, folder)


@app.command()
def nodes(
    node_type: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="The type to describe.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    plugins: Plugins = None,
) -> None:
    """List the node types, or describe one."""
    from flowhub.cli.reference import print_reference

    print_reference(node_type, as_json, plugins or [])


@plugin_app.command("new")
def plugin_new(
    name: Annotated[str, typer.Argument(metavar="NAME", help='The node\'s name, such as "My Node" or my_node.')],
    kind: Annotated[str, typer.Option("--kind", metavar="KIND", help="filter, source or sink.")] = "filter",
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write it, if not in your plugin folder, or for a package, here."),
    ] = None,
    package: Annotated[bool, typer.Option("--package", help="Make it a package that pip can install.")] = False,
) -> None:
    """Write a working node and its test."""
    from flowhub.cli.plugins import new_plugin

    new_plugin(name, kind, folder, package)


@certificates_app.command("make")
def certificates_make(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="The site's folder: a new one, or one to add to.")],
    machines: Annotated[list[str] | None, typer.Argument(metavar="MACHINE...", help="A name for each.")] = None,
    operators: Annotated[
        list[str] | None,
        typer.Option("--operator", metavar="NAME", help="Someone who may edit remotely. May be repeated."),
    ] = None,
) -> None:
    """Make a site's authority, and a folder for each machine and operator. It replaces nothing."""
    from flowhub.cli.certificates import make_certificates

    make_certificates(site, machines or [], operators or [])


@certificates_app.command("install")
def certificates_install(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A machine's or an operator's folder.")],
) -> None:
    """Put a member's certificate and key where FlowHub looks for them on this machine."""
    from flowhub.cli.certificates import install_certificates

    install_certificates(folder)


@app.command()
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


@app.command()
def compose(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A composition.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A new .bvh, .csv or .mcap file.")],
) -> None:
    """Export a composition's motion, and measure its joins and foot sliding."""
    from flowhub.cli.composing import export_composition

    export_composition(source, target)


@app.command()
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


@app.command()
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


@app.command()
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
    duration: Annotated[float | None, typer.Option(metavar="S", min=0, help="Stop after this many seconds.")] = None,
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


@app.command()
def doctor(
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False, plugins: Plugins = None
) -> None:
    """Check versions, OpenGL, plugins, SDKs, devices, interfaces, ports and certificates, and say what to mend."""
    from flowhub.cli.diagnosing import print_findings

    raise typer.Exit(print_findings(as_json, plugins or [], has_display=has_display()))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a file name must not crash a legacy console
    try:
        app(prog_name="flowhub")
    except FlowHubError as error:
        from flowhub.cli.terminal import complain

        complain(f"error: {error}")
        sys.exit(1)
