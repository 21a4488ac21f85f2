"""What an editor needs, besides the text, to see a graph as another machine does: its node types and subgraph files."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import msgspec

from flowhub.errors import FlowHubError
from flowhub.graph.document import Graph
from flowhub.graph.params import Param
from flowhub.graph.paths import locate
from flowhub.graph.planned import Plan
from flowhub.graph.schema import CATEGORIES, SUBGRAPH, Input, NodeType, PortType
from flowhub.graph.subgraphs import load_subgraph
from flowhub.graph.tables import folder_of, tables_of

_SIMPLE = {each.__name__: each for each in (bool, int, float, str, Path, list, tuple, dict, NoneType)}


class Annotation(msgspec.Struct, omit_defaults=True):
    name: str
    arguments: list[Annotation] = []
    choices: list[int | str | bool | float | None] = []


class Parameter(msgspec.Struct, omit_defaults=True):
    name: str
    annotation: Annotation
    default: Any  # as a file would hold it
    help: str = ""
    unit: str = ""
    min: float | None = None
    max: float | None = None
    restart: bool = False
    writes: tuple[str, ...] = ()
    picks_input: bool = False
    is_folder: bool = False


class Declaration(msgspec.Struct):
    name: str
    category: str
    help: str
    inputs: tuple[Input, ...]
    outputs: tuple[str, ...]
    params: list[Parameter]
    actions: dict[str, str]
    plugin: str
    gives: dict[str, PortType] = {}


class File(msgspec.Struct):
    """By how it is named, not by where it is, as the two machines may have different systems."""

    named_by: int  # 0 for the graph, 1 for the first file, and so on
    spelling: str
    text: str | None
    trouble: str = ""


class Surroundings(msgspec.Struct):
    number: int
    types: list[Declaration]
    files: list[File]


# At the run.


def declaration_of(node_type: NodeType) -> Declaration:
    params = [
        _filled(Parameter, each, annotation=_spelt(each.annotation), default=each.stored_default)
        for each in node_type.params.values()
    ]
    return _filled(Declaration, node_type, params=params, actions=dict(node_type.actions), gives=dict(node_type.gives))


def files_of(graph: Graph, plan: Plan) -> list[File]:
    files: list[File] = []
    users, seen = [(0, graph, folder_of(graph))], set()
    for number, user, folder in users:
        named = [table.get("path") for table in tables_of(user).values() if table.get("type") == SUBGRAPH]
        for spelling in dict.fromkeys(each for each in named if isinstance(each, str) and "\0" not in each):
            if (path := locate(spelling, folder)) not in plan.files:
                continue
            try:
                inner = plan.subgraphs.get(path) or load_subgraph(path)
            except FlowHubError as error:
                files.append(File(number, spelling, None, str(error)))
                continue
            files.append(File(number, spelling, inner.text))
            if path not in seen:
                seen.add(path)
                users.append((len(files), inner, path.parent))
    return files


def _filled(struct: Any, record: object, **others: object) -> Any:
    return struct(**{name: getattr(record, name) for name in struct.__struct_fields__} | others)


def _spelt(annotation: Any) -> Annotation:
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if origin is Literal:
        return Annotation("Literal", choices=list(arguments))
    name = "Union" if origin in (Union, UnionType) else "..." if origin is ... else getattr(origin, "__name__", "")
    return Annotation(name, list(map(_spelt, arguments)) if name in (*_SIMPLE, "Union") else [])


# At the editor.


def types_in(surroundings: Surroundings, own: Mapping[str, NodeType]) -> dict[str, NodeType]:
    """A built-in type that is declared alike here is used as it is, since its checks cannot travel."""
    types = {}
    for each in surroundings.types:
        twin = None if each.plugin else own.get(each.name)
        try:
            types[each.name] = twin if twin and _is_alike(declaration_of(twin), each) else _node_type(each)
        except (FlowHubError, TypeError, ValueError, StopIteration, RecursionError):
            continue  # its nodes are placeholders here, and run all the same
    return types


def files_in(surroundings: Surroundings, folder: Path) -> dict[Path, Graph | str]:
    """Each subgraph, or why it cannot be used, under the path at which a graph in `folder` looks for it."""
    files: dict[Path, Graph | str] = {}
    folders = {0: folder}
    for number, file in enumerate(surroundings.files, 1):
        path = locate(file.spelling, folders.get(file.named_by, folder))
        folders[number], files[path] = path.parent, file.trouble
        if file.text is not None:
            files[path] = graph = Graph()
            graph.text = file.text
    return files


def _is_alike(one: Declaration, other: Declaration) -> bool:
    return msgspec.to_builtins(one, enc_hook=str) == msgspec.to_builtins(other)


def _node_type(declared: Declaration) -> NodeType:
    if declared.category not in CATEGORIES:
        raise ValueError(declared.category)
    params = {each.name: _param(each) for each in declared.params}
    return replace(NodeType(**msgspec.structs.asdict(declared)), params=params)


def _param(given: Parameter) -> Param:
    param = Param(**msgspec.structs.asdict(given)).declared(given.name, _annotation(given.annotation))
    if param.kind == "path" and param.default is not None:
        return replace(param, default=Path(param.default))
    return replace(param, default=param.convert(param.default, Path()))


def _annotation(spelt: Annotation) -> Any:
    arguments = tuple(map(_annotation, spelt.arguments))
    if spelt.name == "Literal":
        return Literal[tuple(spelt.choices)]
    if spelt.name == "Union":
        return reduce(operator.or_, arguments)
    kind: Any = _SIMPLE.get(spelt.name, ... if spelt.name == "..." else Any)
    return kind[arguments] if arguments else kind
