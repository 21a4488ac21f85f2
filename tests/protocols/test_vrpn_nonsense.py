"""VRPN with bad clocks and damaged bytes."""

import contextlib
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from flowhub import RigidBodies
from flowhub.protocols.vrpn.answering import Conversation
from flowhub.protocols.vrpn.casting import Reading
from flowhub.protocols.vrpn.clock import Clock
from flowhub.protocols.vrpn.decoding import Decoder, prepare_decoding
from flowhub.protocols.vrpn.encoding import Encoder, prepare_encoding
from flowhub.protocols.vrpn.layouts import FAAST, FLOWHUB
from flowhub.protocols.vrpn.messages import MalformedError, requested_port
from tests import vrpn_peers as peers
from tests.vrpn_peers import COOKIE, Listener
from tests.vrpn_streams import EPOCH, TIMEOUT, assert_sound, crowd, read, served


@pytest.fixture(scope="module", autouse=True)
def _kernels():
    prepare_encoding()
    prepare_decoding()


ARRIVALS = np.arange(300) / 100 + np.resize([0, 0.004, 0.001], 300)


def placed(stamps, arrivals=ARRIVALS):
    clock = Clock()
    return np.array([clock.place(stamp, now) for stamp, now in zip(stamps, arrivals, strict=True)])


def test_a_sound_clock_keeps_its_intervals_through_jitter():
    assert_allclose(np.diff(placed(EPOCH + np.arange(300) / 100)), 0.01, atol=1e-6)


@pytest.mark.parametrize(
    "stamps",
    [0 * ARRIVALS, -ARRIVALS, 1000 * ARRIVALS, ARRIVALS % 1, ARRIVALS // 1, ARRIVALS + 3600 * (ARRIVALS > 1)],
    ids=["still", "backwards", "milliseconds", "wrapping", "whole seconds", "set"],
)
def test_time_survives_a_bad_clock(stamps):
    assert_allclose(placed(stamps), ARRIVALS, atol=0.005)


def test_a_drifting_clock_is_followed_without_a_step():
    arrivals = np.arange(0, 4000, 0.2)
    times = placed(arrivals * 0.9995, arrivals)
    assert np.abs(times - arrivals).max() < 0.11
    assert_allclose(np.diff(times), 0.2, atol=1e-3)


NUMBERS = st.integers(-5, 14) | st.sampled_from([1999, 2000, 2**31 - 1, -(2**31)])
POSES = st.builds(struct.pack, st.just(">ii7d"), NUMBERS, NUMBERS, *[st.floats()] * 7)
PAYLOADS = POSES | st.binary(max_size=70) | st.binary(min_size=200, max_size=200)
MESSAGES = st.lists(st.builds(peers.message, NUMBERS, NUMBERS, PAYLOADS, st.floats(0, 4e9)), max_size=8).map(b"".join)
DAMAGE = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.binary(max_size=12)), max_size=4)
READINGS = st.sampled_from([Reading(), Reading(FAAST, heeds_flowhub=False), Reading(FLOWHUB, ("*",), False)])


def damaged(data, damage):
    for share, size, junk in damage:
        at = int(share * len(data))
        data = data[:at] + (junk.ljust(size)[:size] if size % 4 else junk) + data[at + size :]
    return data


@settings(max_examples=300)
@given(READINGS, MESSAGES, DAMAGE, st.integers(20, 3000), st.booleans())
def test_no_stream_or_datagram_harms_the_decoder(reading, extra, damage, size, is_datagram):
    frames = [crowd(time, 1, rigid_bodies=RigidBodies(["wand"])) for time in (0, 0.1)]
    names, stream = served(frames[:1]), served(frames)
    stream = damaged(extra + stream[len(names) :] + extra, damage)
    decoder = Decoder(reading, 0.0)
    received = read(decoder, names)
    with contextlib.suppress(MalformedError):
        for at in range(0, len(stream), size):
            received += read(decoder, stream[at : at + size], at / 1e4, is_datagram=is_datagram)
    for frame in filter(None, [*received, decoder.lapse(1, TIMEOUT), decoder.farewell(2)]):
        assert_sound(frame)
    assert (np.diff([frame.time for frame in received]) >= 0).all()


@settings(max_examples=200)
@given(MESSAGES, DAMAGE, st.integers(1, 300))
def test_whatever_a_client_says_the_answer_is_well_formed(extra, damage, size):
    talk, client = Conversation(Encoder(EPOCH).trackers), Listener()
    stream = damaged(COOKIE + peers.STOCK_CLIENT + extra, damage)
    with contextlib.suppress(MalformedError):
        for at in range(0, len(stream), size):
            client.hear(talk.hear(stream[at : at + size], 0))
    assert client.rest == b""


@given(st.binary(max_size=40) | st.from_regex(rb"\S{0,9} -?\d{1,7}\0?", fullmatch=True))
def test_no_request_gives_a_port_out_of_range(datagram):
    port = requested_port(datagram)
    assert port is None or 1024 <= port <= 65535
