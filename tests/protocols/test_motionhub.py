"""Checked against python-osc, and against how MotionHub's Unity plug-in reads the numbers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pythonosc.osc_packet import OscPacket
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Frame, Joint, RigidBodies
from flowhub.protocols import motionhub, osc_joints
from flowhub.protocols.osc import MalformedPacketError
from tests.helpers import IDENTITY, arguments_of, osc_bundle, osc_message, person_at, skeleton_arguments

WHOLE = osc_bundle(osc_message(skeleton_arguments())).dgram


def decode(packet):
    motionhub.prepare_decoding()
    return [motionhub.decode(skeleton, 0.0, 0.0, False) for skeleton in motionhub.split(packet)]


def test_a_packet_is_byte_for_byte_what_python_osc_builds(performance):
    frame = performance[100].replace(confidence=np.arange(21) % 4, postures=3)
    arguments = [2001]
    for position, (x, y, z, w), level in zip(frame.positions[0], frame.rotations[0], frame.confidence[0], strict=True):
        arguments += [*map(float, (*position, -z, w, x, -y)), int(level)]
    [packet] = motionhub.Encoder().encode(frame, 2000, 77)
    assert len(packet) == 896
    assert bytes(packet) == osc_bundle(osc_message([*arguments, 3, 77])).dgram


def test_the_unity_plug_in_would_point_the_forearm_at_the_hand(performance):
    [packet] = motionhub.Encoder().encode(performance[100], 0, 0)
    joints = np.reshape(arguments_of(packet)[1:169], (21, 8))
    positions, rotations = joints[:, :3] * (-1, 1, 1), joints[:, [5, 6, 3, 4]]
    # A Unity avatar in its T-pose faces +Z with its right arm along +X.
    pointed = Rotation.from_quat(rotations[Joint.FOREARM_R]).apply((0.25, 0, 0))
    assert_allclose(pointed, positions[Joint.HAND_R] - positions[Joint.FOREARM_R], atol=1e-4)


def test_each_person_gets_a_packet():
    encoder = motionhub.Encoder()
    for ids in ([1], [5, -6, 7], [], [9]):
        packets = encoder.encode(Frame(positions=[T_POSE] * len(ids), ids=ids), 0, 0)
        assert [arguments_of(packet)[0] for packet in packets] == ids


def test_nan_never_goes_out():
    [packet] = motionhub.Encoder().encode(person_at().replace(positions=np.nan), 0, 0)
    assert arguments_of(packet)[1:9] == [0, 0, 0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    "packet",
    [
        WHOLE,
        osc_message(skeleton_arguments()).dgram,
        osc_message(skeleton_arguments()[:-1]).dgram,
        osc_message(map(float, skeleton_arguments()), "/mh/skeleton").dgram,
        osc_bundle(osc_message(["hello"], "/other"), osc_bundle(osc_message(skeleton_arguments()[:-1]))).dgram,
        WHOLE[:8] + b"\xf0" * 8 + WHOLE[16:],
    ],
    ids=["exact", "bare", "without index", "all floats", "nested among others", "future time tag"],
)
def test_every_form_of_the_message_is_read(packet):
    [frame] = decode(packet)
    assert (frame.ids.tolist(), frame.postures.tolist()) == ([1001], [1])
    assert_allclose(frame.positions[0], T_POSE, atol=1e-6)
    assert_allclose(frame.rotations[0], [IDENTITY] * 21)
    assert (frame.confidence == 2).all()
    assert (frame.weights == 1).all()


def test_decoding_undoes_the_half_turn():
    arguments = skeleton_arguments()
    arguments[4:8] = -0.3, 0.4, 0.1, -0.2
    assert_allclose(decode(osc_message(arguments).dgram)[0].rotations[0, 0], np.array([1, 2, 3, 4]) / 30**0.5, 1e-6)


def test_nonsense_stops_at_the_source():
    arguments = skeleton_arguments()
    arguments[9], arguments[20], arguments[28:32] = math.nan, math.inf, [0.0] * 4
    arguments[40], arguments[48], arguments[169] = -5, 99, 42
    [frame] = decode(osc_message(arguments).dgram)
    assert frame.confidence[0, :7].tolist() == [2, 0, 0, 0, 0, 3, 2]
    assert frame.postures[0] == 0
    assert np.isfinite(frame.positions).all()


@pytest.mark.parametrize(
    "packet",
    [WHOLE[:500], WHOLE[20:500], WHOLE[:16] + b"\xff\xff\xff\xfc" + WHOLE[20:], osc_message([1, 2.0]).dgram],
    ids=["short bundle", "short message", "negative size", "too few arguments"],
)
def test_malformed_packets_are_refused(packet):
    with pytest.raises(MalformedPacketError):
        decode(packet)


def test_one_message_for_each_joint_with_plain_rotations(performance):
    frame = performance[100].replace(rigid_bodies=RigidBodies(["a/b *"], positions=(1, 2, 3)))
    person, body = ([timed.message for timed in OscPacket(packet).messages] for packet in osc_joints.encode(frame, 0))
    assert [message.address for message in person] == [f"/person/1/{name}" for name in Joint.__members__]
    assert_allclose(person[7].params, [*frame.positions[0, 7], *frame.rotations[0, 7], 3], atol=1e-6)
    assert (body[0].address, body[0].params) == ("/rigid/a_b__", [1, 2, 3, 0, 0, 0, 1, 3])
