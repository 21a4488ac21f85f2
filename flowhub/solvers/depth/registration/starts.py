"""Rough placements from the body alone, for ICP to start from."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array
from flowhub.solvers.calibration.placement import Placement
from flowhub.solvers.calibration.rigid_fit import rigid_fit
from flowhub.solvers.depth.registration.footage import Footage, spread
from flowhub.solvers.depth.registration.matching import paired
from flowhub.solvers.depth.registration.segmenting import principal_axes

_HALF_THICKNESS = 0.06  # metres from the middle of what a camera sees of a body to the middle of the body
_HEAD = 0.3  # metres
_LAGS = np.linspace(-0.5, 0.5, 31)  # seconds
_HEADINGS = 8
_LEAST_PATH = 5  # moments


class _Figure:
    """Which way is up in a camera's axes, and where a landmark of the body is in each frame."""

    def __init__(self, footage: Footage, up: Array, landmark: Callable[[Array, Array], Array]) -> None:
        self._bodies, self.up = footage.bodies, up
        self.centres = np.zeros((len(footage.bodies), 3))
        surface = np.array([landmark(footage.bodies[index], up) for index in footage.seen])
        self.centres[footage.seen] = surface + _HALF_THICKNESS * q.unit(surface)

    def axes(self, index: int) -> Array:
        """As columns: from hand to hand, up, and ahead or behind."""
        body = self._bodies[index]
        across = principal_axes(body - np.outer(body @ self.up, self.up))[0]
        return np.column_stack([across, self.up, np.cross(across, self.up)])


def starts(own: Footage, reference: Footage, given: Placement) -> list[Placement]:
    """From the path that the body took, and from its orientation. `given` only tells which way is roughly up."""
    our_axis, their_axis = _long_axis(own), _long_axis(reference)
    our_axis *= np.copysign(1, given.matrix @ our_axis @ their_axis)
    up = reference.pose.matrix[1]
    figures = (
        (_Figure(own, our_axis, _middle), _Figure(reference, their_axis, _middle)),
        # A camera that does not see the legs is wrong about the body's axis and middle.
        (_Figure(own, up @ given.matrix, _head), _Figure(reference, up, _head)),
    )
    moments = paired(own, reference, 0.0)
    return [start for pair in figures for start in _along_path(own, reference, *pair) + _around_body(*pair, *moments)]


def _long_axis(footage: Footage) -> Array:
    bodies = [footage.bodies[index] for index in spread(footage.seen, 20)]
    return principal_axes(np.concatenate([body - body.mean(axis=0) for body in bodies]))[0]


def _middle(body: Array, up: Array) -> Array:
    return body.mean(axis=0)


def _head(body: Array, up: Array) -> Array:
    heights = body @ up
    return body[heights > heights.max() - _HEAD].mean(axis=0)


def _along_path(own: Footage, reference: Footage, ours: _Figure, theirs: _Figure) -> list[Placement]:
    """The best fit of the two paths at any lag, with the camera either way up."""
    fits = []
    for lag in _LAGS:
        here, there = paired(own, reference, lag)
        for sign in (1, -1) if len(here) >= _LEAST_PATH else ():
            points, targets = _poles(ours.centres[here], sign * ours.up), _poles(theirs.centres[there], theirs.up)
            step = rigid_fit(points, targets)
            # Of lags that fit alike, the least is the likeliest, and the one with the most in common.
            cost = (q.length(step.move(points) - targets).mean() + 0.01) * (1 + abs(lag)) / len(here) ** 0.25
            fits.append((sign, cost, Placement(step.quaternion, step.translation, lag)))
    return [min((fit for fit in fits if fit[0] == sign), key=lambda fit: fit[1])[2] for sign in (1, -1) if fits]


def _around_body(ours: _Figure, theirs: _Figure, here: Array, there: Array) -> list[Placement]:
    """With the bodies' axes aligned, and turned from there: half of a body does not show which way it faces."""
    if not len(here):
        return []
    middle = len(here) // 2
    turns = Rotation.from_rotvec(np.outer(np.arange(_HEADINGS), (0, 2 * np.pi / _HEADINGS, 0))).as_matrix()
    turns = theirs.axes(there[middle]) @ turns @ ours.axes(here[middle]).T
    centre, target = ours.centres[here].mean(axis=0), theirs.centres[there].mean(axis=0)
    return [Placement(Rotation.from_matrix(turn).as_quat(), target - turn @ centre) for turn in turns]


def _poles(centres: Array, up: Array) -> Array:
    return np.concatenate([centres + up / 2, centres - up / 2])
