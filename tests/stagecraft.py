"""Simulated people on simple paths, as trackers with clocks and ids of their own would report them."""

import numpy as np

from flowhub import T_POSE, Frame, Joint, Take
from tests.helpers import IDENTITY


def walker(start, velocity=(0, 0, 0)):
    """A pose for each time. The hands circle, so that no two moments look alike."""

    def pose(time):
        joints = T_POSE + start + np.multiply(velocity, time)
        joints[[Joint.HAND_L, Joint.HAND_R]] += 0.05 * np.array([0, np.sin(3 * time), np.cos(3 * time)])
        return joints

    return pose


def tracker(people, *, rate=30, seconds=4, phase=0.0, off=(0, 0, 0), ids=None, silent=None, **fields):
    """`ids(time)` has an id for each person, or None for one who is not seen. Frames list them in order of id."""
    frames = []
    for time in np.arange(round(seconds * rate)) / rate + phase:
        if not (silent and silent[0] <= time < silent[1]):
            names = ids(time) if ids else range(1, len(people) + 1)
            seen = sorted((name, row) for row, name in enumerate(names) if name is not None)
            poses = [people[row](time) + off for _, row in seen]
            frames.append(Frame(time, positions=poses, rotations=IDENTITY, ids=[name for name, _ in seen], **fields))
    return frames


def lost(start, end, name=1):
    return lambda time: [None if start <= time < end else name]


def one_by_one(frames):
    """As MotionHub's OSC brings them."""
    return [frame.select([row]).replace(partial=True) for frame in frames for row in range(len(frame.ids))]


def misses(track, person):
    """Frames x joints x 3."""
    return track.positions - np.array([person(time) for time in track.times])


def miss_at(take, person, time, person_id=None):
    """The hips' error in the frame nearest to a time."""
    track = Take(take).person(person_id)
    return misses(track, person)[np.abs(track.times - time).argmin(), Joint.HIPS]


def largest_jolt(track, person):
    return np.linalg.norm(np.diff(misses(track, person), axis=0), axis=-1).max()


def follows_each(take, people, within=0.1):
    """Whether there is one id for each person, which never leaves them."""
    errors = [[np.abs(misses(take.person(name), person)).max() for person in people] for name in take.ids]
    return len(take.ids) == len(people) and bool((np.min(errors, axis=0) < within).all())
