"""Reading what a node class declares."""

from __future__ import annotations

import inspect
import re
import sys
import typing
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.params import Param
from flowhub.graph.port_types import PORT_TYPES
from flowhub.graph.schema import CATEGORIES, Input, NodeType, Output, is_action
from flowhub.runtime.faults import describe_fault
from flowhub.runtime.node import Node, Source

# The engine never calls these, so a plugin that has other uses for their names does no harm.
_NEVER_CALLED = {"bundle", "call_soon", "downstream", "graph_control", "is_wired", "show", "store"}
_RESERVED = {"type", *dir(Source)} - _NEVER_CALLED


class DeclarationError(FlowHubError):
    def __init__(self, node_class: type, message: str, member: str = "") -> None:
        super().__init__(f"{node_class.__name__}: {message}")
        self.node_class, self.member = node_class, member


class Version(NamedTuple):
    """A node type as one import of its file made it."""

    node_class: type[Node]
    declared: NodeType
    file: str | None = None

    def is_same_class(self, other: Version) -> bool:
        """Also if its file was imported twice, under two names. Classes that a function makes are never the same."""
        ours, theirs = self.node_class, other.node_class
        if ours is theirs or not (self.file and other.file) or ours.__module__ == theirs.__module__:
            return ours is theirs
        return ours.__qualname__ == theirs.__qualname__ and Path(self.file).resolve() == Path(other.file).resolve()


def version_of(node_class: type[Node], plugin: str = "") -> Version:
    file = getattr(sys.modules.get(node_class.__module__), "__file__", None)
    return Version(node_class, replace(declaration_of(node_class), plugin=plugin), file)


def node_classes_in(module: ModuleType, *packages: str) -> list[type[Node]]:
    """The node classes in a module that were defined within `packages`, except private and abstract ones."""
    homes = tuple(f"{package}." for package in packages)
    return [
        value
        for name, value in list(vars(module).items())
        if isinstance(value, type) and issubclass(value, Node) and not inspect.isabstract(value)
        if not name.startswith("_") and f"{value.__module__}.".startswith(homes)
    ]


def type_name(class_name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", class_name).lower()


def declaration_of(node_class: type[Node]) -> NodeType:
    """Read a class's declaration. Raises FlowHubError if it is not a valid one."""
    if node_class.category not in CATEGORIES:
        raise DeclarationError(node_class, f"category must be one of {', '.join(CATEGORIES)}", "category")
    if not _holds_only(node_class.inputs, Input):
        raise DeclarationError(node_class, 'inputs must be a tuple such as (Input("in"),)', "inputs")
    if not _holds_only(node_class.outputs, str, Output):
        raise DeclarationError(node_class, 'outputs must be a tuple such as ("out",)', "outputs")
    _check_port_types(node_class)
    name, help_text = type_name(node_class.__name__), inspect.cleandoc(node_class.__doc__ or "")
    inputs, params, actions = tuple(node_class.inputs), _params_of(node_class), _actions_of(node_class)
    outputs = tuple(port.name if isinstance(port, Output) else port for port in node_class.outputs)
    gives = {port.name: port.gives for port in node_class.outputs if isinstance(port, Output)}
    return NodeType(name, node_class.category, help_text, inputs, outputs, params, actions, gives=gives)


def _check_port_types(node_class: type[Node]) -> None:
    named: list[tuple[str, str, object]] = []
    for port in node_class.inputs:
        if not isinstance(port.takes, tuple):
            raise DeclarationError(
                node_class, f'input {port.name!r}: takes must be a tuple such as ("depth",)', "inputs"
            )
        named += [("input", port.name, each) for each in port.takes]
    named += [("output", each.name, each.gives) for each in node_class.outputs if isinstance(each, Output)]
    for side, name, given in named:
        if given not in PORT_TYPES:
            hint = did_you_mean(given, PORT_TYPES) if isinstance(given, str) else ""
            message = f"{side} {name!r}: a port type is one of {', '.join(PORT_TYPES)}, not {given!r}{hint}"
            raise DeclarationError(node_class, message, f"{side}s")


def _holds_only(ports: object, *kinds: type) -> bool:
    return isinstance(ports, Iterable) and not isinstance(ports, str) and all(isinstance(p, kinds) for p in ports)


def _actions_of(node_class: type[Node]) -> dict[str, str]:
    members = {name: value for owner in reversed(node_class.__mro__) for name, value in vars(owner).items()}
    return {name: inspect.cleandoc(value.__doc__ or "") for name, value in members.items() if is_action(value)}


def _params_of(node_class: type[Node]) -> dict[str, Param]:
    params = {}
    for owner in reversed(node_class.__mro__):
        for name, value in vars(owner).items():
            if isinstance(value, Param):
                if name in _RESERVED:
                    raise DeclarationError(node_class, f"'{name}' cannot be the name of a parameter", name)
                try:
                    declared = value.declared(name, _annotation(owner, name) or _type_of(value.default))
                    params[name] = replace(declared, check=declared.check and partial(_check, declared.check))
                    params[name].convert(declared.stored_default, Path())
                except (TypeError, NameError, AttributeError, FlowHubError) as error:
                    raise DeclarationError(node_class, str(error), name) from error
    return params


def _check(check: Callable[[Any], object], value: object) -> None:
    """A bug in a plugin's check refuses the value, and does not end the editor that was planning."""
    try:
        check(value)
    except FlowHubError:
        raise
    except Exception as error:
        raise FlowHubError(describe_fault(error, None)) from error


def _annotation(owner: type, name: str) -> object:
    """Resolved alone, as the class's other annotations may name what only a type checker imports."""
    if name not in (annotations := inspect.get_annotations(owner)):
        return None
    holder = type("Holder", (), {"__annotations__": {name: annotations[name]}, "__module__": owner.__module__})
    return typing.get_type_hints(holder)[name]


def _type_of(default: object) -> type:
    return Path if isinstance(default, Path) else list if isinstance(default, tuple) else type(default)
