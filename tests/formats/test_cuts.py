"""Takes that are cut short, at any byte."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flowhub import FlowHubError, Frame, Joint, RigidBodies, read_take, write_take
from flowhub.body.rig import kinect
from flowhub.formats.cuts import is_warning
from tests.formats import samples


def assert_starts_like(take, whole):
    for frame, truth in zip(take, whole[: len(take)], strict=True):
        assert frame.time == truth.time
        assert_array_equal(frame.confidence, truth.confidence)
        assert_allclose(frame.positions, truth.positions, atol=1e-9)


def cut(path, data):
    path.write_bytes(data)
    return read_take(path)


@pytest.mark.parametrize("name", samples.TEXT_FORMATS)
def test_a_cut_in_the_last_frame_costs_that_frame_and_is_told(performance, tmp_path, name):
    text, path = samples.text_of(name, performance[200:203], tmp_path).rstrip(), tmp_path / "cut"
    whole = cut(path, text.encode())
    assert (len(whole), any(map(is_warning, whole.notes))) == (3, False), "it lacks only its last line end"
    last_number = (
        text.rindex("]]") if name == "kinect_json" else text.rindex("</frametime>") if name == "mmh" else len(text)
    )
    for size in (last_number - lost for lost in (1, 3, 7, 9, 30, 150)):
        take = cut(path, text[:size].encode())
        assert "cut short" in take.notes[0]
        assert len(take) == 2 or "may be cut" in take.notes[0]
        assert_starts_like(take[:2], whole)
    assert len(cut(path, text[: last_number - 150].encode("utf-16")[:-1])) == 2


def test_a_cut_between_rows_shows_in_the_count_or_the_last_pose(performance, tmp_path):
    for name, note in (("bvh", "says 3 frames, but there are 2"), ("csv", "last pose has 20 joints")):
        lines = samples.text_of(name, performance[:3], tmp_path).splitlines(keepends=True)
        found = cut(tmp_path / "cut", "".join(lines[:-1]).encode()).notes[0]
        assert is_warning(found)
        assert note in found


def test_a_cut_in_a_time_makes_no_empty_frame(tmp_path):
    take = cut(tmp_path / "cut", b"time,body,joint,x,y,z\n0.25,1,HIPS,0,1,0\n0.2")
    assert (take.times.tolist(), is_warning(take.notes[0])) == ([0.25], True)


def test_a_cut_in_a_letter_spoils_no_other_name(tmp_path):
    frames = [Frame(time, rigid_bodies=RigidBodies(["Stäb"])) for time in range(2)]
    data = write_take(tmp_path / "whole.csv", frames).read_bytes()
    assert cut(tmp_path / "cut", data[: data.rindex(b"\xa4")])[0].rigid_bodies.names == ("Stäb",)


def test_json_that_is_cut_before_its_names_has_the_kinects_own(data, tmp_path):
    path = data / "azure-kinect" / "azure_positions.csv"
    assert tuple(cell.split()[0] for cell in path.read_text().partition("\n")[0].split(";")[2::4]) == kinect.NAMES
    positions = np.arange(96.0).reshape(32, 3)
    body = {"body_id": 1, "joint_orientations": [[1, 0, 0, 0]] * 32, "joint_positions": positions.tolist()}
    take = cut(tmp_path / "cut", json.dumps({"frames": [{"bodies": [body], "timestamp_usec": 0}] * 2})[:-9].encode())
    assert_allclose(take[0].positions[0, Joint.HEAD], positions[26] * (1e-3, -1e-3, -1e-3))


def test_a_torn_mcap_chunk_gives_what_can_be_unpacked(performance, tmp_path):
    whole = performance[:200]
    data = write_take(tmp_path / "whole.mcap", whole).read_bytes()
    for size, fewest in ((len(data) // 2, 50), (len(data) - 1, 200)):
        take = cut(tmp_path / "cut", data[:size])
        assert (len(take) >= fewest, is_warning(take.notes[0])) == (True, True)
        assert_starts_like(take, whole)
    with pytest.raises(FlowHubError, match="no frames; the file is cut short"):
        cut(tmp_path / "cut", data[:100])
