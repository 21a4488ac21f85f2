"""Saying what an edit changed for the engine. Going by the plans covers undo, cues and reloaded files too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from flowhub.graph.planned import PlannedNode, renames
from flowhub.graph.schema import Wire, wire_names
from flowhub.toml.syntax import to_toml

_MOST_NAMED = 3


def describe_edit(before: Mapping[str, PlannedNode], after: Mapping[str, PlannedNode]) -> tuple[str, str | None] | None:
    """The text and the node to show for it. None if nothing that runs has changed."""
    names = renames(before, after)
    before = {names.get(name, name): _rewired(node, names) for name, node in before.items()}
    found = [(f"renamed {old} to {new}", new) for old, new in names.items()]
    found += [
        (text, name) for name in {**before, **after} for text in _changes(name, before.get(name), after.get(name))
    ]
    if not found:
        return None
    texts = [text for text, _ in found[:_MOST_NAMED]]
    if len(found) > _MOST_NAMED:
        texts.append(f"and {len(found) - _MOST_NAMED} more")
    return "; ".join(texts), next((name for _, name in found if name in after), None)


def _rewired(node: PlannedNode, names: Mapping[str, str]) -> PlannedNode:
    if not names:
        return node
    return replace(node, wires=tuple(Wire(names.get(w.source, w.source), w.output, w.input) for w in node.wires))


def _changes(name: str, old: PlannedNode | None, new: PlannedNode | None) -> Iterator[str]:
    if old is None or new is None:
        yield f"{'added' if new else 'removed'} {name}"
    elif old.is_enabled != new.is_enabled:
        yield f"{'enabled' if new.is_enabled else 'disabled'} {name}"
    elif old.is_bypassed != new.is_bypassed:
        yield f"bypassed {name}" if new.is_bypassed else f"ended the bypass of {name}"
    elif old.type != new.type:
        yield f"made {name} a {new.type}"
    else:
        if old.wires != new.wires:
            yield f"wired {', '.join(wire_names(new.wires))} to {name}" if new.wires else f"unwired {name}"
        if old.params != new.params:
            keys = [key for key in {**old.params, **new.params} if old.params.get(key) != new.params.get(key)]
            value = new.params.get(keys[0])
            is_brief = len(keys) == 1 and isinstance(value, bool | int | str)  # a dragged number would fill the log
            yield f"changed {', '.join(keys)} of {name}" + (f" to {to_toml(value)[:40]}" if is_brief else "")
