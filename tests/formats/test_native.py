"""FlowHub's own CSV and MCAP."""

import csv
import json

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from numpy.testing import assert_allclose, assert_array_equal

from flowhub import FlowHubError, Frame, Joint, RigidBodies, read_take, write_take
from flowhub.formats import mcap_file
from flowhub.formats.writing import TakeWriter
from tests.helpers import aiming_error, degrees_apart

HEADER = "time,body,joint,x,y,z,qx,qy,qz,qw,confidence\n"


@pytest.fixture
def frames():
    random = np.random.default_rng(2)
    crowd = Frame(
        1.7e9 + 0.125,
        arrival=12.5,
        ids=[7, 1002],
        positions=random.normal(size=(2, 21, 3)),
        rotations=random.normal(size=(2, 21, 4)),
        confidence=random.integers(0, 4, (2, 21)),
        weights=random.random((2, 21)),
        postures=[2, 5],
        rigid_bodies=RigidBodies(["=wand, Ø", "7"], positions=random.normal(size=(2, 3)), confidence=[3, 0]),
    )
    return [crowd, Frame(1.7e9 + 0.25), crowd.select(1).replace(time=1.7e9 + 0.5, partial=True)]


def read_text(tmp_path, text, **options):
    (tmp_path / "take.csv").write_text(text, encoding="utf-8")
    return read_take(tmp_path / "take.csv", **options)


def test_mcap_loses_nothing(frames, tmp_path):
    for written, read in zip(frames, read_take(write_take(tmp_path / "a.mcap", frames)), strict=True):
        for name in (
            "time",
            "arrival",
            "partial",
            "ids",
            "positions",
            "rotations",
            "confidence",
            "weights",
            "postures",
        ):
            assert_array_equal(getattr(read, name), getattr(written, name))
        for name in ("names", "positions", "rotations", "confidence"):
            assert_array_equal(getattr(read.rigid_bodies, name), getattr(written.rigid_bodies, name))


def test_mcap_explains_itself_to_other_tools(frames, tmp_path):
    with write_take(tmp_path / "a.mcap", frames).open("rb") as stream:
        schema, channel, message = next(make_reader(stream, validate_crcs=True).iter_messages())
    decoded = json.loads(message.data)
    assert set(decoded) == set(json.loads(schema.data)["properties"])
    assert message.log_time == pytest.approx(frames[0].time * 1e9)
    hand = channel.metadata["joints"].split(",").index("HAND_L")
    assert decoded["people"][1]["positions"][hand] == frames[0].positions[1, Joint.HAND_L].tolist()


@pytest.mark.parametrize("suffix", [".mcap", ".csv", ".bvh"])
def test_an_unfinished_recording_reads_up_to_its_last_batch(performance, tmp_path, suffix):
    writer = TakeWriter(tmp_path / f"a{suffix}")
    writer.write(performance[:60])
    whole_batch = writer.path.stat().st_size
    writer.write(performance[60:90])
    crashed = writer.path.read_bytes()
    writer.close()
    for size, count in ((len(crashed), 90), (whole_batch + 20, 60)):
        (tmp_path / "crashed").write_bytes(crashed[:size])
        assert len(read_take(tmp_path / "crashed")) == count


def test_newer_and_foreign_mcap_files_are_refused(frames, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(mcap_file, "VERSION", 2)
        newer = write_take(tmp_path / "newer.mcap", frames)
    with pytest.raises(FlowHubError, match="format 2, from a newer FlowHub"):
        read_take(newer)
    with (tmp_path / "robot.mcap").open("wb") as stream:
        writer = Writer(stream)
        writer.start()
        writer.add_message(writer.register_channel("/imu", "json", 0), 0, b"{}", 0)
        writer.finish()
    with pytest.raises(FlowHubError, match="not recorded by FlowHub"):
        read_take(tmp_path / "robot.mcap")


def test_csv_follows_the_contract(frames, tmp_path):
    path = write_take(tmp_path / "a.csv", frames)
    assert path.read_text(encoding="utf-8").startswith(HEADER)
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    assert [row["joint"] for row in rows[:21]] == list(Joint.__members__)
    assert float(rows[21]["qw"]) == pytest.approx(frames[0].rotations[1, 0, 3], abs=1e-6)
    assert (rows[42]["body"], rows[42]["joint"]) == ("'=wand, Ø", "RIGID")
    assert [cell for cell in rows[44].values() if cell] == ["1700000000.25"]
    for written, read in zip(frames, read_take(path), strict=True):
        assert (read.time, read.rigid_bodies.names) == (written.time, written.rigid_bodies.names)
        for name in ("ids", "positions", "rotations", "confidence"):
            assert_allclose(getattr(read, name), getattr(written, name), atol=2e-6)


def test_csv_derives_empty_rotations_and_marks_missing_joints(tmp_path):
    rows = ["0,3,ARM_L,0,1,0,,,,,2", "0,3,FOREARM_L,0,1,0.3,,,,,1", "0,3,HEAD,0,nan,0,0,0,0,1,3", "0.5"]
    first, second = read_text(tmp_path, HEADER + "\n".join(rows) + "\n")
    assert first.confidence[0].tolist() == [0] * 5 + [2, 1] + [0] * 14
    assert degrees_apart(first.rotations[0, Joint.ARM_L], (0, -(0.5**0.5), 0, 0.5**0.5)) < 1e-3
    assert np.isfinite(first.positions).all()
    assert (second.time, len(second.ids)) == (0.5, 0)


def test_csv_rows_and_columns_may_come_in_any_order(tmp_path):
    take = read_text(tmp_path, "Joint;Z;Y;X;Body;Time\nhips;3;2;1,5;Ann;0,2\nhips;0;0;0;4.0;0,1\n", unit="cm")
    assert (take.times.tolist(), take.ids) == ([0.1, 0.2], (4, 5))
    assert_allclose(take[1].positions[0, Joint.HIPS], (0.015, 0.02, 0.03))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "0,1,HIPS,0,zero,0,,,,,2\n", "line 2: 'zero' is not a number"),
        (HEADER + "\n0,1,HAED,0,0,0,,,,,2\n", r"line 3: there is no joint 'HAED' \(did you mean 'HEAD'"),
        (HEADER + "#REF!,1,HEAD,0,0,0,,,,,2\n", "line 2: '#REF!' is not a number"),
        (HEADER + ",1,HEAD,0,0,0,,,,,2\n", "line 2: the time is missing"),
        (HEADER + "0,1,HEAD,0,0,0,,,,,0.9\n", "line 2: the confidence must be 0, 1, 2 or 3"),
        (HEADER + "0,1,HEAD,0,5,1,5,0,5,,,,,2\n", "line 2: 14 cells under 11 headings"),
        ("time,body,joint,x,y\n", "line 1: the column 'z' is missing"),
        (HEADER, "the take has no frames"),
        ("time;body;joint;x;y;z\n0,5;1;HEAD;1.234;0,25;0\n", "line 2: '1.234' has another decimal mark"),
        ("time;body;joint;x;y;z\n0;1;HEAD;1.234.567;0;0\n", "line 2: .*without thousands separators"),
    ],
)
def test_csv_mistakes_name_the_line(tmp_path, text, message):
    with pytest.raises(FlowHubError, match=f"take.csv: {message}"):
        read_text(tmp_path, text)


def test_csv_times_that_a_spreadsheet_has_rounded_are_noticed(tmp_path):
    take = read_text(tmp_path, HEADER + "1.7E+09,1,HEAD,0,0,0,,,,,2\n" * 3)
    assert take.notes == ("2 rows left out, as a later one has the same time, body and joint",)


def test_names_stay_text_in_any_spreadsheet_and_come_back(tmp_path):
    names = (
        "=1",
        "+1",
        "-1",
        "@a",
        "'a",
        "'%41",
        "50%",
        " =1",
        "a ",
        "\t=1",
        "a;=1",
        'a;"=1',
        "a\t@b",
        "a\n=1",
        "a\r=1",
    )
    names += ("a,=1", "a\nb", "a\r\nb", "a;b", '"', "", "# a", "\0", "\ufeff", "\uff1d1", "\x85", "RIGID")
    path = write_take(tmp_path / "a.csv", [Frame(rigid_bodies=RigidBodies(names))])
    assert read_take(path)[0].rigid_bodies.names == names
    for separator in ",;\t":
        with path.open(encoding="utf-8", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]


def test_damage_in_an_mcap_costs_its_chunk_alone(performance, tmp_path):
    writer = TakeWriter(tmp_path / "a.mcap")
    for start in (0, 5, 10):
        writer.write(performance[start : start + 5])
    writer.close()
    with writer.path.open("r+b") as file:
        file.seek(make_reader(file).get_summary().chunk_indexes[-2].chunk_start_offset + 200)
        file.write(b"scratch")
    take = read_take(writer.path)
    assert (len(take), take[-1].time, take.notes) == (10, performance[14].time, ("1 damaged part left out",))


def test_real_kinect_positions_get_rotations(data):
    take = read_take(data / "two-kinects" / "walk_a.csv")
    track = take.person(1)
    assert len(take.ids) > 1
    assert not track.confidence[:, Joint.SHOULDER_L].any()
    assert aiming_error(track, Joint.FOREARM_L, Joint.HAND_L, (1, 0, 0)).max() < 0.01


def test_a_taken_name_gets_a_number(frames, tmp_path):
    paths = [write_take(tmp_path / "new folder" / "a.csv", frames[: count + 1]) for count in range(3)]
    assert [path.name for path in paths] == ["a.csv", "a-2.csv", "a-3.csv"]
    assert len(read_take(paths[0])) == 1
