"""Tests that join multicast groups. test_natnet.py runs them in a network namespace that leads nowhere."""

import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub import Frame, RigidBodies
from flowhub.simulators.natnet import NatnetSimulator
from tests.helpers import ROOT, person_at
from tests.natnet_packets import assert_same_people
from tests.natnet_shows import Feed, add_tracker, relayed, simulated, status

STUDIO = """
import flowhub
from flowhub.simulators.natnet import NatnetSimulator
graph = flowhub.Graph()
graph.add("performer", "demo_performer")
graph.add("motive", "natnet_simulator", "performer", host="10.1.0.1", transport="multicast")
flowhub.run(graph, duration=120, plugins=[NatnetSimulator])
"""


def ip(*commands, inside=()):
    for command in commands:
        subprocess.run([*inside, "ip", *command.split()], check=True)


@pytest.fixture(scope="module", autouse=True)
def _isolated():
    if [name for _, name in socket.if_nameindex() if name == "lo" or _is_up(name)] != ["lo"] or _is_up("lo"):
        pytest.exit("these tests need a new network namespace")
    ip("link set lo up")


def _is_up(name):
    return ",UP" in subprocess.check_output(["ip", "link", "show", name], text=True)


def memberships():
    """The interfaces and groups that have been joined, apart from the one that every host is in."""
    found = set()
    for line in Path("/proc/net/igmp").read_text().splitlines()[1:]:
        if line[0].isdigit():
            interface = line.split()[1].rstrip(":")
        else:
            found.add((interface, socket.inet_ntoa(int(line.split()[0], 16).to_bytes(4, sys.byteorder))))
    return {pair for pair in found if pair[1] != "224.0.0.1"}


def test_the_group_that_the_server_names_is_joined_and_left(bench):
    show = simulated(bench, transport="multicast", group="239.1.2.3")
    assert_same_people(relayed(show, person_at()), person_at())
    assert memberships() == {("lo", "239.1.2.3")}
    show.graph.remove("motive")
    show.run_until(lambda: not memberships())


@pytest.mark.parametrize(
    ("tracker", "settings", "advice"),
    [
        ({}, {}, "firewall"),
        ({}, {"version": "2.9", "transport": "multicast"}, 'set transport = "multicast"'),
        ({"transport": "unicast"}, {"transport": "multicast"}, "transport is unicast, and the server's is not"),
    ],
)
def test_no_group_is_joined_unasked(bench, tracker, settings, advice):
    show = simulated(bench, tracker, **settings)
    assert advice in status(show)
    assert not memberships()


def test_an_old_servers_multicast_is_joined_when_the_user_asks(bench):
    show = simulated(bench, {"transport": "multicast"}, version="2.9", transport="multicast")
    assert_same_people(relayed(show, person_at()), person_at())


def test_multicast_is_joined_towards_the_server_once_there_is_a_way_to_it(bench):
    show = bench(offline=False)
    add_tracker(show, 1510, server="10.1.0.1")
    show.run_until(lambda: "no way to the server at 10.1.0.1" in status(show))
    ip("link add wifi type veth peer air", "addr add 10.2.0.2/24 dev wifi", "link set wifi up", "link set air up")
    ip("route add default dev wifi")
    show.run_until(lambda: "no server answers" in status(show))
    command = ["unshare", "--net", "sh", "-c", 'echo; read _; exec "$@"', "sh", sys.executable, "-c", STUDIO]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as studio:
        try:
            studio.stdout.readline()
            ip(f"link add cable type veth peer motive netns {studio.pid}", "addr add 10.1.0.2/24 dev cable")
            inside = ("nsenter", "--net", "--target", str(studio.pid))
            ip("addr add 10.1.0.1/24 dev motive", "link set motive up", inside=inside)
            ip("link set cable up")
            studio.stdin.close()
            show.run_until(lambda: "multicast 239.255.42.99, global bones" in status(show))
            assert memberships() == {("cable", "239.255.42.99")}
            assert show.frames["tracker"][-1].sees_anyone()
        finally:
            studio.kill()


def test_the_plugin_follows_rigid_bodies_and_explains_what_its_client_cannot_read(bench):
    """natnetclient joins Motive's group whatever the server sends."""
    show = bench(Feed, NatnetSimulator, ROOT / "plugins", offline=False)
    show.graph.add("feed", "feed")
    show.graph.add("tracker", "old_motive")
    show.watch("tracker")
    show.run_until(lambda: "no server answers" in status(show))
    frames, times = show.frames["tracker"], iter(np.arange(10**5) / 100)

    def stream(frame, condition):
        show.run_until(lambda: Feed.emit_now(frame.replace(time=next(times))) or condition())

    show.graph.add("motive", "natnet_simulator", "feed", version="2.9")
    wand = RigidBodies(["wand"], positions=(1, 2, 3), rotations=(0, 0.6, 0, 0.8))
    stream(Frame(rigid_bodies=wand), lambda: frames and len(frames[-1].rigid_bodies))
    found = frames[-1].rigid_bodies
    assert (found.names, found.confidence.tolist(), status(show)) == (("wand",), [3], "receiving NatNet 2.9")
    assert_allclose([*found.positions[0], *found.rotations[0]], (1, 2, 3, 0, 0.6, 0, 0.8), atol=1e-6)
    stream(Frame(), lambda: frames[-1].rigid_bodies.confidence.tolist() == [0])
    stream(person_at(), lambda: "skeletons or force plates" in status(show))
    show.graph.set("motive", version="3.0")
    show.run_until(lambda: "server too new" in status(show))
    assert np.diff([frame.time for frame in frames]).min() >= 0
