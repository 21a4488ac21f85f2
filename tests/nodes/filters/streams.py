"""Streams for the filters' tests, and ways to read them."""

import numpy as np

from flowhub import Frame, Joint, RigidBodies, Source, read_take
from tests.helpers import person_at, through

DANCES = ("cmu_05_06_dance", "cmu_05_20_dance", "cmu_salsa_01_daz")

_TAKES = {}


def recording(data, name):
    """A real take, read once. A bare name is a BVH file's."""
    if name not in _TAKES:
        _TAKES[name] = read_take(data / (name if "/" in name else f"bvh/{name}.bvh"))
    return _TAKES[name]


def walker(x, time, **fields):
    """A person and a prop, both at `x`."""
    prop = RigidBodies(["prop"], positions=(x, 0, 0), confidence=np.max(fields.get("confidence", 3)))
    return person_at(x, time, rigid_bodies=prop, **fields)


def walk(xs, rate=30):
    return [walker(x, n / rate) for n, x in enumerate(xs)]


def hips_x(take, person=1):
    return take.person(person).positions[:, Joint.HIPS, 0]


def prop_x(take):
    return take.rigid_body("prop").positions[:, 0]


def without(frame, *joints, garbage=np.nan):
    """The joints unseen, and their values useless."""
    is_lost = np.isin(np.arange(len(Joint)), joints)
    return frame.replace(
        confidence=frame.confidence * ~is_lost,
        positions=np.where(is_lost[:, None], garbage, frame.positions),
        rotations=np.where(is_lost[:, None], garbage, frame.rotations),
    )


def noisy(frames, noise):
    """With simulated noise, which turns a joint as much as it would a bone of 0.3 m."""
    random, result = np.random.default_rng(0), []
    for frame in frames:
        rotations = frame.rotations + random.normal(0, noise / 0.6, frame.rotations.shape)
        rotations /= np.linalg.norm(rotations, axis=-1, keepdims=True)
        positions = frame.positions + random.normal(0, noise, frame.positions.shape)
        result.append(frame.replace(positions=positions, rotations=rotations))
    return result


def played(node_type, frames, **params):
    """As `through`, but the source lasts another second, and says nothing in it."""
    return through(node_type, [*frames, Frame(frames[-1].time + 1, partial=True)], **params)


def running(bench, node_type, timed_frames, **params):
    """A bench whose "node" gets each frame at the time that it is paired with, whatever the frame's own is."""

    class Timed(Source):
        def start(self):
            for when, frame in timed_frames:
                self.call_at(when, lambda frame=frame: self.emit(frame))

    stage = bench(Timed)
    stage.graph.add("timed", "timed")
    stage.graph.add("node", node_type, "timed", **params)
    stage.watch("node")
    return stage
