"""osc_in and osc_out over real loopback sockets."""

import pytest
from numpy.testing import assert_allclose
from pythonosc.osc_packet import OscPacket

from flowhub import Frame, RigidBodies
from tests.helpers import (
    Sluggish,
    arguments_of,
    drain,
    free_port,
    osc_bundle,
    osc_message,
    port_of,
    script,
    skeleton_arguments,
)


@pytest.fixture
def relay(bench, client):
    show, port = bench(Sluggish, offline=False), free_port()
    show.graph.add("tracker", "osc_in", port=port)
    show.graph.add("calm", "one_euro", "tracker")
    show.graph.add("best", "priority_switch", ["calm"])
    show.graph.add("unity", "osc_out", "best", port=port_of(client))
    show.watch("tracker")
    show.run_until(lambda: "waiting" in show.report("tracker").status)
    show.send = lambda packet: client.sendto(packet, ("127.0.0.1", port))
    show.send_person = lambda *args: show.send(osc_bundle(osc_message(skeleton_arguments(*args))).dgram)
    return show


def test_each_packet_goes_out_at_once_and_alone(relay, client):
    for count, (index, person) in enumerate([(0, 1001), (0, 1002), (0, 2001), (1, 1001), (1, 1002), (1, 2001)], 1):
        relay.send_person(person, person / 1000, index)
        relay.run_until(lambda count=count: relay.report("unity").frames == count)
        [packet] = drain(client)
        assert_allclose(arguments_of(packet)[:-1], skeleton_arguments(person, person / 1000)[:-1], atol=1e-6)


def test_people_who_are_sent_together_share_a_moment(relay, client):
    relay.send(osc_bundle(*(osc_message(skeleton_arguments(p, 0, i)) for i in (0, 1) for p in (1, 2, 3))).dgram)
    relay.run_until(lambda: len(relay.frames["tracker"]) == 6)
    times = [frame.time for frame in relay.frames["tracker"]]
    assert times[0] == times[2] < times[3] == times[5]
    assert [frame.partial for frame in relay.frames["tracker"]] == [False] + [True] * 5
    assert [arguments_of(packet)[-1] for packet in drain(client)] == [0, 0, 0, 1, 1, 1]


def test_a_waiting_crowd_goes_on_together_and_moments_stay_apart(relay, client):
    sent = [(person, 2.0 * person, index) for index in (0, 1) for person in range(1, 21)]
    for arguments in sent:
        relay.send_person(*arguments)
    relay.send(b"junk, behind which nobody must wait")
    relay.run_until(lambda: sum(len(frame.ids) for frame in relay.frames["tracker"]) == len(sent))
    frames = relay.frames["tracker"]
    assert [person for frame in frames for person in frame.ids] == [person for person, _, _ in sent]
    assert len(frames) < 10
    assert all(frame.partial for frame in frames[1:])
    for packet, arguments in zip(drain(client), sent, strict=True):
        assert_allclose(arguments_of(packet)[:-1], skeleton_arguments(*arguments)[:-1], atol=1e-5)


def test_junk_is_counted_and_explained_and_does_no_harm(relay):
    relay.send(osc_message([1, 2, 3]).dgram)
    relay.run_until(lambda: "3 arguments instead of 171" in relay.report("tracker").status)
    relay.send(b"")
    relay.run_until(lambda: "none for /mh/skeleton/" in relay.report("tracker").status)
    relay.send_person(1)
    relay.run_until(lambda: relay.frames["tracker"])
    assert (relay.report("tracker").dropped, relay.report("tracker").errors) == (1, 0)


def test_under_overload_the_oldest_packets_are_dropped_and_counted(relay):
    relay.graph.add("sluggish", "sluggish", "tracker")
    relay.run_until(lambda: relay.report("sluggish").state == "running")
    for person in range(50):
        relay.send_person(person, 0.0, person)  # each in a moment of their own
    frames = relay.frames["tracker"]
    relay.run_until(lambda: frames and frames[-1].ids[0] == 49)
    assert len(frames) + relay.report("tracker").dropped == 50
    assert len(frames) < 10


def test_an_edit_elsewhere_keeps_the_sockets(relay, client):
    senders = []
    for beta in (1, 2):
        relay.graph.set("calm", beta=beta)
        relay.send_person(1)  # waits in the listener's socket through the edit
        relay.run_until(lambda beta=beta: relay.report("unity").frames == beta)
        senders.append(client.recvfrom(2048)[1])
    assert senders[0] == senders[1]


def test_per_joint_messages(relay, client):
    relay.graph.set("unity", per_joint=True, tracker=2)
    relay.send_person(5)
    relay.run_until(lambda: relay.report("unity").frames)
    assert OscPacket(client.recv(2048)).messages[20].message.address == "/person/2005/HEAD"


def test_per_joint_postures(relay, client):
    relay.graph.set("unity", per_joint=True, with_postures=True)
    relay.send_person(5)
    relay.run_until(lambda: relay.report("unity").frames)
    last = OscPacket(client.recv(2048)).messages[21].message
    assert (last.address, last.params) == ("/person/5/posture", [1])


def test_rigid_bodies_that_the_format_cannot_carry_are_mentioned(bench, client):
    show = bench(script([Frame(rigid_bodies=RigidBodies(["wand"]))]))
    show.graph.add("script", "script")
    show.graph.add("unity", "osc_out", "script", port=port_of(client))
    show.advance(0.1)
    assert show.report("unity").status.endswith("rigid bodies are sent only with per_joint")


def test_nobody_listening_is_no_error(bench):
    show = bench()
    show.graph.add("performer", "demo_performer")
    show.graph.add("unity", "osc_out", "performer", port=free_port())
    show.advance(0.1)
    assert (show.report("unity").frames, show.report("unity").errors) == (12, 0)
