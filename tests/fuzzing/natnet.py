"""NatNet in every version: frames, descriptions, and whole sessions."""

import contextlib
from functools import cache

from flowhub.protocols.natnet.decoder import Decoder
from flowhub.protocols.natnet.descriptions import read_models
from flowhub.protocols.natnet.frames import read_frame
from flowhub.protocols.natnet.session import Session
from flowhub.protocols.streams import MalformedPacketError
from tests import natnet_packets as mock
from tests.fuzzing.downstream import running
from tests.fuzzing.targets import assert_sound, real, target
from tests.helpers import person_at

WORDS = (b"Hip\0", b"Ann_", b"LThigh\0", b"Spine4\0", b"wand\0")


def resized(packet):
    """Under a header that agrees."""
    return packet[:2] + min(max(len(packet) - 4, 0), 65535).to_bytes(2, "little") + packet[4:]


@cache
def sessions():
    props, made = [mock.Body("wand", 5, (0.5, 1.0, -2.0)), mock.Body("box", 7)], []
    for number, version in enumerate(mock.VERSIONS):
        style, up = list(mock.NAMES)[number % 3], "yyz"[number // 4]
        ann = [mock.skeleton(person_at(x), local=number % 2, style=style, up=up, extras=number == 6) for x in (1, 1.01)]
        frames = [mock.frame(version, props, [ann[n % 2]], number=n, time=n / 100) for n in range(3)]
        made.append([mock.server_info(version), mock.packet(3, mock.ints(1)), mock.models(version, props, ann[:1])])
        made[-1] += frames
    if captured := [each for kind in ("serverinfo", "modeldef", "mocapframe") for each in real(f"natnet/*/{kind}*")]:
        made.append(captured)
    return made


def in_every_version(read, packet):
    """A server may state one version and send another."""
    readable = []
    for version in mock.VERSIONS:
        with contextlib.suppress(MalformedPacketError):
            read(packet[4:], version)
            readable.append(version)
    return bool(readable)


@target(lambda: [each[-1] for each in sessions()] + real("natnet/*/frame*"), allowed=(), cases=150)
def frames(packet):
    return in_every_version(read_frame, packet)


@target(lambda: [packet for each in sessions() for packet in each if packet[0] == 5], allowed=(), words=WORDS)
def descriptions(packet):
    return in_every_version(read_models, packet)


def converse(packets, emit, now, wait):
    session = Session(Decoder, lambda _: None, emit, lambda: None)
    for packet in packets:
        session.receive(packet, now())
        wait(0.01)
    session.tick(now() + 1)
    return session.complaint, session.decoder and (session.decoder.findings(), session.decoder.problems())


@target(sessions, allowed=(), words=WORDS, repair=resized)
def session(packets):
    received, waits = [], []
    outcome = converse(packets, received.append, lambda: sum(waits), waits.append)
    for frame in received:
        assert_sound(frame)
    times = [frame.time for frame in received]
    assert times == sorted(set(times))
    return outcome


@target(lambda: sessions()[::3], allowed=(), words=WORDS, repair=resized, cases=8)
def downstream(packets):
    with running("socketless") as (node, wait):
        return converse(packets, node.emit, lambda: node.now, wait)
