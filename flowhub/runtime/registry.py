"""Finding node types: the built-in ones, and plugins in folders that the user names."""

from __future__ import annotations

import importlib.util
import inspect
import re
import sys
import typing
import zlib
from pathlib import Path
from types import ModuleType

from flowhub.errors import FlowHubError
from flowhub.graph.schema import CATEGORIES, Input, NodeType, Param, is_action
from flowhub.runtime.faults import describe_fault
from flowhub.runtime.node import Node, Source

# The engine never calls the exceptions, so a plugin that has other uses for their names does no harm.
_RESERVED = {"type", *dir(Source)} - {"graph_control", "is_wired", "show", "store"}


class Registry:
    def __init__(self) -> None:
        self.types: dict[str, NodeType] = {}
        self.classes: dict[str, type[Node]] = {}
        self.problems: list[str] = []  # one for each plugin that could not be loaded
        self.replaceable: set[str] = set()  # types that give way to a namesake

    def add(self, node_class: type[Node]) -> None:
        node_type = declaration_of(node_class)
        if node_type.name in self.replaceable:
            self.replaceable.remove(node_type.name)
            self.classes[node_type.name] = node_class
        elif self.classes.setdefault(node_type.name, node_class) is not node_class:
            raise FlowHubError(f"there is a node type '{node_type.name}' already")
        self.types[node_type.name] = node_type

    def add_module(self, module: ModuleType) -> None:
        """Add the node classes that a module or package defines, except private and abstract ones."""
        for name, value in list(vars(module).items()):
            is_node = isinstance(value, type) and issubclass(value, Node) and not inspect.isabstract(value)
            if is_node and not name.startswith("_") and f"{value.__module__}.".startswith(f"{module.__name__}."):
                self.add(value)

    def add_folder(self, folder: Path) -> None:
        """Import every Python file and package in a folder. A broken one costs only its own nodes."""
        if not folder.is_dir():
            raise FlowHubError(f"{folder}: there is no such plugin folder")
        for path in sorted([*folder.glob("*.py"), *folder.glob("*/__init__.py")]):
            name = path.parent.name if path.name == "__init__.py" else path.stem
            if not name.startswith(("_", ".", "test_", "conftest")):
                try:
                    self.add_module(_import_file(path.resolve(), name))
                except (Exception, SystemExit) as error:
                    self.problems.append(f"{path}: {describe_fault(error, str(path.resolve()))}")

    def sorted_types(self) -> list[NodeType]:
        return sorted(self.types.values(), key=lambda found: (CATEGORIES.index(found.category), found.name))


def _import_file(path: Path, name: str) -> ModuleType:
    # The same name on every run, as numba's cache needs, and another for a namesake in another folder.
    module_name = f"flowhub_plugin_{name.replace('.', '_')}_{zlib.crc32(bytes(path)):08x}"
    spec = importlib.util.spec_from_file_location(module_name, path)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[module_name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def declaration_of(node_class: type[Node]) -> NodeType:
    """Read a class's declaration. Raises FlowHubError if it is not a valid one."""
    name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", node_class.__name__).lower()
    try:
        if node_class.category not in CATEGORIES:
            raise TypeError(f"category must be one of {', '.join(CATEGORIES)}")
        if not all(isinstance(port, Input) for port in node_class.inputs):
            raise TypeError('inputs must be a tuple such as (Input("in"),)')
        if isinstance(node_class.outputs, str):
            raise TypeError('outputs must be a tuple such as ("out",)')
        params = _params_of(node_class)
    except (TypeError, NameError, FlowHubError) as error:
        raise FlowHubError(f"{node_class.__name__}: {error}") from error
    help_text = inspect.cleandoc(node_class.__doc__ or "")
    inputs, outputs = tuple(node_class.inputs), tuple(node_class.outputs)
    return NodeType(name, node_class.category, help_text, inputs, outputs, params, _actions_of(node_class))


def _actions_of(node_class: type[Node]) -> dict[str, str]:
    members = {name: value for owner in reversed(node_class.__mro__) for name, value in vars(owner).items()}
    return {name: inspect.cleandoc(value.__doc__ or "") for name, value in members.items() if is_action(value)}


def _params_of(node_class: type[Node]) -> dict[str, Param]:
    params = {}
    for owner in reversed(node_class.__mro__):
        for name, value in vars(owner).items():
            if isinstance(value, Param):
                if name in _RESERVED:
                    raise TypeError(f"'{name}' cannot be the name of a parameter")
                params[name] = value.declared(name, _annotation(owner, name) or _type_of(value.default))
                params[name].convert(params[name].stored_default, Path())
    return params


def _annotation(owner: type, name: str) -> object:
    """Resolved alone, as the class's other annotations may name what only a type checker imports."""
    if name not in (annotations := inspect.get_annotations(owner)):
        return None
    holder = type("Holder", (), {"__annotations__": {name: annotations[name]}, "__module__": owner.__module__})
    return typing.get_type_hints(holder)[name]


def _type_of(default: object) -> type:
    return Path if isinstance(default, Path) else list if isinstance(default, tuple) else type(default)
