"""transform, one_euro, simulated_sensor and demo_performer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import flowhub
from flowhub import T_POSE, Frame, Graph, Joint, RigidBodies
from tests.helpers import IDENTITY, aiming_error, degrees_apart, person_at, through


def hips_x(take, person=1):
    return take.person(person).positions[:, Joint.HIPS, 0]


def test_transform_scales_then_rotates_then_translates(performance):
    frame = performance[100].replace(rigid_bodies=RigidBodies(["prop"], positions=(1, 0, 0), rotations=(1, 2, 3, 4)))
    [moved] = through("transform", [frame], scale=2, rotation=[10, 70, -40], translation=[1, 2, 3])
    turn = Rotation.from_euler("xyz", [10, 70, -40], degrees=True)
    for before, after in ((frame, moved), (frame.rigid_bodies, moved.rigid_bodies)):
        assert_allclose(after.positions.reshape(-1, 3), turn.apply(2 * before.positions.reshape(-1, 3)) + (1, 2, 3))
        expected = turn * Rotation.from_quat(before.rotations.reshape(-1, 4).copy())
        assert degrees_apart(after.rotations.reshape(-1, 4), expected.as_quat()).max() < 1e-4


def test_a_mirrored_person_is_a_proper_person_who_waves_the_other_hand(performance):
    waving = performance[100].replace(confidence=np.where(np.arange(21) == Joint.HAND_R, 1, 3))
    track = through("transform", [waving], mirror=True).person()
    assert_allclose(track.positions[0, Joint.HAND_L], waving.positions[0, Joint.HAND_R] * (-1, 1, 1))
    assert track.confidence[0, Joint.HAND_L] == 1
    assert aiming_error(track, Joint.FOREARM_L, Joint.HAND_L, (1, 0, 0))[0] < 0.01
    assert_allclose(through("transform", [person_at()], mirror=True)[0].positions[0], T_POSE)


def test_one_euro_follows_the_papers_equations_at_irregular_steps():
    random = np.random.default_rng(3)
    times, values = np.cumsum(random.uniform(0.005, 0.05, 60)), np.cumsum(random.normal(0, 0.02, 60))
    expected, speed = [values[0]], 0.0
    for step, value in zip(np.diff(times), values[1:], strict=True):
        speed += ((value - expected[-1]) / step - speed) / (1 + 1 / (2 * np.pi * 0.7 * step))
        expected.append(expected[-1] + (value - expected[-1]) / (1 + 1 / (2 * np.pi * (2 + 5 * abs(speed)) * step)))
    frames = [
        person_at(value, time, rigid_bodies=RigidBodies(["prop"], positions=(value, 0, 0)))
        for time, value in zip(times, values, strict=True)
    ]
    take = through("one_euro", frames, min_cutoff=2, beta=5, speed_cutoff=0.7)
    assert_allclose(hips_x(take), expected)
    assert_allclose(take.rigid_body("prop").positions[:, 0], expected)


def test_one_euro_calms_a_still_person_and_keeps_up_with_a_walking_one():
    random = np.random.default_rng(4)
    still = [
        Frame(n / 60, positions=[T_POSE + random.normal(0, 0.01, 3)], rotations=IDENTITY + random.normal(0, 0.01, 4))
        for n in range(300)
    ]
    calm = through("one_euro", still)[30:]
    assert hips_x(calm).std() < 0.005
    assert calm.person().rotations[..., :3].std() < 0.005
    assert 2 - hips_x(through("one_euro", [person_at(n / 60, n / 60) for n in range(121)]))[-1] < 0.015


def test_one_euro_takes_q_and_minus_q_for_one_rotation():
    frames = [person_at(0, n / 60).replace(rotations=np.array([0, 0.6, 0, 0.8]) * (-1) ** n) for n in range(10)]
    assert degrees_apart(through("one_euro", frames).person().rotations, (0, 0.6, 0, 0.8)).max() < 1e-4


def test_one_euro_keeps_people_apart_whatever_their_order():
    order = np.random.default_rng(5).permutation
    crowds = [order(30) for _ in range(5)]
    frames = [Frame(n / 60, positions=T_POSE + ids[:, None, None], ids=ids) for n, ids in enumerate(crowds)]
    for before, after in zip(frames, through("one_euro", frames), strict=True):
        assert_allclose(after.positions, before.positions)


def test_one_euro_ignores_unseen_joints_and_forgets_those_who_left():
    frames = [person_at(0, 0), person_at(50, 0.01, confidence=0), person_at(0, 0.02), person_at(9, 2)]
    assert hips_x(through("one_euro", frames)).tolist() == [0, 50, 0, 9]


def test_a_simulated_sensor_has_a_volume_a_rate_noise_and_an_offset():
    walk = [person_at(n / 120, n / 120) for n in range(480)]
    settings = {"center": [1, 1, 0], "size": [2.01, 3, 2], "rate": 30, "noise": 0.02, "offset": [0, 0.5, 0]}
    take = through("simulated_sensor", walk, **settings)
    assert_allclose(take.times, np.arange(120) / 30)
    assert [len(frame.ids) for frame in take] == [1] * 61 + [0] * 59
    errors = take.person().positions[..., 1] - T_POSE[:, 1]
    assert (errors.mean(), errors.std()) == pytest.approx((0.5, 0.02), abs=0.002)
    assert_array_equal(through("simulated_sensor", walk, **settings)[5].positions, take[5].positions)


def test_the_performer_walks_a_closed_lap_on_planted_feet(performance):
    track = performance.person()
    steps = np.linalg.norm(np.roll(track.positions, -1, axis=0) - track.positions, axis=-1)
    assert 12 < steps[:, Joint.HIPS].sum() < 16
    assert steps.max() < 0.15, "nothing jumps, not even from the last frame to the first"
    heights = track.positions[:, [Joint.TOE_L, Joint.TOE_R], 1]
    assert 0.019 < heights.min() <= heights.min(axis=1).max() < 0.03, "one foot is always down"
    assert np.percentile(steps[:, [Joint.TOE_L, Joint.TOE_R]][heights < 0.0201], 90) < 0.001
    assert track.positions[:, Joint.HAND_R, 1].max() > 1.8
    assert aiming_error(track, Joint.LEG_L, Joint.FOOT_L, (0, -1, 0)).max() < 0.1


@pytest.mark.parametrize("people", [0, 2, 25])
def test_any_number_of_performers_keep_their_distance(people):
    graph = Graph()
    graph.add("troupe", "demo_performer", people=people, rate=5)
    take = flowhub.run(graph, offline=True, duration=24, collect=["troupe"])["troupe"]
    assert len(take) == 120
    for frame in take:
        hips = frame.positions[:, Joint.HIPS]
        assert frame.ids.tolist() == list(range(1, people + 1))
        assert (np.linalg.norm(hips - hips[:, None], axis=-1) + np.eye(people) > 0.9).all()
