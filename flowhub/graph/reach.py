"""How far one frame travels through a graph, and how often it is multiplied on the way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from flowhub.graph.checked import CheckedFile
from flowhub.graph.limits import LONGEST_CHAIN, MOST_ROUTES
from flowhub.graph.planned import Mistake, PlannedNode
from flowhub.graph.schema import NodeType


def stop_overreach(running: dict[str, PlannedNode], types: Mapping[str, NodeType], file: CheckedFile) -> list[Mistake]:
    """A node beyond a limit gets an error, and so is not opened. `running` has each after those that feed it."""
    lengths, copies, mistakes = dict[str, int](), dict[str, int](), []
    for name, node in running.items():
        lengths[name] = 1 + max((lengths[wire.source] for wire in node.wires), default=0)
        arriving = [copies[wire.source] for wire in node.wires] or [1]
        # A built-in node makes one frame of the whole frames that its wires bring. A plugin's may pass each on.
        copies[name] = sum(arriving) if node.type in types and types[node.type].plugin else max(arriving)
        if lengths[name] > LONGEST_CHAIN:
            trouble = f"a frame would pass more than the limit of {LONGEST_CHAIN:,} nodes in a row"
        elif copies[name] > MOST_ROUTES:
            trouble = f"wires split and join so often that one frame would arrive over {MOST_ROUTES:,} times"
        else:
            continue
        running[name], lengths[name], copies[name] = replace(node, error=trouble), 0, 0
        mistakes.append(file.mistake(("nodes", node.part_of or name, "from"), trouble, blocks_run=True))
    return mistakes
