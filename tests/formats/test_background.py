import pytest
from numpy.testing import assert_array_equal

from flowhub import FlowHubError, read_take, write_take
from flowhub.formats import background


@pytest.fixture(autouse=True)
def _every_file_is_large(monkeypatch):
    monkeypatch.setattr(background, "_LARGE", 0)
    monkeypatch.setattr(background, "read_take", None)  # so only the other process can read


def test_another_process_gives_the_same_take(performance, tmp_path):
    path = write_take(tmp_path / "a.bvh", performance)
    take, expected = background.read_take_gently(path, joints={"HEAD": ""}), read_take(path, joints={"HEAD": ""})
    assert take.notes == expected.notes == ("not in the rig: HEAD",)
    assert_array_equal(take.times, expected.times)
    assert_array_equal(take.person().rotations, expected.person().rotations)


def test_its_errors_come_through(tmp_path):
    (tmp_path / "a.bvh").write_text("Dear diary")
    with pytest.raises(FlowHubError, match=r"a\.bvh: not a take"):
        background.read_take_gently(tmp_path / "a.bvh")
