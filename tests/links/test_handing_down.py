"""Places and bone lengths, on their way from the root to the cells."""

import json
import shutil
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import flowhub.testing
from benchmarks.scenes import errors, sensed
from flowhub import PARENTS, Frame, Joint, Take
from flowhub.nodes.links.keepsake import file_of
from flowhub.nodes.links.placing import made_after
from flowhub.protocols.links.messages import Place
from tests.helpers import ROOT, through
from tests.stagecraft import tracker, walker

STILL = walker((0, 0, 0))
ASKEW = [((0, 0, 0), (0, 0, 0)), ((1.5, 0, 2), (5, 40, 0)), ((-2, 0.3, -1), (0, -120, 3))]
WALK_B = (-1.87, 52.33, -11.31)  # from the whole recording, in docs/calibration.md
TYPED = {"a": {"translation": [0, 0, 4]}}


@pytest.fixture(scope="module")
def lap():
    return flowhub.testing.walk(30, rate=60)


@pytest.fixture(scope="module")
def views(lap):
    """Three cells in a row, of which the outer two never see the same moment. The last is 50 ms late."""
    boxes = [{"center": (x, 1.5, 0), "size": (size, 3, 8)} for x, size in ((-2, 4.6), (0, 9), (2.4, 3.9))]
    seen = [sensed(lap, seed=number, noise=0.005, renumber=True, **box) for number, box in enumerate(boxes)]
    seen[2] = [frame.replace(time=frame.time + 0.05) for frame in seen[2]]
    return [
        through("transform", each, translation=at, rotation=turn) for each, (at, turn) in zip(seen, ASKEW, strict=True)
    ]


def hips_z(machine):
    return machine.take("cells")[-1].positions[0, Joint.HIPS, 2] - STILL(0)[Joint.HIPS, 2]


def bones_of(positions):
    return np.linalg.norm(positions[..., 1:, :] - positions[..., PARENTS[1:], :], axis=-1)


def assert_undoes(place, askew):
    turn = Rotation.from_euler("xyz", place.get("rotation", (0, 0, 0)), degrees=True)
    assert np.degrees((turn * Rotation.from_euler("xyz", askew[1], degrees=True)).magnitude()) < 0.2
    assert_allclose(turn.apply(askew[0]) + place.get("translation", (0, 0, 0)), 0, atol=0.01)


def test_one_walk_places_the_cells_of_every_room_and_they_keep_their_places(site, lap, views):
    root, _, _ = site.root(skew=50, reference="a/0"), site.room("a", 2, 7200), site.room("b", 3)
    where = [("a/0", 2), ("b/1", 3), ("b/2", 3)]
    cells = [site.cell(name, views[n], port, 3600 * n, 11 * n) for n, (name, port) in enumerate(where)]
    site.until(1)
    root.engine.act("cells", "calibrate")
    site.until(5)
    assert root.report().status.startswith("calibrating: walk through b/2")
    site.until(26)
    assert root.report().status == "3 cells live; placed 2 cells by a/0"
    places = root.engine.take_stored()["cells"]["places"]
    for path, askew in zip(["a > a/0", "b > b/1", "b > b/2"], ASKEW, strict=True):
        assert_undoes(places[path], askew)
    assert places["b > b/2"]["latency"] == pytest.approx(0.05, abs=0.003)

    for machine in site.machines.values():
        machine.stop()
    site.cell("b/2", views[2], machine=cells[2].name)
    site.cell("b/1", views[1], machine=cells[1].name)
    other_root = site.root(machine="other root")
    site.until(29.9)
    assert np.linalg.norm(errors(other_root.take()[30:].person(), lap.person()), axis=-1).mean() < 0.02
    assert other_root.row("b/2")["calibration"].startswith("placed to ")


def test_two_real_kinects_are_placed_as_the_command_places_them(site, data):
    a, b = (flowhub.read_take(data / "two-kinects" / f"walk_{name}.csv") for name in "ab")
    root = site.root(auto=True)
    for name, take, start in (("a", a, a[0].time + 40), ("b", b, a[0].time + 41.63)):  # b's clock was 1.63 s ahead
        site.cell(name, [frame.replace(time=frame.time - start) for frame in take], clock=start)
    site.until(70)
    found = root.engine.take_stored()["cells"]["places"]["b"]["rotation"]
    found, whole = Rotation.from_euler("xyz", [found, WALK_B], degrees=True)
    assert np.degrees((found * whole.inv()).magnitude()) < 3
    assert len(root.take()[-300:].ids) == 1


def test_auto_places_a_new_cell_and_leaves_the_others(site, views):
    root = site.root(auto=True, places={"1": {"translation": [0, 1, 0]}})
    site.cell("1", [frame.replace(positions=frame.positions - (0, 1, 0)) for frame in views[0]])
    site.cell("0", views[1])
    site.until(20)
    places = root.engine.take_stored()["cells"]["places"]
    assert places["1"] == {"translation": [0, 1, 0]}
    assert_undoes(places["0"], ASKEW[1])
    assert root.report().status == "2 cells live; placed 1 cell by 1"


def test_calibrating_again_corrects_a_wrong_place_by_a_cell_that_takes_none(site, views):
    root = site.root(places={"0": {"translation": [1, 0, 0], "rotation": [0, 30, 0]}}, reference="0")
    site.cell("0", views[1])
    site.cell("1", views[0], calibrated_by_root=False)
    root.engine.act("cells", "calibrate")
    site.until(20)
    places = root.engine.take_stored()["cells"]["places"]
    assert list(places) == ["0"]
    assert_undoes(places["0"], ASKEW[1])


def test_a_cell_that_shares_no_view_is_named_and_left(site, views):
    root = site.root()
    site.cell("0", views[0])
    site.cell("1", views[1])
    site.cell("attic", [Frame(frame.time) for frame in views[0]])
    site.until(1)
    root.engine.act("cells", "calibrate")
    site.until(16)
    assert root.report().status.startswith("calibrating: walk through attic")
    root.engine.act("cells", "finish_walk")
    site.until(17)
    assert "placed 1 cell by 0; not placed: attic (it saw no walk)" in root.report().status
    assert root.report().display.warning == "not placed: attic"
    assert list(root.engine.take_stored()["cells"]["places"]) == ["0", "1"]


@pytest.mark.parametrize(
    ("cells", "reference", "status"),
    [(1, "", "fewer than two cells"), (2, "cell/7", "there is no cell 'cell/7' to calibrate by")],
)
def test_a_calibration_that_cannot_begin_says_why(site, cells, reference, status):
    root = site.root(reference=reference)
    for number in range(cells):
        site.cell(f"cell/{number}", tracker([STILL]))
    site.until(1)
    root.engine.act("cells", "calibrate")
    site.until(2)
    assert status in root.report().status


def test_a_typed_place_reaches_a_cell_that_comes_later_and_goes_with_its_entry(site):
    root = site.root(places=TYPED)
    site.until(1)
    site.cell("a", tracker([STILL], seconds=6)).uplink.loss = 0.2
    site.until(3)
    assert hips_z(root) == pytest.approx(4, abs=1e-5)
    root.graph.set("cells", places={})
    root.apply()
    site.until(5)
    assert hips_z(root) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("key", "warning"),
    [("a/1", ""), ("a>a/1", ""), ("a > a/l", "missing: a > a/l (did you mean 'a > a/1'?)")],
)
def test_a_cell_in_a_room_goes_by_its_name_or_path_and_a_place_without_a_cell_is_named(site, key, warning):
    root, _ = site.root(places={key: TYPED["a"]}), site.room("a", 2)
    site.cell("a/1", tracker([STILL]), port=2)
    site.until(3.9)
    assert (hips_z(root), root.report().display.warning) == (pytest.approx(0 if warning else 4, abs=1e-3), warning)


def test_forget_reaches_a_cell_that_comes_later(site):
    first, cell = site.root(places=TYPED), site.cell("a", tracker([STILL]))
    site.until(1)
    first.stop()
    cell.stop()
    root = site.root(machine="restarted", places=TYPED)
    root.engine.act("cells", "forget")
    site.cell("a", tracker([STILL]))
    site.until(3)
    assert hips_z(root) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("made", "z"), [("2030-01-01 00:30:00+01:00", 2), ("2040-01-01T00:00:00Z", 4), ("", 4)])
def test_a_graph_that_was_not_saved_does_not_undo_a_later_calibration(site, made, z):
    first = site.root(places={"a": {"translation": [0, 0, 2], "made": "2030-01-01T00:00:00Z"}})
    site.cell("a", tracker([STILL]))
    site.until(1)
    first.stop()
    root = site.root(machine="restarted", places={"a": TYPED["a"] | {"made": made}})
    site.until(3)
    assert hips_z(root) == pytest.approx(z, abs=1e-5)


def restarted_root(site):
    first = site.root(places=TYPED | {"b": {}})
    for name in "ba":
        site.cell(name, tracker([STILL], seconds=6) if name == "a" else [Frame()])
    site.until(1)
    first.stop()
    root = site.root(machine="restarted")
    site.until(3)
    return root


def test_a_root_takes_over_the_places_that_it_lacks_so_that_forget_can_be_undone(site):
    root = restarted_root(site)
    stored = root.engine.take_stored()["cells"]
    assert stored == {"places": TYPED | {"b": {}}}
    root.engine.act("cells", "forget")
    site.until(4)
    assert hips_z(root) == pytest.approx(0, abs=1e-5)
    root.graph.set("cells", **stored)
    root.apply()
    site.until(5)
    assert hips_z(root) == pytest.approx(4, abs=1e-5)
    assert "took back" not in root.report().status


def test_undoing_that_takes_no_place_from_a_cell(site):
    root = restarted_root(site)
    for places in (root.engine.take_stored()["cells"]["places"], {}):
        root.graph.set("cells", places=places)
        root.apply()
    site.until(5)
    assert hips_z(root) == pytest.approx(4, abs=1e-5)


def noisy(people, scale=1.0, seconds=12, **fields):
    """The tracker takes bones for so many times their length."""
    random = np.random.default_rng(int(scale * 100))

    def seen(frame):
        hips = frame.positions[:, :1]
        noise = random.normal(0, 0.004, frame.positions.shape)
        return frame.replace(positions=hips + scale * (frame.positions - hips) + noise)

    return [seen(frame) for frame in tracker(people, seconds=seconds, **fields)]


def sized(person, scale):
    return lambda time: person(time) * (1, scale, 1)


def test_each_person_gets_the_roots_bones_at_any_depth_and_after_a_restart(site):
    people = [STILL, sized(walker((2, 0, 0)), 0.8)]
    root, room = site.root(bones=True), site.room("a", 2)
    site.cell("a/1", noisy(people, 0.97), port=2)
    frames = noisy(people, 1.03, ids=lambda _: [8, 7])
    cell = site.cell("a/2", frames, port=2)
    site.until(5)
    measured = root.engine.node("bones").measurements().skeletons
    expected = np.array([measured[2], measured[1]])[:, 1:]  # in the order of the second cell's ids
    assert_allclose(bones_of(room.engine.scene("cells", "a/2").positions), expected, atol=1e-5)
    assert np.abs(bones_of(frames[-1].positions) - expected).max() > 0.01
    assert root.row("a > a/2")["calibration"] == "not placed, bones of 2 people"

    for machine in (root, room, cell):
        machine.stop()
    stranger = sized(walker((4, 0, 0)), 0.9)
    site.cell("a/2", noisy([*people, stranger], 1.03, ids=lambda _: [2, 1, 3]))
    other_root = site.root(machine="other root")
    site.until(7)
    later = Take(other_root.take("cells")[-10:])
    assert_allclose(bones_of(later[-1].positions[:2]), expected, atol=1e-5)
    assert bones_of(later.person(3).positions).std(axis=0).min() > 0.001


def test_relearning_at_the_root_lets_the_cells_go(site):
    root = site.root(bones=True)
    site.cell("a", noisy([STILL])[:120] + noisy([STILL], 1.05)[120:])
    site.until(6)
    before = bones_of(root.take("cells")[-1].positions).sum()
    assert before == pytest.approx(bones_of(STILL(6)).sum(), rel=0.01)
    root.engine.store("bones", {"learning_time": 3})
    root.engine.act("bones", "relearn")
    site.until(11)
    assert bones_of(root.take("cells")[-1].positions).sum() == pytest.approx(1.05 * before, rel=0.01)
    assert root.row("a")["calibration"] == "not placed, bones of 1 person"


def test_relearning_works_after_the_clock_is_set_back(site, monkeypatch):
    root = site.root(bones=True)
    site.cell("a", noisy([STILL])[:120] + noisy([STILL], 1.05)[120:])
    root.engine.act("cells", "forget")
    site.until(6)
    monkeypatch.setattr(time, "time_ns", lambda now=time.time_ns: now() - 3600 * 10**9)
    root.engine.store("bones", {"learning_time": 3})
    root.engine.act("bones", "relearn")
    site.until(11)
    assert bones_of(root.take("cells")[-1].positions).sum() == pytest.approx(1.05 * bones_of(STILL(6)).sum(), rel=0.015)


def test_a_calibration_is_later_than_one_made_while_the_clock_was_ahead():
    assert made_after([None, Place(), Place(made="2999-12-31T23:59:59Z")]) == "3000-01-01T00:00:00Z"
    assert made_after([Place(made="2001-01-01T00:00:00Z")]) > "2020"


def kept_file(site, monkeypatch):
    monkeypatch.setenv("FLOWHUB_HOME", str(site.folder / "a"))
    file_of("a").parent.mkdir(parents=True)
    return file_of("a")


def test_a_cell_file_of_format_1(site, monkeypatch):
    path = kept_file(site, monkeypatch)
    assert path.name == "a-e8b7be43.json"
    shutil.copy(ROOT / "tests" / "stored" / "cell-1.json", path)
    root = site.root()
    site.cell("a", noisy([STILL]))
    site.until(2)
    assert root.row("a")["calibration"] == "placed to 12 mm, bones of 1 person"
    assert hips_z(root) == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(
    ("text", "cause"), [('{"format": 1, "place": {"transl', "truncated"), ('{"format": 2}', "needs a later FlowHub")]
)
def test_a_file_that_cannot_be_read_is_named_and_set_aside(site, monkeypatch, text, cause):
    (path := kept_file(site, monkeypatch)).write_text(text)
    cell = site.cell("a", tracker([STILL]))
    assert str(path) in cell.report("up").status
    assert cause in cell.report("up").status
    site.root(places=TYPED)
    site.until(2)
    cell.stop()
    assert json.loads(path.read_text())["place"] == {"translation": [0, 0, 4]}
    assert path.with_suffix(".unread").read_text() == text
