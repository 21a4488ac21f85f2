import gc
import weakref

import pytest

from flowhub import Node
from flowhub.api import built_in_registry
from flowhub.runtime import collector, tuning
from flowhub.runtime.loop import VirtualLoop


@pytest.fixture
def no_collections():
    gc.disable()
    yield
    gc.enable()


@pytest.fixture
def tended(monkeypatch):
    """A loop with a collector, and a way to let time pass."""
    monkeypatch.setattr(tuning, "exempt_startup_from_collection", lambda: None)
    loop, registry = VirtualLoop(), built_in_registry()
    loop.is_virtual = False

    def advance(seconds):
        deadline = loop.now() + seconds
        while loop.now() < deadline:
            loop.step(deadline)

    with collector.short_collections(loop, registry):
        yield advance


class Knot:
    def __init__(self):
        self.itself = self


def test_young_garbage_is_collected_and_old_objects_are_not_looked_at(tended):
    old = Knot()
    gc.collect(1)
    old, young = weakref.ref(old), weakref.ref(Knot())
    kept = [[] for _ in range(200_000)]
    assert (old() is None, young() is None, len(kept)) == (False, True, 200_000)


def test_old_garbage_is_collected_once_memory_has_grown(tended, monkeypatch):
    old = Knot()
    gc.collect(1)
    old = weakref.ref(old)
    tended(3)
    assert old() is not None
    monkeypatch.setattr(collector, "_MOST_GROWTH", -(10**12))
    tended(2)
    assert old() is None


@pytest.mark.parametrize("node_type", ["one_euro", "priority_switch", "merge", "delay", "resample", "plain"])
def test_a_removed_node_is_freed_without_a_collection(node_type, bench, no_collections):
    class Plain(Node):
        pass

    show = bench(Plain)
    show.graph.add("performer", "demo_performer")
    show.graph.add("node", node_type, "performer")
    show.advance(0.3)
    remains = weakref.ref(show.engine.hosts["node"]), weakref.ref(show.engine.node("node"))
    show.graph.remove("node")
    show.advance(0.3)
    assert [each() for each in remains] == [None, None]
