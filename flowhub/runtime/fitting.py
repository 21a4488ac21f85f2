"""Fitting what was planned for one version of a node type to another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from flowhub.graph.params import Param
from flowhub.graph.planned import PlannedNode
from flowhub.graph.schema import NodeType
from flowhub.runtime.declaring import Version
from flowhub.runtime.registry import Registry
from flowhub.runtime.relay import Relay, relay_type


def version_for(planned: PlannedNode, registry: Registry) -> Version:
    if planned.relays is None:
        return registry.versions[planned.type]
    return Version(Relay, relay_type(planned.type, planned.relays))


def fit_to_types(planned: PlannedNode, types: Mapping[str, NodeType]) -> PlannedNode:
    """With exactly the parameters that its type has here, or with an error if there is no such type."""
    if planned.error or planned.relays is not None:
        return planned
    if planned.type not in types:
        return replace(planned, error=f"unknown type '{planned.type}' (its plugin did not load in the engine)")
    declared, params = types[planned.type], planned.params
    if params.keys() == declared.params.keys() and not declared.plugin:
        return planned
    fitted = {
        key: params[key]
        if key in params and _fits(params[key], param)
        else param.convert(param.stored_default, Path.cwd())
        for key, param in declared.params.items()
    }
    return replace(planned, params=fitted)


def params_for_earlier(
    version: NodeType, own: dict[str, Any], latest: NodeType, planned: PlannedNode
) -> dict[str, Any]:
    """An earlier version's own parameters, with those edits that it can take on while it runs."""
    return own | {
        key: value
        for key, value in planned.params.items()
        if (param := version.params.get(key)) and not param.restart and _fits(value, param)
        if value != latest.params[key].default or value == param.default  # a new default is part of the new version
    }


def counterpart(port: str, among: Sequence[str], wanted: Sequence[str]) -> str | None:
    """The port in `wanted` that stands for one of `among`: its namesake, or a renamed one in the same place."""
    if port in wanted:
        return port
    place = among.index(port) if port in among else 0
    return wanted[place] if place < len(wanted) and (port not in among or wanted[place] not in among) else None


def _fits(value: object, param: Param) -> bool:
    if value is None or param.kind == "path":
        return isinstance(value, Path) or (value is None and (param.kind == "path" or param.default is None))
    try:
        msgspec.convert(value, param.annotation)
    except msgspec.ValidationError:
        return False
    return True
