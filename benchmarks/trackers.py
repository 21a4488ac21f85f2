"""Simulated trackers with known faults, made with SciPy so that they share no maths with what they test."""

from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from flowhub import Frame, Take, Track
from flowhub.body.skeleton import OPPOSITE

SIDES_SWAPPED = list(OPPOSITE)


@dataclass
class Mount:
    """A tracker's true calibration: from its space and clock into the stage's."""

    rotation: Rotation = field(default_factory=Rotation.identity)
    translation: np.ndarray = field(default_factory=lambda: np.zeros(3))
    time_offset: float = 0.0

    @classmethod
    def random(cls, seed, time_offset=None):
        random = np.random.default_rng([seed, 1])
        offset = random.uniform(-5, 5) if time_offset is None else time_offset
        return cls(Rotation.from_quat(random.normal(size=4)), random.uniform(-3, 3, 3), offset)

    def errors(self, quaternion, translation, time_offset):
        """Degrees, millimetres and milliseconds."""
        return (
            np.degrees((Rotation.from_quat(quaternion) * self.rotation.inv()).magnitude()),
            1000 * np.linalg.norm(np.subtract(translation, self.translation)),
            1000 * abs(time_offset - self.time_offset),
        )


def part(track, start=0.0, seconds=np.inf, at=(0, 0, 0)):
    """Some of a track, from time 0 and moved on the stage."""
    kept = (track.times >= start) & (track.times <= start + seconds)
    return Track(
        times=track.times[kept] - track.times[kept][0],
        positions=track.positions[kept] + at,
        rotations=track.rotations[kept],
        confidence=track.confidence[kept],
    )


def looped(track, seconds):
    """A track played forwards and backwards for this long."""
    step, last = track.times[-1] / (len(track.times) - 1), len(track.times) - 1
    times = np.arange(0, seconds, step)
    rows = last - np.abs(np.arange(len(times)) % (2 * last) - last)
    return Track(
        times=times, positions=track.positions[rows], rotations=track.rotations[rows], confidence=track.confidence[rows]
    )


def standing(track, seconds):
    """A track's first pose, held with a centimetre of sway."""
    times = np.arange(0, seconds, 1 / 30)
    rows, sway = np.zeros(len(times), int), 0.01 * np.sin(times[:, None, None] * (1.3, 0, 2.1))
    positions = track.positions[rows] + sway
    return Track(times=times, positions=positions, rotations=track.rotations[rows], confidence=track.confidence[rows])


def film(
    tracks, mount=None, *, seed=0, rate=30, during=(0, np.inf), noise=0.01, outliers=0.0, kind="joints", rig=0.0,
    swapped=0.0, sees=None, renumber=np.inf,
):  # fmt: skip
    """What a tracker makes of people on the stage.

    `noise` is metres along each axis. `outliers` is the share of "joints", "limbs", "frames" or "collapsed" frames
    that is wrong. `rig` is metres between its joints and the true ones, `swapped` the share of seconds with sides
    exchanged, `sees` a test of the hips' positions, and `renumber` the seconds for which ids last.
    """
    mount, random = mount or Mount(), np.random.default_rng([seed, 2])
    end = min(during[1], max(track.times[-1] for track in tracks))
    times = np.arange(during[0] + random.uniform(0, 1 / rate), end, 1 / rate)
    offsets = Rotation.from_quat(random.normal(size=(21, 4))).apply([rig, 0, 0])
    people = []
    for track in tracks:
        nearest = np.minimum(np.searchsorted(track.times, times), len(track.times) - 1)
        turns = Rotation.from_quat(track.rotations[nearest].reshape(-1, 4))
        positions = CubicSpline(track.times, track.positions)(np.minimum(times, track.times[-1]))
        visible = (times <= track.times[-1]) & (sees(positions[:, 0]) if sees else True)
        positions += turns.apply(np.tile(offsets, (len(times), 1))).reshape(-1, 21, 3)
        positions = mount.rotation.inv().apply(positions.reshape(-1, 3) - mount.translation).reshape(-1, 21, 3)
        positions = _spoil(positions + random.normal(0, noise, positions.shape), times, outliers, kind, random)
        rotations = (mount.rotation.inv() * turns).as_quat().reshape(-1, 21, 4)
        confidence = track.confidence[nearest]
        crossed = (random.random(int(end) + 1) < swapped)[times.astype(int)]
        for values in (positions, rotations, confidence):
            values[crossed] = values[crossed][:, SIDES_SWAPPED]
        people.append((visible, positions, rotations, confidence))
    visible, positions, rotations, confidence = (np.stack(column, axis=1) for column in zip(*people, strict=True))
    spells = (times // renumber).astype(int)
    ids = [random.permutation(len(tracks) + 2)[: len(tracks)] + 1 for _ in range(spells[-1] + 1)]
    return Take(
        Frame(
            time - mount.time_offset,
            positions=positions[i, seen],
            rotations=rotations[i, seen],
            confidence=confidence[i, seen],
            ids=ids[spells[i]][seen],
        )
        for i, (time, seen) in enumerate(zip(times, visible, strict=True))
    )


def _spoil(positions, times, share, kind, random):
    count = len(positions)
    if kind == "joints":
        return positions + (random.random((count, 21, 1)) < share) * random.normal(0, 0.3, positions.shape)
    if kind == "frames":
        return positions + (random.random((count, 1, 1)) < share) * random.normal(0, 0.3, (count, 1, 3))
    if kind == "collapsed":
        return positions * (random.random((count, 1, 1)) >= share)
    spells = (2 * times).astype(int)  # a limb stays wrong for half a second
    for limb in ([5, 6, 7], [9, 10, 11], [13, 14, 15], [17, 18, 19]):
        wrong = random.random((spells[-1] + 1, 1)) < share * 21 / 12
        positions[:, limb] += (wrong * random.normal(0, 0.2, (len(wrong), 3)))[spells, None]
    return positions
