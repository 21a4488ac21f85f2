"""VRPN: what a server says to `vrpn_in`, and what a client says to `vrpn_out`."""

import contextlib
import itertools
from collections import deque
from functools import cache
from types import SimpleNamespace

from flowhub import T_POSE, RigidBodies
from flowhub.nodes.vrpn.client import Piece
from flowhub.nodes.vrpn.intake import Intake
from flowhub.protocols.vrpn.answering import Conversation
from flowhub.protocols.vrpn.casting import Reading
from flowhub.protocols.vrpn.decoding import Decoder, prepare_decoding
from flowhub.protocols.vrpn.encoding import prepare_encoding
from flowhub.protocols.vrpn.layouts import FAAST, FLOWHUB
from flowhub.protocols.vrpn.messages import TYPE_NAMES, MalformedError, requested_port
from flowhub.protocols.vrpn.naming import Trackers
from tests import vrpn_peers as peers
from tests.fuzzing.downstream import running
from tests.fuzzing.targets import assert_sound, target
from tests.vrpn_streams import TIMEOUT, crowd, read, served

READINGS = [Reading(), Reading(FAAST, heeds_flowhub=False), Reading(FLOWHUB, ("*",), False)]
WORDS = (b"Tracker1\0", b"wand\0", b"wand.1\0", *(n.to_bytes(4, signed=True) for n in (-3, -2, -1, 7, 8, 1999, 2000)))


@cache
def streams():
    prepare_encoding()
    prepare_decoding()
    ours = served([crowd(time, 1, 3, rigid_bodies=RigidBodies(["wand", "wane"])) for time in (0, 0.1)])
    other = peers.Speaker()
    theirs = [other.skeleton("Tracker0", T_POSE, time) + other.skeleton("wand", T_POSE[:2], time) for time in (0, 0.1)]
    return [
        [ours[at : at + 1500] for at in range(0, len(ours), 1500)],
        [*theirs, other.say("vrpn_Base text_message", "wand", b"\0\0\0\1\0\0\0\0lost\0"), other.report("wane")],
        [peers.STOCK_SERVER_NAMES, peers.STOCK_REPORT, peers.STOCK_VELOCITY, peers.STOCK_REPORT],
    ]


@target(streams, allowed=(), words=WORDS, cases=30)
def from_server(pieces):
    for reading, by_udp in itertools.product(READINGS, (False, True)):
        decoder, frames = Decoder(reading, 0.0), []
        with contextlib.suppress(MalformedError):
            for number, piece in enumerate(pieces):
                frames += read(decoder, piece, number / 100, is_datagram=by_udp and number > 0)
        frames += filter(None, [decoder.lapse(1, TIMEOUT), decoder.farewell(2)])
        for frame in frames:
            assert_sound(frame)
        assert all(first.time <= second.time for first, second in itertools.pairwise(frames))
    return decoder.has_dropped, bool(frames)


@target(streams, allowed=(), words=WORDS, cases=8)
def downstream(pieces):
    client = SimpleNamespace(pieces=deque(), trouble="", hang_up=lambda _: None)
    with running("socketless") as (node, wait):
        intake = Intake(node, client, Decoder(READINGS[sum(map(len, pieces)) // 8 % 3], 0.0), lambda: TIMEOUT)
        for data in [*pieces, None]:
            client.pieces.append(Piece(data, node.now))
            intake.look_for_lapses()
            wait(0.01)


def greetings():
    speaker = peers.Speaker()
    questions = [speaker.say(name, "Tracker0") for name in TYPE_NAMES.values() if "Request" in name]
    return [[peers.COOKIE, peers.STOCK_CLIENT], [peers.COOKIE[:9], peers.COOKIE[9:], *questions]]


@target(greetings, allowed=MalformedError, words=WORDS, cases=200)
def from_client(pieces):
    """Whatever it says, the answer is well formed."""
    talk, client = Conversation(Trackers()), peers.Listener()
    for piece in pieces:
        client.hear(talk.hear(piece, 0))
    assert client.rest == b""


@target(lambda: [peers.STOCK_REQUEST, peers.STOCK_REQUEST[:-1]], allowed=(), cases=200)
def call_request(datagram):
    port = requested_port(datagram)
    assert port is None or 1024 <= port <= 65535
