"""What all filters have in common."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flowhub import T_POSE, Frame, Joint, RigidBodies, Take
from flowhub.body.frame import join
from flowhub.solvers.filters.one_euro import OneEuroFilter
from tests.helpers import degrees_apart, person_at
from tests.nodes.filters.streams import noisy, played, running, walker, without

FILTERS = {
    "one_euro": ("one_euro", {}),
    "gate": ("gate", {"min_distance": 0.01, "min_angle": 2}),
    "average": ("average", {}),
    "kalman": ("predict", {}),
    "double_exponential": ("predict", {"method": "double_exponential"}),
    "fill_gaps": ("fill_gaps", {}),
    "delay": ("delay", {}),
    "resample": ("resample", {}),
    "fixed_bones": ("fixed_bones", {}),
    "posture": ("posture", {}),
}
every_filter = pytest.mark.parametrize(("node_type", "params"), FILTERS.values(), ids=FILTERS)


@pytest.fixture(scope="module")
def lap(performance):
    """Two noisy seconds of a performer with a prop in her hand, whose foot is lost for a while."""
    frames = [
        frame.replace(
            rigid_bodies=RigidBodies(["prop"], positions=frame.positions[:, 11], rotations=frame.rotations[:, 11])
        )
        for frame in noisy(performance[:60], 0.003)
    ]
    return [without(frame, Joint.FOOT_L, garbage=1) if 20 <= n < 25 else frame for n, frame in enumerate(frames)]


def assert_same_motion(actual, expected):
    assert_allclose(actual.times, expected.times, atol=1e-9)
    assert_array_equal(actual.confidence, expected.confidence)
    seen = expected.confidence > 0
    assert seen.any()
    assert_allclose(actual.positions[seen], expected.positions[seen], atol=1e-6, equal_nan=False)
    assert degrees_apart(actual.rotations[seen], expected.rotations[seen]).max() < 1e-3


@every_filter
def test_q_and_minus_q_are_one_rotation(node_type, params, lap):
    signs = np.random.default_rng(1).choice([-1, 1], (len(lap), 21, 1))
    flipped = [
        f.replace(
            rotations=f.rotations * s, rigid_bodies=f.rigid_bodies.replace(rotations=f.rigid_bodies.rotations * s[0])
        )
        for f, s in zip(lap, signs, strict=True)
    ]
    actual, expected = played(node_type, flipped, **params), played(node_type, lap, **params)
    assert_same_motion(actual.person(), expected.person())
    assert_same_motion(actual.rigid_body("prop"), expected.rigid_body("prop"))


@every_filter
@pytest.mark.parametrize("garbage", [np.nan, 0, 1e9])
def test_the_values_of_lost_joints_do_not_matter(node_type, params, garbage, lap):
    def losing(values):
        lost = np.random.default_rng(2).random((len(lap), 21)) < 0.2
        lost[:, [Joint.SPINE, Joint.SHOULDER_L]] = True
        pairs = zip(lap, lost | (np.array([frame.confidence[0] for frame in lap]) == 0), strict=True)
        return played(node_type, [without(f, *np.flatnonzero(joints), garbage=values) for f, joints in pairs], **params)

    actual, expected = losing(garbage), losing(0.5)
    assert_same_motion(actual.person(), expected.person())
    assert [frame.postures.tolist() for frame in actual] == [frame.postures.tolist() for frame in expected]


@every_filter
def test_irregular_steps_keep_a_steady_walk_on_its_line(node_type, params):
    times = np.cumsum(np.random.default_rng(3).choice([0, 1e-6, 0.002, 0.01, 0.03, 0.06], 150))
    take = played(node_type, [walker(time, time) for time in times], **params)
    for track, x in ((take.person(), np.s_[:, 0, 0]), (take.rigid_body("prop"), np.s_[:, 0])):
        during = track.times <= times[-1]
        assert during.sum() > 100
        assert np.abs(track.positions[x] - track.times)[during].max() < 0.08
        assert_allclose(np.linalg.norm(track.rotations, axis=-1), 1)


@every_filter
@pytest.mark.parametrize(("person", "start"), [(2, 2.0), (1, 4.0)], ids=["a new id", "the same id much later"])
def test_a_new_person_inherits_nothing(node_type, params, person, start, lap):
    child = [Frame(start + f.time, positions=0.7 * f.positions + 0.1, ids=person) for f in lap[30:]]
    child = [frame.replace(time=frame.time - 1) for frame in child]
    after_another = Take(frame for frame in played(node_type, lap + child, **params) if frame.time >= start - 1e-9)
    assert_same_motion(after_another.person(person), played(node_type, child, **params).person(person))


@every_filter
def test_people_are_kept_apart_in_any_order_and_in_partial_frames(node_type, params, lap):
    alone = [frame.replace(rigid_bodies=RigidBodies()) for frame in lap]
    crowds = [[f, *(person_at(n, f.time, n) for n in range(2, 6))] for f in alone]
    crowds = [[crowd[n] for n in np.random.default_rng(i).permutation(5)] for i, crowd in enumerate(crowds)]
    expected = played(node_type, alone, **params).person(1)
    for frames in ([join(crowd) for crowd in crowds], [f.replace(partial=True) for crowd in crowds for f in crowd]):
        take = played(node_type, frames, **params)
        assert_same_motion(take.person(1), expected)
        assert_allclose(take.person(4).positions - (4, 0, 0), [T_POSE] * len(expected.times), atol=1e-6)


@every_filter
@pytest.mark.parametrize("clock", [lambda n: 7.3, lambda n: 7.3 + n % 20 / 30], ids=["stands still", "jumps back"])
def test_a_faulty_clock_stops_nothing(node_type, params, clock, bench):
    stage = running(bench, node_type, [(n / 30, walker(n / 100, clock(n))) for n in range(60)], **params)
    stage.advance(2.1)
    take = Take(stage.frames["node"])
    assert stage.report("node").errors == 0
    assert len(take) > 45
    if node_type != "one_euro" or clock(0) != clock(1):  # its steps of zero change nothing
        assert take.person().positions[-1, 0, 0] == pytest.approx(0.59, abs=0.04)


@every_filter
def test_empty_frames_stay_empty(node_type, params):
    take = played(node_type, [Frame(n / 60) for n in range(10)], **params)
    assert (len(take), take.ids) == (10, ())


@pytest.mark.parametrize(("step", "most_slots"), [(0.1, 7), (0, 2047)])
def test_memory_is_bounded_while_ids_come_and_go(step, most_slots):
    smoother, person = OneEuroFilter(), person_at()
    smoother.tune(1.0, 1.0, 1.0)
    for n in range(2500):
        smoother.apply(person.replace(time=n * step, ids=n))
    assert len(smoother._of_people) <= most_slots * len(smoother._unused)
