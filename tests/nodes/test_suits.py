"""xsens, rokoko, vmc_in, vmc_out and the simulators over real loopback sockets."""

import json

import pytest
from numpy.testing import assert_allclose
from pythonosc.osc_packet import OscPacket

import flowhub
from benchmarks.scenes import script
from flowhub import T_POSE, Frame, Graph, RigidBodies
from flowhub.simulators.rokoko import RokokoSimulator
from flowhub.simulators.xsens import XsensSimulator
from tests.helpers import IDENTITY, drain, free_port, osc_bundle, person_at, port_of
from tests.suits import assert_same_pose, mvn_datagram, mvn_segments, vmc_bones, vmc_time

SIMULATORS = RokokoSimulator, XsensSimulator
SENDERS = {"xsens": "xsens_simulator", "rokoko": "rokoko_simulator", "vmc_in": "vmc_out"}


def crowd(time, *ids, **fields):
    """Each stands as far along X as their id says."""
    return Frame(time, positions=[T_POSE + (each, 0, 0) for each in ids], rotations=IDENTITY, ids=ids, **fields)


@pytest.fixture
def sent_by(client):
    def packets(sink, frames, **params):
        graph = Graph()
        graph.add("script", "script")
        graph.add("sink", sink, "script", port=port_of(client), **params)
        flowhub.run(graph, offline=True, plugins=[script(frames), *SIMULATORS])
        return drain(client)

    return packets


@pytest.fixture
def listening(bench, client):
    def start(source):
        show, port = bench(offline=False), free_port()
        show.graph.add("tracker", source, port=port)
        show.watch("tracker")
        show.until_status = lambda words: show.run_until(lambda: words in show.report("tracker").status)
        show.until_status(f"waiting for packets on 127.0.0.1:{port}")
        show.send = lambda packet: client.sendto(packet, ("127.0.0.1", port))
        return show

    return start


@pytest.mark.parametrize("source", SENDERS)
def test_a_source_follows_its_simulator_and_says_how_it_is(source, sent_by, listening, performance):
    wand = RigidBodies(["wand"], positions=(1, 2, 3))
    motion = [frame.replace(rigid_bodies=wand) for frame in performance[::30]]
    packets, show = sent_by(SENDERS[source], motion), listening(source)
    frames = show.frames["tracker"]
    show.send(b"junk")
    show.until_status("something else sends to this port")
    each = len(packets) // len(motion)
    for count in range(1, len(motion) + 1):
        for packet in packets[(count - 1) * each : count * each]:
            show.send(packet)
        show.run_until(lambda count=count: len(frames) == count)
    for frame, sent in zip(frames, motion, strict=True):
        assert_same_pose(frame, sent)
        assert_allclose(frame.rigid_bodies.positions, wand.positions)
        assert frame.time == pytest.approx(sent.time, abs=1e-3)
    show.until_status("receiving")
    show.until_status("silent")
    for packet in packets[:each]:  # the tracker starts again
        show.send(packet)
    show.run_until(lambda: len(frames) > len(motion))
    assert frames[-1].time > motion[-1].time + 1
    assert show.report("tracker").dropped >= 1
    assert show.report("tracker").errors == 0


@pytest.mark.parametrize("source", SENDERS)
def test_sources_are_silent_offline(source, bench):
    show = bench()
    show.graph.add("tracker", source)
    show.advance(1)
    assert show.report("tracker").status == "silent, as the run is offline"


def test_xsens_counts_late_samples_and_not_other_datagrams(listening):
    show, body = listening("xsens"), mvn_segments(person_at())
    show.send(mvn_datagram(body, kind=b"01"))
    show.until_status("wrong format")
    before = show.report("tracker").dropped
    for counter in (2, 1, 3):
        show.send(mvn_datagram(body, counter))
        show.send(mvn_datagram([], counter, kind=b"12"))
    show.run_until(lambda: len(show.frames["tracker"]) == 2)
    assert show.report("tracker").dropped == before + 1


def test_a_lone_vmc_frame_without_an_end_still_comes(listening, performance):
    show = listening("vmc_in")
    for message in vmc_bones(performance[70]):
        show.send(message.dgram)
    show.run_until(lambda: show.frames["tracker"])
    assert_same_pose(show.frames["tracker"][0], performance[70])
    show.send(osc_bundle(*vmc_bones(performance[90]), vmc_time(1)).dgram)
    show.run_until(lambda: len(show.frames["tracker"]) == 2)
    assert_same_pose(show.frames["tracker"][1], performance[90])


def who_is_sent(packets):
    """The id of `crowd` in each VMC frame, or None."""
    people = []
    for message in (timed.message for packet in packets for timed in OscPacket(packet).messages):
        if message.params[0] == "Hips":
            people.append(round(-message.params[1]))
        elif message.address == "/VMC/Ext/OK" and not message.params[3]:
            people.append(None)
    return people


def test_vmc_out_keeps_to_its_person(sent_by):
    casts = [(5,), (2, 5), (2,), (5, 2), (2,), (2,), (2,), (5, 2)]
    frames = [crowd(0.2 * n, *cast) for n, cast in enumerate(casts)]
    assert who_is_sent(sent_by("vmc_out", frames)) == [5, 5, None, 5, None, None, 2, 2]
    assert who_is_sent(sent_by("vmc_out", frames, person=5)) == [5, 5, None, 5, None, None, None, 5]


def test_vmc_out_passes_over_other_peoples_partial_frames(sent_by):
    frames = [crowd(n / 50, person, partial=True) for n in range(3) for person in (4, 1)]
    assert who_is_sent(sent_by("vmc_out", frames)) == [4, 4, 4]


def test_vmc_out_changes_person_at_once_when_told(bench, client):
    show = bench(script([crowd(n / 10, 1, 2) for n in range(4)]))
    show.graph.add("script", "script")
    show.graph.add("avatar", "vmc_out", "script", port=port_of(client))
    show.advance(0.15)
    show.graph.set("avatar", person=2)
    show.advance(0.2)
    assert who_is_sent(drain(client)) == [1, 1, 2, 2]
    assert show.report("avatar").status.startswith("person 2 to")


def test_simulators_send_partial_frames_as_one_moment(sent_by):
    frames = [crowd(n / 50, person, partial=True) for n in range(2) for person in (1, 2)]
    scenes = [json.loads(packet)["scene"] for packet in sent_by("rokoko_simulator", frames, compress=False)]
    assert [[actor["name"] for actor in scene["actors"]] for scene in scenes] == [["Actor1", "Actor2"]] * 2
    assert [(packet[9], packet[16]) for packet in sent_by("xsens_simulator", frames)] == [
        (0, 0),
        (0, 1),
        (1, 0),
        (1, 1),
    ]


def test_a_scene_that_fits_no_packet_is_an_error(sent_by):
    with pytest.raises(flowhub.FlowHubError, match=r"cannot send to 127\.0\.0\.1"):
        sent_by("rokoko_simulator", [crowd(0, *range(12))], compress=False)


def test_vmc_out_tells_its_receiver_when_the_input_falls_silent(bench, client):
    show = bench(script([person_at()]))
    show.graph.add("script", "script")
    show.graph.add("avatar", "vmc_out", "script", port=port_of(client))
    show.advance(5)
    messages = [timed.message for packet in drain(client) for timed in OscPacket(packet).messages]
    assert [message.params[3] for message in messages if message.address == "/VMC/Ext/OK"] == [1, 0]
    assert show.report("avatar").status.startswith("no frames come")
