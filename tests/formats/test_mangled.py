"""Tables that a spreadsheet or an editor has changed, and ordinary ones that look like them."""

import numpy as np
import pytest

from flowhub import FlowHubError, Joint, read_take
from flowhub.formats import plain_numbers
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
