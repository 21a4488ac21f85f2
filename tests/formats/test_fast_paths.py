"""Each way of reading or writing many values at once gives what a plain or an independent one gives."""

import csv
import io
import json

import numpy as np
import pytest
import zstandard
from mcap.reader import make_reader
from mcap.records import Channel, Schema
from mcap.writer import Writer

from flowhub import FlowHubError, Frame, Joint, RigidBodies, read_take, write_take
from flowhub.formats import bvh_rows, flowhub_csv, mcap_chunks, plain_numbers
from flowhub.formats.decimals import fixed_point, unpadded
from flowhub.formats.plain_numbers import Cells


@pytest.fixture(scope="module")
def frames():
    """Simulated: two people and a prop, with one person or nobody now and then."""
    random = np.random.default_rng(5)

    def frame(number):
        people = {20: 0, 30: 1}.get(number, 2)
        return Frame(
            number / 120 if number < 25 else 1.7e9 + number / 7,
            arrival=number,
            ids=[7, -1002][:people],
            positions=random.normal(size=(people, 21, 3)) * (1e4 if number == 39 else 1),
            rotations=random.normal(size=(people, 21, 4)),
            confidence=random.integers(0, 4, (people, 21)),
            weights=random.random((people, 21)),
            postures=number % 4,
            rigid_bodies=RigidBodies(["Ø 7"][:people], positions=random.normal(size=(1, 3))[:people]),
        )

    return [frame(number) for number in range(40)]


def content(frames):
    return [
        (frame.time, frame._records, frame.rigid_bodies.names, frame.rigid_bodies.positions.tobytes())
        for frame in frames
    ]


@pytest.mark.parametrize("decimals", [5, 6])
@pytest.mark.parametrize("odd", [0.0, -0.0, -4e-7, 1 / 128, 998.9999999, -999.9999999, 1e300, np.inf, np.nan])
def test_numbers_are_printed_as_python_prints_them(decimals, odd):
    random = np.random.default_rng(0)
    halves = (random.integers(-(10**7), 10**7, 300) + 0.5) / 10**decimals
    spread = random.normal(size=299) * 10.0 ** random.integers(-7, 3, 299)
    values = np.array([halves, np.nextafter(halves, 0), [*spread, odd]])
    rows = [unpadded(row).decode() for row in fixed_point(values, decimals, ",")]
    assert rows == ["".join(f"{value:z.{decimals}f}," for value in row) for row in values]


def test_plain_numbers_are_read_as_python_reads_them_and_others_not_at_all():
    random = np.random.default_rng(0)
    plain = [f"{value:.{random.integers(13)}f}" for value in random.uniform(-999, 999, 2000)] + [
        "-0.0",
        ".5",
        "5.",
        "007",
    ]
    others = ["", "-", ".", "1e3", "+1", "1-", "--1", "1.2.3", " 1", "nan", "0.1234567890123456", "9" * 30, "²"]
    cells = Cells(",".join(plain + others) + "\n", ",")
    assert cells.numbers[: len(plain)].tobytes() == np.array(list(map(float, plain))).tobytes()
    assert np.isnan(cells.numbers[len(plain) :]).tolist() == [True] * len(others)


def test_csv_is_what_the_csv_module_writes(frames, tmp_path):
    rows = [flowhub_csv.COLUMNS]
    for frame in frames:
        time, props = round(frame.time, 9), frame.rigid_bodies
        labels = [(person, joint.name) for person in frame.ids for joint in Joint] + [(n, "RIGID") for n in props.names]
        poses = [pose for of in (frame, props) for pose in np.append(of.positions, of.rotations, -1).reshape(-1, 7)]
        for label, pose, level in zip(labels, poses, [*frame.confidence.flat, *props.confidence], strict=True):
            rows.append([time, *label, *(f"{value:z.6f}" for value in pose), level])
        rows += [] if labels else [[time, *[""] * 10]]
    csv.writer(expected := io.StringIO(), lineterminator="\n").writerows(rows)
    assert write_take(tmp_path / "a.csv", frames).read_bytes() == expected.getvalue().encode()


def test_mcap_messages_hold_their_own_frames_and_are_read_back_whole(frames, tmp_path):
    path = write_take(tmp_path / "a.mcap", frames)
    messages = make_reader(io.BytesIO(path.read_bytes()), validate_crcs=True).iter_messages()
    for frame, (_, _, message) in zip(frames, messages, strict=True):
        people = json.loads(message.data)["people"]
        for name in ("ids", "postures", "positions", "rotations", "confidence", "weights"):
            stored = {"ids": "id", "postures": "posture"}.get(name, name)
            assert [person[stored] for person in people] == getattr(frame, name).tolist()
    assert content(read_take(path)) == content(frames)


@pytest.mark.parametrize("count", [0, 1, 40])
def test_an_mcap_file_is_the_one_that_the_mcap_package_writes(count, monkeypatch):
    monkeypatch.setattr(zstandard, "compress", zstandard.ZstdCompressor(level=mcap_chunks._ZSTD_LEVEL).compress)
    schema = Schema(id=1, name="name", encoding="jsonschema", data=b"{}")
    channel = Channel(id=1, topic="/topic", message_encoding="json", schema_id=1, metadata={"key": "value"})
    ours = mcap_chunks.ChannelWriter(our_file := io.BytesIO(), schema, channel)
    theirs = Writer(their_file := io.BytesIO())
    theirs.start(library="flowhub")
    theirs.register_channel("/topic", "json", theirs.register_schema("name", "jsonschema", b"{}"), channel.metadata)
    for number in range(count):
        time, payload = (number + 3) * 7 % 11, bytes([number]) * 3000 * number
        ours.add(time, payload)
        theirs.add_message(1, time, payload, time, number)
        if number == 5:
            ours.flush()
            theirs.flush()
    ours.finish()
    theirs.finish()
    assert our_file.getvalue() == their_file.getvalue()


def outcome(path):
    try:
        take = read_take(path)
    except FlowHubError as error:
        return str(error)
    return content(take), take.notes


def changing(index, cell):
    return lambda cells: [*cells[:index], cell, *cells[index + 1 :]]


CHANGES = [
    *(changing(0, cell) for cell in ("inf", "", "# note", "0.0", "1e-1")),
    *(changing(1, cell) for cell in (" 7", '"7"', "Zoë", "7\0")),
    *(changing(2, cell) for cell in ("hips", "HIPS", "RIGID", "TAIL")),
    *(changing(5, cell) for cell in ("nan", "x", "1\n")),
    *(changing(10, cell) for cell in ("4", "1.5", "1,1", "1\n")),
]


@pytest.mark.parametrize(("suffix", "separator", "line"), [("csv", ",", 200), ("bvh", " ", -8)])
def test_blocks_are_read_as_their_rows_are(suffix, separator, line, frames, tmp_path, monkeypatch):
    path = write_take(tmp_path / f"a.{suffix}", frames[18:30] if suffix == "csv" else frames[:20])
    lines = path.read_text(encoding="utf-8").split("\n")
    changes = CHANGES if suffix == "csv" else [changing(5, cell) for cell in ("1\t", "1e1", "x", "", "1\n", "1 1")]
    for change in [list, *changes]:
        changed = separator.join(change(lines[line].split(separator)))
        path.write_text("\n".join([*lines[:line], changed, *lines[line + 1 :]]), encoding="utf-8")
        monkeypatch.setattr(plain_numbers, "_BLOCK", 3000)
        in_blocks = outcome(path)
        monkeypatch.setattr(plain_numbers, "_BLOCK", 0)
        assert in_blocks == outcome(path), changed


def test_our_own_files_are_read_in_blocks(frames, tmp_path, monkeypatch):
    careful, add = [], flowhub_csv._Rows.add
    monkeypatch.setattr(flowhub_csv._Rows, "add", lambda rows, cells: careful.append(add(rows, cells)))
    monkeypatch.delattr(bvh_rows, "_numbers")
    assert len(read_take(write_take(tmp_path / "a.bvh", frames[:20]))) == 20
    assert len(read_take(write_take(tmp_path / "a.csv", frames[21:]))) == 19
    assert len(careful) < 60
