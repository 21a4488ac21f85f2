"""A graph that is being edited: checked after each edit, with undo. It knows nothing of any toolkit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path

from flowhub.errors import FlowHubError
from flowhub.graph import named_files, references
from flowhub.graph.arranging import Point, place_newcomers
from flowhub.graph.checked import SWITCHES
from flowhub.graph.document import Graph, remote_files, replace_toml, require_local, require_within_limits, toml_of
from flowhub.graph.history import History
from flowhub.graph.needed_plugins import record_plugins
from flowhub.graph.plan import make_plan
from flowhub.graph.planned import Mistake, Plan, PlannedNode, renames
from flowhub.graph.schema import NodeType
from flowhub.graph.tables import folder_of
from flowhub.graph.toml_text import TomlText
from flowhub.graph.wiring import Inputs, Link, change_wires, objection_to


class EditableGraph:
    """Each edit happens wholly or, with a FlowHubError, not at all. Then the listeners are called."""

    plan: Plan
    places: dict[str, Point]
    renamed: dict[str, str]  # by the change that the listeners are hearing of
    _planned_text: str

    def __init__(self, types: Mapping[str, NodeType]) -> None:
        self.types = types
        self.listeners: list[Callable[[], None]] = []
        self.is_live = False  # if so, subgraphs stay as they were read until `reread_subgraphs`
        self._is_editing = False
        self.reset(Graph())

    def reset(self, graph: Graph, saved_text: str | None = None) -> None:
        """Begin anew. `saved_text` is what its file holds, if that differs."""
        self.graph, self.saved_text = graph, graph.text if saved_text is None else saved_text
        self.history = History()
        self._held: dict[Path, Graph] = {}
        self._announced: dict[str, PlannedNode] = {}
        self._made_up: dict[str, Point] = {}  # places that the file lacks; they stay out of it
        self.refresh()

    def refresh(self) -> None:
        """Check the graph again, as after a change to the node types or to a file that it names."""
        self._replan()
        self._announce()

    def reread_subgraphs(self, *, whatever_breaks: bool = False) -> list[Mistake]:
        """A live graph does not take on files that would bring new mistakes, and returns those instead."""
        if self.is_live and not whatever_breaks:
            known = Counter(mistake.key for mistake in self.plan.mistakes if mistake.blocks_run)
            found = [mistake for mistake in make_plan(self.graph, self.types).mistakes if mistake.blocks_run]
            more = Counter(mistake.key for mistake in found) - known  # by place, as the wording has line numbers
            if new := [mistake for mistake in found if mistake.key in more]:
                return new
        self._held = {}
        self.refresh()
        return []

    @property
    def toml(self) -> TomlText:
        return toml_of(self.graph)

    @toml.setter
    def toml(self, toml: TomlText) -> None:
        replace_toml(self.graph, toml)

    @property
    def is_modified(self) -> bool:
        return self.graph.text != self.saved_text

    @property
    def links(self) -> list[Link]:
        return [Link(wire, name) for name, node in self.plan.nodes.items() for wire in node.wires]

    def type_of(self, name: str) -> NodeType | None:
        return self.plan.declared.get(name)

    def objection_to(self, link: Link, removed: Sequence[Link] = ()) -> str | None:
        """Why a wire cannot work. Its frames may be refused far downstream, so it is tried out on a copy."""
        plan, types = self.plan, self.types
        if objection := objection_to(link, plan, removed):
            return objection
        used = {node.type for node in plan.running.values()} & types.keys()
        if not any(port.takes for name in used for port in types[name].inputs):
            return None
        trial, known = self.with_text(self.graph.text), {(each.wire, each.target) for each in plan.misfits}
        change_wires(trial, plan, removed, link)
        misfits = make_plan(trial, types, plan.subgraphs).misfits
        return next((each.why for each in misfits if (each.wire, each.target) not in known), None)

    # Edits.

    @contextmanager
    def edit(self, label: str, *, is_gesture: bool = False) -> Iterator[None]:
        """Whatever is done inside, other edits too, is one step to undo. So is a gesture's run of edits."""
        before, plan, places, is_outermost = self.toml, self.plan, self.places, not self._is_editing
        self._is_editing = True
        try:
            yield
            if is_outermost and self.graph.text != before.text:
                record_plugins(self.graph, self.types)
                require_within_limits(self.toml)
            if self.graph.text != self._planned_text:
                self._replan()
        except BaseException:
            self.toml, self.plan, self.places, self._planned_text = before, plan, places, before.text
            raise
        finally:
            self._is_editing = not is_outermost
        if is_outermost and self.graph.text != before.text:
            self.history.record(label, before.text, self.graph.text, is_gesture)
            self._announce()

    def undo(self) -> None:
        self.graph.text = self.history.undo(self.graph.text)
        self.refresh()

    def redo(self) -> None:
        self.graph.text = self.history.redo(self.graph.text)
        self.refresh()

    def add_node(self, type_name: str, place: Point, name: str = "", /, **params: object) -> str:
        name = references.free_name(name or type_name, self.plan.nodes)
        with self.edit(f"add {name}"):
            self.graph.add(name, type_name, **params)
            self.move({name: place})
        return name

    def remove(self, names: Sequence[str], links: Sequence[Link] = ()) -> None:
        with self.edit(f"delete {', '.join(names) or 'wires'}"):
            for wire, target in links:
                if wire.source not in names and target not in names:
                    Inputs(self.graph, self.plan, target).exchange(wire, None)
            self.toml = references.without_nodes(self.toml, names)

    def rename(self, old: str, new: str) -> None:
        if new == old:
            return
        if not new or not new.isprintable() or "." in new or "/" in new:
            raise FlowHubError("a name cannot be empty, or have a dot or a slash in it")
        if new in self.plan.nodes or new in self.toml.table("expose", "inputs"):
            raise FlowHubError(f"there is {'a node' if new in self.plan.nodes else 'an exposed input'} '{new}' already")
        self._made_up[new] = self.places[old]
        with self.edit(f"rename {old}"):
            self.toml = references.renamed(self.toml, {old: new}, self.plan.declared)

    def move(self, places: Mapping[str, Point]) -> None:
        with self.edit(f"move {', '.join(places)}"):
            self.toml = self.toml.update(("layout",), {name: [round(x), round(y)] for name, (x, y) in places.items()})

    def set_param(self, name: str, key: str, stored: object) -> None:
        """Store a value as the file would hold it. None, or the default, leaves the key out."""
        param = self.plan.declared[name].params[key]
        param.convert(stored, folder_of(self.graph))
        with self.edit(f"change {name}.{key}", is_gesture=param.kind in ("int", "float", "vector")):
            is_implied = stored == param.stored_default and key not in self.toml.table("nodes", name)
            self.graph.set(name, **{key: None if is_implied else stored})

    def set_enabled(self, names: Sequence[str], is_enabled: bool) -> None:
        self._switch(names, "enabled", is_enabled, "enable" if is_enabled else "disable")

    def set_bypassed(self, names: Sequence[str], is_bypassed: bool) -> None:
        for name in names:
            if (node_type := self.type_of(name)) and not (node_type.inputs and node_type.outputs):
                raise FlowHubError(f"{name} has no {'output' if node_type.inputs else 'input'}; disable it instead")
        self._switch(names, "bypass", is_bypassed, "bypass" if is_bypassed else "stop bypassing")

    def store_result(self, name: str, params: Mapping[str, object]) -> None:
        """Keep what a running node has found or been told, unless it has been deleted meanwhile."""
        with self.edit(f"change {name} while running", is_gesture=True):
            for param, stored in params.items():
                if home := self.plan.home_of(name, param):
                    self.graph.set(home[0], **{home[1]: self.plan.stored_value(name, param, stored)})

    def discard_key(self, name: str, key: str) -> None:
        """Take a key out of a node's table, such as a parameter that its type does not have."""
        with self.edit(f"remove {name}.{key}"):
            self.graph.set(name, **{key: None})

    def rewire(self, removed: Sequence[Link], added: Link | None) -> None:
        if added and (objection := self.objection_to(added, removed)):
            raise FlowHubError(objection)
        with self.edit("rewire"):
            change_wires(self.graph, self.plan, removed, added)

    def promote(self, link: Link) -> None:
        """Let a wire change places with the one before it in the order of priority."""
        with self.edit("reorder inputs"):
            Inputs(self.graph, self.plan, link.target).promote(link.wire)

    # Files.

    def has_changed_on_disk(self) -> bool:
        """Whether saving would overwrite what another program wrote."""
        if self.graph.path is None or not self.graph.path.exists():
            return False
        try:
            return Graph.load(self.graph.path).text != self.saved_text
        except FlowHubError:
            return True

    @property
    def folder(self) -> Path | None:
        return self.graph.path.parent if self.graph.path else None

    @property
    def is_remote(self) -> bool:
        return remote_files(self.graph) is not None

    def stored_path(self, path: Path) -> str:
        """For a file on this machine."""
        require_local(self.graph)
        return named_files.stored_path(path, self.folder)

    def save(self, path: Path | None = None) -> None:
        """Save. In another folder, the paths in parameters are rewritten to mean the same files."""
        old_folder, before = folder_of(self.graph), self.graph.text
        new_folder = path.absolute().parent if path else old_folder
        is_moving = new_folder != self.folder

        def moved(text: str) -> str:
            graph = self.with_text(text)
            named_files.move_paths(graph, make_plan(graph, self.types).declared, old_folder, new_folder)
            return graph.text

        try:
            self.graph.text = moved(before) if is_moving else before
            self.graph.save(path)
        except FlowHubError:
            self.graph.text = before
            raise
        if is_moving:
            self.history.rewrite(moved)
        self.history.end_gesture()
        self.saved_text = self.graph.text
        self.refresh()

    def with_text(self, text: str) -> Graph:
        """Another graph in the same folder, so that its paths and subgraphs mean what they would here."""
        graph = copy(self.graph)
        graph.text = text
        return graph

    def _switch(self, names: Sequence[str], key: str, is_on: bool, verb: str) -> None:
        with self.edit(f"{verb} {', '.join(names)}"):
            for name in names:
                if (node_type := self.type_of(name)) and key in node_type.params:
                    raise FlowHubError(f"{name} has a parameter '{key}' of its own; use that")
                path = ("nodes", name, key)
                self.toml = self.toml.delete(path) if is_on == SWITCHES[key] else self.toml.set(path, is_on)

    def _announce(self) -> None:
        self.renamed, self._announced = renames(self._announced, self.plan.running), self.plan.running
        for listener in self.listeners:
            listener()

    def _replan(self) -> None:
        self.plan = make_plan(self.graph, self.types, self._held if self.is_live else {})
        if self.plan.text != self.graph.text:  # so that edits find each key
            self.graph.text = self.plan.text
        self._held, self._planned_text = self.plan.subgraphs, self.graph.text
        layout = self.graph.layout
        self._made_up |= place_newcomers(self.plan, self._made_up | layout)
        self.places = {name: layout.get(name) or self._made_up[name] for name in self.plan.nodes}
