"""The camera and the faults. Its box, rate and noise are in test_shaping.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.scenes import sensed
from flowhub import PARENTS, T_POSE, Frame, Joint, RigidBodies
from tests.helpers import IDENTITY, degrees_apart
from tests.stagecraft import lost, tracker, walker

CAMERA = {"field_of_view": 60, "position": (0, 1, 4), "look_at": (0, 1, 0), "noise": 0}
STATUE = [Frame(number / 5, positions=[T_POSE], rotations=IDENTITY) for number in range(1500)]


def view_of(*places, **params):
    people = Frame(positions=[T_POSE + place for place in places], rotations=IDENTITY)
    return sensed([people], **{**CAMERA, **params})[0]


def test_it_sees_within_its_field_and_range():
    # At 4 m, a field of 60 degrees reaches 2.31 m to each side.
    frame = view_of((2.2, 0, 0), (-2.4, 0, 0), (-1, 0, -2.5), (0, 0, 5))
    assert frame.ids.tolist() == [1]
    assert frame.confidence[0, [Joint.HAND_L, Joint.HAND_R]].tolist() == [1, 3]
    props = Frame(rigid_bodies=RigidBodies("ab", positions=[(2.2, 1, 0), (2.4, 1, 0)]))
    assert sensed([props], **CAMERA)[0].rigid_bodies.confidence.tolist() == [3, 0]


def test_people_hide_each_other_and_their_own_far_side():
    assert view_of((0, 0, 0), (0, 0, 1)).ids.tolist() == [2]
    from_the_left = view_of((0, 0, 0), position=(4, 1.4, 0))
    assert from_the_left.confidence[0, [Joint.HAND_L, Joint.CHEST, Joint.HAND_R]].tolist() == [3, 3, 1]


def test_the_covered_floor_is_drawn(bench):
    show = bench()
    show.graph.add("camera", "simulated_sensor", **CAMERA)
    show.advance(0.1)
    points = show.report("camera").display.lines.reshape(-1, 3)
    floor = points[points[:, 1] == 0]
    assert_allclose([floor.min(axis=0), floor.max(axis=0)], [(-3.464, 0, -2), (3.464, 0, 3.7)], atol=1e-3)


def test_latency_delays_the_arrival_and_not_the_time():
    frames = sensed(STATUE[:3], latency=0.5)
    assert_allclose([(frame.time, frame.arrival) for frame in frames], [(0, 0.5), (0.2, 0.7), (0.4, 0.9)])


@pytest.mark.parametrize(("fault", "level"), [("occlusion", 1), ("wrong_limbs", 3)])
def test_limbs_go_wrong_for_their_share_of_the_time_and_keep_their_lengths(fault, level):
    track = sensed(STATUE, noise=0, **{fault: 0.2}).person()
    is_off = np.linalg.norm(track.positions - T_POSE, axis=-1)[:, Joint.HAND_L] > 1e-6
    assert is_off.mean() == pytest.approx(0.2, abs=0.06)
    assert set(track.confidence[is_off, Joint.HAND_L]) == {level}
    lengths = np.linalg.norm(track.positions[:, 1:] - track.positions[:, PARENTS[1:]], axis=-1)
    assert np.ptp(lengths, axis=0).max() < 1e-9


def test_a_flip_swaps_the_sides_and_turns_the_person():
    [frame] = sensed(STATUE[:1], noise=0, flips=1)
    assert_allclose(frame.positions[0, Joint.HAND_L], T_POSE[Joint.HAND_R])
    assert degrees_apart(frame.rotations, (0, 1, 0, 0)).max() < 1e-4


def test_each_entrance_gets_a_new_number():
    assert sensed(tracker([walker((0, 0, 0))], ids=lost(1, 2, 9)), renumber=True).ids == (1, 2)
