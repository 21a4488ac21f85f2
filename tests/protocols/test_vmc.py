import contextlib
import math
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_packet import OscPacket
from scipy.spatial.transform import Rotation

from flowhub import PARENTS, T_POSE, Frame, Joint, RigidBodies, Take, read_take
from flowhub.protocols.streams import MalformedPacketError, PoselessPacketError
from flowhub.protocols.vmc.decoding import VmcDecoder
from flowhub.protocols.vmc.encoding import VmcEncoder
from tests.helpers import IDENTITY, aiming_error, degrees_apart, osc_bundle, osc_message, person_at
from tests.suits import (
    FLIP,
    UNITY,
    UnityAvatar,
    assert_same_pose,
    flipped,
    survive,
    vmc_bones,
    vmc_locals,
    vmc_pose,
    vmc_time,
)

ROOT = vmc_pose("root", kind="Root/Pos")
OK = osc_message([1], "/VMC/Ext/OK")
FINGER, FACE = vmc_pose("LeftThumbDistal"), osc_message(["A", 0.5], "/VMC/Ext/Blend/Val")
TURN = Rotation.from_rotvec([0.3, 0.9, -0.2])


def in_an_hour(*contents):
    builder = OscBundleBuilder(time.time() + 3600)
    for content in contents:
        builder.add_content(content)
    return builder.build()


# How senders spread a frame's bones and time over packets.
STYLES = {
    "one bundle": lambda bones, t: [osc_bundle(OK, t, ROOT, *bones)],
    "future bundle": lambda bones, t: [in_an_hour(ROOT, *bones, t)],
    "root in the last bundle": lambda bones, t: [
        *(osc_bundle(*part) for part in (bones[:13], bones[13:], [FACE])),
        osc_bundle(ROOT, osc_bundle(FINGER), OK, t),
    ],
    "time in the first bundle": lambda bones, t: [osc_bundle(t, ROOT, *bones[:9]), osc_bundle(*bones[9:])],
    "bare, time last": lambda bones, t: [ROOT, *bones, FINGER, FACE, OK, t],
    "bare, time first": lambda bones, t: [OK, t, ROOT, *bones, FACE],
    "bare, backwards, no time": lambda bones, t: bones[::-1],
}


def play(decoder, bursts, period=0.02):
    """Feeds a burst of packets each period, as the node would. Returns each frame and the burst that it left in."""
    frames = []
    for number, burst in enumerate(bursts):
        if decoder.deadline < number * period:
            frames += [(frame, number) for frame in decoder.flush()]
        for index, packet in enumerate(burst):
            with contextlib.suppress(PoselessPacketError):
                frames += [(frame, number) for frame in decoder.feed(packet.dgram, number * period + index * 1e-5)]
    return frames


def decode(*messages, decoder=None):
    decoder = decoder or VmcDecoder()
    [frame] = decoder.feed(osc_bundle(*messages).dgram, 0) + decoder.flush()
    return frame


def unseen(frame):
    return [joint for joint in Joint if not frame.confidence[0, joint]]


def messages_of(packets):
    return [timed.message for packet in packets for timed in OscPacket(packet).messages]


@pytest.fixture(scope="module")
def motion(performance):
    return [(frame, vmc_bones(frame)) for frame in performance[40::40]]


@pytest.mark.parametrize("style", STYLES)
def test_each_frame_comes_whole_and_at_once(style, motion):
    frames = play(VmcDecoder(), [STYLES[style](bones, vmc_time(n / 50)) for n, (_, bones) in enumerate(motion)])
    for (frame, _), (sent, _) in zip(frames, motion, strict=True):
        assert_same_pose(frame, sent)
        assert (frame.confidence == 3).all()
    assert [burst for _, burst in frames[1:]] == list(range(1, len(motion)))
    assert [frame.time for frame, _ in frames] == pytest.approx(np.arange(len(motion)) / 50, abs=1e-6)


@pytest.mark.parametrize("style", [style for style in STYLES if style not in ("one bundle", "future bundle")])
def test_joining_in_the_middle_of_a_frame_rights_itself(style, motion):
    bursts = [STYLES[style](bones, vmc_time(n / 50)) for n, (_, bones) in enumerate(motion)]
    bursts[0] = bursts[0][len(bursts[0]) // 2 :]
    frames = play(VmcDecoder(), bursts)
    for frame, burst in frames[-10:]:
        assert_same_pose(frame, motion[burst][0])
    assert [burst for _, burst in frames[-10:]] == list(range(len(motion)))[-10:]


@pytest.mark.parametrize("time_first", [False, True])
def test_several_frames_in_one_bundle(motion, time_first):
    parts = [[*bones, vmc_time(n)] for n, (_, bones) in enumerate(motion[:3])]
    messages = [message for part in parts for message in (part[::-1] if time_first else part)]
    frames = VmcDecoder().feed(osc_bundle(*messages).dgram, 0)
    assert [frame.time for frame in frames] == [0, 1, 2]
    assert_same_pose(frames[1], motion[1][0])


def test_a_lost_packet_lowers_confidence_and_a_dropped_bone_loses_it():
    bones = vmc_bones(person_at())
    frames = play(VmcDecoder(), [[osc_bundle(*bones[: 21 if n == 0 else 20], vmc_time(n))] for n in range(8)], 0.03)
    assert [frame.confidence[0, Joint.HEAD] for frame, _ in frames] == [3, 1, 1, 1, 0, 0, 0, 0]


def test_the_root_carries_the_avatar(motion):
    sent, bones = motion[3]
    frame = decode(*bones, vmc_pose("root", (1, 2, 3), TURN.as_quat(), "Root/Pos", [1.0] * 3 + [0.0] * 3))
    turn = flipped(TURN)
    rotations = (turn * Rotation.from_quat(sent.rotations[0].copy())).as_quat()
    assert_same_pose(frame, Frame(positions=[turn.apply(sent.positions[0].copy()) + (-1, 2, 3)], rotations=[rotations]))


def test_an_upper_chest_carries_the_neck_and_arms():
    bend, lift = Rotation.from_rotvec([0.4, 0, 0]), np.array([0, 0.1, 0])
    bones, above = vmc_locals(person_at()), [*range(Joint.NECK, Joint.UPLEG_L), Joint.HEAD]
    for name in ("Neck", "LeftShoulder", "RightShoulder"):
        bones[name] = bones[name][0] - lift, IDENTITY
    bones["UpperChest"] = lift, bend.as_quat()
    frame, pivot = decode(*(vmc_pose(name, *pose) for name, pose in bones.items())), T_POSE[Joint.CHEST] + lift
    assert_same_pose(frame, Frame(positions=[bend.apply(T_POSE - pivot) + pivot], rotations=bend.as_quat()), above)
    assert_allclose(frame.positions[0, Joint.CHEST], T_POSE[Joint.CHEST], atol=1e-6)
    assert aiming_error(Take([frame]).person(), Joint.CHEST, Joint.NECK, (0, 1, 0)) < 0.01


def test_an_avatar_without_the_optional_bones():
    bones = vmc_locals(person_at())
    for lacking, child in (("Neck", "Head"), ("LeftShoulder", "LeftUpperArm")):
        bones[child] = bones[child][0] + bones.pop(lacking)[0], IDENTITY
    del bones["RightToes"]
    frame = decode(*(vmc_pose(name, *pose) for name, pose in bones.items()))
    assert unseen(frame) == [Joint.NECK, Joint.SHOULDER_L, Joint.TOE_R]
    assert_same_pose(frame, person_at())


def test_a_sender_of_only_the_head():
    frame = decode(vmc_pose("Head", (0, 0.1, 0), TURN.as_quat()))
    assert unseen(frame) == list(Joint)[:-1]
    assert_same_pose(frame, Frame(positions=[T_POSE], rotations=flipped(TURN).as_quat()), [Joint.HEAD])


def test_zero_positions_get_usual_lengths(motion):
    decoder, (sent, _) = VmcDecoder(), motion[2]
    bones = [vmc_pose(name, offset * (name == "Hips"), turn) for name, (offset, turn) in vmc_locals(sent).items()]
    assert_same_pose(decode(*bones, decoder=decoder), sent)
    assert decoder.note == "bone lengths are assumed"
    assert_same_pose(decode(*(vmc_pose(name) for name in UNITY.values())), person_at())


def test_an_avatar_whose_bones_have_axes_of_their_own():
    axes = Rotation.from_rotvec([[0, 0, 0]] + [[0, 0, math.pi]] * 20).as_quat()
    decoder = VmcDecoder()
    assert_same_pose(decode(*vmc_bones(person_at().replace(rotations=[axes])), decoder=decoder), person_at())
    assert decoder.note == "rotations are derived"


@pytest.mark.parametrize("pose", [((math.nan, 0, 0), IDENTITY), ((0, 0, 0), (0, 0, 0, 0))])
def test_an_unusable_bone_has_no_confidence_and_its_children_little(pose):
    bones = vmc_locals(person_at()) | {"LeftLowerArm": pose}
    frame = decode(*(vmc_pose(name, *each) for name, each in bones.items()))
    assert frame.confidence[0, Joint.ARM_L : Joint.SHOULDER_R + 1].tolist() == [3, 0, 1, 3]


def test_devices_are_rigid_bodies_until_they_fall_silent():
    kinds = {"hmd": "Hmd/Pos", "left": "Con/Pos", "LHR-1": "Tra/Pos", "Camera": "Cam", "raw": "Tra/Pos/Local"}
    devices = [vmc_pose(name, (1, 2, 3), TURN.as_quat(), kind, [60.0]) for name, kind in kinds.items()]
    frames = [frame for frame, _ in play(VmcDecoder(), [devices] * 5 + [devices[:1]] * 60)]
    bodies = frames[4].rigid_bodies
    assert (bodies.names, frames[-1].rigid_bodies.names) == (("hmd", "left", "LHR-1", "Camera"), ("hmd",))
    assert frames[4].time == pytest.approx(0.08)
    assert_allclose(bodies.positions, [FLIP @ (1, 2, 3)] * 4)
    assert degrees_apart(bodies.rotations, flipped(TURN).as_quat()).max() < 0.01


@pytest.mark.parametrize(("state", "people"), [([1], 1), ([1, 3, 0, 1], 1), ([1, 3, 0, 0], 0), ([0], 0)])
def test_a_sender_that_has_lost_its_person_gives_empty_frames(state, people):
    assert len(decode(*vmc_bones(person_at()), osc_message(state, "/VMC/Ext/OK")).ids) == people


def test_a_broken_message_is_counted_and_spoils_no_other():
    decoder = VmcDecoder()
    head = osc_message(["head", 0, 0.1, 0, 0, 0, 0, 1, "more"], "/VMC/Ext/Bone/Pos")
    broken = osc_message(["Hips", 1.0], "/VMC/Ext/Bone/Pos")
    assert_same_pose(decode(*vmc_bones(person_at())[:-1], head, broken, decoder=decoder), person_at())
    assert decoder.dropped == 1
    with pytest.raises(MalformedPacketError, match="too few numbers"):
        decoder.feed(broken.dgram, 0)
    with pytest.raises(PoselessPacketError, match="only faces"):
        decoder.feed(FACE.dgram, 0)


def assert_avatar_follows(frames):
    encoder, decoder, avatar = VmcEncoder(), VmcDecoder(), UnityAvatar()
    for number, frame in enumerate(frames):
        packets, seen = encoder.encode(frame, 0), frame.confidence[0] > 0
        messages = messages_of(packets)
        sent = {message.params[0] for message in messages if message.address == "/VMC/Ext/Bone/Pos"}
        assert sent == {UNITY[joint] for joint in Joint if seen[joint]}
        avatar.apply(messages)
        positions, rotations = avatar.pose()
        assert_same_pose(Frame(positions=[positions], rotations=[rotations]), frame, seen)
        [decoded] = [each for packet in packets for each in decoder.feed(packet, number / 5)]
        assert_same_pose(decoded, frame, seen)
        assert (decoded.confidence[0] > 0).tolist() == seen.tolist()


@pytest.mark.parametrize("name", ["cmu_05_06_dance", "mocapbank", "slimevr"])
def test_a_receiver_shows_real_takes(data, name):
    take = read_take(data / "bvh" / f"{name}.bvh")
    assert_avatar_follows(take[:: len(take) // 8])


def test_bones_beyond_an_untracked_one_stay_right(performance):
    confidence = np.full(21, 3)
    confidence[[Joint.SPINE, Joint.FOREARM_R, Joint.TOE_L]] = 0
    frames = performance[::60]
    assert_avatar_follows([f if n % 4 == 2 else f.replace(confidence=confidence) for n, f in enumerate(frames)])


def test_offsets_are_the_rest_offsets_in_any_pose(performance):
    avatar = UnityAvatar()
    avatar.apply(messages_of(VmcEncoder().encode(performance[130], 0)))
    for joint in list(Joint)[1:]:
        assert_allclose(avatar.bones[UNITY[joint]][0], FLIP @ (T_POSE[joint] - T_POSE[PARENTS[joint]]), atol=1e-4)


def test_packets_stay_under_an_mtu_and_end_with_the_time():
    names = [f"prop{n}" for n in range(40)] + ["🎭" * 2000, "lost"]
    bodies = RigidBodies(names, positions=(1, 2, 3), confidence=[3] * 41 + [0])
    packets = VmcEncoder().encode(person_at(time=1_800_000_000.125, rigid_bodies=bodies), 0)
    messages = messages_of(packets)
    assert max(map(len, packets)) <= 1200
    assert [m.params[1:4] for m in messages if m.address == "/VMC/Ext/Tra/Pos"] == [[-1, 2, 3]] * 41
    assert (messages[-1].address, messages[-1].params) == ("/VMC/Ext/T", [0.125])


def test_names_that_are_too_long_or_hold_a_nul_stay_apart_on_the_way_out_and_in():
    bodies = RigidBodies(["a\0b", "a_b", "x" * 300 + "1", "x" * 300 + "2"])
    decoder = VmcDecoder()
    frames = survive(decoder, VmcEncoder().encode(person_at(rigid_bodies=bodies), 0))
    assert [len(name) for name in frames[-1].rigid_bodies.names] == [3, 5, 256, 256]
    frames = survive(decoder := VmcDecoder(), [vmc_pose(name, kind="Cam").dgram for name in bodies.names[2:]])
    assert len(decoder.flush()[0].rigid_bodies) == 2


def test_one_packet_cannot_keep_the_engine_busy_with_a_thousand_frames():
    with pytest.raises(MalformedPacketError, match="more than 16 frames"):
        VmcDecoder().feed(osc_bundle(*[vmc_pose("Hips")] * 1000).dgram, 0)
