"""What is made of NatNet's skeletons, of lost bodies and of the server's clock."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Frame, Joint, read_take
from flowhub.protocols.natnet.decoder import Decoder
from flowhub.protocols.natnet.descriptions import read_models
from flowhub.protocols.natnet.frames import read_frame
from tests import natnet_packets as mock
from tests.helpers import IDENTITY, degrees_apart, person_at
from tests.natnet_packets import Body, assert_same_people

SETTINGS = [{"local": local, "up": up} for local in (False, True) for up in "yz"]


class Client:
    def __init__(self, skeletons=(), bodies=(), version=(4, 1), **overrides):
        self.version, self.decoder, self.numbers = version, Decoder(version, **overrides), itertools.count(1)
        self.decoder.learn(read_models(mock.models(version, bodies, skeletons)[4:], version))

    def __call__(self, *skeletons, bodies=()):
        packet = mock.frame(self.version, bodies, skeletons, number=next(self.numbers))
        return self.decoder.decode(read_frame(packet[4:], self.version), 0.0, 0.0)


def first_sight(skeleton, **options):
    return Client([skeleton], **options)(skeleton)


def with_bones(skeleton, change):
    return replace(skeleton, bones=[replace(bone, **change(bone)) for bone in skeleton.bones])


def lost(skeleton):
    return with_bones(skeleton, lambda _: {"tracked": False})


@pytest.mark.parametrize("extras", [False, True])
@pytest.mark.parametrize("style", mock.NAMES)
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_every_setting_of_motive_is_found_out(performance, settings, style, extras):
    skeletons = [mock.skeleton(frame, style=style, extras=extras, **settings) for frame in performance[40::170]]
    client = Client(skeletons[:1])
    for skeleton, sent in zip(skeletons, performance[40::170], strict=True):
        assert_same_people(client(skeleton), sent)
    kind = "local" if settings["local"] else "global"
    assert client.decoder.findings() == [f"{kind} bones (detected)", f"{settings['up'].upper()} up (detected)"]


@pytest.mark.parametrize(
    "name", ["cmu_05_20_dance", "biovision_exercise", "azure_kinect_names", "mocapbank", "pymo_walk8", "slimevr"]
)
def test_real_takes_are_understood_from_any_one_frame(data, name):
    take = read_take(data / "bvh" / f"{name}.bvh")
    for sent, settings in zip(take[:: len(take) // 12 + 1], itertools.cycle(SETTINGS)):
        skeleton = mock.skeleton(sent, **settings)
        for bone, level in zip(skeleton.bones, sent.confidence[0], strict=True):
            bone.tracked = bool(level)
        assert_same_people(first_sight(skeleton), sent)


@pytest.mark.parametrize("local", [False, True])
def test_a_rig_that_rests_facing_backwards_or_along_y_in_a_z_up_space(performance, local):
    sent = performance[100]
    backwards = Rotation.from_euler("y", 180, degrees=True)
    assert_same_people(first_sight(mock.skeleton(sent, local=local, rest=backwards)), sent)
    assert_same_people(first_sight(mock.skeleton(sent, local=local, up="z", rest=mock.Z_UP)), sent)


def test_somebody_who_lies_along_z_is_not_stood_up():
    turn = Rotation.from_euler("x", 90, degrees=True)
    sent = Frame(0, positions=[turn.apply(np.array(T_POSE)) + (0, 0.2, 1)], rotations=turn.as_quat())
    assert_same_people(first_sight(mock.skeleton(sent)), sent)


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda bone: {"offset": (0.1, 0.2, 0.3)},
        lambda bone: {"offset": (np.nan, np.inf, 0)},
        lambda bone: {"parent": -1},
        lambda bone: {"parent": 1},
        lambda bone: {"parent": bone.id - 1},
        lambda bone: {"parent": bone.id % 21 + 1},
        lambda bone: {"id": 1 << 16 | bone.id, "parent": 1 << 16 | bone.parent},
        lambda bone: {"name": bone.name.replace("_", ":")},
        lambda bone: {"name": bone.name.removeprefix("Ann_")},
        lambda bone: {"name": bone.name.replace("Ann_", "Somebody else_")},
        lambda bone: {"name": "Ann" if bone.id == 1 else bone.name},
    ],
)
def test_odd_descriptions(performance, change, local):
    skeleton = mock.skeleton(performance[100], local=local)
    assert_same_people(Client([with_bones(skeleton, change)])(skeleton), performance[100])


def test_bones_are_known_by_id_in_whatever_order_they_come(performance):
    skeleton = mock.skeleton(performance[100], name="Left 2", local=True)
    client = Client([skeleton])
    for bones in (skeleton.bones, skeleton.bones[::-1]):
        assert_same_people(client(replace(skeleton, bones=bones)), performance[100])


def test_settings_that_change_while_streaming_are_followed_at_once(performance):
    client = Client([mock.skeleton(performance[0])])
    for sent, settings in zip(performance[100:108], itertools.cycle(SETTINGS)):
        assert_same_people(client(mock.skeleton(sent, **settings)), sent)


def test_parameters_override_the_server_and_the_server_overrides_the_guess(performance):
    skeleton = mock.skeleton(performance[100], local=True, up="z")
    client = Client([skeleton], is_local=False, up="y")
    client.decoder.stated_up = "z"
    assert_allclose(client(skeleton).positions[0], [bone.position for bone in skeleton.bones], atol=1e-6)
    assert client.decoder.findings() == ["global bones (set)", "Y up (set)"]
    client = Client([skeleton])
    client.decoder.stated_up = "y"
    assert_allclose(client(skeleton).positions[0, 0], skeleton.bones[0].position, atol=1e-6)


def test_a_neck_that_slopes_at_rest_is_aimed_along_its_bone():
    positions = T_POSE + np.outer(np.arange(21) == Joint.HEAD, (0, 0, 0.1))
    skeleton = mock.skeleton(Frame(0, positions=[positions], rotations=IDENTITY), local=True)
    rotations = first_sight(with_bones(skeleton, lambda bone: {"offset": bone.position})).rotations[0]
    assert_allclose(degrees_apart(rotations, IDENTITY), 45 * (np.arange(21) == Joint.NECK), atol=0.01)


def test_a_rig_that_is_no_human_is_left_out_until_its_joints_are_named():
    skeleton = with_bones(mock.skeleton(person_at()), lambda bone: {"name": f"Ann_b{bone.id}"})
    client = Client([skeleton])
    assert not client(skeleton).sees_anyone()
    assert "'Ann' is left out: the rig is not a human" in client.decoder.problems()[0]
    joints = {"HAND_L": "b8", "HAND_R": "Ann_b12", "FOOT_L": "b15", "FOOT_R": "b19"}
    assert_allclose(first_sight(skeleton, joints=joints).positions[0, Joint.FOREARM_R], T_POSE[10], atol=1e-6)


def test_one_frame_with_strange_bones_costs_no_other():
    skeleton = mock.skeleton(person_at())
    client, strange = Client([skeleton]), with_bones(skeleton, lambda bone: {"id": bone.id + 100})
    assert [client(each).sees_anyone() for each in (skeleton, strange, strange, skeleton)] == [True, False, False, True]


def test_missing_and_unusable_bones_have_no_confidence_and_a_stand_in():
    skeleton = mock.skeleton(person_at())
    skeleton.bones[Joint.HAND_L].position = (np.nan, 0, 0)
    skeleton.bones[Joint.HAND_R].rotation = (0, 0, 0, 0)
    skeleton.bones[Joint.HEAD].tracked = False
    del skeleton.bones[Joint.TOE_R]
    frame = first_sight(skeleton)
    assert np.flatnonzero(frame.confidence[0] == 0).tolist() == [Joint.HAND_L, Joint.HAND_R, Joint.TOE_R, Joint.HEAD]
    assert_allclose(frame.positions[0], T_POSE, atol=1e-6)


@pytest.mark.parametrize("version", [(2, 5), (2, 9), (4, 2)])
def test_what_is_lost_is_not_seen(version):
    ann, bob, wand = mock.skeleton(person_at()), mock.skeleton(person_at(2), 4), Body("wand", 1)
    client = Client([ann, bob], [wand], version)
    frames = [client(ann, bob, bodies=[wand]), client(lost(ann), bob, bodies=[replace(wand, tracked=False)])]
    assert [frame.ids.tolist() for frame in frames] == [[1, 4], [4]]
    assert [frame.rigid_bodies.confidence.tolist() for frame in frames] == [[3], [0]]
    assert not client(lost(ann), lost(bob)).sees_anyone()


def test_where_bones_are_never_flagged_a_skeleton_is_seen_while_it_moves(performance):
    skeletons = [lost(mock.skeleton(frame)) for frame in performance[100:103]]
    client = Client(skeletons[:1])
    seen = [client(skeletons[index]).sees_anyone() for index in [0] * 3 + [1] * 10 + [2]]
    assert seen == [False] * 3 + [True] * 6 + [False] * 4 + [True]


def test_rigid_bodies_stand_upright_and_have_names_of_their_own():
    turn = Rotation.from_euler("z", 40, degrees=True).as_quat()
    bodies = [Body("wand", 1, (1, 2, 3), turn), Body("wand", 2, rotation=(0, 0, 0, 0)), Body("", 3)]
    found = Client(bodies=bodies, up="z")(bodies=bodies).rigid_bodies
    assert (found.names, found.confidence.tolist()) == (("wand", "wand 2", "3"), [3, 0, 3])
    assert_allclose(found.positions[0], (1, 3, -2), atol=1e-6)
    assert_allclose(found.rotations[0], Rotation.from_euler("y", 40, degrees=True).as_quat(), atol=1e-6)


@pytest.mark.parametrize("lean", [40, 90], ids=["leaning", "lying"])
def test_a_first_pose_along_z_does_not_fix_the_up_axis(lean):
    turn = Rotation.from_euler("x", lean, degrees=True)
    odd, upright = Frame(positions=[turn.apply(T_POSE.copy())], rotations=turn.as_quat()), person_at()
    client = Client([mock.skeleton(odd)])
    first = client(mock.skeleton(odd))
    if lean < 90:
        assert_same_people(first, odd)
    for _ in range(600):
        last = client(mock.skeleton(upright))
    assert_same_people(last, upright)
    for _ in range(300):
        last = client(mock.skeleton(odd))
    assert_same_people(last, odd)
