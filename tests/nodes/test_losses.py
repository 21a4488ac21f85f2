"""What a source says while it drops a lot."""

from collections import deque
from types import SimpleNamespace

import pytest

from flowhub.nodes.vrpn.client import Piece
from flowhub.nodes.vrpn.intake import Intake
from flowhub.protocols.vrpn.decoding import prepare_decoding
from tests.helpers import person_at
from tests.suits import mvn_datagram, mvn_segments
from tests.vrpn_peers import Speaker
from tests.vrpn_streams import decoder_for

SOUND = mvn_datagram(mvn_segments(person_at()))


@pytest.fixture
def suit(bench):
    show = bench()
    show.graph.add("suit", "xsens")
    show.advance(0)
    node = show.engine.node("suit")
    node._tick()  # as if it were listening

    def receive(seconds, junk=0, overload=0):
        for _ in range(10 * seconds):
            for packet in [SOUND, *[b"junk"] * junk]:
                node._on_packet(packet, node.now)
            node.dropped += overload
            show.advance(0.1)
        return show.report("suit")

    return receive


@pytest.mark.parametrize(
    ("trouble", "cause"), [("junk", "not Xsens packets"), ("overload", "more come than can be handled")]
)
def test_a_flood_is_named_while_it_lasts_and_a_stray_packet_is_not(suit, trouble, cause):
    assert suit(2, **{trouble: 1}).status == "receiving on port 9763"
    report = suit(2, **{trouble: 50})
    assert report.display.warning.startswith(f"dropping packets: {cause}")
    assert report.status == f"{report.display.warning}; receiving on port 9763"
    assert not suit(3).display.warning


def test_a_vrpn_server_that_is_always_too_far_ahead_is_still_heard():
    prepare_decoding()
    server, frames, calls = Speaker(), [], []
    node = SimpleNamespace(now=1.0, dropped=0, emit=frames.append, call_at=lambda _, call: calls.append(call))

    class Backlog(deque):
        def popleft(self):
            node.now += 0.01
            return super().popleft()

    pieces = Backlog(Piece(server.report("wand", stamp=n / 100), 0.0) for n in range(100))
    Intake(node, SimpleNamespace(pieces=pieces), decoder_for(), lambda: 0.25).on_pieces()
    while calls:
        calls.pop()()
    assert (8 <= len(frames) <= 12, len(frames) + node.dropped) == (True, 100)
