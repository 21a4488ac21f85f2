"""`flowhub nodes`, and the same reference as a page of the docs."""

from __future__ import annotations

import contextlib
import sys
import textwrap
from itertools import groupby
from pathlib import Path

from flowhub.api import load_registry
from flowhub.cli.terminal import complain, say, say_json
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.params import Param
from flowhub.graph.schema import NodeType
from flowhub.toml.syntax import to_toml


def print_reference(name: str | None, as_json: bool, plugins: list[Path]) -> None:
    with contextlib.redirect_stdout(sys.stderr):  # what a plugin prints would spoil the JSON
        registry = load_registry(plugins)
    for problem in registry.problems:
        complain(f"warning: {problem}")
    if name is not None and name not in registry.types:
        raise FlowHubError(f"there is no node type '{name}'{did_you_mean(name, registry.types)}")
    types = registry.sorted_types() if name is None else [registry.types[name]]
    if as_json:
        say_json([_as_json(node_type) for node_type in types])
    else:
        say(*(_listing(types) if name is None else _details(types[0])))


def _as_json(node_type: NodeType) -> dict[str, object]:
    return {
        "type": node_type.name,
        "category": node_type.category,
        "plugin": node_type.plugin or None,
        "help": node_type.help,
        "inputs": [{"name": port.name, "many": port.many, "takes": port.takes} for port in node_type.inputs],
        "outputs": [{"name": name, "gives": node_type.gives.get(name)} for name in node_type.outputs],
        "actions": [{"name": name, "help": text} for name, text in node_type.actions.items()],
        "parameters": [
            {
                "name": param.name,
                "kind": param.kind,
                "default": param.stored_default,
                "unit": param.unit,
                "min": param.min,
                "max": param.max,
                "choices": param.choices,
                "restart": param.restart,
                "help": param.help,
            }
            for param in node_type.params.values()
        ],
    }


def _listing(types: list[NodeType]) -> list[str]:
    width = max(len(node_type.name) for node_type in types)
    lines = []
    for category, members in groupby(types, key=lambda node_type: node_type.category):
        lines += [
            f"{category}s",
            *(f"  {member.name:<{width}}  {member.summary}{_credit(member)}" for member in members),
        ]
    return [*lines, "", "`flowhub nodes TYPE` shows a type's parameters."]


def _details(node_type: NodeType) -> list[str]:
    lines = [
        f"{node_type.name} ({node_type.category}){_credit(node_type)}",
        "",
        *node_type.help.split("\n"),
        "",
        _ports(node_type),
        "",
    ]
    for param in node_type.params.values():
        lines.append(f"  {param.name} = {_default(param)}  ({_values(param)})")
        lines += textwrap.wrap(param.help, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return [*lines, *(f"  [{name}]  {' '.join(text.split())}" for name, text in node_type.actions.items())]


def _credit(node_type: NodeType) -> str:
    return f" [plugin {node_type.plugin}]" if node_type.plugin else ""


def markdown(types: list[NodeType]) -> str:
    lines = [
        "# Nodes",
        "",
        "Generated from the nodes' declarations by `scripts/update-docs`. `flowhub nodes TYPE` prints the same.",
        "A change to a parameter marked * opens a fresh node, which takes over when it is ready.",
        "Ports have their [types](graphs.md#port-types) in brackets. An input without one takes all. An output",
        "without one gives what the node gets, or what its file holds.",
    ]
    for node_type in (each for each in types if not each.plugin):
        lines += ["", f"## `{node_type.name}`", "", node_type.help, "", _ports(node_type), ""]
        lines += ["| Parameter | Default | Values | Meaning |", "|---|---|---|---|"]
        lines += [
            f"| `{param.name}`{' *' * param.restart} | `{_default(param)}` | {_values(param)} | {param.help} |"
            for param in node_type.params.values()
        ]
        if node_type.actions:
            lines += ["", "| Button | Does |", "|---|---|"]
            lines += [f"| `{name}` | {text} |" for name, text in node_type.actions.items()]
    return "\n".join(lines) + "\n"


def _ports(node_type: NodeType) -> str:
    inputs = ", ".join(_port(port.name, " or ".join(port.takes), "many" * port.many) for port in node_type.inputs)
    outputs = ", ".join(_port(name, node_type.gives.get(name, "")) for name in node_type.outputs)
    return f"Inputs: {inputs or 'none'}. Outputs: {outputs or 'none'}."


def _port(name: str, *remarks: str) -> str:
    return f"{name} ({', '.join(filter(None, remarks))})" if any(remarks) else name


def _default(param: Param) -> str:
    return "unset" if param.default is None else to_toml(param.stored_default)


def _values(param: Param) -> str:
    if param.choices:
        return ", ".join(map(str, param.choices)) + ", or a number" * param.also_takes_numbers
    kind = f"list of {param.items}" if param.items else param.kind
    limits = [f"{word} {limit:g}" for word, limit in (("from", param.min), ("to", param.max)) if limit is not None]
    return ", ".join(part for part in (kind, param.unit, " ".join(limits)) if part)
