"""Recordings that meet a crash, a full disk or a folder that goes."""

import contextlib
import errno
import io
import os
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from numpy.testing import assert_allclose

from flowhub import DepthFrame, FlowHubError, Source, files, read_take, write_take
from flowhub.formats.writing import DiskError, TakeWriter
from flowhub.nodes.sinks import recorder, tape
from flowhub.nodes.sinks.insured import writer_for
from tests.helpers import PATIENCE, person_at

SUFFIXES = [".mcap", ".csv", ".bvh"]
IMAGE = DepthFrame(depth=np.ones((40, 40), np.uint16), intrinsics=(9, 9, 2, 2))


def walking(first, last):
    return [person_at(number / 100, number / 30) for number in range(first, last)]


class Disk:
    """Simulated. As a real one, it takes as much of a write as fits, and fails on the rest."""

    def __init__(self):
        self.room, self.answers = 10**9, threading.Event()
        self.answers.set()


@pytest.fixture
def disk(monkeypatch):
    disk, create = Disk(), files.create_unused

    class File(io.FileIO):
        def write(self, data):
            disk.answers.wait(PATIENCE)
            size = os.fstat(self.fileno()).st_size
            if not (fits := data[: size - self.tell() + disk.room]):
                raise OSError(errno.ENOSPC, "No space left on device")
            disk.room -= max(0, self.tell() + len(fits) - size)
            return super().write(fits)

    def create_on_disk(path):
        path, stream = create(path)
        stream.close()
        return path, io.BufferedWriter(File(path, "w"))

    monkeypatch.setattr(files, "create_unused", create_on_disk)
    return disk


class Hand(Source):
    """The test emits its frames."""


class Show:
    def __init__(self, bench, path):
        self.bench, self.path, self.sent = bench, path, 0
        bench.graph.add("hand", "hand")
        bench.graph.add("tape", "recorder", "hand", path=path)
        bench.run_until(lambda: bench.report("tape").state != "opening")

    def send(self, frames):
        for frame in walking(self.sent, self.sent + frames):
            self.bench.engine.node("hand").emit(frame)
        self.sent += frames

    def write(self, frames):
        size = self.path.stat().st_size
        self.send(frames)
        self.bench.run_until(lambda: self.path.stat().st_size > size and not self.tape._bytes_waiting)

    def await_error(self, text):
        self.bench.run_until(lambda: text in self.bench.report("tape").error)

    @property
    def tape(self):
        return self.bench.engine.node("tape")._tape


@pytest.fixture
def show(bench, tmp_path, monkeypatch, disk):
    monkeypatch.setattr(tape, "_WRITE_PERIOD", 0.005)
    monkeypatch.setattr(recorder, "_DESCRIBE_PERIOD", 0.005)
    return lambda name="take.mcap": Show(bench(Hand, offline=False), tmp_path / "takes" / name)


def numbers_in(*paths):
    return np.round([frame.positions[0, 0, 0] * 100 for path in paths for frame in read_take(path)]).tolist()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_file_is_whole_after_every_write_from_the_first(tmp_path, suffix):
    writer = TakeWriter(tmp_path / f"take{suffix}")
    for first, last in (0, 1), (1, 8), (8, 40), (40, 45):
        writer.write(walking(first, last))
        assert numbers_in(writer.path) == list(range(last))
    writer.close()
    assert numbers_in(writer.path) == list(range(45))


def test_a_draft_leaves_nothing_behind_in_a_bvh(tmp_path):
    frames = [person_at(time=time) for time in (0, 0.001, 0.002, 0.003, 0.004, 0.4, 0.6, 0.8, 1.0, 1.2)]
    writer = TakeWriter(tmp_path / "streamed.bvh")
    writer.write(frames[:6])  # at 1000 Hz for all it knows, and so longer than the end result
    writer.write(frames[6:])
    writer.close()
    assert writer.path.read_bytes() == write_take(tmp_path / "at once.bvh", frames).read_bytes()


def test_an_unfinished_mcap_is_valid_to_others_and_noted_by_us(tmp_path):
    writer = TakeWriter(tmp_path / "take.mcap")
    writer.write(walking(0, 5))
    writer.write(walking(5, 9))
    with writer.path.open("rb") as file:
        assert len(list(make_reader(file, validate_crcs=True).iter_messages())) == 9
    assert "cut short" in read_take(writer.path).notes[0]
    writer.close()
    assert not read_take(writer.path).notes


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("written", [3, 40])
def test_a_full_disk_leaves_the_file_as_it_was(tmp_path, disk, suffix, written):
    writer = TakeWriter(tmp_path / f"take{suffix}")
    writer.write(walking(0, written))
    before, disk.room = writer.path.read_bytes(), 100
    with pytest.raises(DiskError, match=rf"take\{suffix}: cannot be written: No space"):
        writer.write(walking(written, 80))
    writer.close()
    assert writer.path.read_bytes() == before


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".npz"])
def test_writing_a_whole_take_leaves_no_half_file(tmp_path, disk, suffix):
    disk.room = 3000
    with pytest.raises(FlowHubError, match="No space"):
        write_take(tmp_path / f"take{suffix}", [IMAGE] * 2 if suffix == ".npz" else walking(0, 40))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("room", "left"), [(10**9, "clip.npz"), (2000, "clip.npz.mcap")])
def test_the_images_of_a_live_npz_are_in_an_mcap_until_it_is_finished(tmp_path, disk, room, left):
    writer = writer_for(tmp_path / "clip.npz", is_live=True)
    writer.write([IMAGE.replace(time=time) for time in range(3)])
    assert len(read_take(tmp_path / "clip.npz.mcap")) == 3
    disk.room = room
    with contextlib.suppress(DiskError):
        writer.close()
    assert [(path.name, len(read_take(path))) for path in tmp_path.iterdir()] == [(left, 3)]


def test_it_resumes_in_a_new_file_when_there_is_room_and_loses_nothing(show, disk):
    show = show()
    show.write(5)
    disk.room = 0
    show.send(5)
    show.await_error("frames wait in memory")
    assert "cannot be written: No space left on device" in show.bench.report("tape").error
    show.send(5)
    disk.room = 10**9
    show.bench.engine.close()
    assert numbers_in(*sorted(show.path.parent.iterdir(), reverse=True)) == list(range(15))
    report = show.bench.report("tape")
    assert report.status.startswith("wrote take-2.mcap")
    assert f"after {show.path}: cannot be written" in report.status
    assert not report.dropped


def test_a_disk_that_stays_full_costs_only_so_much_memory(show, disk, monkeypatch):
    monkeypatch.setattr(tape, "_BACKLOG_BYTES", 10 * len(person_at()._records))
    show = show()
    disk.room = 0
    show.send(25)
    show.await_error(f"frames are being lost: {show.path}: cannot be written: No space")
    show.bench.engine.close()
    report = show.bench.report("tape")
    assert (report.dropped, report.last_error[:31]) == (15, "10 frames could not be recorded")
    assert not list(show.path.parent.iterdir())


def test_a_disk_that_stalls_is_named_before_anything_is_lost(show, disk, monkeypatch):
    monkeypatch.setattr(tape, "_STALL", 0.01)
    show = show()
    disk.answers.clear()
    show.send(5)
    show.await_error(f"frames wait in memory: {show.path}: the disk is too slow")
    disk.answers.set()
    show.bench.engine.close()
    assert numbers_in(show.path) == list(range(5))


@pytest.mark.skipif(sys.platform == "win32", reason="an open file keeps its folder in place")
@pytest.mark.parametrize("is_deleted", [True, False])
def test_the_take_goes_on_where_it_belongs_if_its_folder_goes(show, tmp_path, is_deleted):
    show = show()
    show.write(5)
    show.path.parent.rename(tmp_path / "moved")
    if is_deleted:
        shutil.rmtree(tmp_path / "moved")
    show.send(5)
    show.bench.run_until(lambda: "take.mcap: it was moved or deleted" in show.bench.report("tape").status)
    show.bench.engine.close()
    assert numbers_in(show.path) == list(range(5, 10))
    assert is_deleted or (numbers_in(tmp_path / "moved" / "take.mcap") == list(range(5)))


def test_a_folder_that_cannot_be_made_at_the_start_is_tried_again(show, tmp_path):
    (tmp_path / "takes").write_text("in the way")
    show = show()
    show.await_error(f"{Path('takes/take.mcap')}: cannot be written")
    (tmp_path / "takes").unlink()
    show.bench.run_until(lambda: show.bench.report("tape").state == "running")
    show.send(3)
    show.bench.engine.close()
    assert_allclose(numbers_in(show.path), range(3))
