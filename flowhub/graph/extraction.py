"""Making a subgraph of some of a graph's nodes, so that the graph gives the same frames as before."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from flowhub import files
from flowhub.errors import FlowHubError
from flowhub.graph.checked import Inlet
from flowhub.graph.document import Graph, replace_toml, toml_of
from flowhub.graph.exposure import SECTIONS, Exposure, Member, members_of, reference_to, takes_many, unused_name
from flowhub.graph.named_files import rebase, relative_path
from flowhub.graph.needed_plugins import listed_plugins, record_plugins
from flowhub.graph.offers import Offer, chosen_exposure, further_offers, write_exposure
from flowhub.graph.planned import upstream_first
from flowhub.graph.references import split_reference, with_texts
from flowhub.graph.schema import SUBGRAPH, NodeType, Wire
from flowhub.graph.subgraphs import Library
from flowhub.graph.tables import tables_of

_Origin = Member | str  # of a wire from outside: a node's output, or an input that the whole graph exposes


class Extraction:
    """Change the names and choices in `offers`, then call `apply`. Raises FlowHubError for nodes that cannot be one."""

    def __init__(self, graph: Graph, types: Mapping[str, NodeType], names: Iterable[str]) -> None:
        if SUBGRAPH not in types or not types[SUBGRAPH].is_subgraph:
            raise FlowHubError("a plugin has taken the name of the type 'subgraph'")
        self._graph, self._types, self._library = graph, types, Library(types)
        self._file = self._library.check(graph)
        chosen = set(names)
        self.names = [name for name in self._file.nodes if name in chosen]
        self._require_separable()
        self._arrivals = self._offer_arrivals()
        self.offers = self._offer_inputs() + self._offer_outputs() + self._offer_params()

    def apply(self, path: Path, stored_path: str, places: Mapping[str, tuple[float, float]], *, replace: bool) -> str:
        """Write the subgraph's file, and put its node into the graph. Returns the node's name."""
        if Library(self._types).check(self._graph).feeds != self._file.feeds:
            raise FlowHubError("the graph has changed meanwhile; cancel, and try again")
        in_use = [*self._library.paths, *filter(None, [self._graph.path])]
        if os.path.realpath(path) in map(os.path.realpath, in_use):
            raise FlowHubError(f"the graph uses {path.name} already; choose another file")
        if os.path.lexists(path) and not replace:
            raise FlowHubError(f"{path} exists already")
        exposure = self._chosen()
        name = unused_name(path.stem, [*self._file.nodes, *self._file.exposure.inputs])
        inner, outer = self._inner(path.parent, exposure, places), self._outer(name, stored_path, exposure, places)
        files.write_atomically(path, inner.text.encode())
        self._graph.text = outer.text
        return name

    # What crosses the boundary.

    def _require_separable(self) -> None:
        if not self.names:
            raise FlowHubError("select the nodes first")
        for mistake in self._file.mistakes:
            if mistake.blocks_run and mistake.node in self.names and mistake.key[-1] == "from":
                raise FlowHubError(f"mend the wires of '{mistake.node}' first: {mistake.message}")
        downstream: set[str] = set()  # of the selection, and outside it
        for name, node in upstream_first(self._file.nodes).items():
            sources = [wire.source for wire in node.wires]
            if name not in self.names and any(each in self.names or each in downstream for each in sources):
                downstream.add(name)
            elif name in self.names and (between := [each for each in sources if each in downstream]):
                raise FlowHubError(f"'{between[0]}' lies between the selected nodes; select it too")

    def _offer_arrivals(self) -> dict[_Origin, Offer]:
        arrivals: dict[_Origin, Offer] = {}
        for name in self.names:
            for feed in self._file.feeds[name]:
                origin = feed.name if isinstance(feed, Inlet) else Member(feed.source, feed.output)
                if isinstance(origin, str) or origin.node not in self.names:
                    called = origin if isinstance(origin, str) else self._spelling(origin)
                    wanted = unused_name(called, [*self.names, *(offer.name for offer in arrivals.values())])
                    offer = arrivals.setdefault(origin, Offer("inputs", wanted, [], True, True, f"from {called}"))
                    offer.members.append(Member(name, feed.input))
        fed = [member for offer in arrivals.values() for member in offer.members]
        for node, port in fed:
            if fed.count(Member(node, port)) > 1 and not takes_many(self._file.declared.get(node), port):
                raise FlowHubError(f"'{node}' has a wire and is an exposed input too; select what feeds it as well")
        return arrivals

    def _offer_inputs(self) -> list[Offer]:
        required = list(self._arrivals.values())
        further = further_offers(self._file, "inputs", self.names, required)
        for offer in further:  # what is unwired now will want a wire later
            [(node, port)] = offer.members
            first = members_of("inputs", self._file.declared.get(node))[0]
            offer.is_chosen = node in self._file.declared and port == first and not self._file.feeds[node]
        return self._named(required + further, "in")

    def _offer_outputs(self) -> list[Offer]:
        takers: dict[Member, list[str]] = {}
        for name, node in self._file.nodes.items():
            for wire in node.wires:
                takers.setdefault(Member(wire.source, wire.output), []).append(name)
        exposed = [members[0] for members in self._file.exposure.outputs.values()]
        feeders, required = {member.node for member in takers}, list[Offer]()
        for member in dict.fromkeys([*takers, *exposed]):
            outside = [name for name in takers.get(member, ()) if name not in self.names]
            if member.node in self.names and (outside or member in exposed):
                name = unused_name(self._spelling(member), [offer.name for offer in required])
                required.append(Offer("outputs", name, [member], True, True, f"to {', '.join(outside) or 'outside'}"))
        further = further_offers(self._file, "outputs", self.names, required)
        for offer in further:
            [member] = offer.members
            offer.is_chosen = member.node not in feeders and self._spelling(member) == member.node
        return self._named(required + further, "out")

    def _offer_params(self) -> list[Offer]:
        required = [
            Offer("params", name, inside, True, True, "the whole graph exposes it")
            for name, members in self._file.exposure.params.items()
            if (inside := [member for member in members if member.node in self.names])
        ]
        return required + further_offers(self._file, "params", self.names, required)

    def _named(self, offers: list[Offer], if_alone: str) -> list[Offer]:
        chosen = [offer for offer in offers if offer.is_chosen]
        if len(chosen) == 1 and if_alone not in self.names and all(offer.name != if_alone for offer in offers):
            chosen[0].name = if_alone
        return chosen + [offer for offer in offers if not offer.is_chosen]

    def _spelling(self, output: Member) -> str:
        return reference_to("outputs", output, self._file.declared.get(output.node))

    def _chosen(self) -> Exposure:
        for offer in self._arrivals.values():
            if offer.name in self.names:
                raise FlowHubError(f"an input cannot be called '{offer.name}', as a node inside is")
            if sum(each.is_chosen and (each.section, each.name) == ("inputs", offer.name) for each in self.offers) > 1:
                raise FlowHubError(f"two inputs are called '{offer.name}'")
        return chosen_exposure(self.offers)

    # The two texts.

    def _inner(self, folder: Path, exposure: Exposure, places: Mapping[str, tuple[float, float]]) -> Graph:
        inner, declared = Graph(), self._file.declared
        for name in self.names:
            replace_toml(inner, toml_of(inner).adopt(toml_of(self._graph), ("nodes", name)))
        for name in self.names:
            ports = [feed.input for feed in self._file.feeds[name]]
            # Among other wires, an input's name keeps its rank. Alone it needs no mention.
            self._respell(inner, name, partial(self._called_inside, name), keeps_ranks=len(set(ports)) < len(ports))
        if folder != self._file.folder:
            rebase(inner, declared, self._file.folder, partial(relative_path, folder=folder))
        write_exposure(inner, declared, exposure)
        for plugin, type_names in listed_plugins(self._graph).items():
            inner.text = toml_of(inner).set(("plugins", plugin), type_names).text
        record_plugins(inner, self._types)
        for name in self.names:
            if name in places:
                inner.place(name, *places[name])
        return inner

    def _called_inside(self, node: str, text: str) -> str:
        for feed in self._file.feeds[node]:
            if isinstance(feed, Inlet) and feed.name == text and text not in self._file.nodes:
                return self._arrivals[text].name
        wire = self._wire_called(node, text)
        return self._arrivals[Member(wire.source, wire.output)].name if wire and wire.source not in self.names else text

    def _called_outside(self, node: str, whole: str, exposure: Exposure, text: str) -> str:
        wire = self._wire_called(node, text)
        if wire is None or wire.source not in self.names:
            return text
        return _reference(whole, "outputs", Member(wire.source, wire.output), exposure)

    def _wire_called(self, node: str, text: str) -> Wire | None:
        """In `from`, a node's name means its first output. In `force` it means its first wire."""
        wires = [wire for wire in self._file.nodes[node].wires if wire.is_called(text)]
        exact = [wire for wire in wires if self._spelling(Member(wire.source, wire.output)) == text]
        return next(iter(exact + wires), None)

    def _respell(self, graph: Graph, node: str, change: Callable[[str], str], *, keeps_ranks: bool = True) -> None:
        table, node_type = tables_of(self._graph)[node], self._file.declared.get(node)
        wired = with_texts(table.get("from"), change)
        if not keeps_ranks:
            inputs = {offer.name for offer in self._arrivals.values()}
            wired = with_texts(wired, lambda text: None if text in inputs else text)
        graph.set(node, **{"from": wired})
        for param in node_type.pickers if node_type else ():
            if isinstance(picked := table.get(param.name), str):
                wire = next((wire for wire in self._file.nodes[node].wires if wire.is_called(picked)), None)
                spelling = self._spelling(Member(wire.source, wire.output)) if wire else picked
                graph.set(node, **{param.name: picked if (new := change(spelling)) == spelling else new})

    def _outer(self, whole: str, path: str, exposure: Exposure, places: Mapping[str, tuple[float, float]]) -> Graph:
        outer = Graph()
        outer.add(whole, SUBGRAPH)
        replace_toml(outer, toml_of(self._graph).adopt(toml_of(outer), ("nodes", whole), ("nodes", self.names[-1])))
        wired = {o.name: self._spelling(origin) for origin, o in self._arrivals.items() if isinstance(origin, Member)}
        is_first_only = list(wired) == list(exposure.inputs)[:1]
        outer.set(whole, **{"path": path, "from": next(iter(wired.values()), None) if is_first_only else wired or None})
        for name in self._file.nodes:
            if name not in self.names and any(wire.source in self.names for wire in self._file.nodes[name].wires):
                self._respell(outer, name, partial(self._called_outside, name, whole, exposure))
        self._reexpose(outer, whole, exposure)
        if spots := [places[name] for name in self.names if name in places]:
            outer.place(whole, *(sum(axis) / len(spots) for axis in zip(*spots, strict=True)))
        for name in self.names:
            outer.remove(name)
        return outer

    def _reexpose(self, outer: Graph, whole: str, exposure: Exposure) -> None:
        """What the whole graph exposes of the moved nodes, it exposes of the subgraph."""
        for section in SECTIONS:
            for name, members in self._file.exposure.section(section).items():
                stored = toml_of(outer).data["expose"].get(section, {}).get(name)
                if stored is None or not (inside := [member for member in members if member.node in self.names]):
                    continue
                new = _reference(whole, section, inside[0], exposure)
                if section == "inputs":
                    new = f"{whole}.{self._arrivals[name].name}"
                listed = stored if isinstance(stored, list) else [stored]
                moved = [new if split_reference(each, self._file.nodes)[0] in self.names else each for each in listed]
                moved = list(dict.fromkeys(moved))
                outer.text = toml_of(outer).set(("expose", section, name), moved if moved[1:] else moved[0]).text


def _reference(whole: str, section: str, member: Member, exposure: Exposure) -> str:
    entries = exposure.section(section)
    name = next(name for name, members in entries.items() if member in members)
    return whole if section == "outputs" and len(entries) == 1 else f"{whole}.{name}"
