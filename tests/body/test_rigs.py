import dataclasses
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import FlowHubError, Joint, read_take
from tests.helpers import IDENTITY, aiming_error, degrees_apart
from tests.rigs import RIGS, Rig, as_bvh, bones_of

STRAIGHT_BONES = [
    (Joint.SPINE, Joint.CHEST, (0, 1, 0)),
    (Joint.CHEST, Joint.NECK, (0, 1, 0)),
    (Joint.NECK, Joint.HEAD, (0, 1, 0)),
    *((joint, joint + 1, (1, 0, 0)) for joint in (Joint.ARM_L, Joint.FOREARM_L)),
    *((joint, joint + 1, (-1, 0, 0)) for joint in (Joint.ARM_R, Joint.FOREARM_R)),
    *((joint, joint + 1, (0, -1, 0)) for joint in (Joint.UPLEG_L, Joint.LEG_L, Joint.UPLEG_R, Joint.LEG_R)),
]
ARMS = list(range(Joint.SHOULDER_L, Joint.HAND_R + 1))

# Each real file's unit and up axis, and the joints that its rig lacks.
REAL = {
    "azure_kinect_names": ("cm", "y", []),
    "biovision_exercise": ("inch", "y", [Joint.SPINE]),
    "cmu_01_01_jumps": ("cmu", "y", []),
    "cmu_02_01_walk": ("cmu", "y", []),
    "cmu_05_06_dance": ("cmu", "y", []),
    "cmu_05_20_dance": ("cmu", "y", []),
    "cmu_05_20_dance_daz": ("cm", "y", []),
    "cmu_131_03_hop_max": ("cmu", "y", []),
    "cmu_13_14": ("cmu", "y", []),
    "cmu_salsa_01_daz": ("cm", "y", []),
    "mocapbank": ("cm", "y", []),
    "mocopi_chair": ("cm", "y", []),
    "mocopi_jump": ("cm", "y", []),
    "poser_dance": ("inch", "y", []),
    "pymo_walk8": ("inch", "y", [Joint.SPINE, Joint.NECK]),
    # Its trackers lie still, with the trunk along Z, so upright is not the Y of its headset.
    "slimevr": ("cm", "-z", ARMS),
    "unity_names_locomotion": ("m", "y", []),
    "xsens_names_still": ("cm", "y", []),
    "zup_mixed_orders": ("inch", "z", []),
}


@pytest.fixture
def export(performance, tmp_path):
    def write(rig, track=None, edit=lambda text: text):
        path = tmp_path / "take.bvh"
        path.write_text(edit(as_bvh(bones_of(rig, track or performance.person()), 1 / 30)))
        return path

    return write


def test_every_real_file_is_listed(data):
    assert sorted(path.stem for path in (data / "bvh").glob("*.bvh")) == sorted(REAL)


@pytest.mark.parametrize("name", REAL)
def test_real_files_come_out_upright_life_sized_and_aimed(data, name):
    unit, up, missing = REAL[name]
    take = read_take(data / "bvh" / f"{name}.bvh")
    track = take.person()
    positions = track.positions
    assert {f"guessed unit: {unit}", f"guessed up axis: {up}"} <= set(take.notes)
    assert np.flatnonzero(track.confidence.max(axis=0) == 0).tolist() == missing
    assert 0.35 < np.linalg.norm(positions[:, Joint.LEG_L] - positions[:, Joint.UPLEG_L], axis=1).mean() < 0.52
    assert np.median(positions[:, Joint.HEAD, 1] - positions[:, Joint.HIPS, 1]) > 0.25
    for joint, end, direction in STRAIGHT_BONES:
        if joint not in missing and end not in missing:
            assert aiming_error(track, joint, end, direction).max() < 0.01


@pytest.mark.parametrize("name", sorted(REAL.keys() - {"slimevr"}))
def test_real_files_have_left_and_right_and_twists_right(data, name):
    track = read_take(data / "bvh" / f"{name}.bvh").person()
    positions = track.positions

    def seen_from(joint, start, end):
        local = Rotation.from_quat(track.rotations[:, joint]).inv().apply(positions[:, end] - positions[:, start])
        return local / np.linalg.norm(local, axis=1, keepdims=True)

    assert np.median(seen_from(Joint.HIPS, Joint.UPLEG_R, Joint.UPLEG_L)[:, 0]) > 0.95
    assert np.median(seen_from(Joint.CHEST, Joint.ARM_R, Joint.ARM_L)[:, 0]) > 0.9
    for thigh in (Joint.UPLEG_L, Joint.UPLEG_R):
        assert np.median(seen_from(thigh + 2, thigh + 2, thigh + 3)[:, 2]) > 0.45, "toes point forwards"
        assert seen_from(thigh, thigh + 1, thigh + 2)[:, 2].mean() < 0.05, "knees bend backwards"
    for arm in (Joint.ARM_L, Joint.ARM_R):
        assert seen_from(arm, arm + 1, arm + 2)[:, 2].mean() > 0, "elbows bend forwards"


def test_one_dance_on_two_rigs_gives_the_same_rotations(data):
    cmu, daz = (read_take(data / "bvh" / f"cmu_05_20_dance{rig}.bvh").person() for rig in ("", "_daz"))
    # Not the forearms: the Daz rig's elbows rest bent, and its copy of the dance keeps that bend.
    limbs = [Joint.ARM_L, Joint.ARM_R, Joint.UPLEG_L, Joint.LEG_L, Joint.UPLEG_R, Joint.LEG_R]
    assert np.median(degrees_apart(cmu.rotations, daz.rotations), axis=0)[limbs].max() < 7


def test_the_t_pose_that_opens_a_cmu_take_has_identity_limbs(data):
    rotations = read_take(data / "bvh" / "cmu_05_20_dance.bvh")[0].rotations[0]
    assert degrees_apart(rotations[Joint.SHOULDER_L : Joint.HEAD], IDENTITY).max() < 10


@pytest.mark.parametrize("name", RIGS)
def test_other_rigs_give_back_the_motion_that_drove_them(export, performance, name):
    truth, track = performance.person(), read_take(export(RIGS[name])).person()
    assert (track.confidence == 3).all()
    # Long spines leave a choice of joints.
    others = [joint for joint in Joint if joint not in (Joint.SPINE, Joint.CHEST)]
    assert_allclose(track.positions[:, others], truth.positions[:, others], atol=1e-4)
    assert_allclose(track.positions, truth.positions, atol=0.09)
    errors = degrees_apart(track.rotations, truth.rotations)
    if "End Site" in RIGS[name].leg:  # its toes cannot bend
        errors[:, [Joint.TOE_L, Joint.TOE_R]] = 0
    assert errors[:, others].max() < (5 if RIGS[name].axes in "xy" else 0.1)
    assert np.median(errors, axis=0).max() < 5


@pytest.mark.parametrize("spelling", [r"R_\2", r"stage|Ann Lee:\2", r"\2:1", r"take 2 \2_jnt"])
def test_prefixes_and_suffixes_fall_away(export, performance, spelling):
    def rename(text):
        return re.sub(r"(ROOT|JOINT) (.*)", rf"\1 {spelling}", text)

    take = read_take(export(RIGS["perception_neuron"], edit=rename))
    assert_allclose(take[0].positions, performance[0].positions, atol=0.09)
    assert take[0].confidence.all()


def test_a_rig_of_any_size_becomes_life_sized(export, performance):
    take = read_take(export(dataclasses.replace(RIGS["mixamo"], unit=0.0031)))
    assert_allclose(take.person().positions, performance.person().positions, atol=0.03)


def test_a_left_handed_file_is_mirrored(export, performance):
    truth = performance.person()
    flipped = dataclasses.replace(
        truth, positions=truth.positions * (-1, 1, 1), rotations=truth.rotations * (1, -1, -1, 1)
    )
    take = read_take(export(RIGS["mixamo"], flipped))
    assert "left-handed axes, mirrored in X" in take.notes
    assert_allclose(take.person().positions, truth.positions, atol=1e-4)
    assert degrees_apart(take.person().rotations, truth.rotations).max() < 0.1


def test_someone_who_lies_on_the_floor_throughout_is_not_stood_up(export, performance):
    standing, back = performance[60:150].person(), Rotation.from_euler("x", -90, degrees=True)
    turn = back * Rotation.from_quat(standing.rotations[0, Joint.HIPS]).inv()
    centred = standing.positions - standing.positions[0, Joint.HIPS]
    lying = dataclasses.replace(
        standing,
        positions=turn.apply(centred.reshape(-1, 3)).reshape(centred.shape) + (0, 0.25, 0),
        rotations=(turn * Rotation.from_quat(standing.rotations.reshape(-1, 4))).as_quat().reshape(-1, 21, 4),
    )
    assert "guessed up axis: y" in read_take(export(RIGS["mixamo"], lying)).notes


def test_guesses_can_be_overridden(export, performance):
    take = read_take(export(RIGS["mixamo"]), unit="mm", up="z", joints={"HEAD": ""})
    x, y, z = performance[0].positions[0, Joint.HAND_L] / 10
    assert_allclose(take[0].positions[0, Joint.HAND_L], (x, z, -y), atol=1e-5)
    assert take.notes == ("not in the rig: HEAD",)


def test_naming_the_ends_of_an_unknown_rig_maps_all_of_it(export, performance):
    rig = Rig(
        "cadera=HIPS, columna=SPINE, pecho=CHEST, cuello=NECK, cabeza=HEAD",
        "hombro{0}=SHOULDER, brazo{0}=ARM, codo{0}=FOREARM, mano{0}=HAND",
        "muslo{0}=UPLEG, rodilla{0}=LEG, pie{0}=FOOT, dedo{0}=TOE",
        ("Izq", "Der"),
    )
    with pytest.raises(FlowHubError, match=r"take.bvh: the rig is not a human.*cadera.*joints = "):
        read_take(export(rig))
    ends = {"HAND_L": "manoIzq", "HAND_R": "manoDer", "FOOT_L": "pieIzq", "FOOT_R": "pieDer", "HEAD": "cabeza"}
    assert_allclose(read_take(export(rig), joints=ends).person().positions, performance.person().positions, atol=1e-4)
    with pytest.raises(FlowHubError, match=re.escape("no joint 'manoIsq' (did you mean 'manoIzq'?)")):
        read_take(export(rig), joints={"HAND_L": "manoIsq"})


def test_an_animal_with_human_names_is_refused(export, performance):
    standing = performance[60:90].person()
    on_all_fours = standing.positions.copy()
    forward = Rotation.from_quat(standing.rotations[0, Joint.HIPS]).apply((0, 0, 1))
    upper = [Joint.SPINE, Joint.CHEST, Joint.NECK, Joint.HEAD, *ARMS]
    on_all_fours[:, upper] += (on_all_fours[:, upper, 1:2] - 0.97) * (forward - (0, 1, 0))
    rig = dataclasses.replace(RIGS["mixamo"], root="Tail", prefix="")
    with pytest.raises(FlowHubError, match="not a human: it has a tail and goes on all fours"):
        read_take(export(rig, dataclasses.replace(standing, positions=on_all_fours)))
    assert len(read_take(export(rig, standing))) == 30, "an avatar may have a tail"
