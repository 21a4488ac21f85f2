import re
import shutil

import bvhio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import flowhub
from flowhub import FlowHubError, Frame, Graph, Joint, examples, read_take, write_take
from flowhub.cli.commands import app
from flowhub.formats.composition.composing import Composer
from flowhub.formats.composition.document import Clip, Composition
from tests.helpers import ROOT

STORED = ROOT / "tests" / "stored"
EXAMPLE = examples.FOLDER / "stroll.composition"
TEXT = """\
# Act one
composition = 1

[path]  # stage left
points = [[0, 0], [0, 3]]

# She enters
[[clips]]
take = "walk.mcap"
end = 1.5  # before the turn

# She waves
[[clips]]
take = "demo"
start = 2
end = 3
"""


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture
def file(tmp_path, performance):
    (tmp_path / "act").mkdir()
    write_take(tmp_path / "act" / "walk.mcap", performance[210:270])
    (tmp_path / "act" / "one.composition").write_text(TEXT)
    return tmp_path / "act" / "one.composition"


def test_the_stored_samples():
    take = read_take(STORED / "composition-1.composition")
    assert take.times[-1] == pytest.approx(3.1)
    assert_allclose(take[0].positions[0, Joint.HIPS, [0, 2]], (1 / 3, 1 / 3), atol=0.1)
    rough = read_take(STORED / "composition-1-rough.composition")
    assert rough.times[-1] == pytest.approx(3.5)
    assert_allclose(rough[30].positions[0, Joint.HIPS, [0, 2]], (1, 1), atol=0.2)


def test_the_manuals_composition_is_valid():
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "compositions.md").read_text("utf-8"), re.DOTALL)[1]
    assert len(Composition(text).clips) == 2


def test_edits_leave_each_comment_with_its_table():
    composition = Composition(TEXT)
    assert composition.with_clip_changed(0, end=1.25, at=np.float64(1)).text == TEXT.replace(
        "1.5  # before the turn\n", "1.25  # before the turn\nat = 1.0\n"
    )
    assert (
        composition.without_clip(0).text == TEXT[: TEXT.index("\n# She enters")] + TEXT[TEXT.index("\n# She waves") :]
    )
    dragged = composition.with_control_points([[0, 0], [1, 1]]).text
    assert dragged == TEXT.replace(
        "points = [[0, 0], [0, 3]]", "control_points = [\n    [0.0, 0.0],\n    [1.0, 1.0],\n]"
    )


def test_other_letter_case_and_windows_paths_mean_the_same():
    typed = Composition('Composition = 1\n[[CLIPS]]\nTake = "..\\takes\\new.bvh" # "a\\b"\nEnd = 2\n')
    assert typed.clips == (Clip("../takes/new.bvh", end=2),)
    escaped = Composition('composition = 1\n[[clips]]\ntake = "takes\\\\caf\\u00e9.bvh"\n')
    assert escaped.clips == (Clip("takes\\café.bvh"),)


def test_a_take_that_is_cut_short_is_told_of(file):
    take = file.with_name("walk.mcap")
    take.write_bytes(take.read_bytes()[:-1])
    assert read_take(file).notes[0].startswith("clip 1: walk.mcap: the file is cut short")


def test_inline_tables_can_be_edited():
    edited = Composition.load(STORED / "composition-1-rough.composition").with_control_points([[1, 2], [3, 4]], True)
    edited = edited.with_clip_added(Clip("a.bvh")).with_clip_changed(1, at=5).without_clip(0)
    assert edited.clips == (Clip("demo", 2, 3, 5), Clip("a.bvh"))
    assert (edited.floor_path.control_points.tolist(), edited.floor_path.closed) == ([[1, 2], [3, 4]], True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start", "strat", r"line 15: clip 2: unknown key 'strat' \(did you mean 'start'"),
        ("end = 3", "end = 1", "line 16: clip 2: it ends at 1 s, before its start"),
        ("end = 3", "end = nan", "line 16: clip 2: end must be a number"),
        ("end = 3", "end = 3,500", "not valid TOML.*line 16.*decimals with a point"),
        ('take = "demo"\n', "", "line 13: clip 2: take must name a file"),
        ("[0, 3]", "[0, 0, 3]", r"line 5: point 2 must be \[x, z\]"),
        ("[path]", "[paht]", r"line 4: unknown key 'paht' \(did you mean 'path'"),
        ("composition = 1", "composition = 2", "from a newer FlowHub"),
        ("composition = 1", "", "starts with `composition = 1`"),
        ("walk.mcap", "wlak.mcap", r"clip 1: there is no take .* \(did you mean 'walk.mcap'"),
        ("walk.mcap", "takes\\new.bvh", r"clip 1: there is no take .*takes.new\.bvh"),
        ("walk.mcap", "one.composition", "clip 1: a composition cannot be its own take"),
        ("walk.mcap", EXAMPLE.as_posix(), "clip 1: .* is a composition; export it"),
        ("walk.mcap", (STORED / "clip-1.npz").as_posix(), "clip 1: .* has depth images"),
        ("end = 1.5", "start = 9", "clip 1: it starts at 9 s, but walk.mcap lasts 1.97 s"),
        ("end = 1.5", "person = 4", r"clip 1: the take has no person 4; its ids are \[1\]"),
    ],
)
def test_mistakes_are_named(file, old, new, message):
    file.write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(FlowHubError, match=f"^{re.escape(str(file))}: .*{message}"):
        read_take(file)


def test_graphs_and_compositions_are_told_apart(file):
    with pytest.raises(FlowHubError, match=r"it is a composition, not a graph.*exports it$"):
        Graph.load(file)
    for read in (read_take, Composition.load):
        with pytest.raises(FlowHubError, match="it is a graph"):
            read(examples.DEMO)
    with pytest.raises(FlowHubError, match="not a composition"):
        Composition.load(file.with_name("walk.mcap"))


def test_it_is_read_however_saved_and_keeps_its_line_ends(file):
    other = file.with_name("one.txt")
    other.write_bytes(TEXT.replace("\n", "\r\n").encode("utf-16"))
    assert_allclose(read_take(other).person().positions, read_take(file).person().positions)
    Composition.load(other).save()
    assert other.read_bytes() == TEXT.replace("\n", "\r\n").encode()


def test_a_missing_take_leaves_the_rest_whole_and_is_found_when_back(file):
    walk, composer = file.with_name("walk.mcap"), Composer()
    away = walk.rename(file.with_name("away"))
    composition = Composition.load(file)
    assert list(composer.compose(composition, skip_broken=True).spans) == [1]
    assert list(composer.problems) == [0]
    composition.save()
    assert file.read_text() == TEXT
    away.rename(walk)
    assert list(composer.compose(composition).spans) == [0, 1]


def test_a_take_is_read_once_until_it_changes(file, performance):
    read = []
    composer, composition = Composer(lambda path: read.append(path) or read_take(path)), Composition.load(file)
    composer.compose(composition)
    composer.compose(composition.with_clip_changed(0, start=0.5).with_drawn_path([[0, 0], [3, 3]]))
    assert len(read) == 1
    read[0].unlink()
    write_take(read[0], performance[210:240])
    assert "clip 1: walk.mcap ends at 0.97 s, before 1.5 s" in composer.compose(composition).notes


def test_the_person_who_is_there_is_used_and_dropouts_are_filled(file, performance):
    frames = [frame.replace(ids=[1 if n < 70 else 2]) for n, frame in enumerate(performance[200:330])]
    frames[90:105] = [Frame(frame.time) for frame in frames[90:105]]
    write_take(file.with_name("two.mcap"), frames)
    motion = Composer().compose(Composition(path=file).with_clip_added(Clip("two.mcap", 2.5, 4)))
    assert (len(motion.times), motion.notes) == (46, ("clip 1: the person is lost for 0.5 s, which is filled in",))


def test_saving_elsewhere_keeps_or_copies_the_takes(file, tmp_path):
    (tmp_path / "tour" / "takes").mkdir(parents=True)
    (tmp_path / "tour" / "takes" / "walk.mcap").write_text("another")
    composition, expected = Composition.load(file), read_take(file).person().positions
    assert composition.save(tmp_path / "tour" / "a.composition").text == TEXT.replace("walk", "../act/walk")
    for _ in range(2):
        copied = composition.save(tmp_path / "tour" / "b.composition", copy_takes=True)
        assert copied.clips[0].take == "takes-2/walk.mcap"
    with pytest.raises(FlowHubError, match="one of the composition's takes"):
        composition.save(file.with_name("walk.mcap"))
    shutil.rmtree(file.parent)
    assert_allclose(read_take(copied.path).person().positions, expected)


@pytest.mark.parametrize("suffix", [".bvh", ".csv", ".mcap"])
def test_export(file, suffix):
    output = command("compose", file, out := file.with_suffix(suffix))
    assert all(words in output for words in ("2 clips, 91 frames", "from the path", "step at a join", "foot sliding"))
    expected = read_take(file).person().positions
    assert_allclose(read_take(out).person().positions, expected, atol=1e-3)
    if suffix == ".bvh":
        root = bvhio.readAsHierarchy(str(out))
        joints = {joint.Name: joint for joint, _, _ in root.layout()}
        for frame in (0, 52, 90):
            root.loadPose(frame)
            assert_allclose([list(joints[joint.name].PositionWorld) for joint in Joint], expected[frame], atol=1e-3)


def test_a_pack_brings_the_takes(file, tmp_path):
    (tmp_path / "show").mkdir()
    walk = file.with_name("walk.mcap").rename(tmp_path / "walk.mcap")
    file.write_text(TEXT.replace("walk.mcap", walk.as_posix()))
    graph = Graph()
    graph.add("dance", "player", path=file)
    graph.save(tmp_path / "show" / "show.toml")
    assert "1 graph, 2 other files" in command("pack", graph.path, tmp_path / "all.flowhub")
    expected = read_take(file).person().positions
    walk.unlink()
    with pytest.raises(FlowHubError, match=r"one\.composition: clip 1: there is no file"):
        command("pack", graph.path)
    command("unpack", tmp_path / "all.flowhub")
    played = flowhub.run(tmp_path / "all" / "show.toml", offline=True, collect=["dance"])["dance"]
    assert_allclose(played.person().positions, expected)


def test_the_example_needs_no_tracker_and_ends_where_it_began():
    [example] = [each for each in examples.catalogue() if each.title == "Composition"]
    assert not example.needs_tracker
    graph = examples.load_for_editing(example.path)
    assert examples.is_simulated(graph)
    take = read_take(graph.nodes["stroll"]["path"])
    assert take.notes == ()
    assert_allclose(take[-1].positions[0, Joint.HIPS], take[0].positions[0, Joint.HIPS], atol=0.1)


@pytest.mark.parametrize("typed", ["end = 1,5", "end =\xa01.5", "END = 1.5"])
def test_a_slip_that_can_mean_one_thing_is_mended(typed):
    assert Composition(TEXT.replace("end = 1.5", typed)).clips == Composition(TEXT).clips
