"""What a VRPN server sends, as an independent reader sees it."""

import math
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flowhub import T_POSE, Joint, RigidBodies
from flowhub.protocols.vrpn.answering import Conversation
from flowhub.protocols.vrpn.decoding import prepare_decoding
from flowhub.protocols.vrpn.encoding import Encoder, prepare_encoding
from flowhub.protocols.vrpn.messages import requested_port
from tests import vrpn_peers as peers
from tests.helpers import person_at
from tests.vrpn_peers import COOKIE, PING, PONG, Listener, Speaker
from tests.vrpn_streams import EPOCH, assert_same, crowd, decoder_for, heard, props, read, served


@pytest.fixture(scope="module", autouse=True)
def _kernels():
    prepare_encoding()
    prepare_decoding()


def test_a_report_has_the_bytes_of_a_stock_server():
    rotation = struct.unpack(">4d", peers.STOCK_REPORT[-32:])
    encoder = Encoder(0x6B27526B + 0x906CA / 1e6)
    encoder.trackers.of_body("first")
    ours = encoder.encode(props("Spin", rotations=rotation), 0.0)
    # All but the type, which each server numbers for itself, and the padding.
    assert peers.STOCK_REPORT[:16] + bytes(8) + peers.STOCK_REPORT[24:] in ours


def test_each_joint_is_a_sensor_with_its_capture_time(performance):
    reports = heard(performance[:20]).reports
    assert [(report.tracker, report.sensor) for report in reports] == [("Tracker0", joint) for joint in Joint] * 20
    poses, track = np.reshape([report.pose for report in reports], (20, 21, 7)), performance.person()
    assert_array_equal(poses, np.concatenate([track.positions[:20], track.rotations[:20]], axis=-1))
    assert_allclose([report.stamp - EPOCH for report in reports[::21]], track.times[:20], atol=2e-6)


def test_what_is_unseen_or_unsound_is_not_reported():
    positions, confidence = T_POSE.copy(), np.full(21, 2)
    positions[Joint.HEAD], confidence[Joint.TOE_L] = math.nan, 0
    bodies = RigidBodies(["lost", "broken", "fine"], confidence=[0, 3, 1])
    bodies = bodies.replace(positions=[(0, 0, 0), (math.inf, 0, 0), (1, 1, 1)])
    reports = heard([person_at(confidence=confidence).replace(positions=[positions], rigid_bodies=bodies)]).reports
    joints = [("Tracker0", joint) for joint in Joint if joint not in (Joint.HEAD, Joint.TOE_L)]
    assert [(report.tracker, report.sensor) for report in reports] == [*joints, ("fine", 0)]


def test_a_name_stays_with_its_person_and_is_free_after_a_second():
    frames = [crowd(0, 50, 9), crowd(0.1, 9), crowd(0.2, 7, 9), crowd(0.3, 9, 7, 50), crowd(2, 4, 7, 9)]
    hips = [(report.pose[0], int(report.tracker[7:])) for report in heard(frames).reports if report.sensor == 0]
    assert hips == [(50, 0), (9, 1), (9, 1), (7, 2), (9, 1), (9, 1), (7, 2), (50, 0), (4, 0), (7, 2), (9, 1)]


def test_rigid_bodies_get_names_that_a_client_can_ask_for():
    frame = props("left hand", "a@b", "a_b", "Tracker0", "", "é" * 80, "é" * 81)
    expected = ["left hand", "a_b", "a_b_2", "Tracker0_rigid", "_", "é" * 47, "é" * 46 + "_2"]
    assert [report.tracker for report in heard([frame]).reports] == expected
    assert_same(*read(decoder_for(), served([frame])), frame)


def test_names_never_outgrow_a_stock_client():
    encoder, speaker = Encoder(EPOCH), Speaker()
    talk = Conversation(encoder.trackers)
    data = talk.hear(COOKIE + b"".join(speaker.say(PING, f"wish{number}") for number in range(1500)), 0)
    frame = crowd(0, *range(1001), rigid_bodies=RigidBodies(map(str, range(900))))
    reports = encoder.encode(frame, 0)
    assert encoder.is_crowded
    assert len(Listener().hear(data + talk.news() + reports).reports) == 1000 * 21 + 700


def test_a_stock_clients_ping_is_answered_however_it_is_cut_up():
    talk, stream = Conversation(Encoder(EPOCH).trackers), COOKIE + peers.STOCK_CLIENT
    client = Listener().hear(b"".join(talk.hear(bytes([byte]), 0) for byte in stream))
    assert client.cookie == COOKIE
    assert [(each.type, each.sender) for each in client.heard] == [(PONG, "Tracker0")]


def test_questions_about_the_room_are_answered():
    speaker, talk = Speaker(), Conversation(Encoder(EPOCH).trackers)
    questions = [f"vrpn_Tracker Request_{what}" for what in ("Tracker_To_Room", "Unit_To_Sensor", "Tracker_Workspace")]
    client = Listener().hear(talk.hear(COOKIE + b"".join(speaker.say(each, "Tracker1") for each in questions), 0))
    assert struct.unpack(">7d", client.of_type("vrpn_Tracker To_Room")[0].payload) == (0, 0, 0, 0, 0, 0, 1)
    mounts = [struct.unpack(">ii7d", each.payload) for each in client.of_type("vrpn_Tracker Unit_To_Sensor")]
    assert mounts == [(sensor, 0, 0, 0, 0, 0, 0, 0, 1) for sensor in range(21)]
    assert len(client.of_type("vrpn_Tracker Workspace")[0].payload) == 48


@pytest.mark.parametrize(
    ("datagram", "port"),
    [(peers.STOCK_REQUEST, 56089), (b"cave-pc 2000", 2000), (b"a 1023", None), (b"a 65536", None), (b"", None)],
)
def test_call_requests(datagram, port):
    assert requested_port(datagram) == port
