import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub import T_POSE, FlowHubError, Frame, Graph, RigidBodies, read_take
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.protocols.links.clock import LinkClock
from flowhub.protocols.links.frames import decode_frame, encode_frame, prepare_coding
from flowhub.protocols.links.messages import Bones, Hello, Orders, Ping, Place, Pong, decode, encode_delivery
from tests.helpers import IDENTITY, ROOT
from tests.links import by_the_page as page

STORED = [bytes.fromhex(line) for line in (ROOT / "tests" / "stored" / "link-1.txt").read_text().split()]


@pytest.fixture(autouse=True)
def _kernels():
    prepare_coding()


def test_the_bytes_are_those_of_the_manual():
    wand = RigidBodies(["Stäbchen"], positions=[(1, 2, 3)], confidence=2)
    frame = Frame(1.5, positions=[T_POSE], rotations=IDENTITY, ids=[7], postures=2, rigid_bodies=wand, partial=True)
    expected = page.pack_frame(1.5, [page.person(7, T_POSE, posture=2)], [("Stäbchen", (1, 2, 3, 0, 0, 0, 1), 2)], 1)
    assert encode_delivery(5, 6, 9.0, 9.0, frame) == page.pack_delivery(5, 6, 9.0, expected)


def test_a_real_take_loses_only_its_last_digits(data):
    for frame in read_take(data / "bvh" / "cmu_05_06_dance.bvh")[::20]:
        decoded = decode_frame(encode_frame(frame), 0)
        assert_allclose(decoded.positions, frame.positions, atol=1e-6)
        assert_allclose(decoded.rotations, frame.rotations, atol=1e-6)


def test_the_messages_of_version_1():
    delivery, sample, hello, ping, pong, orders, bones = (decode(message, 0) for message in STORED)
    assert (delivery[:4], delivery.frame.ids.tolist(), delivery.frame.weights[0, 0]) == ((1, 2, 3, 4), [7], 2.5)
    assert (sample.path, sample.frame.rigid_bodies.names) == ("hall/1", ("wand",))
    place = Place((0, 0, 4), (0, 90, 0), 0.02, 0.012, "2026-12-20T09:00:00Z")
    assert hello == Hello(1, "stage-pc", place, True, 2, 3, hello.below)
    assert [(path, each.state, each.loss) for path, each in hello.below[0].walk()] == [("hall/1", "live", 0.05)]
    assert (ping, pong) == (Ping(1, 2, 3.0, True), Pong(1, 2, 3.0, 4.0, 5.0, 6.0))
    assert (orders, bones) == (Orders(1, {"": place, "hall/1": None}), Bones(1, {7: 1}, 2, 3, {1: (0.25,) * 21}))


def test_what_a_later_release_adds_is_skipped_and_another_version_is_named():
    assert decode(STORED[0] + b"hands", 0).frame.ids.tolist() == [7]
    assert decode(b"\x01\x09anything", 0) is None
    assert decode(b"\x01\x02\x82\xa4kind\xa4wave\xa8instance\x01", 0) is None
    assert decode(b"\x01\x02\x83\xa4kind\xa5hello\xa8instance\x01\xa4mood\xa4good", 0) == Hello(1)
    with pytest.raises(FlowHubError, match="speaks version 2 of the protocol"):
        decode(b"\x02" + STORED[0][1:], 0)


def test_unusable_numbers_become_unseen_joints():
    positions = T_POSE.copy()
    positions[3] = math.nan
    broken = page.person(1, positions, rotations=[0] * 4 + [0, 0, 0, 2] * 20, weights=[math.inf] * 21, posture=99)
    frame = decode_frame(page.pack_frame(0, [broken | {"confidence": [200] * 21}]), 0)
    assert frame.confidence[0, :5].tolist() == [0, 3, 3, 0, 3]
    assert (frame.rotations == IDENTITY).all()
    assert (frame.weights.max(), frame.postures[0]) == (1, 0)


def trip(clock, at, offset, there, back):
    clock.hear(Pong(1, 1, at, at + there + offset, at + there + offset, 0.0), at + there + back)


def test_the_clock_goes_by_quick_trips_and_follows_drift_and_jumps():
    clock, random = LinkClock(), np.random.default_rng(1)
    for at in np.arange(0, 600, 0.5):
        trip(clock, at, 7200 + 50e-6 * at, 0.0003 + random.exponential(0.002), 0.0003 + random.exponential(0.0005))
    assert clock.offset == pytest.approx(7200 + 50e-6 * 600, abs=0.0005)
    trip(clock, 601, 30, 0.005, 0.005)
    assert clock.offset == pytest.approx(30, abs=0.0051)


@pytest.mark.parametrize(
    ("node", "params", "message"),
    [
        ("link_out", {"name": "hall/*"}, "is a pattern, which only link_in takes"),
        ("link_out", {"name": "hall//1"}, "words with / between them"),
        ("link_in", {"name": "hall/?"}, "cannot contain '?'"),
        ("link_in", {"name": "hall**"}, "whole words"),
        ("link_out", {"host": "root:7447"}, "the port has a setting of its own"),
        ("link_in", {"host": "127.0.0.1#iface=eth0"}, "not a machine's name or address"),
        ("link_in", {"places": {"a": {"rotaton": [0, 0, 0]}}}, "did you mean 'rotation'"),
        ("link_in", {"places": {"a": {"made": "yesterday"}}}, "the made of 'a' must be a time such as"),
        ("link_in", {"places": {"a": [0, 0, 4]}}, "'a' must be a table such as"),
    ],
)
def test_mistakes_in_a_graph_are_named(node, params, message):
    graph = Graph()
    graph.add("link", node, **params)
    assert any(message in mistake.message for mistake in make_plan(graph, load_registry().types).mistakes)
