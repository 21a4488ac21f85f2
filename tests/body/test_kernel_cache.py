import errno
import os

import pytest

from flowhub import folders
from flowhub.body import compiling, kernel_cache

SOURCE = """
from numba import int64
from flowhub.body.compiling import kernel

@kernel(int64)
def raised(number):
    return number + STEP
"""


@pytest.fixture
def places(tmp_path, monkeypatch):
    """Beside the code, and the user's."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(kernel_cache, "_BESIDE_THE_CODE", tmp_path / "installed" / "cache")
    monkeypatch.setattr(folders, "cache", lambda: tmp_path / "user" / "cache")
    return kernel_cache.cache_folders()


@pytest.fixture
def start(tmp_path, monkeypatch, places):
    """Declares and warms a kernel as a new process would. Returns its answer, and whether it was compiled."""
    monkeypatch.setattr(compiling, "_SIGNATURES", {})
    (tmp_path / "kernels.py").write_text(SOURCE)

    def start(step=1):
        names = {"__name__": __name__, "STEP": step}
        exec(compile(SOURCE, tmp_path / "kernels.py", "exec"), names)
        compiling.warm(raised := names["raised"])
        return raised(1), bool(raised.stats.cache_misses)

    return start


def test_a_kernel_is_compiled_again_only_when_what_it_uses_changes(start):
    assert [start(), start(), start(step=2), start()] == [(2, True), (2, False), (3, True), (2, False)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: bytes(4),
        lambda data: data[:-100],
        lambda data: data[:500] + bytes(500) + data[1000:],
    ],
    ids=["empty", "zeros", "cut short", "a hole"],
)
def test_a_damaged_file_is_replaced(start, places, damage):
    start()
    [file] = places[0].iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [(2, True), (2, False)]


def test_an_installation_that_cannot_be_written_to_leaves_it_to_the_users_folder(start, places):
    places[0].parent.touch()
    assert [start(), start()] == [(2, True), (2, False)]
    assert kernel_cache.folder_in_use() == places[1]
    assert len(list(places[1].iterdir())) == 1


def test_a_full_disk_costs_only_time(start, places, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert [start(), start()] == [(2, True), (2, True)]
    assert kernel_cache.folder_in_use() is None
    assert [file for folder in places for file in folder.iterdir()] == []


def test_a_folder_that_the_user_names_is_the_only_one(start, tmp_path, monkeypatch):
    start()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "named"))
    assert [start(), start()] == [(2, True), (2, False)]


def test_an_account_with_no_home_gets_no_folder_inside_the_current_one(monkeypatch):
    pwd = pytest.importorskip("pwd")
    for name in ("HOME", "FLOWHUB_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    assert folders.home().parts[1] == folders.cache().parts[1] == "nonexistent"
