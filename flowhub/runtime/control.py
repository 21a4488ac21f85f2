"""What a node may do to the graph that it runs in."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.params import Param
from flowhub.graph.schema import NodeType, wire_names

if TYPE_CHECKING:
    from flowhub.runtime.engine import Engine

# Text could name a file or a machine, whatever its parameter is called.
_HARMLESS_KINDS = ("bool", "int", "float", "vector", "choice")


class Control:
    """The knobs of a running graph, for nodes that take cues. Use it on the engine's thread only.

    It cannot reach files, hosts or ports, so it is safe to pass on what comes from a network. What it
    refuses raises FlowHubError. In the editor, its changes are edits of the graph.
    """

    def __init__(self, engine: Engine, own_type: str) -> None:
        self._engine, self._own_type = engine, own_type

    @property
    def nodes(self) -> dict[str, str]:
        """The type of each node, by name. Those inside a subgraph are named as in "rig/tape"."""
        return {name: planned.type for name, planned in self._engine.planned.items()}

    def get(self, node: str, param: str) -> Any:
        node, param = self._behind(node, param)[0]
        declared = self._declaration(node, param)
        value = self._engine.params_of(node)[param]
        return self._engine.planned[node].alias_of(value) if declared.picks_input else value

    def set(self, node: str, param: str, value: object) -> None:
        """Change a number, switch, choice or picked input that takes effect without reopening its node."""
        targets = self._behind(node, param)
        values = [self._checked(*target, value, f"{node}.{param}") for target in targets]  # all or none
        for (name, key), checked in zip(targets, values, strict=True):
            self._engine.store(name, {key: checked})

    def press(self, node: str, action: str) -> None:
        """Press one of a node's buttons."""
        actions = self._type_of(node).actions
        if action not in actions:
            raise FlowHubError(f"{node} has no button '{action}'{did_you_mean(action, actions)}")
        self._engine.act(node, action)

    def stop(self) -> None:
        """Close every node except those of the caller's type. Recordings are finished, and ports freed."""
        self._engine.loop.post(lambda: self._engine.stand_by(self._own_type))

    def start(self) -> None:
        """Open them again, so that takes play from their start."""
        self._engine.loop.post(lambda: self._engine.stand_by(None))

    def _behind(self, node: str, param: str) -> tuple[tuple[str, str], ...]:
        """The running nodes and parameters that are meant, which for a subgraph are inside it."""
        self._type_of(node)
        exposes = self._engine.planned[node].exposes
        if exposes and param not in exposes:
            raise FlowHubError(f"{node} exposes no parameter '{param}'{did_you_mean(param, exposes)}")
        return exposes.get(param, ((node, param),))

    def _checked(self, node: str, param: str, value: object, called: str) -> object:
        declared, planned = self._declaration(node, param), self._engine.planned[node]
        if declared.restart or not (declared.kind in _HARMLESS_KINDS or declared.picks_input):
            raise FlowHubError(f"{called} can only be changed in the graph")
        if declared.picks_input and value != "":
            value = planned.aliases.get(str(value), value)
            if not any(wire.is_called(str(value)) for wire in planned.wires):
                hint = did_you_mean(str(value), planned.aliases or wire_names(planned.wires))
                raise FlowHubError(f"'{value}' is not wired to {node}{hint}")
        if declared.kind == "bool" and value in (0, 1):
            value = bool(value)
        if declared.kind == "int" and isinstance(value, float) and value.is_integer():
            value = int(value)
        declared.convert(value, Path())
        return value

    def _type_of(self, node: str) -> NodeType:
        planned = self._engine.planned
        if node not in planned:
            raise FlowHubError(f"there is no node '{node}'{did_you_mean(node, planned)}")
        if planned[node].error:
            raise FlowHubError(f"{node} cannot run: {planned[node].error}")
        return self._engine.declaration(planned[node])

    def _declaration(self, node: str, param: str) -> Param:
        params = self._type_of(node).params
        if param not in params:
            raise FlowHubError(f"{node} has no parameter '{param}'{did_you_mean(param, params)}")
        return params[param]
