"""Copying and pasting. What is copied is a graph file's text, so it also goes into a mail or a text editor."""

from __future__ import annotations

import textwrap
from collections.abc import Collection
from typing import NamedTuple

from flowhub.errors import FlowHubError
from flowhub.graph import references
from flowhub.graph.arranging import Box, Point, box_of, place_newcomers
from flowhub.graph.document import Graph, replace_toml, toml_of
from flowhub.graph.editing import EditableGraph
from flowhub.graph.named_files import move_paths
from flowhub.graph.notes import change_note, notes_of
from flowhub.graph.plan import make_plan
from flowhub.graph.references import free_name
from flowhub.graph.tables import folder_of
from flowhub.graph.toml_text import TomlText

_GAP = 20


class Pasted(NamedTuple):
    nodes: list[str]
    notes: list[str]


def copy(document: EditableGraph, nodes: Collection[str], notes: Collection[str] = ()) -> str:
    """The nodes with their comments and places. Paths are absolute, since the text belongs to no folder."""
    source, clip = document.toml, toml_of(Graph())
    for table, names in (("nodes", nodes), ("notes", notes)):
        clip = clip.adopt_all(source, [(table, name) for name in source.table(table) if name in names])
    clip = clip.update(("layout",), {name: [round(number) for number in document.places[name]] for name in nodes})
    clip = _with_plugins_of(source, clip, [document.plan.nodes[name].type for name in nodes])
    replace_toml(graph := document.with_text(""), clip)
    move_paths(graph, document.plan.declared, folder_of(document.graph), None)
    return graph.text


def paste(document: EditableGraph, text: str, corner: Point | None = None, label: str = "paste") -> Pasted:
    """Add what a text holds, at `corner` or else where it was, but clear of other nodes.

    Names that are taken get a number. Wires from outside the text stay if the graph has their source, except
    into a second copy of a sink, which would send every frame twice.
    """
    graph = document.with_text(textwrap.dedent(text.removeprefix("\ufeff").replace("\N{NO-BREAK SPACE}", " ")))
    plan = make_plan(graph, document.types)
    graph.text, declared = plan.text, plan.declared
    move_paths(graph, declared, folder_of(graph), document.folder)
    clip = toml_of(graph)
    if not (clip.table("nodes") or notes_of(clip)):
        raise FlowHubError("the text has no nodes, such as [nodes.NAME]")
    known = {*clip.table("nodes"), *document.plan.nodes}
    clip = references.rewrite_mentions(
        clip, lambda each: each if references.split_reference(each, known)[0] in known else None
    )
    for name, node_type in declared.items():
        if not node_type.outputs and name in document.plan.nodes and not plan.nodes[name].wires:
            clip = clip.delete(("nodes", name, "from"))
    clip = references.renamed(clip, _new_names(clip, document.toml, "nodes"), declared)
    for old, new in _new_names(clip, document.toml, "notes").items():
        clip = clip.rename(("notes", old), new)
    replace_toml(graph, clip)
    plan, notes = make_plan(graph, document.types), notes_of(clip)
    places = {name: place for name, place in graph.layout.items() if name in plan.nodes}
    places |= place_newcomers(plan, places)
    boxes = [box_of(plan, name, place) for name, place in places.items()] + [note.box for note in notes.values()]
    dx, dy = _shift(document, boxes, corner)
    with document.edit(label):
        for table, names in (("nodes", clip.table("nodes")), ("notes", notes)):
            document.toml = document.toml.adopt_all(clip, [(table, name) for name in names])
        document.toml = _with_plugins_of(clip, document.toml, [node.type for node in plan.nodes.values()])
        document.move({name: (x + dx, y + dy) for name, (x, y) in places.items()})
        for name, note in notes.items():
            change_note(document, name, place=(note.place[0] + dx, note.place[1] + dy))
    return Pasted(list(clip.table("nodes")), list(notes))


def _new_names(clip: TomlText, target: TomlText, table: str) -> dict[str, str]:
    taken, names = {*clip.table(table), *target.table(table)}, {}
    for name in clip.table(table):
        if name in target.table(table):
            names[name] = free_name(name, taken)
            taken.add(names[name])
    return names


def _with_plugins_of(source: TomlText, target: TomlText, types: Collection[str]) -> TomlText:
    """Placeholders take the name of their plugin along."""
    for plugin, provided in source.table("plugins").items():
        listed = target.table("plugins").get(plugin, [])
        if isinstance(provided, list) and isinstance(listed, list):
            missing = [each for each in provided if each in types and each not in listed]
            target = target.set(("plugins", plugin), listed + missing) if missing else target
    return target


def _shift(document: EditableGraph, boxes: list[Box], corner: Point | None) -> Point:
    whole = Box.around(boxes)
    moved = whole._replace(x=corner[0], y=corner[1]) if corner else whole
    for other in sorted((box_of(document.plan, *each) for each in document.places.items()), key=lambda box: box.y):
        if moved.overlaps(other):
            moved = moved._replace(y=other.bottom + _GAP)
    return moved.x - whole.x, moved.y - whole.y
