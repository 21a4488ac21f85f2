"""What holds for every format."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from flowhub import FlowHubError, read_take, write_take
from tests.formats import samples
from tests.rigs import RIGS, as_bvh, bones_of

TEXT_FORMATS = ["bvh", "csv", "motive", "kinect_csv", "kinect_json", "mmh"]


@pytest.fixture(scope="module")
def folder(performance, tmp_path_factory):
    """Three frames in each format, in files whose names say nothing true."""
    folder, take = tmp_path_factory.mktemp("takes"), performance[:3]
    for name in ("csv", "mcap"):
        write_take(folder / f"take.{name}", take).rename(folder / name)
    (folder / "bvh").write_text(as_bvh(bones_of(RIGS["mixamo"], take.person()), 1 / 30))
    (folder / "motive").write_text(samples.motive_csv(take))
    for name in ("kinect_csv", "kinect_json", "mmh"):
        (folder / name).write_text(getattr(samples, name)(take))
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


@pytest.mark.parametrize("name", ["csv", "motive"])
def test_tables_from_a_european_spreadsheet(folder, tmp_path, name):
    (tmp_path / name).write_text("Probe;;\n\n" + (folder / name).read_text().replace(",", ";").replace(".", ","))
    assert_allclose(read_take(tmp_path / name).person().positions, read_take(folder / name).person().positions)


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "cannot be read"), (b"", "empty"), (b"Dear diary", "not a take"), (bytes(range(256)), "not a take")],
)
def test_files_that_are_no_takes(tmp_path, content, message):
    if content is not None:
        (tmp_path / "x.bvh").write_bytes(content)
    with pytest.raises(FlowHubError, match=f"x.bvh: .*{message}"):
        read_take(tmp_path / "x.bvh")


@pytest.mark.parametrize("name", [*TEXT_FORMATS, "mcap"])
@given(
    place=st.floats(0, 1),
    removed=st.sampled_from([0, 1, 7, 60, 900, 10**6]),
    inserted=st.sampled_from([b"", b"\n", b"nan", b"e999", b"}", b'"', b",", b";;", b"\0", b"\xff", b"9" * 30]),
)
def test_a_damaged_file_gives_finite_poses_or_a_message(folder, name, place, removed, inserted):
    whole = (folder / name).read_bytes()
    at = int(place**2 * len(whole))
    (folder / "damaged").write_bytes(whole[:at] + inserted + whole[at + removed :])
    with contextlib.suppress(FlowHubError):
        for frame in read_take(folder / "damaged"):
            assert np.isfinite(frame.positions).all()
            assert_allclose(np.linalg.norm(frame.rotations, axis=-1), 1)
