import json
import math

import lz4.frame
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import Joint, RigidBodies
from flowhub.protocols.rokoko import RokokoDecoder, encode
from flowhub.protocols.streams import MalformedPacketError
from tests.helpers import IDENTITY, degrees_apart, person_at
from tests.suits import FLIP, assert_same_pose, flipped, rokoko_packet, survive

PLAIN = encode(person_at(rigid_bodies=RigidBodies(["box"])), 60, compress=False)


@pytest.fixture
def real(data):
    return (data / "rokoko" / "tposeStudio.json").read_bytes()


def actor(name="Ann", **fields):
    return json.loads(PLAIN)["scene"]["actors"][0] | {"name": name} | fields


def numbers(part):
    return np.array(list(part.values()))


def pose(position, rotation):
    return {"position": dict(zip("xyz", position, strict=True)), "rotation": dict(zip("xyzw", rotation, strict=True))}


@pytest.mark.parametrize("pack", [bytes, lz4.frame.compress, lambda text: lz4.frame.compress(text, store_size=False)])
def test_studios_t_pose_is_ours(real, pack):
    [frame] = RokokoDecoder().feed(pack(real), 0)
    assert (frame.time, frame.ids.tolist(), frame.confidence.min()) == (2.04233, [1], 3)
    assert degrees_apart(frame.rotations, IDENTITY).max() < 0.01
    assert_allclose(frame.positions[0, Joint.HAND_L], (0.81789, 1.47839, -0.03502))
    assert frame.positions[0, Joint.TOE_R, 2] > frame.positions[0, Joint.FOOT_R, 2] + 0.1


def test_the_real_actor_turned_in_studios_space(real):
    packet, turn = json.loads(real), Rotation.from_rotvec([0.4, 1.1, -0.7])
    body = packet["scene"]["actors"][0]["body"]
    for name, bone in body.items():
        turned = turn * Rotation.from_quat(numbers(bone["rotation"]))
        body[name] = pose(turn.apply(numbers(bone["position"])), turned.as_quat())
    still, moved = survive(RokokoDecoder(), [real, json.dumps(packet).encode()])
    assert degrees_apart(moved.rotations, flipped(turn).as_quat()).max() < 0.01
    assert_allclose(moved.positions[0], flipped(turn).apply(still.positions[0].copy()), atol=1e-9)


def test_the_encoder_writes_what_studio_wrote(real):
    [frame] = RokokoDecoder().feed(real, 0)
    packets = lz4.frame.decompress(encode(frame, 30, compress=True)), real
    ours, theirs = (json.loads(packet)["scene"]["actors"][0] for packet in packets)
    assert (ours.keys(), ours["meta"], ours["body"].keys()) == (theirs.keys(), theirs["meta"], theirs["body"].keys())
    assert ours["dimensions"] == pytest.approx(theirs["dimensions"], rel=0.02)
    for name in list(ours["body"])[:21]:
        for part in ("position", "rotation"):
            written, expected = numbers(ours["body"][name][part]), numbers(theirs["body"][name][part])
            assert_allclose(written * np.sign(written @ expected), expected, atol=2e-5)


def test_ids_go_with_names():
    casts = [["Ann", "Bo"], ["Bo", "Ann"], ["Cy"], ["Bo", "Bo"]]
    frames = survive(RokokoDecoder(), [rokoko_packet(map(actor, cast)) for cast in casts])
    assert [frame.ids.tolist() for frame in frames] == [[1, 2], [2, 1], [3], [2, 4]]


def test_gloves_and_faces_add_nothing_and_make_no_person():
    decoder = RokokoDecoder()
    suited = actor("Ann", meta={"hasGloves": True, "hasBody": True}, face={"jawOpen": 20})
    others = [actor("Bo", meta={"hasGloves": True, "hasBody": False}), {"name": "Cy", "face": {}}]
    both, nobody = survive(decoder, [rokoko_packet([*others, suited]), rokoko_packet(others)])
    assert_same_pose(both, person_at())
    assert (len(both.ids), len(nobody.ids), decoder.note) == (1, 0, "no actor has a suit")


def test_props_are_rigid_bodies():
    turn = Rotation.from_rotvec([0.2, 0.9, 0.1])
    props = [{"name": name, "type": 2, **pose((1, 2, 3), turn.as_quat())} for name in ("cam", "cam", "cam_2")]
    [frame] = RokokoDecoder().feed(rokoko_packet(props=props), 0)
    assert frame.rigid_bodies.names == ("cam", "cam_2", "cam_2_2")
    assert_allclose(frame.rigid_bodies.positions[0], FLIP @ (1, 2, 3))
    assert degrees_apart(frame.rigid_bodies.rotations, flipped(turn).as_quat()).max() < 0.01


@pytest.mark.parametrize("number", [math.nan, -math.inf, None, "NaN", 1e300])
def test_unusable_and_missing_bones_have_no_confidence(number):
    ann = actor()
    ann["body"]["head"]["position"]["y"] = number
    ann["body"]["leftHand"]["rotation"] = dict.fromkeys("xyzw", 0)
    del ann["body"]["rightToe"]
    [frame] = survive(RokokoDecoder(), [rokoko_packet([ann])])
    assert [joint for joint in Joint if not frame.confidence[0, joint]] == [Joint.HAND_L, Joint.TOE_R, Joint.HEAD]


def test_a_late_packet_is_dropped_and_a_loop_runs_on():
    decoder = RokokoDecoder()
    frames = survive(decoder, [rokoko_packet(timestamp=stamp) for stamp in (8, 8.04, 8.02, 0, 0.02)])
    assert ([frame.time for frame in frames], decoder.dropped) == (pytest.approx([8, 8.04, 8.06, 8.08]), 1)


REFUSED = {
    "unfolds to more": lz4.frame.compress(b"{" + b" " * 10_000_000),
    "more than 32768 objects": lz4.frame.compress(rokoko_packet([{}] * 200_000)),
    "LZ4 is damaged": lz4.frame.compress(PLAIN)[:-9],
    "more than 256": rokoko_packet([{}] * 300),
    "broken packets": b'{"a":' + b"[" * 60000,
    "truncated": PLAIN[:900],
    "to JSON v3": b'{"version":3,"timestamp":1,"trackers":[],"actors":[]}',
    "wrong format": b'{"version":"3,0","scene":{"actors":[],"newtons":[{"joints":[]}]}}',
    "not Rokoko": b"MXTP02",
}


@pytest.mark.parametrize("words", REFUSED)
def test_useless_packets_are_explained(words):
    with pytest.raises(MalformedPacketError, match=words):
        RokokoDecoder().feed(REFUSED[words], 0)
