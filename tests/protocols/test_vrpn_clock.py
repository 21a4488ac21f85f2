"""VRPN with bad clocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub.protocols.vrpn.clock import Clock
from tests.vrpn_streams import EPOCH

ARRIVALS = np.arange(300) / 100 + np.resize([0, 0.004, 0.001], 300)


def placed(stamps, arrivals=ARRIVALS):
    clock = Clock()
    return np.array([clock.place(stamp, now) for stamp, now in zip(stamps, arrivals, strict=True)])


def test_a_sound_clock_keeps_its_intervals_through_jitter():
    assert_allclose(np.diff(placed(EPOCH + np.arange(300) / 100)), 0.01, atol=1e-6)


@pytest.mark.parametrize(
    "stamps",
    [0 * ARRIVALS, -ARRIVALS, 1000 * ARRIVALS, ARRIVALS % 1, ARRIVALS // 1, ARRIVALS + 3600 * (ARRIVALS > 1)],
    ids=["still", "backwards", "milliseconds", "wrapping", "whole seconds", "set"],
)
def test_time_survives_a_bad_clock(stamps):
    assert_allclose(placed(stamps), ARRIVALS, atol=0.005)


def test_a_drifting_clock_is_followed_without_a_step():
    arrivals = np.arange(0, 4000, 0.2)
    times = placed(arrivals * 0.9995, arrivals)
    assert np.abs(times - arrivals).max() < 0.11
    assert_allclose(np.diff(times), 0.2, atol=1e-3)
