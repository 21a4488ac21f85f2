"""Putting each subgraph's nodes in its place, which gives the one flat graph that the engine runs.

Wires go straight to the nodes inside, so a boundary changes neither latency nor the order of frames. The subgraph's own
name runs as a relay of its outputs, to be watched and collected. With one output the wires go through it, since
the order is the same and a switch then shows the name that is on the canvas.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from flowhub.graph.checked import CheckedFile, Inlet
from flowhub.graph.exposure import Member, takes_many
from flowhub.graph.limits import MOST_WIRES
from flowhub.graph.planned import Mistake, PlannedNode, upstream_first
from flowhub.graph.schema import Wire, wire_names
from flowhub.graph.tables import tables_of

_MOST_MISTAKES = 100  # that are shown of one use of a subgraph


class _TooManyWiresError(Exception):
    """An exposed input multiplies each wire into it by the nodes that it leads to."""


class _Setting(NamedTuple):
    """The value that a file further out gives to an exposed parameter."""

    value: Any
    error: str
    depth: int  # of that file


class _Feed(NamedTuple):
    wire: Wire  # as it runs
    names: tuple[tuple[int, str], ...]  # what the file at each depth calls it, from the outside in


@dataclass(frozen=True)
class _Use:
    """One use of a file."""

    file: CheckedFile
    prefix: str = ""
    part_of: str = ""
    depth: int = 0
    settings: dict[str, dict[str, _Setting]] = field(default_factory=dict)  # by node and key
    arrivals: dict[str, list[_Feed]] = field(default_factory=dict)  # by exposed input


def flatten(file: CheckedFile) -> tuple[dict[str, PlannedNode], list[Mistake]]:
    """The running nodes, and the file's mistakes with those inside its subgraphs."""
    flattener = _Flattener()
    try:
        mistakes = flattener.add(_Use(file))
    except _TooManyWiresError:
        trouble = f"with those inside its subgraphs, the graph has more than the limit of {MOST_WIRES:,} wires"
        idle = {name: replace(node, wires=(), error=trouble) for name, node in file.nodes.items()}
        return idle, [*file.mistakes, file.mistake((), trouble, blocks_run=True)]
    return upstream_first(flattener.nodes) | flattener.onlookers, mistakes


class _Flattener:
    def __init__(self) -> None:
        self.nodes: dict[str, PlannedNode] = {}
        self.onlookers: dict[str, PlannedNode] = {}  # relays that feed nothing, and must not sway the order
        self._wires = 0

    def add(self, use: _Use) -> list[Mistake]:
        mistakes = [mistake for mistake in use.file.mistakes if _matters(mistake, use)]
        for name, node in use.file.nodes.items():
            self._wires += _count_wires(use, name)
            if self._wires > MOST_WIRES:
                raise _TooManyWiresError
            if _is_expanded(use.file, name):
                mistakes += self._add_subgraph(use, name)
            else:
                self.nodes[use.prefix + name] = _as_run(use, name, node)
        return mistakes

    def _add_subgraph(self, use: _Use, name: str) -> list[Mistake]:
        file, inner = use.file, use.file.subgraphs[name]
        inside = _Use(inner, f"{use.prefix}{name}/", use.part_of or name, use.depth + 1)
        for feed in _feeds(use, name):
            inside.arrivals.setdefault(feed.wire.input, []).append(feed)
        node, errors, given = file.nodes[name], file.errors.get(name, {}), use.settings.get(name, {})
        for key, members in inner.exposure.params.items():
            if key in given or key in tables_of(file.graph)[name]:
                setting = given.get(key) or _Setting(node.params.get(key), errors.get(key, ""), use.depth)
                for member in members:
                    inside.settings.setdefault(member.node, {})[member.name] = setting
        mistakes = self.add(inside)
        if len(mistakes) > _MOST_MISTAKES:
            mistakes = sorted(mistakes, key=lambda mistake: not mistake.blocks_run)[:_MOST_MISTAKES]
        relay = PlannedNode(node.type, {}, _relayed(inside), relays=tuple(inner.exposure.outputs), part_of=use.part_of)
        relay.exposes = {
            key: tuple(target for member in members for target in _targets(inner, inside.prefix, member))
            for key, members in inner.exposure.params.items()
        }
        (self.nodes if len(inner.exposure.outputs) == 1 else self.onlookers)[use.prefix + name] = relay
        shown = tables_of(file.graph)[name]["path"]
        return [file.mistake(("nodes", name, "path"), each.describe(shown), each.blocks_run) for each in mistakes]


def _count_wires(use: _Use, name: str) -> int:
    return sum(len(use.arrivals.get(feed.name, ())) if isinstance(feed, Inlet) else 1 for feed in use.file.feeds[name])


def _is_expanded(file: CheckedFile, name: str) -> bool:
    return name in file.subgraphs and not file.nodes[name].is_resting


def _matters(mistake: Mistake, use: _Use) -> bool:
    """A value that is set from outside does not, nor what only keeps a resting node inside from running."""
    if not use.depth or mistake.node not in use.file.nodes:
        return True
    is_excused = not mistake.blocks_run and use.file.nodes[mistake.node].is_resting
    return not is_excused and mistake.key[-1] not in use.settings.get(mistake.node, ())


def _as_run(use: _Use, name: str, node: PlannedNode) -> PlannedNode:
    file, node_type = use.file, use.file.declared.get(name)
    is_inside_or_next_to_one = use.depth or any(wire.source in file.subgraphs for wire in node.wires)
    if is_inside_or_next_to_one:
        node = _in_context(use, name, node)
    if node.is_bypassed:  # it hands the frames of its first wire to its first output
        used = (wire.output for other in file.nodes.values() for wire in other.wires if wire.source == name)
        output = node_type.outputs[0] if node_type else next(used, "out")
        main = [wire for wire in node.wires if not node_type or wire.input == node_type.inputs[0].name]
        wires = tuple(Wire(wire.source, wire.output, output) for wire in main[:1])
        return replace(node, params={}, wires=wires, error="", relays=(output,), aliases={})
    if node_type and node_type.is_subgraph:  # disabled, or without a file
        return replace(node, params={}, relays=node_type.outputs, wires=())
    return node


def _in_context(use: _Use, name: str, node: PlannedNode) -> PlannedNode:
    """With the wires and values that it has in the flat graph."""
    node_type, settings, feeds = use.file.declared.get(name), use.settings.get(name, {}), _feeds(use, name)
    errors = use.file.errors.get(name, {}) | {key: setting.error for key, setting in settings.items()}
    params = node.params | {key: setting.value for key, setting in settings.items()}
    pickers = node_type.pickers if node_type else ()
    for param in pickers:
        depth, picked = settings[param.name].depth if param.name in settings else use.depth, params.get(param.name)
        if picked:
            params[param.name] = _aliases(feeds, depth).get(picked, "" if depth else picked)
    return replace(
        node,
        params=params,
        wires=tuple(feed.wire for feed in feeds),
        error=next(filter(None, reversed(errors.values())), ""),
        part_of=use.part_of,
        aliases=_aliases(feeds, 0) if pickers else {},
    )


def _feeds(use: _Use, name: str) -> list[_Feed]:
    """Into an input that takes one wire, a wire from outside replaces the file's own."""
    file, feeds = use.file, dict[Wire, _Feed]()
    own = file.nodes[name].wires
    short_names = dict(zip(own, wire_names(own), strict=True))
    taken = {feed.input for feed in file.feeds[name] if isinstance(feed, Inlet) and feed.name in use.arrivals}
    for feed in file.feeds[name]:
        if isinstance(feed, Inlet):
            for arrival in use.arrivals.get(feed.name, ()):
                wire = Wire(arrival.wire.source, arrival.wire.output, feed.input)
                names = feeds[wire].names if wire in feeds else ()
                feeds[wire] = _Feed(wire, tuple(dict.fromkeys((*names, *arrival.names, (use.depth, feed.name)))))
        elif feed.input not in taken or takes_many(file.declared.get(name), feed.input):
            wire = Wire(*_outlet(file, use.prefix, Member(feed.source, feed.output)), feed.input)
            spellings = (short_names[feed], feed.source, f"{feed.source}.{feed.output}")
            names = feeds[wire].names if wire in feeds else ()
            feeds[wire] = _Feed(wire, (*names, *((use.depth, spelling) for spelling in spellings)))
    return list(feeds.values())


def _aliases(feeds: list[_Feed], from_depth: int) -> dict[str, str]:
    """The running name for each name that a file at this depth may pick. Its own names come first."""
    running = wire_names([feed.wire for feed in feeds])
    named = [(depth, alias, name) for feed, name in zip(feeds, running, strict=True) for depth, alias in feed.names]
    aliases: dict[str, str] = {}
    for depth, alias, name in sorted(named, key=lambda each: each[0]):
        if depth >= from_depth:
            aliases.setdefault(alias, name)
    return aliases


def _outlet(file: CheckedFile, prefix: str, output: Member) -> tuple[str, str]:
    """The running node and output that a wire from this output starts at."""
    if _is_expanded(file, output.node) and len((inner := file.subgraphs[output.node]).exposure.outputs) > 1:
        return _outlet(inner, f"{prefix}{output.node}/", inner.exposure.outputs[output.name][0])
    return prefix + output.node, output.name


def _targets(file: CheckedFile, prefix: str, param: Member) -> list[tuple[str, str]]:
    if not _is_expanded(file, param.node):
        return [(prefix + param.node, param.name)]
    inner = file.subgraphs[param.node]
    members = inner.exposure.params[param.name]
    return [target for member in members for target in _targets(inner, f"{prefix}{param.node}/", member)]


def _relayed(inside: _Use) -> tuple[Wire, ...]:
    """A subgraph without outputs shows what its first sink takes, or else its first input, as a sink would."""
    file = inside.file
    if outputs := file.exposure.outputs:
        return tuple(Wire(*_outlet(file, inside.prefix, members[0]), name) for name, members in outputs.items())
    sinks = [name for name, node_type in file.declared.items() if not node_type.outputs]
    feeds = [feed for each in (*(_feeds(inside, name) for name in sinks), *inside.arrivals.values()) for feed in each]
    return tuple(Wire(feed.wire.source, feed.wire.output, "") for feed in feeds[:1])
