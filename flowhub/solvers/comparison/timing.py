"""How two takes' clocks and spaces relate, as far as a comparison needs to know."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from flowhub.body import quaternions as q
from flowhub.solvers.calibration.motion import RATE, Motion
from flowhub.solvers.calibration.pairing import pair
from flowhub.solvers.calibration.placement import Calibration, Placement, UndeterminedError
from flowhub.solvers.calibration.solving import calibrate_near
from flowhub.solvers.calibration.view import View
from flowhub.solvers.sightings import median

# Seconds of lag that are tried where calibration cannot tell.
_LONGEST_LAG = 0.5


@dataclass(frozen=True)
class Relation:
    lag: float | None  # seconds by which B's times are later than A's for the same pose
    calibration: Calibration | None = None
    failure: str = ""  # why there is no calibration

    @property
    def cause(self) -> str:
        """The failure without its advice."""
        return self.failure.partition(". Have ")[0]


def relate(a: View, b: View) -> Relation:
    try:
        found = calibrate_near(a, b, 0.0)
    except UndeterminedError as error:
        lags = (_lag_in_place(*motions) for motions in ((a.people, b.people), (a.rigid_bodies, b.rigid_bodies)))
        return Relation(next((lag for lag in lags if lag is not None), None), failure=str(error))
    return Relation(-found.placement.time_offset, found)


def _lag_in_place(a: Motion, b: Motion) -> float | None:
    """For takes that share a space, which need far less motion than a calibration does."""

    def misfit(lag: float) -> float:
        if (pairs := pair(a, b, Placement(time_offset=-lag), most=600)) is None:
            return math.inf
        errors = pairs.fixed.smooth - pairs.moving.smooth
        distances = q.length(errors - median(errors, 0))  # a steady offset is no lag
        return float(np.mean(distances[seen])) if (seen := np.isfinite(distances)).any() else math.inf

    lags = np.arange(-_LONGEST_LAG, _LONGEST_LAG + 1e-9, 1 / RATE)
    misfits = np.array([misfit(lag) for lag in lags])
    best = int(misfits.argmin())
    if not (0 < best < len(lags) - 1 and np.isfinite(misfits[best - 1 : best + 2]).all()):
        return None
    if np.median(misfits[np.isfinite(misfits)]) < 1.5 * misfits[best] + 0.001:  # no lag stands out
        return None
    return float(minimize_scalar(misfit, bounds=lags[[best - 1, best + 1]], method="bounded").x)
