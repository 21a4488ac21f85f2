"""A switch or merge stays small when a sender makes up people."""

import numpy as np
import pytest

from flowhub import FlowHubError, Frame
from flowhub.solvers.fusion import roster
from tests.helpers import person_at, script, through


def strangers(time, first, count):
    places = 10.0 * np.arange(first, first + count)[:, None, None] * (1, 0, 0)
    return Frame(time, positions=person_at().positions + places, ids=np.arange(first, first + count))


@pytest.mark.parametrize("node_type", ["priority_switch", "merge"])
def test_those_who_have_gone_make_room_and_the_tables_shrink_again(node_type, bench, monkeypatch):
    monkeypatch.setattr(roster, "_MOST_PEOPLE", 150)
    flood = [strangers(index / 100, 1 + 20 * index, 20) for index in range(60)]
    show = bench(script(flood + [person_at(-50, 0.6 + index / 10) for index in range(80)]))
    show.graph.add("script", "script")
    show.graph.add("best", node_type, ["script"])
    show.watch("best")
    show.advance(0.595)
    people = show.engine.node("best")._people
    assert [len(frame.ids) for frame in show.frames["best"]] == [20] * 60
    assert 128 < len(people._tables()[0]) < 250
    show.advance(8)
    assert not show.report("best").errors
    assert len(people._tables()[0]) < 20


def test_too_many_people_at_once_are_refused(monkeypatch):
    monkeypatch.setattr(roster, "_MOST_PEOPLE", 10)
    with pytest.raises(FlowHubError, match="more than 10 people at once"):
        through("priority_switch", [strangers(0, 1, 11)])
