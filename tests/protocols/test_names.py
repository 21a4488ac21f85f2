"""Names stay text, and stay apart."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pythonosc.osc_message import OscMessage

from flowhub import Frame, RigidBodies
from flowhub.protocols import osc, osc_joints, scores
from flowhub.protocols.streams import MalformedPacketError
from tests.helpers import osc_message
from tests.vrpn_peers import Speaker
from tests.vrpn_streams import decoder_for, read


def addresses(*names):
    return [OscMessage(packet).address for packet in osc_joints.encode(Frame(rigid_bodies=RigidBodies(names)), 0)]


def test_ordinary_names_have_their_released_addresses():
    expected = ["/rigid/wand", "/rigid/Rigid_Body_1", "/rigid/St_bchen", "/rigid/Spin.1"]
    assert addresses("wand", "Rigid Body 1", "St\u00e4bchen", "Spin.1") == expected


def test_of_names_that_would_collide_the_plain_one_keeps_its_address_and_the_others_keep_theirs():
    spaced, plain, slashed = addresses("a b", "a_b", "a/b")
    assert plain == "/rigid/a_b"
    assert addresses("a/b", "a b") == [slashed, spaced]


@given(
    st.lists(st.builds(str.__mul__, st.text("a_/*?[]{},# \0\u5263\udce9", max_size=3), st.sampled_from([1, 30_000])))
)
def test_any_names_give_plain_addresses_that_differ(names):
    found = addresses(*names)
    assert len(set(found)) == len(names)
    assert all(re.fullmatch(r"/rigid/[\w.-]{1,270}", address, re.ASCII) for address in found)


def test_a_nul_in_an_argument_does_not_end_it():
    assert OscMessage(scores.lost("a\0b\udce9")).params == ["a_b?"]


def test_a_vrpn_tracker_that_is_named_like_anothers_sensor_is_not_lost():
    server = Speaker()
    [frame] = read(decoder_for(), server.report("wand") + server.report("wand", 1) + server.report("wand.1"))
    assert frame.rigid_bodies.names == ("wand", "wand.1", "wand.1_2")


def test_bundles_may_nest_and_be_large_within_limits():
    packet = message = osc_message([1], "/a").dgram
    for _ in range(osc.DEEPEST_BUNDLE):
        packet = osc.bundle([packet, message])
    assert osc.messages(packet) == [message] * 33
    with pytest.raises(MalformedPacketError, match="nest more than 32 deep"):
        osc.messages(osc.bundle([packet]))
    assert len(osc.messages(osc.bundle([message] * 2048))) == 2048
    with pytest.raises(MalformedPacketError, match="more than 2048 messages"):
        osc.messages(osc.bundle([message] * 2049))
