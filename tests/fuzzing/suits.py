"""Xsens, Rokoko and VMC. After any damage, a sound packet must still give its pose."""

from functools import cache

import lz4.frame

from flowhub import RigidBodies
from flowhub.protocols.rokoko import RokokoDecoder, encode
from flowhub.protocols.streams import MalformedPacketError, PoselessPacketError
from flowhub.protocols.vmc.decoding import VmcDecoder
from flowhub.protocols.vmc.encoding import VmcEncoder
from flowhub.protocols.xsens import XsensDecoder
from tests.fuzzing import osc
from tests.fuzzing.downstream import listen
from tests.fuzzing.targets import assert_sound, real, target
from tests.helpers import osc_bundle, osc_message, person_at
from tests.suits import assert_same_pose, mvn_datagram, mvn_segment, mvn_segments, vmc_bones, vmc_pose, vmc_time

JSON_WORDS = (b"name", b"meta", b"hasBody", b"body", b"hip", b"position", b"actors", b"props", b"newtons", b"timestamp")
VMC_WORDS = (*osc.WORDS, b"/VMC/Ext/OK\0", b"/VMC/Ext/T\0\0", b"/VMC/Ext/Cam", b"UpperChest\0\0", b"Hips\0\0\0\0")


@cache
def standing(time=0.0):
    return person_at(time=time, rigid_bodies=RigidBodies(["wand", "box"]))


def decode(decoder, packets, sound_packet):
    complaint = ""
    for number, packet in enumerate(packets):
        try:
            for frame in decoder.feed(packet, number / 100):
                assert_sound(frame)
        except (MalformedPacketError, PoselessPacketError) as error:
            complaint = str(error)
    assert_same_pose(decoder.feed(sound_packet, 10.0)[-1], standing())
    return complaint or decoder.note


@cache
def xsens_streams():
    body, fingers = mvn_segments(standing()), [mvn_segment(24 + n, (9, 9, 9)) for n in range(40)]
    parts = zip((body[:10], body[10:] + fingers[:5], fingers[5:]), (0, 1, 0x82), strict=True)
    return [
        [mvn_datagram(body, counter, 10 * counter, actor) for counter in range(2) for actor in range(2)],
        [mvn_datagram([*body, fingers[0]], n, 10 * n, counts=(23 * n, n, 0)) for n in range(2)],
        [mvn_datagram(part, 5, 50, 0, index, (23, 0, 40)) for part, index in parts],
    ]


@target(xsens_streams, allowed=(), cases=150)
def xsens_packets(packets):
    return decode(XsensDecoder(), packets, xsens_streams()[0][0])


@target(xsens_streams, allowed=(), cases=8)
def xsens(packets):
    return listen("xsens", packets)


@cache
def rokoko_streams():
    plain = [encode(standing(time), 60, compress=False) for time in (0.0, 0.01)]
    props = encode(standing().select([]), 60, compress=False)
    return [plain, [props, props], list(map(lz4.frame.compress, plain)), *([each] for each in real("rokoko/*.json"))]


@target(rokoko_streams, allowed=(), words=JSON_WORDS, cases=150)
def rokoko_packets(packets):
    return decode(RokokoDecoder(), packets, rokoko_streams()[0][0])


@target(rokoko_streams, allowed=(), words=JSON_WORDS, cases=8)
def rokoko(packets):
    return listen("rokoko", packets)


@cache
def vmc_streams():
    bones, state = vmc_bones(standing()), osc_message([1, 3, 0, 1], "/VMC/Ext/OK")
    ending = [vmc_pose("UpperChest"), vmc_pose("t", kind="Cam"), state, vmc_time(1)]
    whole, encoder = osc_bundle(vmc_pose("root", kind="Root/Pos"), *bones, *ending), VmcEncoder()
    return [
        [whole.dgram, osc_bundle(whole, whole).dgram],
        [each.dgram for each in 2 * (bones[:4] + ending)],
        [packet for time in (0.0, 0.01) for packet in encoder.encode(standing(time), 0)],
    ]


@target(vmc_streams, allowed=(), words=VMC_WORDS, cases=150)
def vmc_packets(packets):
    return decode(VmcDecoder(), packets, vmc_streams()[0][0])


@target(vmc_streams, allowed=(), words=VMC_WORDS, cases=8)
def vmc_in(packets):
    return listen("vmc_in", packets)
