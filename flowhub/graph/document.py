"""A graph file: its nodes, wires and layout, kept as the text that the user wrote."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path, PurePath
from typing import Any, TypeAlias

from flowhub import files
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.formats.composition import is_composition
from flowhub.graph.letter_case import structure_respellings
from flowhub.graph.limits import LARGEST_FILE, MOST_NODES, MOST_WIRES
from flowhub.graph.references import stored_sources, without_nodes
from flowhub.graph.saved_form import SavedForm
from flowhub.graph.toml_text import TomlText
from flowhub.toml.reading import read_toml
from flowhub.toml.syntax import KeyPath, respelt

FORMAT = 1

TAKE_SUFFIXES = (".bvh", ".composition", ".csv", ".json", ".mcap", ".mmh")

# What `from` may hold: one source, several in order of priority, or either for each named input.
Inputs: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[str]]


class Graph:
    """A graph to build, edit, save and run. It holds only text: nothing is imported or started.

    Edits change only the lines that they must. Mistakes are found when the graph is checked or run,
    so a node of an unknown type keeps its parameters and wires.
    """

    def __init__(self) -> None:
        self._toml = TomlText(f"format = {FORMAT}\n")
        self._path: Path | None = None
        self._form = SavedForm()
        self._remote_files: Mapping[Path, Graph | str] | None = None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Graph:
        graph, data = cls(), files.read_bytes(Path(path), LARGEST_FILE)
        graph._path = Path(path).absolute()
        try:
            fill_from(graph, data)
        except FlowHubError as error:
            is_take = Path(path).suffix.lower() in TAKE_SUFFIXES and not is_composition(files.plain_text(data))
            hint = "; a take is not a graph, but a graph's player node can play it" if is_take else ""
            raise FlowHubError(f"{path}: {error}{hint}") from error
        return graph

    def save(self, path: str | os.PathLike[str] | None = None) -> None:
        """Write the file atomically, by default where it was last loaded or saved."""
        target = self._path if path is None else Path(path).absolute()
        if target is None:
            raise FlowHubError("the graph has no file yet: give save() a path")
        try:
            data = self._encoded()
        except FlowHubError as error:
            raise FlowHubError(f"{target}: cannot be saved: {error}") from error
        files.write_atomically(target, data)
        self._path = target

    @property
    def path(self) -> Path | None:
        """The graph's file. Paths in parameters are relative to its folder, or else to the current one."""
        return self._path

    @property
    def text(self) -> str:
        """The whole graph as TOML."""
        return self._toml.text

    @text.setter
    def text(self, text: str) -> None:
        self._toml = _parse(files.unify_line_ends(text))

    @property
    def nodes(self) -> dict[str, dict[str, Any]]:
        """A copy of each node's table: its `type`, `from` and the parameters that are set."""
        return deepcopy(self._tables)

    @property
    def layout(self) -> dict[str, tuple[float, float]]:
        """Where the editor draws each node that has a place."""
        return {name: (place[0], place[1]) for name, place in self._toml.table("layout").items() if is_point(place)}

    def add(self, name: str, type: str, inputs: Inputs | None = None, /, **params: object) -> None:
        """Add a node. `inputs` is what the file calls `from`."""
        if name in self._tables:
            raise FlowHubError(f"there is a node '{name}' already")
        if len(self._tables) >= MOST_NODES:
            raise FlowHubError(f"a graph may have at most {MOST_NODES:,} nodes")
        table = {key: value for key, value in {"type": type, "from": inputs, **params}.items() if value is not None}
        self._toml = self._toml.add_table(("nodes", _plain(name)), _plain(table))

    def set(self, name: str, /, **params: object) -> None:
        """Change parameters of a node. None goes back to the default."""
        table = self._table(name)
        for key, value in params.items():
            if value is None:
                self._toml = self._toml.delete(("nodes", name, key))
            elif repr(plain := _plain(value)) != repr(table.get(key)):
                self._toml = _with_value(self._toml, ("nodes", name, key), plain)

    def wire(self, name: str, inputs: Inputs | None) -> None:
        """Replace all wires into a node."""
        self.set(name, **{"from": inputs or None})

    def remove(self, name: str) -> None:
        """Remove a node with its wires and its place."""
        self._table(name)
        self._toml = without_nodes(self._toml, [name])

    def place(self, name: str, x: float, y: float) -> None:
        """Set where the editor draws a node."""
        self._table(name)
        self._toml = self._toml.set(("layout", name), [round(x), round(y)])

    def _encoded(self) -> bytes:
        """As the file was, if that reads back as the same graph, and else as plain UTF-8."""
        with contextlib.suppress(UnicodeError, FlowHubError):
            if _parse(files.plain_text(data := self._form.encode(self.text))).text == self.text:
                return data
        return _parse(self.text).text.encode()

    @property
    def _tables(self) -> dict[str, dict[str, Any]]:
        return self._toml.data.get("nodes", {})

    def _table(self, name: str) -> dict[str, Any]:
        if name not in self._tables:
            raise FlowHubError(f"there is no node '{name}'{did_you_mean(name, self._tables)}")
        return self._tables[name]


def fill_from(graph: Graph, data: bytes) -> None:
    """With what a file holds."""
    encoding = files.decode(data)[1]
    graph._form = SavedForm(data, encoding)
    try:
        graph._toml = _parse(files.plain_text(data))
    except FlowHubError as error:
        raise FlowHubError(f"{error}{encoding_doubt(graph, str(error))}") from error
    graph._form = SavedForm(data, encoding, graph.text)


def encoding_doubt(graph: Graph, culprit: str) -> str:
    """A suffix for a message about a text that a wrong guess of the file's code page may have garbled."""
    if culprit.isascii() or not graph._form.has_guessed_encoding:
        return ""
    return f"; the graph's file was read as {graph._form.encoding}, and if that is wrong, save it as UTF-8"


def toml_of(graph: Graph) -> TomlText:
    """For FlowHub's own code, which needs more of a graph than its public face."""
    return graph._toml


def replace_toml(graph: Graph, toml: TomlText) -> None:
    graph._toml = toml


def replace_path(graph: Graph, path: Path) -> None:
    graph._path = path


def remote_files(graph: Graph) -> Mapping[Path, Graph | str] | None:
    """Set if its paths mean files on another machine: each subgraph there, or why it cannot be used."""
    return graph._remote_files


def replace_remote_files(graph: Graph, files: Mapping[Path, Graph | str]) -> None:
    graph._remote_files = files


def require_local(graph: Graph) -> None:
    if graph._remote_files is not None:
        raise FlowHubError("this graph's files are on the machine that runs it")


def require_within_limits(toml: TomlText) -> None:
    tables = toml.table("nodes").values()
    wires = sum(1 for table in tables for _ in stored_sources(table.get("from"), ""))
    for number, most, noun in ((len(tables), MOST_NODES, "nodes"), (wires, MOST_WIRES, "wires")):
        if number > most:
            raise FlowHubError(f"the graph has {number:,} {noun}, and the limit is {most:,}")


def _parse(text: str) -> TomlText:
    if len(_as_utf8(text)) > LARGEST_FILE:
        raise FlowHubError(f"the graph is larger than the limit of {LARGEST_FILE / 1e6:g} MB")
    if text.startswith("PK\x03\x04"):
        raise FlowHubError("it is a pack or another zip file, not a graph; `flowhub unpack` takes a pack apart")
    toml = read_toml(text, TomlText)
    if spellings := structure_respellings(toml.data):
        toml = read_toml(respelt(toml.text, spellings), TomlText)
    if "composition" in toml.data and "nodes" not in toml.data:
        raise FlowHubError("it is a composition, not a graph; a player node plays it, and `flowhub compose` exports it")
    version, nodes = toml.data.get("format", FORMAT), toml.data.get("nodes", {})
    if isinstance(version, int) and version > FORMAT:
        raise FlowHubError(f"it is in format {version}, from a newer FlowHub; this one reads format {FORMAT}")
    if version != FORMAT:
        raise FlowHubError(f"line {toml.line_of(('format',))}: format must be the number {FORMAT}, without quotes")
    strays = [name for name, node in nodes.items() if not isinstance(node, dict)] if isinstance(nodes, dict) else [""]
    if strays:
        raise FlowHubError(f"line {toml.line_of(('nodes', strays[0]))}: each node must be a table, [nodes.NAME]")
    require_within_limits(toml)
    return toml


def _as_utf8(text: str) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError as error:  # as in a file's name that is not in the system's encoding
        culprit = text[max(0, error.start - 20) : error.end + 20]
        raise FlowHubError(f"a graph file cannot hold {culprit!a}, which is not all Unicode") from None


def is_point(place: object) -> bool:
    return (
        isinstance(place, list)
        and len(place) == 2
        and all(isinstance(value, int | float) and abs(value) < 1e7 for value in place)
    )


def _with_value(toml: TomlText, path: KeyPath, value: object) -> TomlText:
    """A table of several tables gets a line for each, and those that stay the same are left alone."""
    if not (isinstance(value, dict) and len(value) > 1 and all(isinstance(each, dict) for each in value.values())):
        return toml.set(path, value)
    before = toml.table(*path)
    if len({toml.line_of((*path, key)) for key in before}) < 2:
        toml, before = toml.delete(path), {}
    for key, entry in value.items():
        if entry != before.get(key):
            toml = toml.set((*path, key), entry)
    return toml.delete(*((*path, key) for key in before.keys() - value.keys()))


def _plain(value: Any) -> Any:
    """What TOML can hold of paths, tuples and numpy's arrays and numbers."""
    if isinstance(value, PurePath):
        return value.as_posix()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if not isinstance(value, bool | int | float | str):
        raise FlowHubError(f"{value!r} cannot be stored in a graph file")
    return value
