"""Kabsch's fit of one set of points onto another."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from flowhub.body.skeleton import Array
from flowhub.solvers.calibration.placement import Placement


def rigid_fit(points: Array, targets: Array) -> Placement:
    """The rigid motion that brings points closest to their targets."""
    centre, target_centre = points.mean(axis=0), targets.mean(axis=0)
    u, _, vt = np.linalg.svd((targets - target_centre).T @ (points - centre))
    turn = u * (1, 1, np.sign(np.linalg.det(u @ vt))) @ vt  # never a mirror image
    return Placement(Rotation.from_matrix(turn).as_quat(), target_centre - turn @ centre)
