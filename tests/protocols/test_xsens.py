import itertools
import math
import struct

import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Frame, Joint, RigidBodies, Take
from flowhub.protocols.streams import MalformedPacketError, PoselessPacketError
from flowhub.protocols.xsens import XsensDecoder, XsensEncoder
from tests.helpers import IDENTITY, aiming_error, degrees_apart, person_at
from tests.suits import MVN_ORDER, assert_same_pose, mvn_datagram, mvn_segment, mvn_segments, survive

BODY = mvn_segments(person_at())
TURN = Rotation.from_rotvec([0.3, 0.5, -0.2]).as_quat()


def fingers(first):
    return [mvn_segment(first + n, (9, 9, 9)) for n in range(40)]


def split(counter, actor=0):
    parts = BODY[:10], BODY[10:] + fingers(24)[:5], fingers(24)[5:]
    indices = zip(parts, (0, 1, 0x82), strict=True)
    return [mvn_datagram(part, counter, 10 * counter, actor, index, (23, 0, 40)) for part, index in indices]


def test_motion_comes_out_as_it_went_in(performance):
    decoder = XsensDecoder()
    for counter, sent in enumerate(performance[::40]):
        [frame] = decoder.feed(mvn_datagram(mvn_segments(sent), counter, round(1000 * sent.time)), sent.time + 50)
        assert_same_pose(frame, sent)
        assert (frame.time, frame.ids.tolist(), frame.partial) == (pytest.approx(sent.time, abs=6e-4), [1], False)
        assert (frame.confidence == 3).all()


def test_the_spine_points_at_the_chest_when_the_segments_between_bend():
    segments = BODY.copy()
    segments[4] = mvn_segment(5, T_POSE[Joint.CHEST] + (0, -0.01, 0.05))
    track = Take(XsensDecoder().feed(mvn_datagram(segments), 0)).person()
    assert aiming_error(track, Joint.SPINE, Joint.CHEST, (0, 1, 0)) < 0.01


@pytest.mark.parametrize(
    ("first_id", "counts", "gloves"), [(24, (23, 2, 40), True), (25, (23, 2, 0), False), (25, (0, 0, 0), False)]
)
def test_props_are_rigid_bodies_and_fingers_are_not(first_id, counts, gloves):
    props = [mvn_segment(first_id, (1, 2, 3), TURN), mvn_segment(first_id + 1, (4, 5, 6))]
    [frame] = XsensDecoder().feed(mvn_datagram(BODY + props + fingers(26) * gloves, actor=2, counts=counts), 0)
    assert_same_pose(frame, person_at())
    assert frame.rigid_bodies.names == ("actor3_prop1", "actor3_prop2")
    assert_allclose(frame.rigid_bodies.positions, [(1, 2, 3), (4, 5, 6)], atol=1e-6)
    assert degrees_apart(frame.rigid_bodies.rotations, [TURN, IDENTITY]).max() < 0.01


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_split_samples_of_two_actors_in_any_order(order):
    decoder = XsensDecoder()
    frames = survive(decoder, [split(7, actor)[part] for part in order for actor in (0, 1)])
    assert [(frame.ids[0], frame.time, len(frame.rigid_bodies)) for frame in frames] == [(1, 0.07, 0), (2, 0.07, 0)]
    assert_same_pose(frames[1], person_at())
    assert decoder.dropped == 0


def test_an_unfinished_or_late_sample_is_dropped_once():
    decoder = XsensDecoder()
    frames = survive(decoder, [*split(1)[:2], *split(3), split(1)[2], *split(2), *split(4)])
    assert ([frame.time for frame in frames], decoder.dropped) == (pytest.approx([0.03, 0.04]), 2)


def test_samples_that_never_finish_do_not_pile_up():
    decoder = XsensDecoder()
    for counter in range(1000):
        with pytest.raises(PoselessPacketError, match="parts are missing"):
            decoder.feed(mvn_datagram(BODY, counter, index=0), 0)
    assert decoder.dropped > 900


def test_frames_are_partial_only_while_there_are_other_actors():
    decoder = XsensDecoder()
    arrivals = [(0, 0.0), (1, 0.0), (0, 0.1), (0, 0.2), (0, 0.3)]
    frames = [decoder.feed(mvn_datagram(BODY, n, actor=actor), at)[0] for n, (actor, at) in enumerate(arrivals)]
    assert [frame.partial for frame in frames] == [False, True, True, True, False]


def test_actors_whose_clocks_disagree_stay_in_step():
    stamps = [(n, 10 * n + lead, actor) for n in range(50) for actor, lead in enumerate((90_000, 0))]
    times = [frame.time for frame in survive(XsensDecoder(), [mvn_datagram(BODY, *stamp) for stamp in stamps])]
    assert times[-2:] == pytest.approx([90.49, 90.49], abs=0.011)


def test_time_runs_on_through_a_wrap_and_a_restart():
    stamps = [(2**32 - 1, 2**32 - 4), (0, 0), (9000, 4), (0, 0), (1, 4)]
    times = [frame.time for frame in survive(XsensDecoder(), [mvn_datagram(BODY, *stamp) for stamp in stamps])]
    assert [time - times[0] for time in times] == pytest.approx([0, 0.004, 0.008, 0.018, 0.022], abs=1e-6)


def test_unusable_and_missing_segments_have_no_confidence():
    segments = BODY[:-1]
    segments[6] = struct.pack(">i7f", 7, math.nan, 0, 0, 1, 0, 0, 0)
    segments[10] = struct.pack(">i7f", 11, 0, 0, 0, 0, 0, 0, 0)
    [frame] = survive(XsensDecoder(), [mvn_datagram(segments)])
    assert [joint for joint in Joint if not frame.confidence[0, joint]] == [Joint.HAND_R, Joint.TOE_L, Joint.HEAD]


@pytest.mark.parametrize(
    ("packet", "error", "words"),
    [
        (mvn_datagram(BODY)[:-1], MalformedPacketError, "cut short"),
        (b"MXTP02", MalformedPacketError, "cut short"),
        (b"{}", MalformedPacketError, "not Xsens"),
        (mvn_datagram(BODY, kind=b"01"), PoselessPacketError, "Quaternion"),
        (mvn_datagram(BODY[:1], counts=(1, 0, 0)), PoselessPacketError, "1 of the 23"),
    ],
)
def test_useless_packets_are_explained(packet, error, words):
    with pytest.raises(error, match=words):
        XsensDecoder().feed(packet, 0)


def test_the_encoder_writes_what_mvn_would(performance):
    wand = RigidBodies(["wand"], positions=(1, 2, 3), rotations=TURN)
    sent = performance[100].replace(time=1.5, ids=[3], rigid_bodies=wand)
    [packet] = XsensEncoder().encode(sent)
    expected = mvn_datagram([*mvn_segments(sent), mvn_segment(24, (1, 2, 3), TURN)], 0, 1500, 2, counts=(23, 1, 0))
    assert packet[:24] == expected[:24]
    segments = zip(*(struct.iter_unpack(">i7f", each[24:]) for each in (packet, expected)), strict=True)
    for name, (ours, theirs) in zip([*MVN_ORDER, "wand"], segments, strict=True):
        assert_allclose(ours[:4], theirs[:4], atol=0.015 if name in ("L3", "T12") else 1e-6)
        assert degrees_apart(ours[4:], theirs[4:]) < 0.1


def test_large_ids_get_lasting_actor_numbers():
    encoder = XsensEncoder()
    frames = [Frame(positions=[T_POSE] * 2, ids=ids) for ids in ([1001, 2001], [2001, 1001])]
    assert [packet[16] for frame in frames for packet in encoder.encode(frame)] == [0, 1, 1, 0]
