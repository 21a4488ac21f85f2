import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowhub.protocols.streams import Numbering, PacketOrder, TrackerClock

NAN = math.nan


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([5, 5.02, 5.04, 5.06], [5, 5.02, 5.04, 5.06]),
        ([5, 5.02, 0, 0.02], [5, 5.02, 5.03, 5.05]),
        ([5, 5, 5, 5.005], [5, 5.01, 5.02, 5.03]),
        ([5, 5, 5, 5.03], [5, 5.01, 5.02, 5.03]),
        ([5, 900, 900.02, 900.04], [5, 5.01, 5.03, 5.05]),
        ([5, 5.01, 8, 8.01], [5, 5.01, 5.02, 5.03]),
        ([5, 6, 7, 8], [5, 6, 7, 8]),
        ([NAN, math.inf, 7, 7.02], [0, 0.01, 0.02, 0.04]),
        ([999.96, 999.98, 0, 0.02], [999.96, 999.98, 1000, 1000.02]),
    ],
    ids=["steady", "restart", "pause", "coarse", "jump", "short jump", "fast sender", "none", "wrap"],
)
def test_the_clock_keeps_stamps_and_bridges_their_faults(stamps, times):
    clock = TrackerClock(wraps_at=1000)
    assert [clock.time(stamp, 40 + n / 100) for n, stamp in enumerate(stamps)] == pytest.approx(times)


def test_a_gap_behind_a_backlog_is_no_jump():
    clock, steps = TrackerClock(), [(0, 0), (0.01, 0.01), (0.02, 5), (0.03, 5), (5, 5)]
    assert [clock.time(stamp, arrival) for stamp, arrival in steps] == pytest.approx([0, 0.01, 0.02, 0.03, 5])


@given(st.lists(st.tuples(st.floats() | st.floats(0, 3), st.floats(0, 2)), min_size=2))
def test_time_rises_whatever_the_stamps(steps):
    clock, arrivals = TrackerClock(), np.cumsum([wait for _, wait in steps]).tolist()
    times = [clock.time(stamp, arrival) for (stamp, _), arrival in zip(steps, arrivals, strict=True)]
    assert np.isfinite(times).all()
    assert (np.diff(times) > 0).all()


@pytest.mark.parametrize(
    ("numbers", "admitted"),
    [
        ([1, 3, 2, 4], [1, 3, 4]),
        ([255, 1, 0, 2], [255, 1, 2]),
        ([90, 0, 1], [90, 0, 1]),
        ([9, 0, 1, 2, 3, 4], [9, 3, 4]),
    ],
    ids=["overtaken", "wrap", "restart", "early restart"],
)
def test_only_overtaken_packets_are_refused(numbers, admitted):
    order = PacketOrder(reach=10, wraps_at=256)
    assert [number for number in numbers if order.admits(number, 0.0)] == admitted


def test_numbers_last_until_there_are_too_many():
    numbering = Numbering(3)
    assert [numbering.number(key) for key in "abacadb"] == [1, 2, 1, 3, 1, 2, 3]
