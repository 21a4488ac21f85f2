"""What holds for every format."""

import pytest
from numpy.testing import assert_allclose

from flowhub import FlowHubError, read_take
from tests.formats import samples
from tests.formats.samples import TEXT_FORMATS


@pytest.fixture(scope="module")
def folder(performance, tmp_path_factory):
    """Three frames in each format, in files whose names say nothing true."""
    folder, take = tmp_path_factory.mktemp("takes"), performance[:3]
    for name in TEXT_FORMATS:
        (folder / name).write_text(samples.text_of(name, take, folder))
    return folder


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_formats_are_told_by_content_however_they_were_saved(folder, performance, tmp_path, name, encoding, line_end):
    path = tmp_path / "Aufführung 1.dat"
    path.write_bytes((folder / name).read_text().replace("\n", line_end).encode(encoding))
    take = read_take(path)
    assert_allclose(take.times, performance.times[:3], atol=1e-5)
    assert_allclose(take.person().positions, performance[:3].person().positions, atol=1e-5)


@pytest.mark.parametrize("name", ["csv", "motive_csv"])
def test_tables_from_a_european_spreadsheet(folder, tmp_path, name):
    (tmp_path / name).write_text("Probe;;\n\n" + (folder / name).read_text().replace(",", ";").replace(".", ","))
    assert_allclose(read_take(tmp_path / name).person().positions, read_take(folder / name).person().positions)


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_title_and_another_letter_case(folder, tmp_path, name, case):
    title = "Root motion: time, body, joint, x, y, z\n\n"
    (tmp_path / name).write_text(title + case((folder / name).read_text()).replace("\n", " \n\n"))
    take, clean = read_take(tmp_path / name), read_take(folder / name)
    assert take.notes == clean.notes
    assert_allclose(take.person().positions, clean.person().positions)


@pytest.mark.parametrize(
    ("name", "encoding"), [("ボーン", "cp932"), ("本", "cp932"), ("Палец", "cp1251"), ("手指", "gbk"), ("Fuß", "cp850")]
)
def test_a_joints_name_in_any_code_page_leaves_the_numbers_alone(folder, tmp_path, name, encoding):
    (tmp_path / "take").write_bytes((folder / "bvh").read_text().replace("mixamorig", name).encode(encoding))
    assert_allclose(read_take(tmp_path / "take").person().positions, read_take(folder / "bvh").person().positions)


@pytest.mark.parametrize(
    ("stored", "name", "guess"),
    [
        (b"St\xe4b", "Stäb", "cp1252"),
        (b"\x83{\x81[\x83\x8b", "ボール", "cp932"),
        (b"\xc3\x98 St\xe4b", "Ø Stäb", None),
    ],
)
def test_a_guessed_code_page_is_told_where_it_shows(tmp_path, monkeypatch, stored, name, guess):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    (tmp_path / "take").write_bytes(b"time,body,joint,x,y,z\n0,%s,RIGID,0,0,0\n" % stored)
    take = read_take(tmp_path / "take")
    assert take[0].rigid_bodies.names == (name,)
    assert [note.partition(";")[0] for note in take.notes] == [f"guessed code page: {guess}"] * bool(guess)


@pytest.mark.parametrize(("name", "separator"), [("motive_csv", ","), ("kinect_csv", ";")])
def test_decimal_commas_between_commas_are_refused(folder, tmp_path, name, separator):
    (tmp_path / name).write_text((folder / name).read_text().replace(separator, ",").replace(".", ","))
    with pytest.raises(FlowHubError, match="are there decimal commas"):
        read_take(tmp_path / name)


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "cannot be read"), (b"", "empty"), (b"Dear diary", "not a take"), (bytes(range(256)), "not a take")],
)
def test_files_that_are_no_takes(tmp_path, content, message):
    if content is not None:
        (tmp_path / "x.bvh").write_bytes(content)
    with pytest.raises(FlowHubError, match=f"x.bvh: .*{message}"):
        read_take(tmp_path / "x.bvh")
