import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub import PARENTS, T_POSE, FlowHubError, Frame, read_take
from flowhub.body.frame import join
from flowhub.library import Library, TakeChangedError, shelving, sources
from flowhub.library.catalogue import Catalogue
from tests.helpers import ROOT
from tests.library.shelves import BOW, WALK, WAVE, lap, saved, states

STORED = ROOT / "tests" / "stored"


def added(library, tmp_path, frames):
    assert states(library.add([saved(tmp_path / "take.mcap", frames)])) == ["added"]
    return library.entries()[0]


def spans(library, entry):
    return [(hit.person, round(hit.start, 2), round(hit.end, 2)) for hit in library.whole(entry)]


@pytest.mark.parametrize("rate", [3, 24, 120])
def test_a_copy_is_a_take_at_30_hz_from_time_0(library, tmp_path, rate):
    entry = added(library, tmp_path, lap(WALK, rate=rate, at=500))
    copy = read_take(entry.file).person()
    assert_allclose(copy.times, np.arange(31) / 30)
    assert_allclose(copy.positions[[0, 10, 30]], [lap(WALK)[n].positions[0] for n in (0, 10, 30)], atol=0.03)
    quick = library.motion(library.whole(entry)[0])
    assert_allclose(quick.positions, copy.positions, atol=1e-5)
    assert_allclose(quick.rotations, copy.rotations, atol=1e-3)


def test_bones_have_one_length_throughout_even_after_an_absence(library, tmp_path):
    noise = np.random.default_rng(0)
    frames = lap(WALK) + lap(WAVE, at=60)
    shaky = [frame.replace(positions=frame.positions + noise.normal(0, 0.01, (21, 3))) for frame in frames]
    entry = added(library, tmp_path, shaky)
    assert spans(library, entry) == [(1, 0, 1), (1, 60, 61)]
    positions = read_take(entry.file).person().positions
    lengths = np.linalg.norm(positions[:, 1:] - positions[:, PARENTS[1:]], axis=-1)
    assert np.ptp(lengths, axis=0).max() < 1e-5
    assert_allclose(lengths[0], np.linalg.norm(T_POSE[1:] - T_POSE[list(PARENTS[1:])], axis=-1), atol=0.01)


def test_bones_that_are_never_seen_have_one_length_too(library, tmp_path):
    no_collarbones = np.where(np.isin(np.arange(21), (1, 4, 8)), 0, 3)
    frames = [frame.replace(confidence=no_collarbones, positions=frame.positions * 0.8) for frame in lap(BOW)]
    positions = read_take(added(library, tmp_path, frames).file).person().positions
    assert np.ptp(np.linalg.norm(positions[:, 1:] - positions[:, PARENTS[1:]], axis=-1), axis=0).max() < 1e-5


def test_everyone_is_kept_but_a_ghost_and_short_dropouts_are_bridged(library, tmp_path):
    first, second, ghost = lap(WALK, person=4), lap(WAVE, person=9), lap(BOW, person=5)
    frames = [join([first[n], *second[n : n + 1] * (not 10 < n < 14), *ghost[n : n + 1] * (n < 3)]) for n in range(31)]
    entry = added(library, tmp_path, frames)
    assert spans(library, entry) == [(4, 0, 1), (9, 0, 1)]
    assert read_take(entry.file).ids == entry.people == (4, 9)


def test_people_in_partial_frames_and_a_clock_that_begins_again(library, tmp_path):
    pairs = zip(lap(WALK), lap(WAVE, person=2), strict=True)
    entry = added(library, tmp_path, [frame.replace(partial=True) for pair in pairs for frame in pair] + lap(BOW))
    assert spans(library, entry) == [(1, 0, 1), (2, 0, 1), (1, 3, 4)]


def test_a_reference_pose_is_dropped_and_times_stay(library, tmp_path):
    entry = added(library, tmp_path, [Frame(positions=[T_POSE]), *lap(WALK, rate=120, at=1 / 120)])
    assert spans(library, entry) == [(1, 0.03, 1)]
    assert [frame.sees_anyone() for frame in read_take(entry.file)[:2]] == [False, True]


def test_a_t_pose_that_is_really_held_stays(library, tmp_path):
    entry = added(library, tmp_path, [Frame(n / 30, positions=[T_POSE]) for n in range(15)] + lap(WALK, at=0.5))
    assert spans(library, entry) == [(1, 0, 1.5)]


def test_only_changed_files_are_read_again(library, tmp_path, monkeypatch):
    path = saved(tmp_path / "take.csv", lap(WALK))
    assert states(library.add([path], ["Street, slow"])) == ["added"]
    (before,), revision = library.entries(), library.revision()
    old_clip = library.whole(before)[0]
    with monkeypatch.context() as patch:
        patch.delattr(sources.SourceFile, "read")
        assert (states(library.add([path, tmp_path], ["slow"])), library.revision()) == (["unchanged"], revision)
        os.utime(path, (1, 1))
        assert states(library.add([path], ["best"], ["slow"])) == ["unchanged"]
        patch.delattr(sources.SourceFile, "digest")
        assert states(library.add([path])) == ["unchanged"]
    assert states(library.add([saved(path, lap(WAVE, 0.5))])) == ["replaced"]
    (after,) = library.entries(["STREET", "best"])
    assert (after.file, after.tags, after.frames) == (before.file, ("best", "street"), 16)
    assert library.entries(["slow"]) == []
    with pytest.raises(TakeChangedError):
        library.motion(old_clip)
    after.file.unlink()
    assert (states(library.add([path])), len(read_take(after.file))) == (["replaced"], 16)


def test_equal_names_are_kept_apart_and_originals_are_never_touched(library, tmp_path):
    paths = [saved(tmp_path / name, lap(WALK, 0.2)) for name in ("a/take.mcap", "b/Take.mcap")]
    own = saved(library.folder / "copies" / "take.mcap", lap(BOW, 0.2))  # someone's file, in an unlucky place
    contents = [path.read_bytes() for path in (*paths, own)]
    assert [outcome.name for outcome in library.add([tmp_path])] == ["take-2", "Take-3"]
    with pytest.raises(FlowHubError, match=r"no take 'tkae-2' \(did you mean 'take-2'"):
        library.remove(["Take-3", "tkae-2"])
    assert len(library.remove(["Take-3", str(paths[0])])) == 2
    assert (library.entries(), list(own.parent.iterdir())) == ([], [own])
    assert [path.read_bytes() for path in (*paths, own)] == contents


def test_a_composition_outlives_the_removal_of_its_take(library, tmp_path):
    original, other = (
        saved(tmp_path / "a" / "walk.csv", lap(WALK, 1)),
        saved(tmp_path / "b" / "walk.csv", lap(WALK, 0.2)),
    )
    list(library.add([original]))
    show = tmp_path / "show.composition"
    show.write_text(f"composition = 1\n[[clips]]\ntake = '{library.entries()[0].file}'\n")
    before = read_take(show).person().positions
    library.remove(["walk"])
    assert [outcome.name for outcome in library.add([other])] == ["walk-2"]
    assert_allclose(read_take(show).person().positions, before, atol=0.01)
    original.rename(tmp_path / "away")
    with pytest.raises(FlowHubError, match=r"walk was removed from its library; add .*walk\.csv"):
        read_take(show)
    (tmp_path / "away").rename(original)
    assert [outcome.name for outcome in library.add([original])] == ["walk"]


def test_what_is_no_take_is_skipped_and_what_is_broken_fails_alone(library, tmp_path):
    folder = tmp_path / "shoot"
    saved(folder / "z good.csv", lap(WALK, 0.2))
    saved(folder / "nobody.mcap", [Frame(0), Frame(1)])
    for name in ("clip-1.mcap", "clip-1.npz"):
        shutil.copy(STORED / name, folder)
    texts = {"notes.txt": "hello", "budget.csv": "a,b\n1,2\n", "settings.json": "{}", ".hidden": "", "film.mp4": "a\0b"}
    for name, text in (texts | {"cut.bvh": "HIERARCHY\nROOT Hips\n{", "noise.bvh": "hello"}).items():
        (folder / name).write_text(text)
    outcomes = {os.path.basename(each.source): each for each in library.add([folder, tmp_path / "gone.bvh"])}  # noqa: PTH119
    assert {name for name, each in outcomes.items() if each.state == "failed"} == {"cut.bvh", "noise.bvh", "gone.bvh"}
    assert {name for name, each in outcomes.items() if each.reason == "it is not a take"} == set(texts) - {".hidden"}
    assert all("depth images" in outcomes[name].reason for name in ("clip-1.mcap", "clip-1.npz"))
    assert outcomes["nobody.mcap"].reason == "there is no person in it"
    assert [entry.name for entry in library.entries()] == ["z good"]


@pytest.mark.parametrize("is_new", [True, False])
def test_a_crash_after_the_copy_is_in_place_is_mended_by_adding_again(library, tmp_path, monkeypatch, is_new):
    path, write = tmp_path / "take.mcap", shelving.Shelf._write
    if not is_new:
        added(library, tmp_path, lap(WALK, 0.2))
    before, crashed = library.entries(), Library(tmp_path / "crashed")

    def write_and_die(*arguments):
        write(*arguments)
        shutil.copytree(library.folder, crashed.folder)  # as kill -9 leaves it, with the journal
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(shelving.Shelf, "_write", write_and_die)
        list(library.add([saved(path, lap(WAVE, 0.5))]))
    for each in (library, crashed):
        assert [entry.frames for entry in each.entries()] == [entry.frames for entry in before]
        assert states(each.add([path])) == ["added" if is_new else "replaced"]
        assert [(entry.frames, entry.file) for entry in each.entries()] == [(16, *(each.folder / "copies").iterdir())]


def test_writers_and_a_reader_at_once(library, tmp_path):
    paths = [saved(tmp_path / f"{n}" / "take.mcap", lap(WALK + n, 0.3)) for n in range(4)]
    query = lap(WALK)[0]
    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(list, Library(library.folder).add(order)) for order in (paths, paths, paths[::-1])]
        readers = [pool.submit(library.search, query) for _ in range(10)]
    assert all("failed" not in states(writer.result()) for writer in writers)
    assert all(hit.file.exists() for reader in readers for hit in reader.result())
    assert len(library.entries()) == len(library.search(query)) == len(list(library.folder.glob("copies/*"))) == 4


def test_reading_makes_no_library(library):
    assert (library.entries(), library.search(lap(WALK)[0]), library.folder.exists()) == ([], [], False)


def test_the_stored_library_of_format_1(library):
    shutil.copytree(STORED / "library-1", library.folder)
    (entry,) = library.entries(["greeting"])
    assert (entry.name, entry.source, entry.people, entry.frames) == ("wave", "/takes/wave.bvh", (7,), 7)
    copy = read_take(entry.file)
    (hit,) = library.search(copy[4])
    assert (hit.person, hit.start, hit.moment, hit.end) == (7, 1 / 30, 4 / 30, 7 / 30)
    assert hit.distance < 0.02
    assert_allclose(library.motion(hit).positions, copy.person().positions, atol=1e-5)
    assert (states(library.add_demo()), len(library.remove(["wave"]))) == (["added"] * 6, 1)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        ("PRAGMA user_version = 2", "format 2, from a newer FlowHub"),
        ("PRAGMA application_id = 0", "another program's database"),
        ("DROP TABLE tags", "is damaged"),
        ("UPDATE stretches SET features = x'00'", "is damaged"),
        (lambda content: content[:5000], "is damaged"),
        (lambda content: b"hello" * 100, "is damaged"),
    ],
)
def test_a_newer_or_damaged_catalogue(library, harm, message):
    shutil.copytree(STORED / "library-1", library.folder)
    path = Catalogue(library.folder).path
    if callable(harm):
        path.write_bytes(harm(path.read_bytes()))
    else:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(harm)
    with pytest.raises(FlowHubError, match=f"catalogue.sqlite: .*{message}"):
        library.prepare()
