"""Nodes that remember people, under crowds and clocks that leap."""

import itertools
import sys
import tracemalloc

import numpy as np
import pytest

from flowhub import T_POSE
from flowhub.solvers.sensing import Camera
from flowhub.solvers.spatial.wildcards import wild_part
from tests.nodes.filters.streams import running, walker
from tests.toolbox import crowd, on_bench, one_by_one


def lines_run(bench, node_type, people, params):
    """Of Python, for three moments in partial frames once everyone is known. Unlike time, it is the same each run."""
    frames = one_by_one(crowd(n / 100, {person: 2 * person for person in range(people)}) for n in range(6))
    rig = on_bench(bench, node_type, {"in": frames} | ({"other": frames} if node_type == "combine" else {}), **params)
    rig.advance(0.025)
    lines, former = itertools.count(), sys.gettrace()

    def count(*_):
        next(lines)
        return count

    sys.settrace(count)
    try:
        rig.engine.run(0.03, until_finished=False)
    finally:
        sys.settrace(former)
    assert rig.report("node").frames >= 6
    return next(lines)


@pytest.mark.parametrize(
    ("node_type", "params"),
    [("fill_gaps", {}), ("select", {"people": "nearest", "count": 99}), ("relative", {}), ("combine", {})],
)
def test_ten_times_the_people_in_partial_frames_are_ten_times_the_work(bench, node_type, params):
    assert lines_run(bench, node_type, 20, params) < 11 * lines_run(bench, node_type, 2, params)


def test_combine_pairs_a_crowd_that_is_too_large_to_pair_at_once(bench):
    frames = one_by_one(crowd(n / 8, {person: 2 * person for person in range(70)}) for n in range(4))
    others = [frame.replace(ids=frame.ids + 100) for frame in frames]
    rig = on_bench(bench, "combine", {"in": frames, "other": others})
    rig.advance(0.4)
    assert rig.report("node").status == ", ".join(f"{person} with {person + 100}" for person in range(70))


def test_shadows_in_a_crowd_take_little_memory_and_fall_on_those_behind():
    queue = T_POSE + np.outer(np.arange(100), (0, 0, -1))[:, None]
    tracemalloc.start()
    shadowed = Camera(np.array([0, 1.2, 4]), np.zeros(3), 90, 200).shadowed(queue)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert shadowed[:, 0].tolist() == [False] + [True] * 99
    assert peak < 8e6


@pytest.mark.parametrize("node_type", ["fill_gaps", "resample", "simulated_sensor", "predict", "relative"])
def test_a_node_outlives_leaps_of_the_clock(bench, node_type):
    """Each leap comes amid steady frames, and a silence follows it."""
    leaps = [1e6, -1e6, 1.7e15, 1.7e18, 1.7e308, -1.7e308, 0]
    timed = [
        (spell + n / 30, walker(0, spell + n / 30 + leap * (n > 3)))
        for spell, leap in enumerate(leaps)
        for n in range(6)
    ]
    stage, sent = running(bench, node_type, timed), itertools.count()
    stage.engine.tap("node", "out", lambda _: next(sent) < 1000 or pytest.fail("frames come without end"))
    stage.advance(len(leaps))
    assert not stage.report("node").last_error
    assert sum(len(leaps) - 1 <= frame.time < len(leaps) for frame in stage.frames["node"]) >= 6


@pytest.mark.parametrize(
    ("name", "pattern", "part"),
    [
        ("belt_12_a", "belt_*_?", "12_a"),
        ("cam [2]", "cam [?]", "2"),
        ("wand", "wand", ""),
        ("Wand", "wand", None),
        ("a" * 80, "*a" * 30 + "b", None),
    ],
)
def test_the_wild_part_of_a_name_is_found_however_many_stars_there_are(name, pattern, part):
    assert wild_part(name, pattern) == part
