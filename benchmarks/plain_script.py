"""The job of six_nodes.toml as one would write it with python-osc and SciPy. Usage: IN_PORT OUT_PORT"""

import socket
import sys
import time

import numpy as np
from numpy.typing import NDArray
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.osc_packet import OscPacket
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]

PLACED, STAGED = Rotation.from_euler("y", 30, degrees=True), Rotation.from_euler("y", 90, degrees=True)
HALF_TURN = Rotation.from_euler("y", 180, degrees=True)


class OneEuro:
    def __init__(self, time: float, positions: Array, rotations: Rotation) -> None:
        self.time, self.positions, self.rotations = time, positions, rotations
        self.velocity, self.spin = np.zeros((21, 3)), np.zeros((21, 3))

    def update(self, time: float, positions: Array, rotations: Rotation) -> tuple[Array, Rotation]:
        step, self.time = max(time - self.time, 1e-6), time

        def share(cutoff: Array | float) -> Array:
            return np.asarray(1 / (1 + 1 / (2 * np.pi * cutoff * step)))

        moved, turned = positions - self.positions, (rotations * self.rotations.inv()).as_rotvec()
        self.velocity += share(1.0) * (moved / step - self.velocity)
        self.spin += share(1.0) * (turned / step - self.spin)
        self.positions = self.positions + share(1.5 + 8 * np.linalg.norm(self.velocity, axis=1))[:, None] * moved
        turn = share(1.5 + 2.4 * np.linalg.norm(self.spin, axis=1))[:, None] * turned
        self.rotations = Rotation.from_rotvec(turn) * self.rotations
        return self.positions, self.rotations


def main(in_port: int, out_port: int) -> None:
    receiver, sender = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    receiver.bind(("127.0.0.1", in_port))
    filters: dict[int, OneEuro] = {}
    while True:
        person, *arguments, posture, index = OscPacket(receiver.recv(2048)).messages[0].message.params
        joints, now = np.array(arguments).reshape(21, 8), time.perf_counter()
        positions = PLACED.apply(joints[:, :3]) + (1, 0, 2)
        rotations = PLACED * Rotation.from_quat(joints[:, 3:7]) * HALF_TURN
        if person not in filters:
            filters[person] = OneEuro(now, positions, rotations)
        positions, rotations = filters[person].update(now, positions, rotations)
        if not joints[:, 7].any():
            continue
        joints[:, :3] = STAGED.apply(positions) + (0, 0.5, 0)
        joints[:, 3:7] = (STAGED * rotations * HALF_TURN).as_quat()
        message = OscMessageBuilder("/mh/skeleton/")
        for value in (
            person,
            *(v for row in joints.tolist() for v in (*row[:7], int(row[7]))),
            posture,
            index,
        ):
            message.add_arg(value)
        bundle = OscBundleBuilder(IMMEDIATELY)
        bundle.add_content(message.build())
        sender.sendto(bundle.build().dgram, ("127.0.0.1", out_port))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
