"""Faults at every network node of a real `flowhub run`, beside a healthy branch whose rate is measured.

    python -m benchmarks.network_faults [busy] [unreachable] [stalled] [floods]

It needs Linux and iproute2, and runs in network and mount namespaces of its own, from which no packet can leave.
"""

import contextlib
import itertools
import os
import re
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from flowhub import T_POSE, Frame, Graph
from flowhub.network.address import Address
from flowhub.network.sessions import open_session
from flowhub.protocols import motionhub, osc, rokoko, xsens
from flowhub.protocols.links import frames, messages
from flowhub.protocols.natnet import encoding
from flowhub.protocols.natnet.messages import ServerInfo
from flowhub.protocols.natnet.studio import Studio
from flowhub.protocols.vmc.encoding import VmcEncoder
from flowhub.protocols.vrpn.answering import Conversation
from flowhub.protocols.vrpn.encoding import Encoder, prepare_encoding
from flowhub.protocols.vrpn.messages import COOKIE, Kind, pack

HERE, RATE, SECONDS = "127.0.0.1", 120, 2.5
LISTENERS = ("osc_in", "xsens", "rokoko", "vmc_in", "remote_control", "vrpn_out", "link_in")
PORTS = {name: port for port, name in enumerate((*LISTENERS, "link_out", "natnet", "vrpn_in"), 20_000)}
MOMENTS = [Frame(n / RATE, positions=[T_POSE + (n / 1000, 0, 0)]) for n in range(500)]
# The healthy branch ends in this, so that the engine's own work can be told from its waits for a processor.
PULSE = """
import socket, struct, time
from flowhub import Sink, param

class Pulse(Sink):
    port: int = param(0)

    def open(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)

    def process(self, frame):
        self._socket.sendto(struct.pack("dd", self.now, time.thread_time()), ("127.0.0.1", self.port))
"""
JUNK = [os.urandom(size) for size in (8, 200, 1400)]


class Run(contextlib.ExitStack):
    """`nodes` has a type and parameters by name. Those that take frames get the performer's."""

    def __init__(self, nodes):
        super().__init__()
        self._client, self._arrivals, self._said = self.enter_context(udp(0)), [], []
        graph, path = Graph(), Path(self.enter_context(tempfile.TemporaryDirectory()), "faults.toml")
        graph.add("performer", "demo_performer", rate=RATE)
        graph.add("healthy", "pulse", "performer", port=self._client.getsockname()[1])
        for name, (node_type, params) in nodes.items():
            graph.add(name, node_type, "performer" if node_type.endswith("_out") else None, **params)
        graph.save(path)
        path.with_name("pulse.py").write_text(PULSE)
        command, began = (
            [sys.executable, "-u", "-m", "flowhub", "run", path, "--plugins", path.parent],
            time.perf_counter(),
        )
        environment = os.environ | {"FLOWHUB_HOME": str(path.parent)}
        self.process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment)
        self.callback(self._end)
        self._client.recv(9999)
        print(f"first healthy frame after {time.perf_counter() - began:.1f} s")
        for job in self._count, self._read:
            threading.Thread(target=job, daemon=True).start()

    def watch(self, title, only="", disturb=lambda: time.sleep(0.1), seconds=SECONDS):
        first, memory, began = len(self._arrivals), self.process.memory_info().rss, time.perf_counter()
        while time.perf_counter() < began + seconds:
            disturb()
        pulses, growth = np.array(self._arrivals[first:]), (self.process.memory_info().rss - memory) / 1e6
        (gap, work), rate = 1000 * np.diff(pulses, axis=0).max(axis=0), (len(pulses) - 1) / np.ptp(pulses[:, 0])
        print(f"{title}: {rate:.0f} Hz, longest gap {gap:.0f} ms, most work in one {work:.0f} ms, {growth:+.1f} MB")
        said, self._said = dict(self._said), []
        for name, words in said.items():
            if name not in ("performer", "healthy") and name.startswith(only):
                print(f"    {name}: {words}", flush=True)

    def _count(self):
        with contextlib.suppress(OSError):
            while pulse := self._client.recv(16):
                self._arrivals.append(struct.unpack("dd", pulse))

    def _read(self):
        for line in self.process.stdout:
            if found := re.match(r"\[.*?\] (\w+): (?!\d+ Hz|cell \S+, state)(.*)", line.decode()):
                self._said.append(found.groups())

    def _end(self):
        began = time.perf_counter()
        self.process.terminate()
        self.process.wait()
        print(f"ended within {time.perf_counter() - began:.1f} s")


def udp(port):
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind((HERE, port))
    return sock


def on_own_ports(*names, **params):
    return {name: (name, {"port": PORTS[name], **params}) for name in names}


def busy():
    nodes = on_own_ports(*LISTENERS) | on_own_ports("link_out", listen=True)
    taken = [take(PORTS[name]) for name in nodes for take in (udp, lambda port: socket.create_server((HERE, port)))]
    with Run(nodes) as run:
        run.watch("busy ports")
        for sock in taken:
            sock.close()
        run.watch("once they are free", seconds=4)


def unreachable():
    cable = "link add near up type veth peer name far\nlink set far up\naddress add 10.0.0.1/24 dev near\n"
    subprocess.run(["ip", "-batch", "-"], input=cable, text=True, check=True)
    with tempfile.NamedTemporaryFile() as settings, udp(53):  # a name server that never answers
        Path(settings.name).write_text(f"nameserver {HERE}\n")
        subprocess.run(["mount", "--bind", settings.name, "/etc/resolv.conf"], check=True)
        nodes = {}
        for fault, host in {"no_route": "10.9.9.9", "off": "10.0.0.2", "unknown": "stage.invalid"}.items():
            nodes |= {f"{fault}_{name}": (name, {"host": host}) for name in ("osc_out", "vmc_out", "link_out")}
            nodes |= {f"{fault}_{name}": (name, {"server": host}) for name in ("natnet", "vrpn_in")}
            nodes[f"{fault}_link_in"] = "link_in", {"host": host, "port": 1, "listen": False}
        nodes |= {f"unknown_own_{name}": (name, {"host": "own.invalid"}) for name in ("xsens", "vrpn_out", "link_in")}
        with Run(nodes) as run:
            run.watch("unreachable hosts", seconds=12)


def stalled():
    crowd = on_own_ports("vrpn_out", "link_out")
    with Run({"root": ("link_in", {"port": PORTS["link_out"]})}) as root, Run(crowd) as run:
        with socket.create_connection((HERE, PORTS["vrpn_out"])) as client:
            client.sendall(COOKIE)
            run.watch("before")
            root.process.send_signal(signal.SIGSTOP)
            run.watch("peers that stop reading", seconds=8)
            root.process.send_signal(signal.SIGCONT)
        run.watch("after")


def flood(run, name, send, valid):
    for kind, packets in ("valid", valid), ("garbage", JUNK):
        endless, sent = itertools.cycle(packets), itertools.count()

        def burst(endless=endless, sent=sent):
            for packet in itertools.islice(endless, 100):
                with contextlib.suppress(OSError):
                    send(packet)
                    next(sent)

        run.watch(f"{name}, {kind}", name, burst)
        print(f"    {next(sent) / SECONDS:.0f} sent a second")
    time.sleep(0.5)


def floods():
    prepare_encoding()
    frames.prepare_coding()
    suit, avatar, hub = xsens.XsensEncoder(), VmcEncoder(), motionhub.Encoder()
    datagrams = {
        "osc_in": [bytes(hub.encode(frame, 0, n)[0]) for n, frame in enumerate(MOMENTS)],
        "xsens": [packet for frame in MOMENTS for packet in suit.encode(frame)],
        "rokoko": [rokoko.encode(frame, RATE, compress=True) for frame in MOMENTS],
        "vmc_in": [packet for frame in MOMENTS for packet in avatar.encode(frame, 0)],
        "remote_control": [osc.string("/flowhub/set/performer/people") + osc.string(",i") + (1).to_bytes(4)],
    }
    nodes = on_own_ports(*LISTENERS, "vrpn_in") | {"natnet": ("natnet", {"command_port": PORTS["natnet"]})}
    with udp(PORTS["natnet"]) as motive, Run(nodes) as run:
        for name, packets in datagrams.items():
            flood(run, name, lambda packet, name=name: motive.sendto(packet, (HERE, PORTS[name])), packets)
        flood_natnet(run, motive)
        flood_vrpn(run)
        flood_link(run)


def flood_natnet(run, motive):
    studio, version, client = Studio(), (4, 2), motive.recvfrom(9999)[1]
    packets = [encoding.frame(studio.capture(frame), version) for frame in MOMENTS]
    greeting = [encoding.server_info(ServerInfo("", version, 1511, False)), encoding.models(studio.models, version)]
    flood(run, "natnet", lambda packet: motive.sendto(packet, client), greeting + packets)


def flood_vrpn(run):
    encoder = Encoder(0.0)
    reports = [encoder.encode(frame, frame.time) for frame in MOMENTS]
    with socket.create_server((HERE, PORTS["vrpn_in"])) as server, server.accept()[0] as client:
        client.sendall(Conversation(encoder.trackers).hear(COOKIE, 0))
        flood(run, "vrpn_in", client.sendall, reports)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection((HERE, PORTS["vrpn_out"]))) for _ in range(64)]
        for client in clients:
            client.sendall(COOKIE)
            client.setblocking(False)
        turns = itertools.cycle(clients)
        flood(run, "vrpn_out", lambda data: next(turns).send(data), [pack(Kind.PING, 0)])


def flood_link(run):
    with open_session(Address(port=PORTS["link_in"])) as session:
        time.sleep(1)
        numbers, put = itertools.count(), partial(session.put, "flowhub/up/cell")

        def send(frame):
            now = time.perf_counter()
            put(frame if isinstance(frame, bytes) else messages.encode_delivery(1, next(numbers), now, now, frame))

        flood(run, "link_in", send, MOMENTS)


if __name__ == "__main__":
    if {"-h", "--help"} & set(sys.argv):
        sys.exit(__doc__)
    if sys.argv[1:2] != ["--inside"]:
        isolated = ["unshare", "--map-root-user", "--net", "--mount", sys.executable, "-m", __spec__.name, "--inside"]
        sys.exit(subprocess.call(isolated + sys.argv[1:]))
    if [name for _, name in socket.if_nameindex() if psutil.net_if_stats()[name].isup]:
        sys.exit("this is no fresh network namespace")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    for scene in busy, unreachable, stalled, floods:
        if scene.__name__ in sys.argv or len(sys.argv) == 2:
            scene()
