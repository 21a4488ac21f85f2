"""What linked machines say to each other, up and down."""

from functools import cache

from flowhub import RigidBodies
from flowhub.protocols.links import messages
from flowhub.protocols.links.frames import prepare_coding
from flowhub.protocols.links.messages import Bones, CellReport, Hello, Orders, Ping, Place, Pong, Refusal
from flowhub.protocols.links.names import DOWN, UP
from tests.fuzzing.downstream import running
from tests.fuzzing.mutating import reshape_msgpack
from tests.fuzzing.targets import assert_sound, target
from tests.helpers import ROOT
from tests.vrpn_streams import crowd

# MessagePack's nil, true, empty map, list and text, and the ends of its ranges.
WORDS = (b"\xc0", b"\xc3", b"\x80", b"\x90", b"\xa0", b"\xcf" + b"\xff" * 8, b"\xd3\x80" + bytes(7), b"\xa5below\x91")
PLACE = Place((0, 0, 4), (0, 90, 0), 0.02, 0.012, "2026-12-20T09:00:00Z")
# An instance and a listener, each in the nine bytes that a random one takes.
THEM, US = 2**62, 2**62 + 1


def reshape(random, data):
    return data[:2] + reshape_msgpack(random, data[2:])


def stored():
    prepare_coding()
    return [bytes.fromhex(line) for line in (ROOT / "tests" / "stored" / "link-1.txt").read_text().split()]


@target(stored, words=WORDS, reshape=reshape, cases=300)
def message(data):
    messages.glance(data)
    if frame := getattr(messages.decode(data, 0), "frame", None):
        assert_sound(frame)


@cache
def going_up():
    prepare_coding()
    frames = [crowd(n / 100, 1, 3, rigid_bodies=RigidBodies(["wand", "wane"])) for n in range(3)]
    deliveries = [messages.encode_delivery(THEM, n, n / 100, n / 100, frame) for n, frame in enumerate(frames)]
    below = [CellReport("a", THEM + 2, "live", "pc", 0.03, 30, 1, 0.5, 0.001, 0.1, PLACE, fitted=1)]
    hello, pong = Hello(THEM, "pc", PLACE, False, 1, 1, below), Pong(THEM, US, 0.0, 0.001, 0.002, 1.8e9)
    notes, sample = list(map(messages.encode_note, (hello, pong))), messages.encode_sample(THEM, "a", frames[0])
    return [[b"hall/1", *deliveries], [b"hall/1", *notes, deliveries[0], sample, notes[0], deliveries[1]]]


@target(going_up, allowed=(), words=(*WORDS, b"**", b"$*", b" > ", b"out"), reshape=reshape, cases=15)
def link_in(parts):
    """The first part is the name under which the others come, from two cells."""
    with running("link_in", port=1, auto=True) as (node, wait):
        node._listener = US
        for payload in parts[1:]:
            for name in ("foyer", parts[0].decode(errors="replace")):
                node._postbox._take(UP + name, payload)
            wait(0.01)
        node.calibrate()
        wait(0.3)
    return node.status


def going_down():
    bones = Bones(THEM, {1: US}, US, US, {US: (0.25,) * 21})
    notes = Ping(THEM, US, 0.0, True), Orders(THEM, {"": PLACE, "a": None}, True), bones, Refusal(THEM, "no")
    return [list(map(messages.encode_note, notes))]


@target(going_down, allowed=(), words=WORDS, reshape=reshape, cases=15)
def link_out(payloads):
    with running("socketless") as (source, wait):
        [node] = [each for each in source.downstream() if hasattr(each, "instance")]
        node.instance = THEM
        for payload in payloads:
            node._postbox._take(DOWN + node.name, payload)
            wait(0.04)
        node._recent.append(crowd(0, 1))
        node.measurements()
        wait(0.1)
    return node.status
