"""The soak's show: a graph with most kinds of node, simulated people who come and go, and edits without end."""

from __future__ import annotations

import contextlib
import itertools
import random
import socket
import time
from collections import Counter
from pathlib import Path

from pythonosc.osc_message_builder import OscMessageBuilder

from flowhub import T_POSE, Graph, write_take
from flowhub.testing import walk

PEOPLE, STAY = 3, 2.0  # seconds until someone has a new id
MOST_EXTRAS = 6
FILTERS = ("transform", "one_euro", "average", "delay", "fill_gaps", "fixed_bones", "gate", "predict", "posture")
FILTERS += ("resample", "select", "zone", "simulated_sensor", "changing", "faulty")
FEEDS = ("live", "take", "calm", "sensor", "best", "everyone", "heard", "site")

FAULTY = """
from flowhub import Node

class Faulty(Node):
    frames = 0

    def process(self, frame):
        self.frames += 1
        if self.frames % 5 == 0:
            raise ValueError(f"frame {self.frames}")
        return frame
"""
CHANGING = """
import numpy as np
from flowhub import Node

TABLE = np.ones(50_000)

class Changing(Node):
    def open(self):
        self.buffer = np.ones(100_000)

    def process(self, frame):
        return frame.replace(positions=frame.positions + {lift})
"""


def free_port() -> int:
    """For both UDP and TCP."""
    while True:
        with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp, contextlib.suppress(OSError):
            udp.bind(("127.0.0.1", 0))
            tcp.bind(udp.getsockname())
            return udp.getsockname()[1]


class RestlessShow:
    def __init__(self, folder: Path, seed: int) -> None:
        self.plugins, self._takes = folder / "soak plugins", folder / "takes"
        self.plugins.mkdir()
        (self.plugins / "faulty.py").write_text(FAULTY)
        (self.plugins / "changing.py").write_text(CHANGING.format(lift=0))
        self.focus, self.tally = "best", Counter[str]()
        self._random, self._numbers, self._extras = random.Random(seed), itertools.count(1), list[str]()
        self._socket = socket.socket(type=socket.SOCK_DGRAM)  # the tracker's, and the client's of all edited branches
        self._socket.bind(("127.0.0.1", 0))
        self._own_port, self._live_port, self._is_recording = self._socket.getsockname()[1], free_port(), True
        self._packets: dict[int, bytes] = {}
        self._take, vrpn_port, link_port = write_take(folder / "walk.mcap", walk(4, rate=30)), free_port(), free_port()
        self.graph = graph = Graph()
        graph.add("live", "osc_in", port=self._live_port)
        graph.add("take", "player", path=self._take, loop=True)
        graph.add("placed", "transform", "live")
        graph.add("calm", "one_euro", "placed")
        graph.add("sensor", "simulated_sensor", "take", renumber=True, occlusion=0.2)
        graph.add("best", "priority_switch", ["calm", "take"])
        graph.add("everyone", "merge", ["best", "sensor"], rate=30)
        graph.add("served", "vrpn_out", "everyone", port=vrpn_port)
        graph.add("heard", "vrpn_in", port=vrpn_port)
        graph.add("cell", "link_out", "sensor", port=link_port)
        graph.add("site", "link_in", port=link_port)
        graph.add("lifted", "changing", "heard")
        graph.add("shaky", "faulty", "site")
        graph.add("unity", "osc_out", "lifted", port=self._own_port)
        graph.add("tape", "recorder", "everyone", path=self._takes / "take.mcap")

    def close(self) -> None:
        self._socket.close()

    def feed(self) -> None:
        """One packet for each person, as MotionHub sends them."""
        ids = [int(time.monotonic() / STAY + place / PEOPLE) % 10**8 * PEOPLE + place for place in range(PEOPLE)]
        self._packets = {person: self._packets.get(person) or _skeleton(person) for person in ids}
        for packet in self._packets.values():
            self._socket.sendto(packet, ("127.0.0.1", self._live_port))
        self.drain(self._socket)

    @staticmethod
    def drain(sock: socket.socket) -> int:
        sock.setblocking(False)
        received = 0
        with contextlib.suppress(BlockingIOError, ConnectionResetError):
            while sock.recv(65535):
                received += 1
        return received

    def edit(self) -> bool:
        """Returns whether it was a plugin's file that changed."""
        edits = {
            "rewirings": (6, self._rewire),
            "nodes replaced": (6, self._replace_extra),
            "parameters": (4, self._turn_a_knob),
            "sockets restarted": (2, self._restart_a_socket),
            "takes begun or ended": (1, self._press_record),
            "plugins reloaded": (1, self._save_plugin),
        }
        [kind] = self._random.choices(list(edits), [weight for weight, _ in edits.values()])
        edits[kind][1]()
        self.tally[kind] += 1
        return edits[kind][1] == self._save_plugin

    def _rewire(self) -> None:
        choose, sample = self._random.choice, self._random.sample
        name, inputs = choose(
            [
                ("best", sample(["calm", "take", "sensor", "live"], 2)),
                ("everyone", sample(["best", "sensor", "calm"], 2)),
                ("placed", choose(["live", "take"])),
                *((name, choose(FEEDS)) for name in ("tape", "unity", "lifted")),
            ]
        )
        self.graph.wire(name, inputs)

    def _replace_extra(self) -> None:
        choose, feed = self._random.choice, self._random.choice(FEEDS)
        kind, inputs, params = choose(
            [
                *((kind, feed, {}) for kind in FILTERS),
                *((kind, self._random.sample(FEEDS, 2), {}) for kind in ("merge", "priority_switch")),
                ("player", None, {"path": self._take, "loop": True}),
                ("osc_in", None, {"port": free_port()}),
                ("osc_out", feed, {"port": self._own_port}),
                ("recorder", feed, {"path": self._takes / f"{next(self._numbers)}.{choose(['mcap', 'csv', 'bvh'])}"}),
            ]
        )
        self.focus = f"{kind}_{next(self._numbers)}"
        self.graph.add(self.focus, kind, inputs, **params)
        self._extras.append(self.focus)
        if len(self._extras) > MOST_EXTRAS:
            self.graph.remove(self._extras.pop(0))

    def _turn_a_knob(self) -> None:
        name, key = self._random.choice([("placed", "scale"), ("calm", "beta"), ("take", "speed"), ("best", "blend")])
        self.graph.set(name, **{key: round(self._random.uniform(0.8, 1.2), 3)})

    def _restart_a_socket(self) -> None:
        port, names = free_port(), self._random.choice([["live"], ["served", "heard"], ["cell", "site"]])
        self._live_port = port if "live" in names else self._live_port
        for name in names:
            self.graph.set(name, port=port)

    def _press_record(self) -> None:
        self._is_recording = not self._is_recording
        self.graph.set("tape", recording=self._is_recording)
        for take in self._takes.glob("*"):  # so that the disk does not fill
            with contextlib.suppress(OSError):
                if take.stat().st_mtime < time.time() - 20:
                    take.unlink()

    def _save_plugin(self) -> None:
        """Now and then it does not import, or raises on its first frame."""
        number = next(self._numbers)
        lift = self._random.choice([*[f"1 / {number}"] * 4, f"({number}", f"{number} / 0"])
        (self.plugins / "changing.py").write_text(CHANGING.format(lift=lift))


def _skeleton(person: int) -> bytes:
    message = OscMessageBuilder("/mh/skeleton/")
    joints = [[*position, 0.0, 1.0, 0.0, 0.0, 2] for position in (T_POSE + (2.0 * (person % PEOPLE), 0, 3)).tolist()]
    for argument in (person, *itertools.chain(*joints), 1, 0):
        message.add_arg(argument)
    return message.build().dgram
