from functools import partial

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from flowhub import T_POSE, Graph, examples
from tests.copying import ARMS_DOWN, WAVING, WAVING_RIGHT, Stage
from tests.helpers import drain, port_of

WALL, RESULT = "/human_tetris/wall", "/human_tetris/result"


@pytest.fixture
def make(bench, client):
    return partial(Stage, bench, client, "human_tetris", pose_time=0.5, wall_time=1)


def sent(address, messages):
    return [message[1:] for message in messages if message[0] == address]


def test_a_round_is_scored_on_arrival_against_the_frozen_pose_and_then_comes_another(make):
    stage = make()
    stage.play(0.7, {2: ARMS_DOWN}, {1: WAVING})
    early = stage.play(0.4, {2: ARMS_DOWN}, {1: T_POSE})
    late = stage.play(0.6, {2: WAVING}, {})
    progress = [way for way, _ in sent(WALL, early + late)]
    assert (np.diff(progress) > 0).all()
    assert progress[-1] > 0.95
    assert sent(RESULT, early + late) == [(pytest.approx(1), 1, pytest.approx(1))]
    assert stage.report.display.labels == {2: "player 2 scores 100%"}
    messages = [message for _ in range(5) for message in stage.play(1, {2: T_POSE}, {1: WAVING})]
    assert sent(RESULT, messages) == [(pytest.approx(0.59, abs=0.01), 2, pytest.approx(1.59, abs=0.01))]
    assert stage.report.status == "round 2: player 2 scores 59%, mean 80%"
    stage.press("new_game")
    assert sent(RESULT, stage.play(1.7, {2: WAVING}, {1: WAVING})) == [(pytest.approx(1), 1, pytest.approx(1))]


def test_the_wall_comes_to_player_2_wherever_they_stand(make):
    stage, people = make(), ({2: WAVING + (5, -1, 3)}, {1: WAVING})
    places = []
    for seconds in (0.3, 0.7, 0.8):
        stage.play(seconds, *people)
        places.append(stage.report.display.lines[0].mean(axis=0))
    assert np.array(places) == pytest.approx(np.array([(5, 1.5, -1), (5, 1.5, 1), (5, 1.5, 3)]), abs=0.3)


def test_the_timer_waits_for_both_players(make):
    stage = make()
    assert stage.play(1, {}, {1: WAVING}) == []
    assert stage.report.status == "round 1: player 2 is not in view"
    assert not sent(WALL, stage.play(0.4, {2: WAVING}, {1: WAVING}))


def test_a_flickering_tracker_does_not_hold_up_the_timer(make):
    stage = make()
    messages = [each for a in [{2: WAVING}, {}] * 5 for each in stage.play(0.1, a, {1: WAVING})]
    assert sent(WALL, messages)


def test_without_a_timer_it_waits_for_the_button_and_stores_nothing(make):
    stage, people = make(shared=True, pose_time=0, mirror=True), {1: WAVING, 2: WAVING_RIGHT}
    stage.press("freeze")
    assert not sent(WALL, stage.play(1, people))
    stage.press("freeze")
    assert sent(RESULT, stage.play(1.1, people)) == [(pytest.approx(1), 1, pytest.approx(1))]
    stage.press("freeze")
    assert sent(RESULT, stage.play(1.1, people)) == [(pytest.approx(1), 2, pytest.approx(2))]
    assert not stage.bench.engine.take_stored()


def test_whoever_leaves_misses(make):
    stage = make(shared=True)
    stage.play(0.8, {1: WAVING, 2: WAVING})
    assert sent(RESULT, stage.play(1, {1: WAVING})) == [(0, 1, 0)]
    assert stage.report.status == "round 1: player 2 missed, mean 0%"


def test_a_bad_frame_on_arrival_does_not_decide(make):
    stage = make(pose_time=0)
    stage.play(0.1, {2: WAVING}, {1: WAVING})
    stage.press("freeze")
    stage.play(0.95, {2: WAVING})
    assert sent(RESULT, stage.play(0.2, {2: ARMS_DOWN})) == [(pytest.approx(1), 1, pytest.approx(1))]


def test_the_example_is_played_with_varying_success(bench, client):
    show, results = bench(), []
    show.graph = Graph.load(examples.FOLDER / "human_tetris.toml")
    show.graph.set("game", port=port_of(client))
    for _ in range(10):
        show.advance(2)
        results += [each.params[0] for each in map(OscMessage, drain(client)) if each.address == RESULT]
    assert len(results) == 2
    assert 0.5 < min(results) < max(results) - 0.02 > 0.8
