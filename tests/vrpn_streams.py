"""VRPN's bytes, without sockets and on a clock that the tests set."""

from numpy.testing import assert_allclose, assert_array_equal

from flowhub import T_POSE, Frame, RigidBodies
from flowhub.protocols.vrpn.answering import Conversation
from flowhub.protocols.vrpn.casting import Reading
from flowhub.protocols.vrpn.decoding import Decoder
from flowhub.protocols.vrpn.encoding import Encoder
from tests.helpers import IDENTITY
from tests.vrpn_peers import COOKIE, Listener

EPOCH, TIMEOUT = 1.8e9, 0.25


def served(frames):
    """A server's stream after its cookie, if each frame comes at its time."""
    encoder = Encoder(EPOCH)
    reports = b"".join(encoder.encode(frame, frame.time) for frame in frames)
    return Conversation(encoder.trackers).hear(COOKIE, 0)[len(COOKIE) :] + reports


def heard(frames):
    return Listener().hear(COOKIE + served(frames))


def read(decoder, data, now=0.0, *, ends=True, is_datagram=False):
    decoder.feed(data, now, is_datagram)
    frames = []
    while decoder.advance():
        frames.append(decoder.frame(TIMEOUT))
    if ends and decoder.is_gathering:
        decoder.end_moment()
        frames.append(decoder.frame(TIMEOUT))
    return frames


def decoder_for(layout=None, **options):
    return Decoder(Reading(layout, **options), 0.0)


def crowd(time, *ids, **fields):
    return Frame(time, positions=[T_POSE + (person, 0, 0) for person in ids], rotations=IDENTITY, ids=ids, **fields)


def props(*names, **fields):
    return Frame(rigid_bodies=RigidBodies(names, **fields))


def assert_same(received, sent):
    for field in "ids", "positions", "rotations", "confidence", "weights", "postures", "partial":
        assert_allclose(getattr(received, field), getattr(sent, field), rtol=0, atol=1e-12)
    assert received.rigid_bodies.names == sent.rigid_bodies.names
    for field in "positions", "rotations", "confidence":
        assert_array_equal(getattr(received.rigid_bodies, field), getattr(sent.rigid_bodies, field))
