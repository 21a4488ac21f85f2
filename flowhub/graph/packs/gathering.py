"""Finding all that a graph needs, and rewriting its paths for their places in a pack."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from flowhub.errors import FlowHubError, count
from flowhub.formats.composition import is_composition_file
from flowhub.formats.composition.document import Composition
from flowhub.formats.kinect_pairs import companions
from flowhub.graph.checked import CheckedFile
from flowhub.graph.document import Graph
from flowhub.graph.exposure import Member
from flowhub.graph.named_files import NamedFile, named_files, respell
from flowhub.graph.needed_plugins import listed_plugins, record_plugins
from flowhub.graph.packs.archive import FORMAT, MOST_FILES, SUFFIX, Manifest, is_portable, portable
from flowhub.graph.packs.placing import Places
from flowhub.graph.paths import with_slashes
from flowhub.graph.schema import NodeType
from flowhub.graph.subgraphs import Library
from flowhub.graph.tables import tables_of

# A name with an extension, which an address such as 10.0.0.1 or /cue/go has not.
_LOOKS_LIKE_A_FILE = re.compile(r"(?!\w+://).*\w\.[a-z]\w{1,7}", re.IGNORECASE)
_CODE = (".py", ".pyc", ".pyd", ".so", ".dll", ".dylib")


@dataclass
class Contents:
    manifest: Manifest
    texts: dict[str, str] = field(default_factory=dict)  # the graphs, by their names in the pack
    files: dict[str, Path] = field(default_factory=dict)
    rewritten: dict[str, str] = field(default_factory=dict)  # texts that stand in for some of those files
    folders: list[str] = field(default_factory=list)  # that a parameter names, and so must exist even if empty
    notes: list[str] = field(default_factory=list)  # what the sender should know


def gather(graph: Graph, types: Mapping[str, NodeType]) -> Contents:
    """The graph is taken as it is now, saved or not. Raises a FlowHubError that lists every missing file."""
    return _Gatherer(Library(types).check(graph), types).gather()


class _Gatherer:
    def __init__(self, top: CheckedFile, types: Mapping[str, NodeType]) -> None:
        self._top, self._types = top, types
        self._top_path = Path(os.path.normpath(top.path or top.folder / "show.toml"))
        self._places = Places(self._top_path.parent)
        self._graphs: dict[Path, tuple[CheckedFile, list[NamedFile]]] = {}
        self._missing: dict[str, None] = {}
        self._contents = Contents(Manifest(FORMAT, str(self._places.of_file(self._top_path))))

    def gather(self) -> Contents:
        contents = self._contents
        self._visit(self._top, self._top_path, set())
        self._require_nothing_missing()
        everything = [named for _, names in self._graphs.values() for named in names]
        for folder in sorted({named.path for named in everything if named.role == "read" and _is_folder(named.path)}):
            self._add_folder(folder)
        for path, (file, names) in self._graphs.items():
            self._add_graph(path, file, names)
        for name, path in list(contents.files.items()):
            if name not in contents.texts and is_composition_file(path):
                self._add_composition(path)
        self._require_nothing_missing()
        for name in contents.texts:
            contents.files.pop(name, None)
        return contents

    def _require_nothing_missing(self) -> None:
        if self._missing:
            raise FlowHubError("\n  ".join([f"{count(len(self._missing), 'file')} cannot be packed:", *self._missing]))

    def _visit(self, file: CheckedFile, path: Path, set_outside: set[Member]) -> None:
        """Once for each use, as a file may be missing where every use of the graph names another."""
        if path not in self._graphs:
            self._graphs[path] = file, named_files(file.graph, file.declared, file.folder)
        for named in self._graphs[path][1]:
            where = f"{path.name}: node '{named.node}'"
            if named.role == "subgraph" and named.node not in file.subgraphs:
                self._missing[f"{where}: {file.errors[named.node]['path']}"] = None
            elif named.role == "read" and (named.node, named.key) not in set_outside and not _is_packable(named.path):
                self._missing[f"{where}: there is no file {named.path}"] = None
        for node, inner in file.subgraphs.items():
            keys = {*tables_of(file.graph)[node], *(key for owner, key in set_outside if owner == node)}
            assert inner.path is not None
            self._visit(inner, inner.path, {member for key in keys for member in inner.exposure.params.get(key, ())})

    def _add_graph(self, path: Path, file: CheckedFile, names: list[NamedFile]) -> None:
        place, copy = self._places.of_file(path), Graph()
        copy.text = file.graph.text
        respell(copy, [(named, self._spelling(named, place)) for named in names])
        record_plugins(copy, self._types)
        self._contents.texts[str(place)] = copy.text
        for plugin, type_names in listed_plugins(copy).items():
            known = self._contents.manifest.plugins.setdefault(plugin, [])
            known += [name for name in type_names if name not in known]

    def _add_composition(self, path: Path) -> None:
        place = self._places.of_file(path)
        try:
            composition = Composition.load(path)
        except FlowHubError as error:
            self._missing[str(error)] = None
            return
        for number, clip in enumerate(composition.clips, 1):
            if (take := composition.take_file(clip)) and not os.path.isfile(take):  # noqa: PTH113 (Path's may raise)
                self._missing[f"{path.name}: clip {number}: there is no file {take}"] = None
        if not self._missing:
            moved = composition.with_takes_named(lambda take: _relative(self._add_file(take), place))
            self._contents.rewritten[str(place)] = moved.text

    def _spelling(self, named: NamedFile, graph: PurePosixPath) -> str:
        if named.role == "written":
            return _portable_output(named, graph.parent)
        if named.role == "guess" and not self._is_worth_packing(named, f"{graph.name}: node '{named.node}'"):
            return named.stored
        if not _is_packable(named.path):
            return named.stored
        place = self._places.of_folder(named.path) if _is_folder(named.path) else self._add_file(named.path)
        return _relative(place, graph)

    def _is_worth_packing(self, named: NamedFile, where: str) -> bool:
        """Only its plugin could say whether a text is a path, so the sender is told either way."""
        is_file, note = os.path.isfile(named.path), ""  # noqa: PTH113 (Path's may raise)
        if is_file and named.path.suffix.lower() in _CODE:
            is_file, note = False, "which is left out, as a pack holds no code"
        elif is_file:
            note = "which is packed too"
        elif _is_folder(named.path):
            note = "a folder, which is left out" if named.stored.strip("/.") else ""
        elif _LOOKS_LIKE_A_FILE.fullmatch(named.stored):
            note = "which is not here"
        if note:
            self._contents.notes.append(f"{where} is a placeholder; its {named.key} may mean {named.path}, {note}")
        return is_file

    def _add_file(self, path: Path) -> PurePosixPath:
        for each in (path, *companions(path)):
            self._contents.files[str(self._places.of_file(each))] = each
        return self._places.of_file(path)

    def _add_folder(self, folder: Path) -> None:
        self._places.keep_whole(folder)
        self._contents.folders.append(str(self._places.of_folder(folder)))
        for parent, folders, names in os.walk(folder):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() in (*_CODE, SUFFIX) or not path.is_file():
                    self._contents.notes.append(f"{path} is left out of its folder")
                else:
                    self._add_file(path)
            if len(self._contents.files) > MOST_FILES:
                raise FlowHubError(f"{folder} has more than {MOST_FILES} files")


def _relative(place: PurePosixPath, naming_file: PurePosixPath) -> str:
    return posixpath.relpath(f"/{place}", f"/{naming_file.parent}")


def _portable_output(named: NamedFile, folder: PurePosixPath) -> str:
    """A file to write stays where it is if that is inside the pack, and else goes to `recordings`."""
    stored = posixpath.normpath(with_slashes(named.stored))
    parts = posixpath.normpath(folder / stored).split("/")
    if named.is_relative and all(map(is_portable, parts)):
        return named.stored
    return f"recordings/{portable(named.path.name)}"


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path's may raise)


def _is_packable(path: Path) -> bool:
    return os.path.isfile(path) or _is_folder(path)  # noqa: PTH113
