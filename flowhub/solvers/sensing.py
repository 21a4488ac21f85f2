"""What a simulated camera can see, and the ways in which a simulated tracker goes wrong."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import ARMS, JOINT_COUNT, LEGS, OPPOSITE, T_POSE, TRUNK, Array, Joint, X, Y

# Each limb from its shoulder or hip joint outwards.
_LIMBS = [list(limb) for limb in (ARMS[0][1:], ARMS[1][1:], *LEGS)]
_IS_LIMB = np.isin(np.arange(JOINT_COUNT), [joint for limb in _LIMBS for joint in limb[1:]])
_TRUNK_RADIUS = 0.15
_BATCH = 8  # people whose shadows are found at once, so that memory does not grow with a crowd's square
_NEAREST, _DRAWN_SIZE = 0.3, 0.5  # metres
# The least and most seconds that a fault lasts, and degrees by which a hidden and a misplaced limb are off.
_EPISODE, _GUESSED, _MISPLACED = (0.3, 1.2), (10.0, 35.0), (35.0, 90.0)
_HALF_TURN = q.about(Y, 180.0)


@dataclass(frozen=True)
class Camera:
    """It is held level, and sees a square field."""

    position: Array
    target: Array
    field_of_view: float
    reach: float

    def sees(self, points: Array) -> Array:
        return self._clearances(points).min(axis=-1) >= 0

    def shadowed(self, positions: Array) -> Array:
        """People x 21: whether somebody's trunk stands between the camera and the joint."""
        trunks = (positions[:, TRUNK] - self.position).reshape(-1, 3)
        squares, owners = q.dot(trunks, trunks), np.arange(len(trunks)) // len(TRUNK)
        shadowed = np.empty(positions.shape[:2], bool)
        for first in range(0, len(positions), _BATCH):
            people = np.arange(first, min(first + _BATCH, len(positions)))
            rays = positions[people] - self.position
            distances = q.length(rays)[..., None]
            along = rays @ trunks.T / np.maximum(distances, 1e-9)
            hides = (squares - along**2 < _TRUNK_RADIUS**2) & (along > 0) & (along < distances - _TRUNK_RADIUS)
            shadowed[people] = (hides & (_IS_LIMB[:, None] | (owners != people[:, None, None]))).any(axis=-1)
        return shadowed

    def edges(self) -> Array:
        """Segments x 2 x 3: the camera as a small pyramid, and the floor on which it sees people's hips."""
        side = self._slope()
        corners = np.array([(-side, -side, 1), (side, -side, 1), (side, side, 1), (-side, side, 1)])
        front = self.position + q.unit(corners) * _DRAWN_SIZE @ self._axes()
        floor = self._covered_floor() * (1, 0, 1)
        pyramid = [(front[index], end) for index in range(4) for end in (front[index - 1], self.position)]
        return np.array([*pyramid, *zip(floor, np.roll(floor, 1, axis=0), strict=True)])

    def _clearances(self, points: Array) -> Array:
        """For each of the view's six walls, a number that is negative outside it."""
        x, y, z = np.moveaxis((points - self.position) @ self._axes().T, -1, 0)
        half = z * self._slope()
        return np.stack([half - x, half + x, half - y, half + y, z - _NEAREST, self.reach - z], axis=-1)

    def _covered_floor(self) -> Array:
        """The corners of what the walls leave of a large square at the height of the hips."""
        square = np.array([(-1, 0, -1), (1, 0, -1), (1, 0, 1), (-1, 0, 1)]) * self.reach * 2 * (1 + self._slope())
        polygon = square + self.position * (1, 0, 1) + T_POSE[Joint.HIPS]
        for wall in range(6):
            room, kept = self._clearances(polygon)[:, wall], []
            for index, corner in enumerate(polygon):
                if (room[index] >= 0) != (room[index - 1] >= 0):
                    kept.append(corner + (polygon[index - 1] - corner) * room[index] / (room[index] - room[index - 1]))
                if room[index] >= 0:
                    kept.append(corner)
            polygon = np.reshape(kept, (-1, 3))
        return polygon

    def _slope(self) -> float:
        return math.tan(math.radians(self.field_of_view) / 2)

    def _axes(self) -> Array:
        forward = q.fallback(q.unit(self.target - self.position), -Y)
        side = q.fallback(q.unit(np.cross(Y, forward)), X)
        return np.array([side, np.cross(forward, side), forward])


@dataclass
class _Episodes:
    """A fault that comes and goes."""

    is_on: bool = False
    ends_at: float = -math.inf
    swing: Array = field(default_factory=lambda: q.IDENTITY)

    def advance(self, now: float, share: float, degrees: tuple[float, float], random: np.random.Generator) -> bool:
        if now >= self.ends_at:
            self.is_on, self.ends_at = random.random() < share, now + random.uniform(*_EPISODE)
            self.swing = q.about(q.unit(random.normal(size=3)), random.uniform(*degrees))
        return self.is_on


class Faults:
    """The faults of one tracker's view of one person."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._hidden, self._misplaced = [_Episodes() for _ in _LIMBS], [_Episodes() for _ in _LIMBS]
        self._flipped = _Episodes()

    def bend_limbs(self, now: float, positions: Array, rotations: Array, hiding: float, misplacing: float) -> Array:
        """Swing limbs away from where they are, in place. Returns which joints the tracker knows to be guesses."""
        is_guess = np.zeros(JOINT_COUNT, bool)
        for limb, hidden, misplaced in zip(_LIMBS, self._hidden, self._misplaced, strict=True):
            is_guess[limb[1:]] = hidden.advance(now, hiding, _GUESSED, self._random)
            if misplaced.advance(now, misplacing, _MISPLACED, self._random) or hidden.is_on:
                swing, root = (hidden if hidden.is_on else misplaced).swing, positions[limb[0]]
                positions[limb] = root + q.rotate(swing, positions[limb] - root)
                rotations[limb] = q.multiply(swing, rotations[limb])
        return is_guess

    def flip(self, now: float, positions: Array, rotations: Array, confidence: Array, share: float) -> None:
        """Take the person's back for their front, in place, which also swaps their sides."""
        if self._flipped.advance(now, share, (0, 0), self._random):
            sides = list(OPPOSITE)
            positions[:], confidence[:] = positions[sides], confidence[sides]
            rotations[:] = q.multiply(rotations[sides], _HALF_TURN)


def is_in_view(in_view: Array) -> Array:
    """A tracker finds a person by their hips or chest."""
    return in_view[:, Joint.HIPS] | in_view[:, Joint.CHEST]
