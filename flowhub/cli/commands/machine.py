"""The commands for what a machine has: node types, plugins, certificates and devices."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from flowhub.cli.commands.options import AsJsonList, Plugins
from flowhub.cli.desktop import has_display


def nodes(
    node_type: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="The type to describe.")] = None,
    as_json: AsJsonList = False,
    plugins: Plugins = None,
) -> None:
    """List the node types, or describe one."""
    from flowhub.cli.reference import print_reference

    print_reference(node_type, as_json, plugins or [])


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


def certificates_install(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A machine's or an operator's folder.")],
) -> None:
    """Put a member's certificate and key where FlowHub looks for them on this machine."""
    from flowhub.cli.certificates import install_certificates

    install_certificates(folder)


def doctor(as_json: AsJsonList = False, plugins: Plugins = None) -> None:
    """Check versions, OpenGL, plugins, SDKs, devices, interfaces, ports and certificates, and say what to mend."""
    from flowhub.cli.diagnosing import print_findings

    raise typer.Exit(print_findings(as_json, plugins or [], has_display=has_display()))
