"""Which wires can work, and changing a node's `from` without losing what it cannot resolve."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

from flowhub.graph.document import Graph, toml_of
from flowhub.graph.exposure import takes_many
from flowhub.graph.planned import Plan
from flowhub.graph.port_types import in_words, wastes
from flowhub.graph.references import stored_sources
from flowhub.graph.schema import Wire


class Link(NamedTuple):
    """A wire, and the node that it leads into."""

    wire: Wire
    target: str


def objection_to(link: Link, plan: Plan, removed: Collection[Link] = ()) -> str | None:
    """Why a wire cannot be there, whatever it carries, even once the `removed` ones are gone."""
    wire, target = link
    giver, taker = plan.declared.get(wire.source), plan.declared.get(target)
    if wire.source == target:
        return "a node cannot feed itself"
    if giver and wire.output not in giver.outputs:
        return f"{wire.source} has no output" + (f" '{wire.output}'" if giver.outputs else "")
    if taker and not taker.inputs:
        return f"{target} is a source, and takes no input"
    if taker and wire.input not in [port.name for port in taker.inputs]:
        return f"{target} has no input '{wire.input}'"
    if wire in plan.nodes[target].wires and link not in removed:
        return f"{wire.source} is wired to {target} already"
    if way := _way_between(target, wire.source, plan, removed):
        return f"that would form a loop: {' -> '.join([*way, target])}"
    return None


def doubt_about(link: Link, plan: Plan) -> str:
    """Why a wire that is allowed is hardly what was meant."""
    wire, target = link
    cargo = plan.cargo_of(wire.source, wire.output)
    if plan.nodes[target].is_resting or not wastes(plan.declared.get(target), wire.input, cargo):
        return ""
    return f"{target} ignores {in_words(cargo)}; it gets only the camera's pose"


def change_wires(graph: Graph, plan: Plan, removed: Collection[Link], added: Link | None) -> None:
    """A wire that takes the place of another at the same input also takes its priority."""
    for wire, target in removed:
        heir = added.wire if added and (added.target, added.wire.input) == (target, wire.input) else None
        Inputs(graph, plan, target).exchange(wire, heir)
    if added:
        Inputs(graph, plan, added.target).exchange(None, added.wire)


def spellings(wire: Wire, plan: Plan) -> list[str]:
    """What a file may call a wire's source, the best first. Which output of a subgraph is its first can change."""
    giver, in_full = plan.declared.get(wire.source), f"{wire.source}.{wire.output}"
    if wire.output != (giver.outputs[0] if giver else "out"):
        return [in_full]
    return [in_full, wire.source] if giver and giver.is_subgraph and giver.outputs[1:] else [wire.source, in_full]


def _way_between(first: str, last: str, plan: Plan, removed: Collection[Link]) -> list[str]:
    onward, pending = {last: last}, [last]
    for name in pending:
        for wire in plan.nodes[name].wires:
            if wire.source not in onward and (wire, name) not in removed:
                onward[wire.source] = name
                pending.append(wire.source)
    way = [first] if first in onward else []
    while way and way[-1] != last:
        way.append(onward[way[-1]])
    return way


class Inputs:
    """The wires into one node, as its file has them."""

    def __init__(self, graph: Graph, plan: Plan, name: str) -> None:
        self._graph, self._plan, self._name = graph, plan, name
        self._type = plan.declared.get(name)
        self._first = self._type.inputs[0].name if self._type and self._type.inputs else "in"
        self._table = toml_of(graph).table("nodes", name)
        self._pairs: list[tuple[str, Any]] = list(stored_sources(self._table.get("from"), self._first))

    def exchange(self, old: Wire | None, new: Wire | None) -> None:
        """A wire that takes the place of another also takes its priority, and is picked if that was."""
        at = self._index_of(old) if old else None
        if at is not None:
            del self._pairs[at]
        if new and self._index_of(new) is None:
            if not takes_many(self._type, new.input):
                self._pairs = [pair for pair in self._pairs if pair[0] != new.input]
            self._pairs.insert(len(self._pairs) if at is None else at, (new.input, spellings(new, self._plan)[0]))
        self._store()
        for param in self._type.pickers if self._type else ():
            if old and new and old.is_called(self._table.get(param.name, "")):
                self._graph.set(self._name, **{param.name: spellings(new, self._plan)[0]})

    def promote(self, wire: Wire) -> None:
        index, pairs = self._index_of(wire), self._pairs
        if index and pairs[index - 1][0] == wire.input:
            pairs[index - 1], pairs[index] = pairs[index], pairs[index - 1]
            self._store()

    def _index_of(self, wire: Wire) -> int | None:
        wanted = [(wire.input, spelling) for spelling in spellings(wire, self._plan)]
        return next((index for index, pair in enumerate(self._pairs) if pair in wanted), None)

    def _store(self) -> None:
        by_input: dict[str, Any] = {}
        for input_name, source in self._pairs:
            by_input.setdefault(input_name, []).append(source)
        for input_name, sources in by_input.items():
            if len(sources) == 1 and not takes_many(self._type, input_name):
                by_input[input_name] = sources[0]
        self._graph.wire(self._name, by_input[self._first] if list(by_input) == [self._first] else by_input)
