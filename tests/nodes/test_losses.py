"""What a source says while it drops a lot."""

import pytest

from tests.helpers import person_at
from tests.suits import mvn_datagram, mvn_segments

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
