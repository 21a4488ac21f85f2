"""vrpn_in, and an independent server over real loopback sockets."""

import socket
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flowhub
from flowhub import T_POSE, FlowHubError, Graph, Joint
from flowhub.nodes.vrpn import client as calling
from tests.helpers import ROOT, Sluggish, degrees_apart, free_port, port_of
from tests.vrpn_peers import LOOPBACK, PING, PONG, POS_QUAT, Network


@pytest.fixture
def show(bench, monkeypatch):
    monkeypatch.setattr(calling, "_RETRY", 0.02)
    show = bench(Sluggish, offline=False)
    show.port = free_port()
    show.graph.add("tracker", "vrpn_in", port=show.port, timeout=600)
    show.watch("tracker")
    show.got = show.frames["tracker"]
    show.says = lambda words: show.run_until(lambda: words in show.report("tracker").status)
    with Network(show) as show.net:
        yield show


def serve(show, **params):
    show.graph.set("tracker", **params)
    show.listener = show.net.tcp_listener(show.port)
    return show.net.accept(show.listener)


def next_frame(show, send, data):
    count = len(show.got)
    send(data)
    show.run_until(lambda: len(show.got) > count)
    return show.got[count]


def test_it_waits_for_a_server_and_outlives_it(show):
    show.says("no server at")
    for name in "before", "after":
        server = serve(show)
        show.says("connected, but no reports")
        frame = next_frame(show, server.send, server.speaker.report(name, stamp=1e9 if name == "before" else 5))
        assert (frame.rigid_bodies.names, frame.rigid_bodies.positions.tolist()) == ((name,), [[1, 2, 3]])
        show.says("receiving from")
        server.poll().socket.close()
        show.listener.close()
        show.says("no server at")
    assert [frame.rigid_bodies.confidence[0] for frame in show.got] == [3, 0, 3, 0]
    assert all(0 < step < 600 for step in np.diff([frame.time for frame in show.got]))
    assert show.report("tracker").errors == 0


def test_a_server_that_has_ended_can_have_its_port_back_at_once(show):
    server = serve(show)
    show.says("connected")
    server.poll().socket.close()
    show.listener.close()
    show.says("no server at")
    with socket.socket() as successor:  # without SO_REUSEADDR, as VRPN's own server binds
        successor.bind((LOOPBACK, show.port))
        successor.listen()
        show.net.accept(successor)
        show.says("connected")


def test_by_udp_it_is_called_back_and_takes_datagrams(show):
    show.graph.set("tracker", transport="udp")
    show.says("no server at")
    requests = show.net.udp(show.port)
    for _ in range(2):
        host, port = show.net.wait_for(requests, "recv", 200).rstrip(b"\0").split()
        assert host.decode() == LOOPBACK
        server = show.net.connect(int(port))
        show.run_until(lambda server=server: server.poll().udp)
        server.send(server.speaker.names(POS_QUAT, "wand"))
        assert server.udp[0] == LOOPBACK
        requests.sendto(b"junk", server.udp)
        frame = next_frame(show, lambda data, to=server.udp: requests.sendto(data, to), server.speaker.report("wand"))
        assert frame.rigid_bodies.confidence.tolist() == [3]
        server.socket.close()
    assert show.report("tracker").dropped == 2


def test_a_moment_is_one_frame_even_if_a_sensor_is_missing(show):
    server = serve(show, skeleton="flowhub")
    for x, without in enumerate([(), (), (20,), (20,), ()]):
        data = b"".join(server.speaker.skeleton(f"Tracker{n}", T_POSE + x, x / 50, without) for n in (0, 1))
        frame = next_frame(show, server.send, data)
        assert_array_equal(frame.positions[:, :20], [T_POSE[:20] + x] * 2)
    assert len(show.got) == 5


def test_a_tracker_that_stops_becomes_unseen(show):
    server = serve(show, skeleton="flowhub", timeout=0.05)
    server.send(server.speaker.skeleton("Tracker0", T_POSE))
    show.run_until(lambda: len(show.got) == 2)
    assert [frame.sees_anyone() for frame in show.got] == [True, False]


def test_joints_of_ones_own(show):
    server = serve(show, joints={"head": 4, "HAND_L": 0}, people=["rig"])
    data = server.speaker.report("rig", 4, rotation=(0, 0.6, 0, 0.8)) + server.speaker.skeleton("other", T_POSE[:5])
    frame = next_frame(show, server.send, data + server.speaker.report("rig", 0, (4, 5, 6)))
    assert np.flatnonzero(frame.confidence).tolist() == [Joint.HAND_L, Joint.HEAD]
    assert frame.positions[0, [Joint.HEAD, Joint.HAND_L]].tolist() == [[1, 2, 3], [4, 5, 6]]
    assert_allclose(frame.rotations[0, Joint.HEAD], (0, 0.6, 0, 0.8))
    assert len(frame.rigid_bodies) == 5


def test_joints_change_a_preset_and_rotations_can_be_derived(show):
    server = serve(show, skeleton="flowhub", joints={"HEAD": 21}, derive_rotations=True)
    turned = T_POSE * (-1, 1, -1)
    frame = next_frame(show, server.send, server.speaker.skeleton("a", [*turned[:20], (9, 9, 9), turned[20]]))
    assert_array_equal(frame.positions[0], turned)
    assert degrees_apart(frame.rotations[0], (0, 1, 0, 0)).max() < 0.01


@pytest.mark.parametrize(("joints", "words"), [({"HAED": 0}, "did you mean 'HEAD'"), ({"HEAD": -1}, "count from 0")])
def test_mistakes_in_joints_are_named(joints, words):
    graph = Graph()
    graph.add("tracker", "vrpn_in", joints=joints)
    with pytest.raises(FlowHubError, match=words):
        flowhub.run(graph, offline=True, duration=1)


def test_each_kind_of_wrong_server_has_its_words(show, monkeypatch):
    monkeypatch.setattr(calling, "_RETRY", 0.2)
    server = serve(show)
    server.send(server.speaker.say(POS_QUAT, "wand", bytes(8)))
    show.says("unreadable reports")
    server.send(server.speaker.say("vrpn_Base text_message", "wand", struct.pack(">II", 2, 0) + b"No serial port\n\0"))
    show.says("the server says: No serial port")
    server.send(bytes(24))
    show.says("unreadable stream: a message claims to have 0 bytes")
    assert show.report("tracker").dropped == 2
    show.net.accept(show.listener, cookie=b"SSH-2.0-OpenSSH_9.6p1 Ubuntu\r\n")
    show.says("not a VRPN server")
    monkeypatch.setattr(calling, "_CALL_WAIT", 0.05)
    show.says("no answer from")


def test_a_server_that_stops_answering_is_called_again(show, monkeypatch):
    monkeypatch.setattr(calling, "_PING_PERIOD", 0.02)
    server = serve(show)
    server.send(server.speaker.report("wand"))
    show.run_until(lambda: server.poll().of_type(PING))
    assert server.of_type(PING)[0].sender == "wand"
    monkeypatch.setattr(calling, "_DEAD", 0.1)
    show.advance(0.3)
    assert not server.poll().is_closed  # one that has never answered may just not know how
    server.send(server.speaker.say(PONG, "wand"))
    show.run_until(lambda: server.poll().is_closed)
    server = show.net.accept(show.listener)
    assert next_frame(show, server.send, server.speaker.report("wand")).rigid_bodies.confidence.tolist() == [3]


def test_under_overload_the_oldest_moments_are_dropped_and_counted(show):
    show.graph.add("slow", "sluggish", "tracker")
    server = serve(show)
    server.send(b"".join(server.speaker.report("wand", position=(x, 0, 0)) for x in range(200)))
    show.run_until(lambda: show.got and show.got[-1].rigid_bodies.positions[0, 0] == 199)
    assert len(show.got) < 20
    assert len(show.got) + show.report("tracker").dropped == 200


@pytest.mark.parametrize("transport", ["tcp", "udp"])
def test_people_pass_from_vrpn_out_as_they_are(show, transport):
    show.graph.set("tracker", transport=transport)
    show.graph.add("performer", "demo_performer", people=3)
    show.graph.add("out", "vrpn_out", "performer", port=show.port)
    show.watch("performer")
    show.run_until(lambda: len(show.got) >= 20)
    sent = {frame.positions.tobytes(): frame for frame in show.frames["performer"]}
    for frame in show.got:
        assert_array_equal(frame.rotations, sent[frame.positions.tobytes()].rotations)
        assert frame.ids.tolist() == [1, 2, 3]


def test_with_no_skeleton_even_flowhubs_people_are_rigid_bodies(show):
    show.graph.set("tracker", skeleton="none")
    show.graph.add("performer", "demo_performer")
    show.graph.add("out", "vrpn_out", "performer", port=show.port)
    show.run_until(lambda: show.got)
    assert (len(show.got[0].ids), len(show.got[0].rigid_bodies), show.report("tracker").dropped) == (0, 21, 0)


def test_the_example_is_silent_offline(client):
    graph = Graph.load(ROOT / "graphs" / "vrpn_in.toml")
    graph.set("unity", port=port_of(client))
    assert len(flowhub.run(graph, offline=True, duration=1, collect=["tracker"])["tracker"]) == 0
