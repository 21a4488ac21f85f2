"""Where the stage is seen from, and how that follows the people."""

from __future__ import annotations

import itertools
import math
from enum import StrEnum

import numpy as np
from PySide6.QtGui import QSinglePointEvent

from flowhub.body.skeleton import Array

_SLOPE = math.tan(math.radians(32) / 2)
_LEAST_SPAN, _MOST_SPAN = 0.1, 1e5
# The share of the view that framed things may fill.
_FILL = 0.9
# Room for one person to move in, in metres, before the camera has to.
_LEAST_ROOM = np.array([1.3, 2.05, 1.3])
# Metres by which any subject may stray from the middle, and the share of spare room that the camera puts up with.
_LEASH, _SPARE = 0.1, 0.12
# Metres by which fingers and toes reach beyond the joints.
_FLESH = 0.17
# Metres of floor that the view from the top shows at least.
_LEAST_PLAN = 4.0
# Seconds in which the camera catches up, and in which it gives up room that is no longer used.
_CATCHING_UP, _CLOSING_IN = 0.12, 1.5


class View(StrEnum):
    PERSPECTIVE = "perspective"
    TOP = "top"
    FRONT = "front"
    SIDE = "side"


# Heading and pitch of the orthographic views.
_ANGLES = {View.TOP: (0.0, 90.0), View.FRONT: (0.0, 0.0), View.SIDE: (90.0, 0.0)}


def pixel_of(event: QSinglePointEvent) -> Array:
    return np.array([event.position().x(), event.position().y()])


def corners_of(low: Array, high: Array) -> Array:
    return np.array(list(itertools.product(*zip(low, high, strict=True))))


_ROOM_CORNERS = corners_of(-_LEAST_ROOM / 2, _LEAST_ROOM / 2)


class Camera:
    """It looks at `centre`, where the view is `span` metres high. Pixels count from the top left."""

    def __init__(self) -> None:
        self.view = View.PERSPECTIVE
        self.centre, self.span = np.array([0.0, 0.9, 0.0]), 3.5
        self.size = (640, 400)
        self._heading, self._pitch = 20.0, 16.0

    @property
    def is_flat(self) -> bool:
        return self.view is not View.PERSPECTIVE

    @property
    def axes(self) -> Array:
        """Right, up, and towards the viewer."""
        heading, pitch = map(math.radians, _ANGLES.get(self.view, (self._heading, self._pitch)))
        sine, cosine, rise, level = math.sin(heading), math.cos(heading), math.sin(pitch), math.cos(pitch)
        return np.array(
            [(cosine, 0, -sine), (-rise * sine, level, -rise * cosine), (level * sine, rise, level * cosine)]
        )

    @property
    def matrix(self) -> Array:
        """From the stage into OpenGL's clip space, scaled so that w is 1 at the centre."""
        right, up, back = (np.append(axis, -axis @ self.centre) for axis in self.axes)
        one, half = np.array([0.0, 0, 0, 1]), self.span / 2
        w = one if self.is_flat else one - back * _SLOPE / half
        depth = -back / max(200.0, 50 * self.span) if self.is_flat else w - 0.02 * one
        return np.array([right / (half * self.size[0] / self.size[1]), up / half, depth, w])

    def project(self, points: Array) -> Array:
        """The pixel of each point. NaN for those behind the camera."""
        matrix = self.matrix
        clip = points @ matrix[:, :3].T + matrix[:, 3]
        w = np.where(clip[..., 3:] > 0.01, clip[..., 3:], np.nan)
        return (clip[..., :2] / w * (1, -1) + 1) * self.size / 2

    def metres_per_pixel(self, point: Array) -> float:
        return max(0.01, self.matrix[3] @ np.append(point, 1)) * self.span / self.size[1]

    def ray(self, pixel: Array) -> tuple[Array, Array]:
        """A point on the line of sight through a pixel, and its unit direction."""
        axes = self.axes
        aside = (pixel - np.divide(self.size, 2)) * (1, -1) @ axes[:2] * self.span / self.size[1]
        if self.is_flat:
            return self.centre + aside, -axes[2]
        away = axes[2] * self.span / 2 / _SLOPE
        return self.centre + away, (aside - away) / np.linalg.norm(aside - away)

    def orbit(self, pixels: Array) -> None:
        self._heading = (self._heading - 0.4 * pixels[0]) % 360
        self._pitch = min(89.0, max(-89.0, self._pitch + 0.4 * pixels[1]))

    def pan(self, pixels: Array) -> None:
        self.centre = self.centre - pixels * (1, -1) @ self.axes[:2] * self.span / self.size[1]

    def span_for(self, points: Array, centre: Array) -> float:
        """The least span at which all points are in view."""
        x, y, z = ((points - centre) @ self.axes.T).T
        half = np.maximum(np.abs(y), np.abs(x) * self.size[1] / self.size[0]) / _FILL
        return max(_LEAST_SPAN, 2 * float((half if self.is_flat else half + z * _SLOPE).max()))

    def frame(self, points: Array) -> None:
        self.centre = (points.min(axis=0) + points.max(axis=0)) / 2
        self.span = self.span_for(points, self.centre)


class Follower:
    """Keeps a subject in view with room to spare, and moves only when that is used up, so it is mostly still."""

    def __init__(self, camera: Camera) -> None:
        self.camera, self.is_on = camera, True
        self._closeness = 1.0  # the user's zoom
        self._goal: tuple[Array, float] | None = None  # centre and span

    @property
    def has_subject(self) -> bool:
        return self._goal is not None

    def zoom(self, factor: float, pixel: Array) -> None:
        """Towards the subject, or towards a pixel if the camera is free."""
        camera, before = self.camera, self.camera.span
        camera.span = min(_MOST_SPAN, max(_LEAST_SPAN, before * factor))
        if self.is_on:
            self._closeness *= before / camera.span
        else:
            camera.pan((pixel - np.divide(camera.size, 2)) * (1 - before / camera.span))

    def forget(self) -> None:
        """Jump to the next subject."""
        self._goal, self._closeness = None, 1.0

    def close_in(self) -> None:
        """Give up at once the room that an earlier subject needed."""
        if self._goal:
            self._goal = self._goal[0], 0.0

    def step(self, subject: Array, seconds: float) -> bool:
        """Returns whether the camera has moved."""
        if not (self.is_on and len(subject)):
            return False
        camera, low, high = self.camera, subject.min(axis=0), subject.max(axis=0)
        middle, leash = (low + high) / 2, np.maximum((_LEAST_ROOM - (high - low)) / 2, _LEASH)
        centre, span = self._goal or (middle, 0.0)
        centre = np.clip(centre, middle - leash, middle + leash)
        needed = max(camera.span_for(subject, centre) + 2 * _FLESH, camera.span_for(_ROOM_CORNERS + centre, centre))
        needed = max(needed, _LEAST_PLAN) if camera.view is View.TOP else needed
        ample = needed * (1 + _SPARE)
        span = max(needed, min(span, 2 * ample, ample + (span - ample) * math.exp(-seconds / _CLOSING_IN)))
        share = 1 - math.exp(-seconds / _CATCHING_UP) if self._goal else 1.0
        self._goal = centre, span
        span /= self._closeness
        if max(abs(span - camera.span), *np.abs(centre - camera.centre)) < 0.004 * span:
            return False
        camera.centre = camera.centre + share * (centre - camera.centre)
        camera.span += share * (span - camera.span)
        return True
