"""The natnet source over real sockets, against the simulator and against a server that does the least it can."""

import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import natnet
import numpy as np
import pytest
from numpy.testing import assert_allclose

import flowhub
from flowhub import FlowHubError, Frame, Graph, RigidBodies
from flowhub.api import load_registry
from flowhub.body.frame import join
from flowhub.nodes.sources import natnet as source
from flowhub.protocols.natnet import session
from flowhub.simulators.natnet import NatnetSimulator
from tests import natnet_packets as mock
from tests.helpers import ROOT, free_port, person_at, port_of
from tests.natnet_packets import Body, assert_same_people
from tests.natnet_shows import Feed, add_tracker, relayed, simulated, status

WAND = Body("wand", 5, (0.5, 1.0, -2.0))


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(source, "_TICK", 0.02)
    monkeypatch.setattr(session, "_HANDSHAKES", 0.1)


class Server:
    """Answers the handshake and the request for models, and nothing else."""

    def __init__(self, bench, version=(3, 1), **params):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.version, self.bodies, self.skeletons = version, [WAND], []
        self.data_port, self.client, self.heard, self.is_up, self.time = free_port(), None, [], True, 100.0
        self.show = bench(offline=False)
        self.frames = self.show.frames["tracker"]
        add_tracker(
            self.show, port_of(self.socket), **params | ({"data_port": self.data_port} if version < (3, 0) else {})
        )

    def run_until(self, condition, *, streaming=False):
        def step():
            self._answer()
            if streaming and self.client:
                self.send(self.frame())
            return condition()

        self.show.run_until(step)

    def says(self, words, **options):
        self.run_until(lambda: words in status(self.show), **options)

    def frame(self, **options):
        self.time += 0.01
        return mock.frame(self.version, self.bodies, self.skeletons, time=self.time, **options)

    def send(self, packet, port=None):
        self.socket.sendto(packet, ("127.0.0.1", port) if port else self.client)

    def next_frame(self, port=None, **options):
        count = len(self.frames)
        self.send(self.frame(**options), port)
        self.run_until(lambda: len(self.frames) > count)
        return self.frames[count]

    def _answer(self):
        while True:
            try:
                packet, client = self.socket.recvfrom(1000)
            except (BlockingIOError, ConnectionError):
                return
            self.heard.append(packet[0])
            if self.is_up and packet[0] == 0:
                self.client = client
                self.send(mock.server_info(self.version, data_port=self.data_port))
            elif self.is_up and self.client and packet[0] == 4:
                self.send(mock.models(self.version, self.bodies, self.skeletons))


@pytest.fixture
def serve(bench):
    servers = []

    def make(*arguments, **params):
        servers.append(Server(bench, *arguments, **params))
        return servers[-1]

    yield make
    for server in servers:
        server.socket.close()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"version": "2.5", "coordinates": "local"},
        {"version": "2.10", "up": "z", "bone_names": "bvh"},
        {"version": "3.0", "bone_names": "fbx"},
        {"version": "4.1", "coordinates": "local", "up": "z"},
    ],
    ids=str,
)
def test_the_simulators_motion_comes_out_the_same(bench, performance, settings):
    show = simulated(bench, **settings)
    props = RigidBodies(["wand", "hat"], positions=[(1, 2, 3), (0, 1, 0)], rotations=(0.1, 0.7, 0.1, 0.7))
    for one, other in zip(performance[:300:30], performance[300::30], strict=False):
        sent = join([other.replace(ids=[7]), one.replace(rigid_bodies=props)])
        received = relayed(show, sent)
        assert (received.ids.tolist(), received.rigid_bodies.names) == ([7, 1], ("wand", "hat"))
        assert received.time == pytest.approx(sent.time, abs=1e-5)
        assert_same_people(received, sent)
        assert_allclose(received.rigid_bodies.positions, props.positions, atol=1e-6)
        assert_allclose(received.rigid_bodies.rotations, props.rotations, atol=1e-6)
    left = relayed(show, Frame(sent.time + 1))
    assert (left.sees_anyone(), left.rigid_bodies.confidence.tolist()) == (False, [0, 0])
    assert show.report("tracker").dropped == 0


def test_the_status_says_what_was_found_out(bench, performance):
    show = simulated(bench, version="4.1", coordinates="local", up="z")
    frames = iter(range(10**6))
    expected = "receiving NatNet 4.1, unicast, local bones (detected), Z up (stated)"
    show.run_until(lambda: Feed.emit_now(person_at(time=next(frames) / 100)) or status(show) == expected)


def test_the_simulator_joins_partial_frames_and_forgets_who_is_long_gone(bench):
    show = simulated(bench)
    stream = [person_at(0, 0, 1, partial=True), person_at(2, 0, 10**6, partial=True), person_at(0, 20, 3)]
    assert [relayed(show, frame).ids.tolist() for frame in stream] == [[1], [1, 2], [3]]


def test_the_natnet_packages_client_is_served_by_the_simulator(bench):
    show, frames = simulated(bench), []
    client = natnet.NatNetClient(command_port=show.graph.nodes["motive"]["port"], use_multicast=False)
    client.on_data_frame_received_event.handlers.append(frames.append)
    with ThreadPoolExecutor(1) as pool:
        show.run_until(pool.submit(client.connect, 60).done)
    try:
        Feed.emit_now(person_at(3.0))
        show.run_until(lambda: client.update_sync() or frames)
    finally:
        client.shutdown()
    assert frames[0].skeletons[0].rigid_bodies[0].pos == pytest.approx((3, 0.97, 0))


@pytest.mark.parametrize("version", [(2, 7), (3, 1)])
@pytest.mark.parametrize("to_data_port", [False, True])
def test_unicast_frames_may_come_to_either_port(serve, performance, version, to_data_port):
    server = serve(version)
    server.skeletons = [mock.skeleton(performance[100], local=True, up="z", style="fbx", extras=True)]
    server.says("connected, but no frames")
    assert ("does not name its transport" in status(server.show)) == (version < (3, 0))
    frame = server.next_frame(server.data_port if to_data_port else None)
    assert_same_people(frame, performance[100])
    assert frame.rigid_bodies.names == ("wand",)
    assert_allclose(frame.rigid_bodies.positions, [(0.5, -2, -1)], atol=1e-6)
    server.run_until(lambda: 10 in server.heard)  # a keep-alive


def test_new_and_renamed_assets_are_known_from_their_first_frame(serve):
    server = serve()
    server.says("receiving", streaming=True)
    server.run_until(lambda: server.frames[-1].time == server.time)
    server.skeletons = [mock.skeleton(person_at(), 9)]
    assert server.next_frame().ids.tolist() == [9]
    server.bodies = [Body("sword", 5)]
    assert server.next_frame(changed=True).rigid_bodies.names == ("sword",)


def test_a_restart_with_another_version_and_each_state_on_the_way(serve):
    server = serve()
    server.is_up = False
    server.says("no server answers at 127.0.0.1")
    server.is_up = True
    server.says("receiving NatNet 3.1, unicast, Y up (assumed)", streaming=True)
    server.is_up, server.client = False, None
    server.says("lost the server")
    server.is_up, server.version, server.time, server.bodies = True, (4, 2), 0.0, [Body("sword", 5)]
    server.says("receiving NatNet 4.2", streaming=True)
    assert server.frames[-1].rigid_bodies.names == ("sword",)
    assert np.diff([frame.time for frame in server.frames]).min() > 0


def test_undecodable_frames_are_counted_and_named(serve):
    server = serve()
    server.says("connected, but no frames")
    for packet in (server.frame()[:-9], mock.frame((4, 1), [WAND]), b"\xff" * 60000):
        server.send(packet)
    server.says("cannot decode the frames as NatNet 3.1")
    assert server.next_frame().rigid_bodies.names == ("wand",)
    assert server.show.report("tracker").dropped == 3


def test_a_server_that_is_too_old_and_a_skeleton_without_description(serve):
    server = serve((2, 2))
    server.says("server too old: it speaks NatNet 2.2")
    server.version = (2, 9)
    server.says("connected")
    frame = mock.frame((2, 9), [], [mock.skeleton(person_at(), 4)])
    server.run_until(lambda: server.send(frame) or "but no description of skeleton 4" in status(server.show))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
def test_only_the_server_is_heard(serve):
    server = serve()
    server.says("connected")
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.9", 0))
        other.sendto(server.frame(), ("127.0.0.1", server.data_port))
    server.says("packets come from 127.0.0.9, which is not the server")
    assert not server.frames


def test_a_busy_data_port_is_named_and_is_no_obstacle_to_the_other_way(serve):
    server = serve()
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", server.data_port))
        server.says("the port is in use")
        assert server.next_frame().rigid_bodies.names == ("wand",)


def test_the_example_is_silent_offline():
    assert not flowhub.run(ROOT / "graphs" / "optitrack.toml", offline=True, duration=1, collect=["tracker"])["tracker"]


@pytest.mark.parametrize(
    ("node_type", "params", "message"),
    [
        ("natnet", {"group": "10.0.0.1"}, "not a multicast group"),
        ("natnet", {"joints": {"HAND": "x"}}, "no joint 'HAND'"),
        ("natnet_simulator", {"version": "2.4"}, "from 2.5 to 4.2"),
    ],
)
def test_bad_parameters_are_explained(node_type, params, message):
    graph = Graph()
    graph.add("node", node_type, **params)
    with pytest.raises(FlowHubError, match=message):
        flowhub.run(graph, offline=True, duration=0.1, plugins=[NatnetSimulator])


def test_without_natnetclient_the_plugin_loads_and_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "natnetclient", None)
    assert load_registry([ROOT / "plugins"]).problems == []
    graph = Graph()
    graph.add("tracker", "old_motive")
    with pytest.raises(FlowHubError, match="pip install natnetclient"):
        flowhub.run(graph, offline=True, duration=0.1, plugins=[ROOT / "plugins"])


def test_multicast_in_a_network_of_its_own():
    isolated = ["unshare", "--map-root-user", "--net"]
    has_tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    if (
        not has_tools
        or subprocess.run([*isolated, "ip", "link", "add", "type", "veth"], capture_output=True).returncode
    ):
        pytest.skip("network namespaces cannot be made here")
    tests = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/nodes/natnet_isolated.py"]
    result = subprocess.run([*isolated, *tests], cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout
