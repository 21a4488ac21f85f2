"""Frames from the bytes of VRPN servers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Frame, Joint, RigidBodies, read_take
from flowhub.protocols.vrpn.decoding import prepare_decoding
from flowhub.protocols.vrpn.encoding import prepare_encoding
from flowhub.protocols.vrpn.layouts import FAAST, FLOWHUB
from flowhub.protocols.vrpn.sensors import MOST_SENSORS
from tests import vrpn_peers as peers
from tests.fuzzing.targets import assert_sound
from tests.helpers import degrees_apart
from tests.vrpn_peers import Speaker
from tests.vrpn_streams import TIMEOUT, assert_same, crowd, decoder_for, read, served


@pytest.fixture(scope="module", autouse=True)
def _kernels():
    prepare_encoding()
    prepare_decoding()


def test_a_stock_servers_bytes_are_a_rigid_body():
    decoder = decoder_for()
    [frame] = read(decoder, peers.STOCK_SERVER_NAMES + peers.STOCK_REPORT + peers.STOCK_VELOCITY)
    assert (frame.rigid_bodies.names, len(frame.ids), decoder.take_dropped()) == (("Spin",), 0, 0)
    assert_allclose(
        Rotation.from_quat(frame.rigid_bodies.rotations[0].copy()).as_rotvec(True), (0, -178.7, 0), atol=0.1
    )


def test_flowhubs_frames_come_as_they_were_sent():
    bodies = RigidBodies(
        ["wand", "cam"], positions=[(1, 2, 3), (4, 5, 6)], rotations=(0, 0.6, 0, 0.8), confidence=[2, 0]
    )
    frames = [
        crowd(0, 1001, -4, confidence=np.arange(21) % 4, weights=np.arange(21) / 7, postures=[2, 5]),
        crowd(0.01, 1001, rigid_bodies=bodies),
        crowd(0.01, -4, partial=True),
        Frame(0.03),
    ]
    decoder, stream = decoder_for(), served(frames)
    received = [frame for at in range(0, len(stream), 37) for frame in read(decoder, stream[at : at + 37])]
    for got, sent in zip(received, frames, strict=True):
        assert_same(got, sent)
    assert_allclose([frame.time for frame in received], [0, 0.01, 0.01, 0.03], atol=2e-6)


@pytest.mark.parametrize("name", ["slimevr", "mocapbank"])
def test_real_takes_come_as_they_were_sent(data, name):
    frames = read_take(data / "bvh" / f"{name}.bvh")[:40]
    for got, sent in zip(read(decoder_for(), served(frames)), frames, strict=True):
        assert_same(got, sent)


def test_only_a_layout_makes_people_of_another_servers_trackers():
    speaker = Speaker()
    data = speaker.skeleton("Tracker3", T_POSE) + speaker.skeleton("suit", T_POSE + 1) + speaker.report("wand")
    [plain], [posed] = read(decoder_for(), data), read(decoder_for(FLOWHUB), data)
    assert (len(plain.ids), len(plain.rigid_bodies)) == (0, 43)
    assert plain.rigid_bodies.names[:2] == ("Tracker3", "Tracker3.1")
    assert (posed.ids.tolist(), posed.rigid_bodies.names) == ([4, 1], ("wand",))
    assert_array_equal(posed.positions, [T_POSE, T_POSE + 1])
    [chosen] = read(decoder_for(FLOWHUB, people=("s*",)), data)
    assert (len(chosen.ids), len(chosen.rigid_bodies)) == (1, 22)


FAAST_ORDER = (
    "HEAD NECK SPINE HIPS SHOULDER_L ARM_L FOREARM_L HAND_L palm tip SHOULDER_R ARM_R FOREARM_R HAND_R palm tip "
    "UPLEG_L LEG_L FOOT_L TOE_L UPLEG_R LEG_R FOOT_R TOE_R"
)


def as_faast(positions):
    return np.array([positions[Joint[name]] if name.isupper() else (9, 9, 9) for name in FAAST_ORDER.split()])


def test_faast_is_mapped_and_its_rotations_derived():
    turn = Rotation.from_euler("y", 150, degrees=True)
    positions = turn.apply(T_POSE.copy()) + (0, -1, 2.5)
    [frame] = read(decoder_for(FAAST), Speaker().skeleton("Tracker0", as_faast(positions)))
    assert np.flatnonzero(frame.confidence[0] == 0).tolist() == [Joint.CHEST]
    assert_allclose(frame.positions[0], positions, atol=1e-9)
    assert degrees_apart(frame.rotations[0], turn.as_quat()).max() < 0.01


@pytest.mark.parametrize("sends_zeros", [False, True])
def test_faast_on_openni_has_fifteen_joints(sends_zeros):
    sensors, lacking = as_faast(T_POSE), [3, 4, 7, 9, 10, 13, 15, 18, 22]
    sensors[[8, 14, 19, 23]] = sensors[[7, 13, 18, 22]]
    sensors[lacking] = 0
    [frame] = read(decoder_for(FAAST), Speaker().skeleton("Tracker0", sensors, without=() if sends_zeros else lacking))
    unseen = [Joint(joint).name for joint in np.flatnonzero(frame.confidence[0] == 0)]
    assert unseen == ["CHEST", "SHOULDER_L", "SHOULDER_R", "TOE_L", "TOE_R"]
    ends = [Joint.HAND_L, Joint.HAND_R, Joint.FOOT_L, Joint.FOOT_R]
    assert_array_equal(frame.positions[0, ends], T_POSE[ends])
    assert_allclose(frame.positions[0, Joint.HIPS], (0, 0.92, 0))


def test_moments_in_one_read_are_told_apart_by_repeats_and_by_stamps():
    speaker = Speaker()
    frozen = b"".join(speaker.skeleton("Tracker0", T_POSE + x) for x in range(3))
    assert [frame.positions[0, 20, 0] for frame in read(decoder_for(FLOWHUB), frozen)] == [0, 1, 2]
    speaker = Speaker()
    data = speaker.skeleton("Tracker0", T_POSE, 5.0, without=[0]) + speaker.skeleton("Tracker0", T_POSE + 1, 5.02)
    first, second = read(decoder_for(FLOWHUB), data)
    assert first.confidence[0].tolist() == [0] + [3] * 20
    assert_array_equal(second.positions[0], T_POSE + 1)


def test_reports_with_stamps_of_their_own_are_one_moment():
    speaker = Speaker()
    data = b"".join(speaker.report("a", sensor, stamp=7 + sensor * 1e-5) for sensor in range(5))
    assert len(read(decoder_for(), data + speaker.report("b", stamp=7.3) + speaker.report("c", stamp=1e9))) == 1


def test_a_moment_is_whole_when_those_of_the_last_have_reported():
    decoder, speaker = decoder_for(), Speaker()
    read(decoder, speaker.report("a") + speaker.report("b"))
    read(decoder, speaker.report("a"), ends=False)
    assert not decoder.is_whole
    read(decoder, speaker.report("b"), ends=False)
    assert decoder.is_whole


def test_what_stops_reporting_becomes_unseen():
    decoder, speaker = decoder_for(FLOWHUB), Speaker()
    for now in 0, 0.02:
        everything = (
            speaker.skeleton("Tracker0", T_POSE) + speaker.skeleton("Tracker1", T_POSE) + speaker.report("wand")
        )
        read(decoder, everything, now)
    frames = [read(decoder, speaker.skeleton("Tracker0", T_POSE, without=[7]), now)[0] for now in (0.1, 0.2, 0.3)]
    seen = [(f.ids.tolist(), f.partial, f.confidence[0, 7], f.rigid_bodies.confidence[0]) for f in frames]
    assert seen == [([1], True, 3, 3), ([1], True, 3, 3), ([1], False, 0, 0)]
    assert decoder.lapse(0.5, TIMEOUT) is None
    last = decoder.lapse(0.6, TIMEOUT)
    assert (len(last.ids), last.partial, last.rigid_bodies.confidence.tolist()) == (0, False, [0])
    assert decoder.lapse(0.9, TIMEOUT) is None


def test_a_slow_tracker_stays_seen_while_a_quick_one_lapses():
    decoder, speaker = decoder_for(), Speaker()
    read(decoder, speaker.report("slow"), 0)
    read(decoder, speaker.report("slow") + speaker.report("quick"), 0.5)
    assert decoder.lapse(0.9, TIMEOUT).rigid_bodies.confidence.tolist() == [3, 0]
    assert decoder.lapse(1.5, TIMEOUT) is None
    assert decoder.lapse(1.8, TIMEOUT).rigid_bodies.confidence.tolist() == [0, 0]


def test_nan_and_zero_quaternions_stop_here():
    speaker = Speaker()
    data = speaker.skeleton("a", T_POSE, without=[1, 2, 3]) + speaker.report("a", 1, (math.nan, 0, 0))
    data += speaker.report("a", 2, rotation=(0, 0, 0, 0)) + speaker.report("a", 3, rotation=(0, 0, 0, 2))
    [frame] = read(decoder_for(FLOWHUB), data + speaker.report("b", position=(math.inf, 0, 0)))
    assert frame.confidence[0, :5].tolist() == [3, 0, 0, 3, 3]
    assert frame.rigid_bodies.confidence.tolist() == [0]
    assert_sound(frame)


def test_ever_new_sensors_are_bounded_and_make_way():
    decoder, speaker = decoder_for(), Speaker()
    [frame] = read(decoder, b"".join(speaker.report("markers", number) for number in range(MOST_SENSORS + 5)))
    assert (len(frame.rigid_bodies), decoder.take_dropped()) == (MOST_SENSORS, 5)
    decoder.lapse(1, TIMEOUT)
    assert read(decoder, speaker.report("wand"), 1)[0].rigid_bodies.names == ("wand",)


def test_a_bad_datagram_leaves_the_stream_whole():
    decoder, report = decoder_for(), peers.STOCK_REPORT
    read(decoder, peers.STOCK_SERVER_NAMES + report[:30])
    for junk in report[:-1], bytes(24), peers.message(4, 2, bytes(8)), peers.message(9, 2), Speaker().report("a")[-88:]:
        assert read(decoder, junk, is_datagram=True) == []
    assert decoder.take_dropped() == 5
    assert len(read(decoder, report[30:])) == 1
