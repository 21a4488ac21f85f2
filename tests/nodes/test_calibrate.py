import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from benchmarks.trackers import Mount, film, looped, part, standing
from flowhub import Frame, Joint, RigidBodies
from flowhub.solvers.calibration.jobs import Job, Solver, solve
from flowhub.solvers.calibration.placement import Placement
from tests.helpers import person_at, script, through

MOUNT = Mount(Rotation.from_euler("xyz", (10, 160, -5), degrees=True), np.array([1.0, 2.0, 3.0]), -1.5)


@pytest.fixture(scope="module")
def walk(performance):
    return part(performance.person(), 4, 20)


@pytest.fixture
def rig(bench):
    """Makes a graph in which `placed` has the first take as its input, and the others as references."""

    def make(*takes, **params):
        names = [f"take{letter}" for letter in "abc"[: len(takes)]]
        made = bench(*(script(take, name.title()) for name, take in zip(names, takes, strict=True)))
        for name in names:
            made.graph.add(name, name)
        made.graph.add("placed", "calibrate", {"in": names[0], "reference": names[1:]}, **params)
        made.watch("placed")
        made.apply()
        return made

    return make


def errors(stored, mount=MOUNT):
    turn = Rotation.from_euler("xyz", stored["rotation"], degrees=True)
    return np.array(mount.errors(turn.as_quat(), stored["translation"], stored["time_offset"]))


def test_its_parameters_mean_what_a_transforms_do():
    frames = [person_at(1, rigid_bodies=RigidBodies(["prop"], positions=[(1, 2, 3)]))]
    placing = {"translation": [1, 2, 3], "rotation": [10, 20, 30]}
    [ours], [theirs] = through("calibrate", frames, time_offset=2, **placing), through("transform", frames, **placing)
    assert (ours.time, ours._records) == (2, theirs._records)
    assert_allclose(ours.rigid_bodies.positions, theirs.rigid_bodies.positions)


def test_the_button_stores_a_result_and_says_what_to_delay(rig, walk):
    nobody = [Frame(time / 30) for time in range(600)]
    made = rig(film([walk], MOUNT, seed=1, outliers=0.1), nobody, film([walk], outliers=0.1))
    assert made.report("placed").status == "not calibrated"
    made.engine.act("placed", "calibrate")
    made.advance(5)
    assert made.report("placed").status.startswith("keep moving")
    assert 0.05 < made.report("placed").display.progress < 0.2
    made.advance(13)
    stored = made.engine.take_stored()["placed"]
    assert (errors(stored) < (0.3, 5, 5)).all()
    made.graph.set("placed", **stored)  # as the editor does
    made.advance(1)
    report, last = made.report("placed"), made.frames["placed"][-1]
    assert report.status.startswith(f"residual {stored['residual'] * 1000:.0f} mm; delay 'takec' by 1.50 s")
    assert report.display.progress is None
    assert_allclose(np.median(last.positions[0] - walk.positions[round(last.time * 30)], axis=0), 0, atol=0.03)


def test_the_status_says_what_is_missing(rig, walk):
    nobody, still = [Frame(time / 30) for time in range(90)], film([standing(walk, 3)], noise=0.003)
    for own, reference, status in (
        (still, nobody, "reference sees nobody"),
        (nobody, still, "input sees nobody"),
        (nobody, nobody, "nobody in view"),
        (still, still, "walk about"),
        (still, nobody[:1], "no frames from reference"),
    ):
        made = rig(own, reference)
        made.engine.act("placed", "calibrate")
        made.advance(2)
        assert made.report("placed").status.startswith(status)
        assert made.report("placed").display.progress == 0


def test_failing_and_cancelling_keep_the_old_result(rig, walk):
    mirrored = [frame.replace(positions=frame.positions * (-1, 1, 1)) for frame in film([walk])]
    made = rig(mirrored, film([walk]), duration=4, translation=[0, 7, 0], residual=0.02)
    made.engine.act("placed", "calibrate")
    made.advance(8)
    assert made.report("placed").status.startswith("failed, mirror image")
    made.engine.act("placed", "calibrate")
    made.advance(2)
    made.engine.act("placed", "cancel")
    made.advance(6)
    assert made.report("placed").status == "cancelled"
    assert made.engine.take_stored() == {}
    assert made.frames["placed"][-1].positions[0, Joint.HIPS, 1] > 7


def test_it_needs_a_reference_unless_it_levels(rig, walk):
    made = rig(film([walk], MOUNT), duration=12, rotation=[0, 90, 0], translation=[4, 0, 5], time_offset=3)
    made.engine.act("placed", "calibrate")
    assert made.report("placed").status.startswith("wire a reference")
    made.engine.act("placed", "level")
    made.advance(19)
    stored, last = made.engine.take_stored()["placed"], made.frames["placed"][-1]
    assert (stored["translation"][::2], stored["time_offset"]) == ([4, 5], 3)
    assert_allclose(last.positions[0, :, 1], walk.positions[round((last.time - 4.5) * 30), :, 1], atol=0.05)


def test_auto_is_reproducible_and_solves_what_it_has_when_the_takes_end(rig, walk):
    results = []
    for _ in range(2):
        made = rig(film([walk], MOUNT, seed=1, during=(2, 8), noise=0.02), film([walk], during=(2, 8)), auto=True)
        made.advance(11)
        results.append(made.engine.take_stored()["placed"])
    assert results[0] == results[1]
    assert (errors(results[0]) < (0.5, 20, 5)).all()


def test_auto_tries_again_until_both_see_the_same_person(rig, walk):
    stranger = film([looped(part(walk, 3, 0.4), 7)], Mount(translation=np.array([0, 0, 5])))
    made = rig(film([walk], MOUNT, seed=1), [*stranger, *film([walk], during=(7, 20))], auto=True, duration=3)
    made.advance(7.5)
    assert "last try" in made.report("placed").status
    made.advance(14)
    assert (errors(made.engine.take_stored()["placed"]) < (0.5, 20, 5)).all()


def test_arrival_decides_between_repetitions(walk):
    pacing = looped(part(walk, 7, 1.5), 20)
    streams = [[f.replace(arrival=f.time + m.time_offset) for f in film([pacing], m)] for m in (MOUNT, Mount())]
    outcome = solve(Job(streams, Placement()))
    assert (errors(outcome.calibration.as_params()) < (0.3, 5, 5)).all()
    assert outcome.lateness == pytest.approx(0, abs=0.005)


def test_another_process_gives_the_same_result_and_can_be_cancelled(walk):
    takes = film([walk], MOUNT, during=(0, 6)), film([walk], seed=1, during=(0, 6))
    job = Job([[frame.replace(arrival=frame.time) for frame in take] for take in takes], Placement())
    solver, cancelled = Solver(job), Solver(job)
    cancelled.cancel()
    solver.join()
    cancelled.join()
    assert solver.outcome.calibration.as_params() == solve(job).calibration.as_params()
    assert not (cancelled.outcome and cancelled.outcome.calibration)


def test_a_stored_offset_that_leaves_the_streams_apart_says_what_to_delay(rig, walk):
    made = rig(film([walk]), film([walk]), time_offset=-1.5)
    made.advance(1)
    assert made.report("placed").status.startswith("placed; delay 'takeb' by 1.50 s")
