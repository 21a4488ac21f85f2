"""`priority_switch` with `per_person` off."""

import pytest

from flowhub import Frame, Joint, RigidBodies
from tests.helpers import person_at, script

# What an input does in each step of 30 ms.
STEPS = {
    "p": lambda x, time: person_at(x, time),
    "u": lambda x, time: person_at(x, time, confidence=0),
    "r": lambda x, time: Frame(time, rigid_bodies=RigidBodies(["prop"])),
    "e": lambda x, time: Frame(time),
}


def switch(bench, first, second):
    plugins = [
        script([STEPS[step](x, n * 0.03) for n, step in enumerate(steps) if step != "-"], name)
        for x, name, steps in ((1, "First", first), (2, "Second", second))
    ]
    show = bench(*plugins)
    show.graph.add("second", "second")
    show.graph.add("first", "first")
    show.graph.add("best", "priority_switch", ["first", "second"], per_person=False)
    show.watch("best")
    return show


def outcome(frames):
    return "".join(
        f"{frame.positions[0, Joint.HIPS, 0]:.0f}" if frame.sees_anyone() else "r" if frame.rigid_bodies else "e"
        for frame in frames
    )


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("ppeepp", "pppppp", "112211"),
        ("ppuupp", "pppppp", "112211"),
        ("p----p", "pppppp", "1221"),
        ("ppeeee", "ppppee", "1122e"),
        ("prrr", "ppee", "12r"),
    ],
    ids=["sees nobody", "no confidence", "falls silent", "both lose them", "people before props"],
)
def test_the_first_input_that_sees_anyone_wins(bench, first, second, expected):
    show = switch(bench, first, second)
    show.advance(1)
    assert outcome(show.frames["best"]) == expected


def test_a_slow_input_is_not_taken_for_a_silent_one(bench):
    show = switch(bench, "p----" * 4, "p" * 30)
    show.advance(1)
    # Its rate is unknown until its second frame, and it is given up two frames after its last.
    assert outcome(show.frames["best"]).rstrip("2") == "122111"
    assert show.frames["best"][6].time == pytest.approx(0.75, abs=0.031)


def test_the_order_can_change_while_it_runs(bench):
    show = switch(bench, "pppp", "pppp")
    show.advance(0.04)
    show.graph.wire("best", ["second", "first"])
    show.advance(1)
    assert outcome(show.frames["best"]) == "1122"
    assert show.report("best").status == "following second"


def test_a_forced_input_is_followed_even_to_nobody(bench):
    show = switch(bench, "pppp", "ppee")
    show.graph.set("best", force="second")
    show.advance(1)
    assert outcome(show.frames["best"]) == "22ee"
