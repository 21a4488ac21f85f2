"""Resolving and checking the wires of one graph file, whose nodes are checked already."""

from __future__ import annotations

from flowhub.errors import FlowHubError
from flowhub.graph.checked import CheckedFile, Inlet
from flowhub.graph.exposure import Member, takes_many
from flowhub.graph.params import Param
from flowhub.graph.planned import PlannedNode
from flowhub.graph.references import resolve_reference, stored_sources
from flowhub.graph.schema import NodeType, Wire
from flowhub.graph.tables import tables_of

_LONGEST_LOOP_SHOWN = 12  # nodes


class WireChecker:
    def __init__(self, file: CheckedFile) -> None:
        self._file, self._tables = file, tables_of(file.graph)
        self._inlets: dict[str, dict[Inlet, None]] = {}
        for exposed, members in file.exposure.inputs.items():
            for member in members:
                self._inlets.setdefault(member.node, {})[Inlet(exposed, member.name)] = None

    def check(self) -> None:
        for name, node in self._file.nodes.items():
            self._wire(name, node)
        self._cut_loops()

    def _wire(self, name: str, node: PlannedNode) -> None:
        key, node_type, inlets = ("nodes", name, "from"), self._file.declared.get(name), self._inlets.get(name, {})
        ports = node_type.inputs if node_type else ()
        pairs = list(stored_sources(self._tables[name].get("from"), ports[0].name if ports else "in"))
        if ports and not pairs and not inlets and self._needs_a_wire(name):
            self._file.report(key, "nothing is wired to it", blocks_run=False)
        by_input: dict[str, set[Wire]] = {}
        feeds: list[Wire | Inlet] = []
        for port, source in pairs:
            if isinstance(source, str) and (source, port) in inlets and source not in self._tables:
                feeds.append(Inlet(source, port))
                continue
            try:
                wire = Wire(*self._resolve_source(source), port)
                if node_type:
                    self._require_room(wire, by_input.setdefault(port, set()), node_type)
                    by_input[port].add(wire)
                feeds.append(wire)
            except FlowHubError as error:
                self._file.report(key, str(error))
        node.wires = tuple(feed for feed in feeds if isinstance(feed, Wire))
        ranked = set(feeds)
        self._file.feeds[name] = feeds + [each for each in inlets if each not in ranked]
        for param in node_type.pickers if node_type else ():
            self._check_picked_input(name, node, param)

    def _needs_a_wire(self, name: str) -> bool:
        """A subgraph does not, if its file has wires of its own for all that it exposes."""
        if name not in self._file.subgraphs:
            return not self._file.declared[name].is_subgraph
        inner = self._file.subgraphs[name]
        return not all(_is_fed(inner, member) for members in inner.exposure.inputs.values() for member in members)

    def _check_picked_input(self, name: str, node: PlannedNode, param: Param) -> None:
        is_subgraph = name in self._file.subgraphs
        if not (picked := node.params.get(param.name)) or (is_subgraph and param.name not in self._tables[name]):
            return
        feeds = [feed for feed in self._file.feeds[name] if not is_subgraph or feed.input in param.choices]
        if picked not in param.choices and not any(
            feed.is_called(picked) if isinstance(feed, Wire) else feed.name == picked for feed in feeds
        ):
            names = [feed.source if isinstance(feed, Wire) else feed.name for feed in feeds]
            message = (
                f"{param.name}: '{picked}' is not wired to it{self._file.suggest(picked, [*names, *param.choices])}"
            )
            self._file.report(("nodes", name, param.name), message, blocks_run=False)

    def _resolve_source(self, source: object) -> tuple[str, str]:
        if not isinstance(source, str):
            raise FlowHubError(f"from must name nodes in quotes, not {source}")
        if source not in self._tables and source in self._file.exposure.inputs:
            raise FlowHubError(f"expose.inputs.{source} does not lead here; add this node to it")
        name, output = resolve_reference(source, self._tables, self._file.suggest)
        node_type = self._file.declared.get(name)
        if node_type is None:
            return name, output or "out"
        if not node_type.outputs:
            raise FlowHubError(f"'{name}' is a sink and has no output")
        if output and output not in node_type.outputs:
            raise FlowHubError(f"'{name}' has no output '{output}'{self._file.suggest(output, node_type.outputs)}")
        return name, output or node_type.outputs[0]

    def _require_room(self, wire: Wire, earlier: set[Wire], node_type: NodeType) -> None:
        ports = [port.name for port in node_type.inputs]
        if not ports:
            raise FlowHubError(f"{node_type.name} is a source and takes no input")
        if wire.input not in ports:
            raise FlowHubError(f"{node_type.name} has no input '{wire.input}'{self._file.suggest(wire.input, ports)}")
        if wire in earlier:
            raise FlowHubError(f"'{wire.source}' is wired to it twice")
        if earlier and not takes_many(node_type, wire.input):
            raise FlowHubError(f"{node_type.name} takes one wire into '{wire.input}'; a priority_switch takes many")

    def _cut_loops(self) -> None:
        """Follow the wires upstream, depth first. One that leads back onto the way closes a loop."""
        nodes, done = self._file.nodes, set[str]()
        cut: dict[str, set[str]] = {}
        for first in nodes:
            way, depths, pending = [first], {first: 0}, [iter(nodes[first].wires)]
            while first not in done:
                if (wire := next(pending[-1], None)) is None:
                    pending.pop()
                    done.add(way.pop())
                elif wire.source in done or wire.source in cut.get(way[-1], ()):
                    continue
                elif wire.source in depths:
                    cut.setdefault(way[-1], set()).add(wire.source)
                    self._report_loop(way, depths[wire.source])
                else:
                    depths[wire.source] = len(way)
                    way.append(wire.source)
                    pending.append(iter(nodes[wire.source].wires))
        for name, sources in cut.items():
            nodes[name].wires = tuple(wire for wire in nodes[name].wires if wire.source not in sources)
            feeds = self._file.feeds[name]
            feeds[:] = [feed for feed in feeds if isinstance(feed, Inlet) or feed.source not in sources]

    def _report_loop(self, way: list[str], start: int) -> None:
        shown = way[max(start + 1, len(way) - _LONGEST_LOOP_SHOWN) :][::-1]
        loop = [way[start], *shown, *["..."] * (start + 1 + len(shown) < len(way)), way[start]]
        self._file.loops += 1
        self._file.report(("nodes", way[-1], "from"), f"the wires form a loop (a cycle): {' -> '.join(loop)}")


def _is_fed(file: CheckedFile, member: Member) -> bool:
    return any(wire.input == member.name for wire in file.nodes[member.node].wires)
