import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Frame, Joint, Posture, Take
from tests.helpers import degrees_apart, person_at, through
from tests.nodes.filters.streams import hips_x, played, prop_x, recording, running, walk, walker, without


def test_a_whole_stream_is_untouched(performance):
    take = through("fill_gaps", performance[:60])
    assert [frame._records for frame in take] == [frame._records for frame in performance[:60]]


def test_lost_joints_are_carried_by_their_parent_up_to_the_limit():
    turns = [Rotation.from_rotvec((0, n / 20, 0)) for n in range(30)]
    truth = Take(
        Frame(n / 30, positions=[turn.apply(T_POSE.copy()) + (n / 30, 0, 0)], rotations=turn.as_quat())
        for n, turn in enumerate(turns)
    )
    lost = [Joint.SHOULDER_L, Joint.FOREARM_L, Joint.HAND_L]
    frames = [without(frame, *lost[: 3 if n >= 5 else 1]) for n, frame in enumerate(truth)]
    track = through("fill_gaps", frames, limit=0.3).person()
    assert track.confidence[:, Joint.HAND_L].tolist() == [3] * 5 + [1] * 9 + [0] * 16
    assert not track.confidence[:, Joint.SHOULDER_L].any(), "what was never seen is not made up"
    assert_allclose(track.positions[:14, lost[1:]], truth.person().positions[:14, lost[1:]])
    assert degrees_apart(track.rotations[:14, lost[1:]], truth.person().rotations[:14, lost[1:]]).max() < 1e-4


def test_lost_hips_go_with_the_rest():
    frames = [without(frame, Joint.HIPS) if n > 3 else frame for n, frame in enumerate(walk(np.arange(12) ** 2 / 200))]
    assert_allclose(hips_x(through("fill_gaps", frames)), np.arange(12) ** 2 / 200)


@pytest.mark.parametrize(
    "gone", [Frame, lambda time: walker(50, time, confidence=0), None], ids=["absent", "unseen", "silent"]
)
def test_a_person_and_a_prop_coast_and_return_without_a_snap(gone):
    times = np.arange(90) / 60
    frames = [walker(t, t, postures=Posture.SIT, weights=2) for t in times]
    frames[30:45] = [gone(t) for t in times[30:45]] if gone else []
    take = through("fill_gaps", frames)
    bridged = (take.times > 0.49) & (take.times < 0.74)
    assert np.diff(take.times).max() < 2.1 / 60
    for xs, levels in (
        (hips_x(take), take.person().confidence[:, 0]),
        (prop_x(take), take.rigid_body("prop").confidence),
    ):
        assert_array_equal(levels, np.where(bridged, 1, 3))
        assert 0 < np.diff(xs).min() <= np.diff(xs).max() < 0.035, "holding still would end in a step of 0.27"
        assert_array_equal(xs[take.times > 0.96], take.times[take.times > 0.96])
    assert take[35].weights.min() == 2
    assert gone is not Frame or take[35].postures == Posture.SIT


def test_silence_is_filled_at_the_trackers_rate_and_then_stays_silence():
    take = played("fill_gaps", walk([0] * 10))
    assert_allclose(take.times, np.arange(25) / 30)
    assert_allclose([frame.arrival for frame in take[10:]], take.times[10:] + 0.75 / 30)


def test_somebody_who_stays_away_leaves_at_the_limit():
    take = through("fill_gaps", walk([0] * 5) + [Frame(n / 30) for n in range(5, 30)], limit=0.2)
    assert [(len(frame.ids), len(frame.rigid_bodies)) for frame in take] == [(1, 1)] * 11 + [(0, 0)] * 19


def test_somebody_missing_from_partial_frames_is_bridged_once_overdue():
    frames = [person_at(p, n / 30, p, partial=True) for n in range(40) for p in (1, 2) if p == 1 or n < 10]
    take = through("fill_gaps", frames)
    assert_allclose(take.person(2).times * 30, [*range(10), *range(11, 25)])
    assert take.person(2).confidence[:, 0].tolist() == [3] * 10 + [1] * 14
    assert take.person(1).confidence.min() == 3


def test_a_renumbered_person_leaves_no_ghost():
    take = through("fill_gaps", [person_at(0, n / 30, 1 + (n > 5)) for n in range(12)])
    assert [frame.ids.tolist() for frame in take] == [[1]] * 6 + [[2]] * 6


def test_frames_that_were_only_held_up_do_not_turn_time_back(bench):
    frames = walk(np.arange(40) / 30)
    stage = running(bench, "fill_gaps", [(0.5 if 0.3 < f.time < 0.5 else f.time, f) for f in frames])
    stage.advance(1.31)
    take = Take(stage.frames["node"])
    assert (np.diff(take.times) > 0).all()
    assert (take.person().confidence[:, 0] == 3).sum() == 40
    assert np.abs(np.diff(hips_x(take))).max() < 0.07


def test_a_real_dancers_leg_returns_gently(data):
    dance = recording(data, "cmu_salsa_01_daz")[10:1200]
    frames = [without(f, 13, 14, 15) if 60 <= n % 120 < 90 else f for n, f in enumerate(dance)]
    filled, truth = through("fill_gaps", frames).person().positions, dance.person().positions
    assert np.linalg.norm(filled - truth, axis=-1).max() > 0.3
    assert np.linalg.norm(np.diff(filled - truth, axis=0), axis=-1).max() < 0.07
    assert_array_equal(filled[115::120], truth[115::120])


def test_someone_who_returns_in_a_partial_frame_does_not_snap():
    frames = [
        person_at(10 * person + 1.4 * n / 30, n / 30, person, partial=True)
        for n in range(60)
        for person in (1, 2)
        if person == 1 or not 20 <= n < 29
    ]
    assert np.diff(hips_x(through("fill_gaps", frames), 2)).max() < 0.12
