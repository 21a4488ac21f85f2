import re
import tempfile
from pathlib import Path

import bvhio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub import T_POSE, FlowHubError, Frame, Joint, read_take, write_take
from flowhub.formats.writing import TakeWriter
from tests.helpers import degrees_apart, person_at
from tests.rigs import RIGS, as_bvh, bones_of


def independently_parsed(path, frames, names):
    """Frames x names x 3."""
    head, rows = re.split(r"Frames:\s*\d+\s*\n", path.read_text())
    timing, *rows = rows.splitlines()
    with tempfile.TemporaryDirectory() as folder:  # with only the wanted rows, as that parser is slow
        short = Path(folder, "short.bvh")
        short.write_text("\n".join([f"{head}Frames: {len(frames)}", timing, *(rows[frame] for frame in frames), ""]))
        root = bvhio.readAsHierarchy(str(short))
    joints = {joint.Name: joint for joint, _, _ in root.layout()}
    positions = []
    for frame in range(len(frames)):
        root.loadPose(frame)
        positions.append([list(joints[name].PositionWorld) for name in names])
    return np.array(positions)


@pytest.fixture
def text(performance):
    return as_bvh(bones_of(RIGS["mixamo"], performance[:5].person()), 0.04)


def read_text(tmp_path, text):
    (tmp_path / "take.bvh").write_text(text)
    return read_take(tmp_path / "take.bvh")


@pytest.mark.parametrize(
    ("name", "metres", "hand", "foot"),
    [
        ("cmu_02_01_walk", 0.0254 / 0.45, "LeftHand", "RightFoot"),
        ("poser_dance", 0.0254, "lHand", "rFoot"),
        ("unity_names_locomotion", 1, "LeftHand", "RightFoot"),
    ],
)
def test_real_files_read_as_an_independent_parser_reads_them(data, name, metres, hand, foot):
    path, frames = data / "bvh" / f"{name}.bvh", [0, 100, 300]
    ours = read_take(path).person().positions[frames][:, [Joint.HAND_L, Joint.FOOT_R]]
    assert_allclose(ours, independently_parsed(path, frames, [hand, foot]) * metres, atol=1e-3)


def test_an_independent_parser_reads_back_what_was_written(performance, tmp_path):
    path, frames = write_take(tmp_path / "out.bvh", performance), range(0, len(performance), 17)
    expected = performance.person().positions[frames]
    assert_allclose(independently_parsed(path, frames, Joint.__members__), expected, atol=1e-3)
    again = read_take(path)
    assert_allclose(again.times, performance.times, atol=1e-5)
    assert degrees_apart(again.person().rotations, performance.person().rotations).max() < 0.01


@pytest.mark.parametrize(
    ("source", "worst"),
    [
        ("bvh/cmu_05_20_dance.bvh", 0.001),
        ("bvh/cmu_13_14.bvh", 0.001),
        ("bvh/mocopi_jump.bvh", 0.02),
        ("bvh/unity_names_locomotion.bvh", 0.001),
        ("bvh/mocapbank.bvh", 0.001),
    ],
)
def test_real_takes_keep_their_pose_with_fixed_bones(data, tmp_path, source, worst):
    take = read_take(data / source)
    frames = range(0, len(take), len(take) // 20)
    parsed = independently_parsed(write_take(tmp_path / "out.bvh", take), frames, Joint.__members__)
    assert np.linalg.norm(parsed - take.person().positions[frames], axis=-1).max() < worst


def test_irregular_frames_are_resampled_and_gaps_held(tmp_path):
    times = [0.0, 0.1, 0.21, 0.29, 0.4, 0.5, 1.5, 1.6]
    take = read_take(write_take(tmp_path / "out.bvh", [person_at(time, time) for time in times]))
    assert_allclose(take.times, np.arange(17) / 10, atol=1e-6)
    expected = [0, 0.1, 0.2, 0.3, 0.4, *[0.5] * 10, 1.5, 1.6]
    assert_allclose(take.person().positions[:, Joint.HIPS, 0], expected, atol=1e-4)


def test_what_bvh_cannot_hold_is_said(tmp_path):
    writer = TakeWriter(tmp_path / "out.bvh")
    writer.write([Frame(0), Frame(1, positions=[T_POSE, T_POSE + 1])])
    writer.close()
    assert writer.notes == ["BVH holds one person: the others are left out"]
    assert_allclose(read_take(writer.path)[0].positions, [T_POSE], atol=1e-5)


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\n{", " {"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace("\n", " \n\n").replace(" ", "\t"),
        lambda text: "Exported for the matinee\n" + text.replace("OFFSET", "offset").replace("Xrot", "xRot"),
        lambda text: re.sub(r"((?:-?\d+\.\d+ ){12})", "\\1\n", text),
    ],
    ids=["braces on the line", "decimal commas", "blank lines and tabs", "title and case", "wrapped frames"],
)
def test_other_spellings_read_the_same(tmp_path, text, respell):
    expected = read_text(tmp_path, text).person().positions
    assert_allclose(read_text(tmp_path, respell(text)).person().positions, expected)


def test_position_channels_that_add_to_the_offsets(performance, tmp_path):
    lines = write_take(tmp_path / "out.bvh", performance[:1]).read_text().splitlines()
    root, rest = lines[-1].split()[:3], lines[-1].split()[3:]
    lines[3], lines[-1] = f"OFFSET 0 {root[1]} 0", " ".join([root[0], "0", root[2], *rest])
    assert_allclose(read_text(tmp_path, "\n".join(lines))[0].positions, performance[0].positions, atol=1e-4)


@pytest.mark.parametrize(("row", "end"), [("{row} 0", "last"), ("{number} {row}", "first"), ("{time} {row}", "first")])
def test_a_surplus_value_in_each_row_is_left_out(tmp_path, text, row, end):
    head, rows = text.split("0.04\n")
    rows = [row.format(row=each, number=n + 1, time=n * 0.04) for n, each in enumerate(rows.splitlines())]
    take = read_text(tmp_path, "\n".join([f"{head}0.04", *rows, ""]))
    assert f"the {end} is left out" in take.notes[0]
    assert_allclose(take.person().positions, read_text(tmp_path, text).person().positions)


def test_each_root_is_a_person(tmp_path, text):
    hierarchy, motion = text.split("MOTION\n")
    *timing, rows = motion.split("\n", 2)
    doubled = [f"{row} {row}" for row in rows.splitlines()]
    both = "\n".join([hierarchy + hierarchy.removeprefix("HIERARCHY"), "MOTION", *timing, *doubled])
    assert read_text(tmp_path, both).ids == (1, 2)


@pytest.mark.parametrize(
    ("damage", "frames", "note"),
    [
        (lambda text: text.replace("Frames: 5", "Frames: 1000000000"), 5, "says 1000000000 frames, but there are 5"),
        (lambda text: text.replace("Frames: 5", "Frames: 2"), 5, "says 2 frames, but there are 5"),
        (lambda text: text[:-200], 4, "cut short"),
    ],
)
def test_a_damaged_take_plays_as_far_as_it_goes(tmp_path, text, damage, frames, note):
    take = read_text(tmp_path, damage(text))
    assert len(take) == frames
    assert note in take.notes[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("OFFSET ", "OFFSET x", 1), r"line 4: 'x.*' is not a number"),
        (lambda text: text.replace("CHANNELS 6", "CHANNELS 7", 1), "line 5: CHANNELS 7 is followed by 6"),
        (lambda text: text.replace("}\nMOTION", "MOTION"), "the '}' that closes 'mixamorig:Hips' is missing"),
        (lambda text: text.replace("JOINT", "BONE", 1), "line 6: unexpected 'BONE'"),
        (lambda text: text.split("MOTION")[0], "ends before its MOTION section"),
        (lambda text: text.replace("Time: 0.04", "Time: 0"), "frame time must be a positive number"),
        (lambda text: text.replace("0.04\n", "0.04\n7 "), r"line 115: 133 values, but the hierarchy has 132"),
        (lambda text: text.split("0.04\n")[0] + "0.04\n", "no frames"),
    ],
)
def test_mistakes_name_the_file_and_line(tmp_path, text, damage, message):
    with pytest.raises(FlowHubError, match=f"take.bvh: .*{message}"):
        read_text(tmp_path, damage(text))
