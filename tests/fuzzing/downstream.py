"""A graph behind a network source, on the virtual clock, to see that what it lets in harms no other node."""

import contextlib
import socket
from functools import cache

from flowhub import Graph, Sink, Source
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.protocols.vrpn.encoding import Encoder, prepare_encoding
from flowhub.runtime.engine import Engine
from tests.fuzzing.targets import assert_sound
from tests.helpers import port_of


class Socketless(Source):
    """Stands in for a source that is all sockets, and so is silent offline."""


class Inspector(Sink):
    def process(self, frame):
        assert_sound(frame)
        assert len(set(frame.rigid_bodies.names)) == len(frame.rigid_bodies), "two rigid bodies have one name"


class VrpnEncoding(Sink):
    """All of `vrpn_out` that has to do with frames."""

    def open(self):
        prepare_encoding()
        self._encoder = Encoder(0.0)

    def process(self, frame):
        self._encoder.encode(frame, self.now)


@cache
def _nowhere():
    """What the sinks send to. Nobody reads it."""
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    return sock


@cache
def _plan(source, params):
    registry, graph, port = load_registry([Socketless, Inspector, VrpnEncoding]), Graph(), port_of(_nowhere())
    graph.add("source", source, **dict(params))
    graph.add("performer", "demo_performer", rate=30)
    if registry.types[source].outputs:
        graph.add("direct", "inspector", "source")
    inputs = ["source", "performer"] if registry.types[source].outputs else ["performer"]
    graph.add("merged", "merge", inputs)
    graph.add("best", "priority_switch", inputs)
    graph.add("calm", "one_euro", inputs[0])
    for name in ("merged", "best", "calm"):
        graph.add(f"after_{name}", "inspector", name)
    graph.add("unity", "osc_out", "merged", port=port)
    graph.add("joints", "osc_out", "calm", port=port, per_joint=True, with_postures=True)
    graph.add("avatar", "vmc_out", "calm", port=port)
    graph.add("served", "vrpn_encoding", "calm")
    graph.add("up", "link_out", "merged", name="up", port=2)
    plan = make_plan(graph, registry.types)
    assert not [mistake for mistake in plan.mistakes if mistake.blocks_run], plan.mistakes
    return registry, plan.running


@contextlib.contextmanager
def running(source, **params):
    """Gives the source's node, and a function that lets seconds pass. What any node raises is raised at the end."""
    (registry, plan), faults = _plan(source, tuple(params.items())), []
    with contextlib.closing(Engine(registry, offline=True, on_fault=faults.append)) as engine:
        engine.apply(plan)
        engine.wait_until_started()
        yield engine.node("source"), lambda seconds: engine.run(seconds, until_finished=False)
        engine.run(0.3, until_finished=False)
        engine.report()
    if faults:
        raise faults[0]


def listen(source, packets):
    """Hand packets to a node that listens for UDP. Returns its complaint."""
    with running(source) as (node, wait):
        for packet in packets:
            node._on_packet(packet, node.now)
            wait(0.01)
    return getattr(node, "_complaint", node.status)
