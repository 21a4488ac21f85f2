"""What the Kinect's SDK hands to the node. The pipe that carries it is FlowHub's own at both ends."""

import struct

import numpy as np

from flowhub.devices.kinect.messages import Opened, Sight
from flowhub.solvers.kinect_skeletons import JOINT, JOINTS
from tests.fuzzing.downstream import running
from tests.fuzzing.targets import target

_HEAD = struct.Struct("<Q3f2I")  # the time, the acceleration and two ids


def captures():
    joints = np.zeros(JOINTS, JOINT)
    joints["position"] = np.random.default_rng(0).normal((0, 0, 2000), 300, (JOINTS, 3))
    joints["orientation"][:, 0], joints["confidence_level"] = 1, 2
    return [[_HEAD.pack(33_333 * n, 0, -9.8, 0, 1, 2) + 2 * joints.tobytes() for n in range(3)]]


@target(captures, allowed=(), cases=10)
def sights(packed):
    with running("azure_kinect") as (node, wait):
        node._handle(Opened("simulated", 1 / 30))
        for data in packed:
            time, x, y, z, first, second = _HEAD.unpack_from(data.ljust(_HEAD.size))
            rest, size = data[_HEAD.size :], JOINTS * JOINT.itemsize
            node._handle(Sight(time, (x, y, z), {first: rest[:size], second: rest[size:]}, 0, False))
            wait(1 / 30)
