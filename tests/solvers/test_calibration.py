from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from benchmarks.trackers import Mount, film, looped, part, standing
from flowhub import Frame, RigidBodies, read_take
from flowhub.solvers.calibration.chaining import chain
from flowhub.solvers.calibration.floor import level
from flowhub.solvers.calibration.placement import AmbiguousError, Placement, UndeterminedError
from flowhub.solvers.calibration.search import _best_trace
from flowhub.solvers.calibration.solving import calibrate
from flowhub.solvers.calibration.view import View

TARGET = (0.3, 5, 5)


@pytest.fixture(scope="module")
def walk(performance):
    return part(performance.person(), 0, 20)


@pytest.fixture(scope="module")
def dances(data):
    names = ("cmu_05_06_dance", "cmu_05_20_dance", "pymo_walk8")
    return [part(read_take(data / "bvh" / f"{name}.bvh").person(), 0.05) for name in names]


def solve(a, b, *offsets):
    return calibrate(View("A", a), View("B", b), *offsets)


def assert_on_target(found, mount, target=TARGET):
    placement = found.placement
    np.testing.assert_array_less(
        mount.errors(placement.quaternion, placement.translation, placement.time_offset), target
    )


@pytest.mark.parametrize(
    "faults",
    [
        {"kind": "joints", "rate": 120},
        {"kind": "frames", "rate": 15},
        {"kind": "collapsed", "during": (9, 20)},
        {"kind": "limbs", "renumber": 0.5},
        {"swapped": 0.4},
        {"sees": lambda hips: hips[:, 0] > 0},
    ],
    ids=lambda faults: "-".join(faults),
)
def test_the_target_is_met_despite_faults(walk, faults):
    mount = Mount.random(len(str(faults)))
    assert_on_target(solve(film([walk], outliers=0.1), film([walk], mount, seed=1, outliers=0.1, **faults)), mount)


def test_an_epoch_clock_and_sides_swapped_throughout(walk):
    mount = Mount.random(1, time_offset=-1.7e9)
    found = solve(film([walk], noise=0), film([walk], mount, seed=1, swapped=1))
    assert_on_target(found, mount)
    assert found.swapped > 0.95
    assert 0.010 < found.residual < 0.016  # the median length of 10 mm on each axis is 15 mm, less for interpolation


def test_another_rig_does_not_turn_the_room(walk):
    mount = Mount.random(2)
    assert_on_target(solve(film([walk]), film([walk], mount, seed=1, rig=0.04)), mount, (0.15, 15, 2))


def test_real_dancers_of_whom_only_one_is_in_common(dances):
    people, mount = [part(track, at=(i, 0, 0)) for i, track in enumerate(dances)], Mount.random(3)
    a, b = film(people[:2], renumber=0.03, outliers=0.1), film(people[1:], mount, seed=1, renumber=2, outliers=0.1)
    one_by_one = [frame.select(row).replace(partial=True) for frame in b for row in range(len(frame.ids))]
    assert_on_target(solve(a, one_by_one), mount)


def test_a_rigid_body_serves_where_there_is_no_person(walk):
    def wand(take, name):
        return [Frame(f.time, rigid_bodies=RigidBodies([name], positions=f.positions[:, 7])) for f in take]

    mount = Mount.random(4)
    takes = wand(film([walk], noise=0.002), "wand"), wand(film([walk], mount, seed=1, noise=0.002), "tracker 3")
    assert_on_target(solve(*takes), mount)


def test_only_the_longest_run_of_a_restarted_clock_counts(walk):
    mount = Mount.random(5)
    before = film([walk], Mount.random(6, time_offset=-3), during=(0, 5))
    assert_on_target(solve(film([walk]), [*before, *film([walk], mount, seed=1)]), mount)


def test_two_real_kinects(data):
    found = solve(*(read_take(data / "two-kinects" / f"walk_{side}.csv") for side in "ab"))
    # A plain least-squares fit of the trunks, once the samples over 10 cm apart are left out.
    trimmed = Rotation.from_rotvec([2.5, 53.3, -10.6], degrees=True)
    assert np.degrees((Rotation.from_quat(found.placement.quaternion) * trimmed.inv()).magnitude()) < 2.5
    assert found.placement.time_offset == pytest.approx(-1.63, abs=0.02)
    assert found.residual < 0.06


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda take: [Frame(frame.time) for frame in take], "nobody seen by B"),
        (lambda take: [], "nobody seen by B"),
        (lambda take: take[:40], "too short"),
        (lambda take: [take[0].replace(time=frame.time) for frame in take], "too little motion"),
        (lambda take: [frame.replace(time=0) for frame in take], "clock stands still"),
        (lambda take: [frame.replace(positions=frame.positions * 1000) for frame in take], "wrong unit"),
        (lambda take: [frame.replace(positions=frame.positions * 1.6) for frame in take], "check the units"),
        (lambda take: [frame.replace(positions=frame.positions * (1, 1, -1)) for frame in take], "mirror image"),
    ],
)
def test_it_says_why_there_is_no_answer(walk, spoil, why):
    with pytest.raises(UndeterminedError, match=why):
        solve(film([walk], during=(0, 10)), spoil(film([walk], seed=1, during=(0, 10))))


def test_unrelated_dances_are_refused(dances):
    with pytest.raises(UndeterminedError, match="no motion in common"):
        solve(film(dances[:1]), film(dances[1:2]))


def test_repeating_motion_needs_a_bound_on_the_offset(walk):
    pacing, mount = looped(part(walk, 7, 1.5), 20), Mount.random(7, time_offset=0.2)
    takes = film([pacing]), film([pacing], mount, seed=1)
    with pytest.raises(AmbiguousError, match=r"3\.00 s apart"):
        solve(*takes)
    assert_on_target(solve(*takes, (-1, 1)), mount)


def test_gliding_at_one_speed_leaves_place_and_time_open(walk):
    still = standing(walk, 12)
    gliding = replace(still, positions=still.positions + still.times[:, None, None] * (0.4, 0, 0))
    with pytest.raises(UndeterminedError, match="motion too plain"):
        solve(film([gliding]), film([gliding], seed=1))


def test_twins_in_unison_are_ambiguous(walk):
    with pytest.raises(AmbiguousError, match="unison"):
        solve(film([walk, part(walk, at=(0, 0, 3))]), film([walk], seed=1))


def test_a_chain_reaches_trackers_that_never_see_the_reference(walk):
    mounts = Mount.random(8), Mount.random(9)
    first = View("first", film([walk], during=(0, 12)))
    middle, last = View("middle", film([walk], mounts[0], seed=1)), View("last", film([walk], mounts[1], seed=2))
    last.frames, lost = last.frames[-230:], View("lost", film([standing(walk, 5)]))
    links = chain(first, [last, lost, middle])
    assert (links[middle].via, links[last].via) == (first, middle)
    assert_on_target(links[last].calibration, mounts[1])
    assert "too little motion" in str(links[lost])


def test_the_floor_is_found_under_any_tilt(walk):
    mount = Mount.random(10)
    placement = level(View("A", film([walk], mount, outliers=0.1))).placement
    floor = mount.rotation.inv().apply(np.array([[0, 0, 0], [2, 0, 0], [0, 0, 1], [0, 1, 0]]) - mount.translation)
    assert_allclose(placement.move(floor)[:, 1], [0, 0, 0, 1], atol=0.02)
    assert_allclose(placement.translation[::2], 0, atol=1e-9)


def test_standing_does_not_tell_the_floor(walk):
    with pytest.raises(UndeterminedError, match="feet stay in one place"):
        level(View("A", film([standing(walk, 5)])))


def test_angles_are_those_of_a_transform():
    turns = [*np.random.default_rng(0).uniform(-180, 180, (50, 3)), (20, 90, 0), (0, -90, 30)]
    for rotation in Rotation.from_euler("xyz", turns, degrees=True):
        spelt = Rotation.from_euler("xyz", Placement(rotation.as_quat()).degrees, degrees=True)
        assert (spelt * rotation.inv()).magnitude() < 1e-9
    facing_back = Rotation.from_euler("xyz", (5, 170, 0), degrees=True)
    assert_allclose(Placement(facing_back.as_quat()).degrees, (5, 170, 0), atol=1e-9)


def test_the_quick_rigid_fit_agrees_with_singular_values():
    matrices = np.random.default_rng(0).normal(size=(500, 3, 3)) * (3, 1, 0.3)
    values = np.linalg.svd(matrices, compute_uv=False)
    exact = values[:, 0] + values[:, 1] + np.sign(np.linalg.det(matrices)) * values[:, 2]
    assert np.median(np.abs(_best_trace(np.moveaxis(matrices, 0, -1)) / exact - 1)) < 1e-6


def test_a_tracker_that_sees_the_person_only_in_snatches(walk):
    mount = Mount.random(3)
    snatches = [frame for frame in film([walk], mount, seed=1) if frame.time % 2 < 1]
    assert_on_target(solve(film([walk]), snatches), mount)


def test_another_scale_is_noted(walk):
    larger = [frame.replace(positions=1.05 * frame.positions) for frame in film([walk], seed=1)]
    assert any("1.05 times as long in B" in note for note in solve(film([walk]), larger).notes)
