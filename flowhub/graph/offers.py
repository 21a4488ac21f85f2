"""Choosing what a graph exposes: each thing that it could, and writing the choice into `[expose]`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from flowhub.errors import FlowHubError
from flowhub.graph.checked import CheckedFile
from flowhub.graph.document import Graph, toml_of
from flowhub.graph.exposure import (
    RESERVED,
    SECTIONS,
    Exposure,
    ExposureReader,
    Member,
    members_of,
    reference_to,
    require_valid_name,
    unused_name,
)
from flowhub.graph.references import stored_sources, with_texts
from flowhub.graph.schema import NodeType
from flowhub.graph.subgraphs import Library
from flowhub.graph.tables import tables_of


@dataclass
class Offer:
    """A row in a dialog. Chosen offers of a section that have one name are exposed together."""

    section: str
    name: str
    members: list[Member]
    is_chosen: bool = False
    is_required: bool = False
    note: str = ""


def offers_of(graph: Graph, types: Mapping[str, NodeType]) -> list[Offer]:
    """Every port and parameter. Those that the graph has as a subgraph now are chosen."""
    file = Library(types).check(graph, as_subgraph=True)
    offers = []
    for section in SECTIONS:
        entries = file.exposure.section(section)
        chosen = [Offer(section, name, [member], True) for name, members in entries.items() for member in members]
        offers += chosen + further_offers(file, section, file.nodes, chosen)
    return offers


def further_offers(file: CheckedFile, section: str, nodes: Iterable[str], chosen: list[Offer]) -> list[Offer]:
    """What these nodes have besides the chosen, each under a name of its own."""
    offered, names = {member for offer in chosen for member in offer.members}, {offer.name for offer in chosen}
    offers = []
    for node in nodes:
        node_type = file.declared.get(node)
        for index, name in enumerate(members_of(section, node_type)):
            is_file = section == "params" and name == "path" and node_type and node_type.is_subgraph
            if (node, name) in offered or is_file:
                continue
            short = name if section == "params" or index else node
            is_free = short not in names and not (section == "params" and short in RESERVED)
            names.add(exposed := unused_name(short if is_free else f"{node}_{name}", names))
            note = node_type.params[name].help if node_type and section == "params" else ""
            offers.append(Offer(section, exposed, [Member(node, name)], note=note))
    return offers


def chosen_exposure(offers: Iterable[Offer]) -> Exposure:
    exposure = Exposure()
    for offer in offers:
        if offer.is_chosen:
            require_valid_name(offer.section, offer.name)
            exposure.section(offer.section).setdefault(offer.name, []).extend(offer.members)
    return exposure


def write_exposure(graph: Graph, declared: Mapping[str, NodeType], exposure: Exposure) -> None:
    """Change only the entries that differ. Raises FlowHubError, and changes nothing, for a choice that cannot be."""
    wanted = {
        section: {
            name: _one_or_list([reference_to(section, member, declared.get(member.node)) for member in members])
            for name, members in exposure.section(section).items()
        }
        for section in SECTIONS
    }
    reader, toml = ExposureReader(tables_of(graph), declared), toml_of(graph)
    reader.read(wanted, _refuse)
    stored = toml.data.get("expose", {})
    before = reader.read(stored, lambda *_: None)
    if not isinstance(stored, dict):
        toml, stored = toml.delete(("expose",)), {}
    for section, entries in wanted.items():
        old, key = stored.get(section), ("expose", section)
        if not isinstance(old, dict) or (old and not _can_be_patched(list(old), list(entries), section)):
            toml, old = toml.delete(key), {}
        for name in old.keys() - entries.keys():
            toml = toml.delete((*key, name))
        for name, references in entries.items():
            if name not in old or before.section(section).get(name) != exposure.section(section)[name]:
                toml = toml.set((*key, name), references)
    for section in ("inputs", "outputs"):  # left out, they would be implied
        if not wanted[section] and toml.data.get("expose", {}).get(section) != {}:
            toml = toml.set(("expose", section), {})
    graph.text = toml.text
    _follow_inputs(graph, declared, before, exposure)


def _can_be_patched(old: list[str], new: list[str], section: str) -> bool:
    """New entries go last, and the order of ports matters: the first is meant where none is named."""
    kept = [name for name in old if name in new]
    return bool(kept) and (section == "params" or new[: len(kept)] == kept)


def _follow_inputs(graph: Graph, declared: Mapping[str, NodeType], before: Exposure, after: Exposure) -> None:
    """A `from` or `force` that names an exposed input follows its renaming, or lets go of it."""
    renamed: dict[str, dict[str, str | None]] = {}
    for name, members in before.inputs.items():
        for member in members:
            now = [other for other, at in after.inputs.items() if member in at]
            if name not in now and name not in tables_of(graph):
                new = [other for other in now if member not in before.inputs.get(other, ())]
                renamed.setdefault(member.node, {})[name] = next((n for n in new if n not in tables_of(graph)), None)
    for node, names in renamed.items():
        table, pickers = tables_of(graph)[node], declared[node].pickers if node in declared else ()
        for key in ("from", *(param.name for param in pickers)):
            if any(isinstance(text, str) and text in names for _, text in stored_sources(table.get(key), "")):
                graph.set(node, **{key: with_texts(table[key], partial(_renamed, names))})


def _renamed(names: dict[str, str | None], text: str) -> str | None:
    return names.get(text, text)


def _one_or_list(references: list[str]) -> str | list[str]:
    return references[0] if len(references) == 1 else references


def _refuse(_: object, message: str) -> None:
    raise FlowHubError(message)
