"""Iterative closest points: SVD steps from afar, then point-to-plane steps that also find the lag."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from flowhub.body.skeleton import Array
from flowhub.solvers.calibration.placement import Placement
from flowhub.solvers.calibration.rigid_fit import rigid_fit
from flowhub.solvers.depth.registration.footage import Footage
from flowhub.solvers.depth.registration.matching import Matches, Overlay, overlay_bodies

FINE = 0.03  # metres: the reach of the last steps
_ROOM_REACH = 3  # times the body's: the room is further from what a start turns about
_OUTLINE_WEIGHT = 0.1
_SCALE = 0.2  # of the reach: the distance at which a match counts a quarter
_DAMPING = np.diag([1e-3] * 7)
_LEAST_MATCHES = 12


@dataclass(frozen=True)
class Scene:
    """All that two cameras have in common. Placements lead from the input's axes and times to the reference's."""

    own: Footage
    reference: Footage
    bodies: Overlay | None
    room: Overlay | None
    count: int  # how many points of each surface are matched

    @classmethod
    def of(cls, own: Footage, reference: Footage, lag: float, moments: int, count: int) -> Scene:
        room = Overlay(own.room, reference.room) if own.room and reference.room else None
        return cls(own, reference, overlay_bodies(own, reference, lag, moments), room, count)

    def approach(self, placement: Placement, reaches: Iterable[float]) -> Placement:
        """An SVD step on the bodies for each reach."""
        for reach in reaches if self.bodies else ():
            assert self.bodies is not None
            matches = self.bodies.matches(placement, reach, self.count)
            if len(matches.points) >= _LEAST_MATCHES:
                placement = placement.then(rigid_fit(matches.points, matches.targets))
        return placement

    def settle(self, placement: Placement, reaches: Iterable[float]) -> Placement:
        """A point-to-plane step for each reach."""
        for reach in reaches:
            terms = self.terms(placement, reach)
            points = np.concatenate([matches.points for matches, _ in terms])
            if len(points) < _LEAST_MATCHES:
                break
            centre, normal, gradient = points.mean(axis=0), _DAMPING.copy(), np.zeros(7)
            for matches, weights in terms:
                rows = slopes(matches.points - centre, matches.normals, matches.speeds)
                normal += rows.T @ (rows * weights[:, None])
                gradient += rows.T @ (matches.distances * weights)
            step = -np.linalg.solve(normal, gradient)
            turn = Rotation.from_rotvec(step[:3])
            placement = placement.then(Placement(turn.as_quat(), centre - turn.apply(centre) + step[3:6], step[6]))
        return placement

    def terms(self, placement: Placement, reach: float) -> list[tuple[Matches, Array]]:
        """What there is of the bodies' matches, their overhangs and the room's matches, each with its weights."""
        terms = []
        if self.bodies:
            matches = self.bodies.matches(placement, reach, self.count)
            overhangs = self.bodies.overhangs(placement, self.own, self.reference, self.count)
            terms += [(matches, _weights(matches, reach)), (overhangs, _OUTLINE_WEIGHT * _weights(overhangs, reach))]
        if self.room:
            matches = self.room.matches(placement, _ROOM_REACH * reach, self.count // 2)
            terms.append((matches, _weights(matches, reach * (_ROOM_REACH if reach > 0.05 else 1))))
        return terms


def slopes(arms: Array, normals: Array, speeds: Array) -> Array:
    """How the distances from planes change with a small turn, a move and the lag."""
    return np.column_stack([np.cross(arms, normals), normals, -speeds])


def _weights(matches: Matches, reach: float) -> Array:
    """Geman and McClure's, under which an outlier counts for next to nothing."""
    return 1 / (1 + (matches.distances / (_SCALE * reach)) ** 2) ** 2
