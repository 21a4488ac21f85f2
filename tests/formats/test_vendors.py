"""Motive, Azure Kinect and MotionHub files."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import FlowHubError, Frame, Joint, Take, read_take
from tests.formats import samples
from tests.helpers import aiming_error, degrees_apart


@pytest.fixture
def walk(performance):
    return performance[200:260]


def read_text(tmp_path, text):
    (tmp_path / "take.txt").write_text(text)
    return read_take(tmp_path / "take.txt")


def assert_same_motion(track, truth):
    assert_allclose(track.positions, truth.positions, atol=1e-5)
    assert degrees_apart(track.rotations, truth.rotations).max() < 0.2


def test_a_real_motive_export_of_a_rigid_body(data):
    take = read_take(data / "motive-csv" / "v1.21_rigidbody.csv")
    body = take.rigid_body("Rigid Body 1")
    assert (len(take), take.ids, take.times[1]) == (250, (), 0.008333)
    assert_allclose(body.positions[0], (0.060002, 0.019150, 0.076611))
    assert_allclose(body.rotations[0], (0.000035, 0.000016, -0.000030, -1), atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{}, {"order": "XYZ"}, {"order": "YXZ", "space": "Local"}, {"space": "Local", "parents": True}, {"z_up": True}],
    ids=str,
)
def test_motive_bones_under_each_export_setting(walk, tmp_path, settings):
    take = read_text(tmp_path, samples.motive_csv(walk, people=("Ann", "Left Bo"), **settings))
    assert take.ids == (1, 2)
    assert_same_motion(take.person(2), walk.person())


def test_motive_samples_that_are_lost_are_not_seen(walk, tmp_path):
    *lines, partly, wholly = (line.split(",") for line in samples.motive_csv(walk).splitlines())
    partly[-7:], wholly[2:] = [""] * 7, [""] * len(wholly[2:])
    take = read_text(tmp_path, "".join(",".join(line) + "\n" for line in [*lines, partly, wholly]))
    assert np.flatnonzero(take[-2].confidence[0] == 0).tolist() == [Joint.TOE_R]
    assert len(take[-1].ids) == 0


def test_a_motive_export_of_markers_says_what_to_do(walk, tmp_path):
    with pytest.raises(FlowHubError, match="only markers: export it with skeleton or rigid body bones"):
        read_text(tmp_path, samples.motive_csv(walk).replace("Bone,", "Marker,").replace(",Bone", ",Marker"))


def test_real_kinect_rotations_agree_with_their_bones(data):
    take = read_take(data / "azure-kinect" / "azure_positions.csv")
    track = take.person()
    assert (len(take), take.times[0], take.notes) == (1105, 0.3335, ())
    assert_allclose(track.positions[0, Joint.HIPS], (0.044451725, -0.085544258, -2.215282715))
    for joint, direction in [(Joint.SPINE, (0, 1, 0)), (Joint.ARM_L, (1, 0, 0)), (Joint.FOREARM_R, (-1, 0, 0))]:
        assert np.median(aiming_error(track, joint, joint + 1, direction)) < 1.5
    for joint in (Joint.UPLEG_L, Joint.LEG_R):
        assert np.median(aiming_error(track, joint, joint + 1, (0, -1, 0))) < 1.5
    for foot in (Joint.FOOT_L, Joint.FOOT_R):
        assert np.median(degrees_apart(track.rotations[:, foot], track.rotations[:, foot + 1])) < 5
    hip_line = track.positions[:, Joint.UPLEG_L] - track.positions[:, Joint.UPLEG_R]
    assert (Rotation.from_quat(track.rotations[:, Joint.HIPS]).inv().apply(hip_line)[:, 0] > 0.1).all()


def test_the_kinect_pair_is_found_from_either_file_and_may_be_incomplete(data, tmp_path):
    whole = read_take(data / "azure-kinect" / "azure_orientations.csv").person()
    shutil.copy(data / "azure-kinect" / "azure_positions.csv", tmp_path / "positions_3d.csv")
    alone = read_take(tmp_path / "positions_3d.csv")
    assert "rotations are derived" in alone.notes[0]
    assert np.median(degrees_apart(alone.person().rotations, whole.rotations)[:, Joint.LEG_L]) < 2
    lines = (data / "azure-kinect" / "azure_orientations.csv").read_text().splitlines(keepends=True)
    (tmp_path / "orientations_3d.csv").write_text("".join(lines[:101]))
    partly = read_take(tmp_path / "positions_3d.csv")
    assert_allclose(partly.person().rotations[:100], whole.rotations[:100])
    assert "1005 rows have no orientations" in partly.notes[0]


def test_kinect_json_of_the_real_skeleton_reads_as_its_csv_does(data, tmp_path):
    paths = [data / "azure-kinect" / f"azure_{part}.csv" for part in ("positions", "orientations")]
    positions, orientations = (np.loadtxt(path, delimiter=";", skiprows=1, max_rows=20) for path in paths)
    names = [cell.split()[0] for cell in paths[0].read_text().partition("\n")[0].split(";")[2::4]]
    frames = [{"timestamp_usec": 0, "bodies": []}]
    for place, turn in zip(positions, orientations, strict=True):
        body = {"joint_positions": place[2:].reshape(32, 4)[:, 1:].tolist(), "body_id": 5}
        body["joint_orientations"] = turn[2:].reshape(32, 4).tolist()
        frames.append({"timestamp_usec": place[0], "bodies": [body]})
    take = read_text(tmp_path, json.dumps({"frames": frames, "joint_names": names}))
    assert (len(take), len(take[0].ids), take.ids) == (21, 0, (5,))
    assert_same_motion(take.person(), read_take(paths[0])[:20].person())


def test_mmh_undoes_the_wire_rotation_and_adds_up_frame_times(walk, tmp_path):
    take = read_text(tmp_path, samples.mmh(Take([*walk, Frame(walk[-1].time + 0.5)])))
    assert_same_motion(take.person(), walk.person())
    assert_allclose(np.diff(take.times), [*np.diff(walk.times), 0.5], atol=1e-6)
    assert len(take[-1].ids) == 0


def test_mmh_that_is_cut_short_plays_as_far_as_it_goes(walk, tmp_path):
    take = read_text(tmp_path, samples.mmh(walk)[:-500])
    assert (len(take), "cut short" in take.notes[0]) == (len(walk) - 1, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><Frames>&b;</Frames>', "XML entities"),
        ("<Frames>\n<Frame_0></Frame_1></Frames>", "line 2: not valid XML"),
        ("<Frames><Frame_0/></Frames>", "Frame_0: <frametime> is missing"),
        ('{"frames": []}', "it has no 'joint_names'"),
        ('{\n"frames": [,]}', "line 2: not valid JSON"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(FlowHubError, match=message):
        read_text(tmp_path, text)
