"""Who is who, which `priority_switch` and `merge` decide in the same way."""

import numpy as np
import pytest

from benchmarks.scenes import fed, script
from flowhub import Frame, read_take
from tests.stagecraft import follows_each, lost, misses, one_by_one, tracker, walker

pytestmark = pytest.mark.parametrize("node", ["priority_switch", "merge"])

WALKER = walker((-2, 0, 0), (1, 0, 0))
OFF = (0.06, 0, 0)


def crossing(gap):
    """They pass each other at 2 s."""
    return [WALKER, walker((2, 0, gap), (-1, 0, 0))]


def test_ids_and_order_mean_nothing_across_inputs(node):
    people = [walker((x, 0, 0), (0, 0, 0.5)) for x in (0, 0.7, 1.4)]
    first = tracker(people, ids=lambda time: [4, 5, 6] if time < 2 else [None] * 3)
    output = fed(node, [first, tracker(people, off=OFF, phase=0.01, ids=lambda time: [6, 4, 5])])
    assert output.ids == (4, 5, 6)
    assert follows_each(output, people)


def test_the_same_id_in_two_inputs_can_be_two_people(node):
    people = [walker((0, 0, 0)), walker((3, 0, 0))]
    output = fed(node, [tracker(people[:1]), tracker(people[1:], rate=25, phase=0.003)])
    assert follows_each(output, people, within=0.01)
    assert all(len(frame.ids) == 2 for frame in output[1:-1])


@pytest.mark.parametrize("gap", [0.0, 0.2, 0.5])
@pytest.mark.parametrize("naming", ["steady", "swapped as they pass", "shuffled", "new as they pass"])
def test_crossing_paths(node, gap, naming):
    random = np.random.default_rng(0)
    ids = {
        "steady": None,
        "swapped as they pass": lambda time: [1, 2] if time < 2.11 else [2, 1],
        "shuffled": lambda time: random.permutation(2).tolist(),
        "new as they pass": lambda time: [1, 2] if time < 2 else [4, 3],
    }[naming]
    inputs = [tracker(crossing(gap), rate=120, ids=ids), tracker(crossing(gap), off=OFF, phase=0.004)]
    assert follows_each(fed(node, inputs), crossing(gap), within=0.25)


def test_a_hand_over_while_they_cross(node):
    people = crossing(0.3)
    accurate = tracker(people, rate=120, ids=lambda time: [None, None] if 1.95 < time < 3 else [1, 2])
    assert follows_each(fed(node, [accurate, tracker(people, off=OFF, ids=lambda time: [9, 8])]), people)


def test_people_who_cross_on_different_trackers_stay_two(node):
    people = crossing(0.3)
    assert follows_each(fed(node, [tracker(people[:1]), tracker(people[1:], phase=0.01)]), people)


def test_people_who_cross_unseen_come_out_as_themselves(node):
    people = crossing(0.4)
    frames = tracker(people, ids=lambda time: [1, 2] if time < 1.5 else [2, 1] if time > 2.5 else [None, None])
    assert follows_each(fed(node, [frames]), people)


def test_a_short_absence_keeps_the_id_and_a_long_one_does_not(node):
    def returning(after):
        return tracker([walker((0, 0, 0))], seconds=6, ids=lambda t: [1 if t < 1 else 7 if t > 1 + after else None])

    assert fed(node, [returning(2)]).ids == (1,)
    assert fed(node, [returning(4)]).ids == (1, 7)


def test_a_stranger_gets_no_absent_persons_id(node):
    gone, stranger = tracker([walker((0, 0, 0))], ids=lost(1, 9)), tracker([walker((4, 0, 0))], ids=lost(0, 1.5))
    assert fed(node, [gone, stranger]).ids == (1, 2)


def test_takes_that_loop_keep_their_id(node):
    def looping(time):
        return WALKER(time % 2.5)

    output = fed(node, [tracker([looping], rate=120), tracker([looping], phase=0.02, off=OFF, ids=lambda time: [5])])
    assert output.ids == (1,)
    assert np.abs(misses(output[-30:].person(), looping)).max() < 0.07


def test_an_id_that_passes_to_somebody_far_away_does_not_drag_the_avatar(node):
    stays, other = walker((0, 0, 0)), walker((3, 0, 0))
    accurate = tracker([lambda time: stays(time) if time < 2 else other(time)], rate=120)
    assert follows_each(fed(node, [accurate, tracker([stays], off=OFF)]), [stays, other])


def test_two_people_taken_for_one_are_split(node):
    stays, leaves = walker((0, 0, 0)), walker((0.3, 0, 0), (0.7, 0, 0))
    output = fed(node, [tracker([stays]), tracker([leaves], phase=0.01)])
    assert output.ids == (1, 2)
    assert np.allclose(output[-2].positions[:, 0, 0], [0, 3.05], atol=0.05)


def test_one_person_taken_for_two_is_joined_under_the_older_id(node):
    stays = walker((0, 0, 0))
    settling = tracker([lambda time: stays(time) + (max(0.05, 1.5 - time), 0, 0)], phase=0.5, ids=lambda time: [8])
    output = fed(node, [settling, tracker([stays], seconds=4.5)])
    assert output.ids == (1, 8)
    assert {tuple(frame.ids) for frame in output if frame.time > 2.2} == {(1,)}


def test_partial_frames_go_on_one_for_one(node):
    people = [walker((0, 0, 0)), walker((0.3, 0, 0)), walker((0.3, 0, 0))]
    frames = one_by_one(tracker(people, seconds=1))
    output = fed(node, [frames])
    assert [(frame.time, frame.ids.tolist(), frame.partial) for frame in output] == [
        (frame.time, frame.ids.tolist(), True) for frame in frames
    ]


def test_renumbering_in_partial_frames(node):
    people = crossing(0.5)
    frames = one_by_one(tracker(people, ids=lambda time: [1, 2] if time < 1 else [2, 1] if time < 3 else [3, 4]))
    assert follows_each(fed(node, [frames]), people, within=0.01)


@pytest.mark.parametrize("lateness", [0.02, 0.032])
def test_renumbering_just_after_a_late_packet(node, lateness):
    people = crossing(3)
    frames = one_by_one(tracker(people, ids=lambda time: [1, 2] if time < 0.99 else [3, 4]))
    frames[58:60] = [frame.replace(time=frame.time + lateness) for frame in frames[58:60]]
    assert follows_each(fed(node, [frames]), people)


def test_a_newcomer_in_somebodys_very_pose_is_still_a_newcomer(node):
    frames = one_by_one(tracker([WALKER, WALKER], ids=lambda time: [1, 2 if time > 1 else None]))
    assert [frame.ids.tolist() for frame in fed(node, [frames])[-4:]] == [[1], [2], [1], [2]]


def test_rewiring_to_another_tracker_keeps_the_id(node, bench):
    show = bench(script(tracker([WALKER]), "Old"), script(tracker([WALKER], off=OFF, ids=lambda time: [9]), "New"))
    for name in ("old", "new"):
        show.graph.add(name, name)
    show.graph.add("node", node, "old")
    show.watch("node")
    show.advance(1)
    show.graph.wire("node", "new")
    show.advance(1)
    assert {tuple(frame.ids) for frame in show.frames["node"]} == {(1,)}
    errors = [frame.positions[0, 0, 0] - WALKER(frame.time)[0, 0] for frame in show.frames["node"]]
    assert np.abs(np.diff(errors)).max() < 0.02
    assert errors[-1] == pytest.approx(0.06)


def test_bodies_that_are_no_bodies_are_ignored(node):
    frames = tracker([WALKER], seconds=1)
    frames[5] = frames[5].replace(positions=0.0)
    frames[10] = frames[10].replace(positions=np.nan)
    frames[15] = frames[15].replace(confidence=0)
    frames[20] = frames[20].replace(rotations=np.where(np.arange(21)[:, None] == 7, np.nan, frames[20].rotations))
    output = fed(node, [frames])
    assert [row for row, frame in enumerate(output) if not len(frame.ids)] == [5, 10, 15]
    assert output[20].confidence[0, 6:9].tolist() == [3, 0, 3]
    assert all(np.isfinite(frame.positions).all() and np.isfinite(frame.rotations).all() for frame in output)


def test_a_crowd_that_comes_and_goes(node):
    people = [walker((column, 0, row)) for row in range(6) for column in range(6)]
    first = tracker(people, seconds=1, ids=lambda time: [n if n < 5 + 50 * time else None for n in range(36)])
    second = tracker(
        people, seconds=1, phase=0.01, off=OFF, ids=lambda t: [50 - n if n % 2 else None for n in range(36)]
    )
    assert follows_each(fed(node, [first, second]), people)


def test_when_nobody_is_seen_the_first_live_input_says_so(node):
    output = fed(node, [[Frame(n / 10) for n in range(10)], [Frame(n / 20 + 0.01) for n in range(40)]])
    assert np.allclose(output.times[:10], np.arange(10) / 10)
    assert output.times[-1] > 1.9


def test_two_real_kinects_of_which_one_loses_a_person(node, data):
    pair = [read_take(data / "two-kinects" / f"aligned_two_people_45deg_{side}.csv") for side in "ba"]
    output = fed(node, pair)
    assert len(output.ids) == 2
    assert np.mean([len(frame.ids) == 2 for frame in output]) > 0.99
