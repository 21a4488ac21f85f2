"""Tables that a spreadsheet or an editor has changed, and ordinary ones that look like them."""

import numpy as np
import pytest

from flowhub import FlowHubError, Frame, Joint, RigidBodies, files, read_take, write_take
from flowhub.formats import flowhub_csv, plain_numbers
from tests.formats import samples

HEADER = "time,body,joint,x,y,z,qx,qy,qz,qw,confidence"
METRES = np.random.default_rng(0).uniform((-0.9, -0.9, 1), (0.9, 0.9, 3), (84, 3))


@pytest.fixture(params=[0, 500], ids=["by rows", "in blocks"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(plain_numbers, "_BLOCK", request.param)

    def read(lines, encoding="utf-8"):
        (tmp_path / "take").write_text("\n".join([*lines, ""]), encoding=encoding)
        return read_take(tmp_path / "take")

    return read


def table(number="{:.4f}".format, rest="0.0000,0.0000,0.0000,1.0000,2"):
    """Four frames of one person."""
    starts = [f"{frame / 10},1,{joint.name}" for frame in range(4) for joint in Joint]
    return [HEADER, *(",".join([start, *map(number, xyz), rest]) for start, xyz in zip(starts, METRES, strict=True))]


@pytest.mark.parametrize(
    "number",
    [
        lambda x: f'"{x * 1000:,.0f}"',
        lambda x: f"{x * 1000:,.0f}".replace(",", "."),
        lambda x: f"{x * 10:.3f}" if x >= 1 else f"{x:.4f}",
    ],
)
def test_thousands_separators_are_refused(read, number):
    with pytest.raises(FlowHubError, match=r"line 2: .*without thousands separators"):
        read(table(number))


def test_thousands_separators_in_a_kinects_millimetres_are_refused(read, performance):
    header, *rows = samples.kinect_csv(performance[:2]).splitlines()
    with pytest.raises(FlowHubError, match=r"line 2: .*looks like thousands"):
        read([header, *(";".join(f"{float(cell):,.0f}" for cell in row.split(";")) for row in rows)])


@pytest.mark.parametrize("style", [".3f", ".4g", ".5g", ".0f"])
@pytest.mark.parametrize("scale", [1, 10, 1000])
def test_three_decimals_are_ordinary(read, style, scale):
    take = read(table(lambda x: format(x * scale, style)))
    assert take[0].positions[0, 0].tolist() == [float(format(x * scale, style)) for x in METRES[0]]


@pytest.mark.parametrize("word", ["NA", "#N/A", "NULL", "None"])
def test_words_for_nothing_are_empty_cells(read, word):
    take = read([*table(rest=f"{word}," * 4 + "2"), "9" + f",{word}" * 10])
    assert [frame._records for frame in take] == [frame._records for frame in read([*table(rest=",,,,2"), "9"])]


def test_nan_rotations_that_hide_everyone_are_told(read):
    take = read(table(rest="NaN,NaN,NaN,NaN,2"))
    assert not take[0].confidence.any()
    assert "nobody is seen" in take.notes[0]
    assert not read([HEADER, "9,1,HIPS,0,0,0,NaN,NaN,NaN,NaN,2", *table()[1:]]).notes


@pytest.mark.parametrize("line", [5, 80])
@pytest.mark.parametrize("cells", ["0.1000,0.2000,0.0000,0.0000,0.0000,1.0000,2", "0.1000,0.2000,2", "1,2,,,,,2", "1"])
def test_a_row_that_has_lost_cells_is_refused(read, line, cells):
    lines = table()
    lines[line - 1] = f"0.0,2,HEAD,{cells}"
    with pytest.raises(FlowHubError, match=f"line {line}: .* cells under 11 headings"):
        read(lines)


@pytest.mark.parametrize(
    "row", ["9", "9,1,HEAD", "9,1,HEAD,0,1,2", "9,1,HEAD,0.1000,0.2000,2.0000", "9,1,HEAD,0,1,0,0,0,0,1"]
)
def test_empty_cells_may_be_left_off(read, row):
    assert len(read([*table()[:64], row, *table()[64:]])) == 5


def test_a_heading_that_may_be_a_misspelt_one_is_told(read):
    (note,) = read([HEADER.replace("confidence", "conf").replace("qx", "q_x"), *table()[1:]]).notes
    assert "'q_x' (did you mean 'qx'?), 'conf' (did you mean 'confidence'?)" in note
    assert not read([f"{line},remark" for line in table()]).notes


@pytest.mark.parametrize("joint", ["HIPS", "RIGID"])
def test_a_crowd_is_refused_before_the_rest_is_read(read, monkeypatch, joint):
    monkeypatch.setattr(flowhub_csv, "MOST_PEOPLE", 70)
    monkeypatch.setattr(flowhub_csv, "MOST_RIGID_BODIES", 70)
    with pytest.raises(FlowHubError, match=r"at least 71 .* in one frame"):
        read([HEADER, *(f"0,{body},{joint},0.5,0.5,0.5,0,0,0,1,3" for body in range(99)), "no number"])


def test_too_many_frames_are_refused_before_any_row_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(flowhub_csv, "MOST_POSES", 4)
    (path := tmp_path / "take").write_text("\n".join([*table(), ""]))
    assert len(read_take(path)) == 4
    path.write_text("\n".join([*table(), "9", ""]).replace(",", ";").replace(".", ","))
    monkeypatch.delattr(flowhub_csv._Rows, "add")
    with pytest.raises(FlowHubError, match="at least 5 frames, and the limit is 4"):
        read_take(path)


def test_a_large_file_that_is_no_take_is_not_read(tmp_path, monkeypatch):
    (tmp_path / "video").write_bytes(bytes(range(256)) * 1000)
    monkeypatch.delattr(files, "read_bytes")
    with pytest.raises(FlowHubError, match="video: not a take"):
        read_take(tmp_path / "video")


def test_half_a_pose_is_not_played(read):
    take = read(table()[:-5])
    assert (len(take), "cut short" in take.notes[0]) == (3, True)
    assert len(read([*table()[:-5], *table()[-4:]])) == 4, "a joint that is missing from the middle is no cut"


def test_lone_surrogates_in_names_are_escaped_in_mcap(tmp_path):
    path = write_take(tmp_path / "a.mcap", [Frame(0, rigid_bodies=RigidBodies(["\udc80", "\udc81"]))])
    assert read_take(path)[0].rigid_bodies.names == (r"\udc80", r"\udc81")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("title", ["Hierarchy", "舞台の練習一本目" * 30], ids=["BVH's word", "Japanese"])
def test_a_title_does_not_mislead(read, title, encoding):
    assert len(read([title, *table()], encoding)) == 4


def test_utf_16_that_was_appended_does_not_decide_the_encoding():
    assert files.decode("\n".join(table()).encode() + ("checked " * 9).encode("utf-16-le"))[1] == "utf-8"


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize("cell", [2, 4])
def test_a_stray_quote_is_blamed_on_its_own_line(tmp_path, cell, end):
    rows = [line.split(",") for line in table()]
    rows[21][cell] = '"' + rows[21][cell]
    (tmp_path / "take").write_text("\n".join(map(",".join, rows)) + end)
    with pytest.raises(FlowHubError, match="line 22: a quote opens in this row and runs on to line 85"):
        read_take(tmp_path / "take")


def test_wholly_quoted_lines_are_named_as_such(read):
    with pytest.raises(FlowHubError, match="line 1: the whole line is one quoted cell"):
        read([f'"{line}"' for line in table()])
