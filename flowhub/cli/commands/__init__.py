"""The commands' arguments and help. Each command imports what it needs when it runs, so that help is instant."""

from __future__ import annotations

from collections.abc import Callable

import typer

from flowhub.cli.commands import graphs, library, machine, takes

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _add(*commands: Callable[..., None]) -> None:
    for command in commands:
        app.command()(command)


def _add_group(name: str, help_text: str, **commands: Callable[..., None]) -> None:
    group = typer.Typer(help=help_text, no_args_is_help=True, rich_markup_mode=None)
    for word, command in commands.items():
        group.command(word)(command)
    app.add_typer(group, name=name)


app.callback(invoke_without_command=True)(graphs.demo)
_add(graphs.edit, graphs.run, graphs.check, graphs.examples, graphs.pack, graphs.unpack, graphs.simulate)
_add(takes.convert, takes.compose, takes.calibrate, takes.compare)
_add(machine.nodes, machine.doctor)
_add_group("plugin", "Write a plugin.", new=machine.plugin_new)
_add_group(
    "certificates",
    "Make and install the certificates for TLS links and remote editing.",
    make=machine.certificates_make,
    install=machine.certificates_install,
)
_add_group(
    "library",
    "Keep takes, and find them by posture.",
    add=library.add,
    list=library.list_,
    search=library.search,
    remove=library.remove,
)
