"""Reading and writing NatNet's packets: real ones, and those that the `natnet` package agrees on."""

import re

import natnet
import numpy as np
import pytest
from natnet.packet_buffer import PacketBuffer
from numpy.testing import assert_allclose

from flowhub import RigidBodies
from flowhub.protocols.natnet import encoding, messages
from flowhub.protocols.natnet.decoder import Decoder
from flowhub.protocols.natnet.descriptions import read_models
from flowhub.protocols.natnet.frames import read_frame
from flowhub.protocols.natnet.messages import Message, ServerInfo
from flowhub.protocols.natnet.session import Session
from flowhub.protocols.natnet.studio import Studio
from flowhub.protocols.streams import MalformedPacketError
from flowhub.solvers.streamed_bodies import BODY
from tests import natnet_packets as mock
from tests.helpers import person_at
from tests.natnet_packets import VERSIONS, Body

WAND = Body("wand", 5, (0.5, 1.0, -2.0), (0.0, 0.6, 0.0, 0.8))
ANN = mock.skeleton(person_at(1.0))


def theirs(kind, packet, version):
    return kind.read_from_buffer(PacketBuffer(packet[4:]), natnet.Version(*version))


def assert_same_bodies(ours, expected):
    records = np.frombuffer(ours, BODY).tolist()
    assert [record[:9] for record in records] == [(it.id_num, *it.pos, *it.rot, it.marker_error) for it in expected]
    flags = [it.marker_error > 0 if it.tracking_valid is None else it.tracking_valid for it in expected]
    assert [bool(record[9] & 1) for record in records] == flags


def assert_read_alike(frame, models, version):
    ours, expected = read_frame(frame[4:], version), theirs(natnet.DataFrame, frame, version)
    assert ours.number == expected.prefix.frame_number
    assert_same_bodies(ours.rigid_bodies, expected.rigid_bodies)
    assert list(ours.skeletons) == [it.id_num for it in expected.skeletons]
    for each in expected.skeletons:
        assert_same_bodies(ours.skeletons[each.id_num], each.rigid_bodies)
    if version >= (3, 0):  # before that the package overlooks the latency, which comes first
        assert ours.timestamp == expected.suffix.timestamp
    if models:
        found, described = read_models(models[4:], version), theirs(natnet.DataDescriptions, models, version)
        assert {key: it.name for key, it in found.rigid_bodies.items()} == {
            it.id_num: it.name for it in described.rigid_bodies
        }
        assert [[(b.name, b.id, b.parent, b.offset) for b in it.bones] for it in found.skeletons.values()] == [
            [(b.name, b.id_num, b.parent_id, b.pos) for b in it.rigid_body_descriptions] for it in described.skeletons
        ]
    return ours


def converse(packets):
    """The session that these packets make, its frames, and how many it dropped."""
    frames, drops = [], []
    session = Session(Decoder, lambda _: None, frames.append, lambda: drops.append(1))
    for number, packet in enumerate(packets):
        session.receive(packet, number / 1000)
    session.tick(1000.0)
    return session, frames, len(drops)


def test_the_whole_capture_has_the_values_that_the_vendors_client_printed(data):
    folder = data / "natnet" / "motive-2.1"
    packets = mock.captured(folder / "traffic.pcapng")
    session, frames, dropped = converse(packets)
    numbers = [read_frame(packet[4:], (3, 0)).number for packet in packets if packet[0] == Message.FRAME]
    assert (len(frames), dropped, session.complaint) == (518, 0, "")
    by_number = dict(zip(numbers, frames, strict=True))
    pattern = r"FrameID : (\d+)\s+Timestamp : (\S+).*?Rigid Body \[ID=2 +Error=\S+ +Valid=(\d)\].*?qw\s+([^\n]+)"
    printed = re.findall(pattern, (folder / "SampleClient_output.txt").read_text(), re.DOTALL)
    assert len(printed) == 251
    for number, time, valid, pose in printed:
        frame = by_number[int(number)]
        bodies = frame.rigid_bodies
        assert (bodies.names, bool(bodies.confidence[0])) == (("RaceQuad",), valid == "1")
        expected = [float(value) for value in (time, *pose.split())]
        assert_allclose([frame.time, *bodies.positions[0], *bodies.rotations[0]], expected, rtol=0, atol=0.005001)


def test_every_single_packet_of_motive_2(data):
    packets = {path.stem.removesuffix("_v3"): path.read_bytes() for path in (data / "natnet/motive-2.1").glob("*.bin")}
    first = [packets.pop("serverinfo_packet"), packets.pop("modeldef_packet")]
    poses = [packets.pop("mocapframe_packet"), packets.pop("mocapframe_packet_occluded")]
    session, frames, dropped = converse([*first, *poses, *packets.values()])
    assert session.server == ServerInfo("Motive", (3, 0), 1511, True, "239.255.42.99")
    # The second frame is of another body, which the models do not describe.
    assert ([frame.rigid_bodies.names for frame in frames], dropped) == ([("RaceQuad",), ("7",)], 0)
    assert sorted(messages.unpack(packet)[0] for packet in packets.values()) == [0, 4, 12, 13, 14]
    for packet in poses:
        assert_read_alike(packet, first[1], (3, 0))


@pytest.mark.parametrize(("motive", "version"), [("1.5.0", (2, 5)), ("1.7.2", (2, 7)), ("1.9.0", (2, 9))])
def test_every_packet_of_motive_1(data, motive, version):
    packets = [path.read_bytes() for path in sorted((data / "natnet/motive-1.x").glob(f"*{motive}*"))]
    session, frames, dropped = converse(packets)
    assert (session.server, len(frames), dropped) == (ServerInfo("NatNetLib", version), 2, 0)
    raws = [assert_read_alike(packet, None, version) for packet in packets[1:]]
    assert all(frame.rigid_bodies.confidence.tolist() == [3] for frame in frames)
    assert frames[1].time - frames[0].time == pytest.approx((raws[1].number - raws[0].number) / 120, abs=0.001)


@pytest.mark.parametrize("version", VERSIONS)
def test_skeletons_are_read_as_the_natnet_package_reads_them(version, performance):
    bodies = [WAND, Body("lost", 7, tracked=False)]
    skeletons = [mock.skeleton(performance[90], 3, extras=True), mock.skeleton(performance[200], 4, style="fbx")]
    frame = mock.frame(version, bodies, skeletons, number=77, time=12.5, changed=True)
    ours = assert_read_alike(frame, mock.models(version, bodies, skeletons), version)
    assert (len(ours.skeletons), ours.timestamp, ours.flags) == (2, 12.5, 2 * (version > (2, 5)))


@pytest.mark.parametrize("version", VERSIONS)
def test_the_natnet_package_reads_what_is_encoded(version, performance):
    studio, sent = Studio(), performance[90].replace(rigid_bodies=RigidBodies(["wand"], positions=(1, 2, 3)))
    frame, models = encoding.frame(studio.capture(sent), version), encoding.models(studio.models, version)
    assert assert_read_alike(frame, models, version).timestamp == pytest.approx(sent.time)
    [described], read = (
        theirs(natnet.DataDescriptions, models, version).skeletons,
        theirs(natnet.DataFrame, frame, version),
    )
    names = {1 << 16 | bone.id_num: bone.name for bone in described.rigid_body_descriptions}
    places = {names[bone.id_num]: bone.pos for bone in read.skeletons[0].rigid_bodies}
    assert_allclose([places[f"Person1_{name}"] for name in mock.NAMES["motive"]], sent.positions[0], atol=1e-6)
    assert read.rigid_bodies[0].pos == pytest.approx((1, 2, 3))


def test_sections_and_descriptions_of_a_later_version_are_skipped():
    version = (4, 7)
    models = mock.models(version, [WAND], [ANN], first=[(42, b"\xff" * 9), (1, b"no end"), (6, b"an asset")])
    frame = mock.frame(version, [WAND], [ANN], time=8.25, unknown=[b"\xff" * 70, b"\1"])
    session, [frame], dropped = converse([mock.server_info(version), models, frame])
    assert (frame.time, frame.ids.tolist(), frame.rigid_bodies.names, dropped) == (8.25, [1], ("wand",), 0)
    assert session.decoder.models.unreadable == 1


@pytest.mark.parametrize(("stated", "used"), [((4, 2), (4, 1)), ((4, 1), (4, 2))])
def test_descriptions_in_the_layout_of_the_neighbouring_version(stated, used):
    found = read_models(mock.models(used, [WAND], [ANN])[4:], stated)
    assert (found.rigid_bodies[5].name, found.skeletons[1].bones[20].name) == ("wand", "Ann_Head")


def test_force_plates_devices_and_cameras_are_stepped_over():
    plate = mock.ints(1) + mock.text("serial") + bytes(4 * (5 + 144 + 12)) + mock.ints(0, 0, 2) + mock.text("Fx", "Fy")
    device = mock.ints(1) + mock.text("daq", "serial") + mock.ints(0, 0, 1) + mock.text("ai0")
    models = mock.models((4, 0), [WAND], first=[(3, plate), (4, device), (5, mock.text("camera") + bytes(28))])
    found = read_models(models[4:], (4, 0))
    assert (list(found.rigid_bodies), found.unreadable) == ([5], 0)


def test_an_unreadable_description_does_not_stop_the_frames():
    packets = [mock.server_info((3, 1)), mock.models((3, 1), [WAND], first=[(42, b"?")]), mock.frame((3, 1), [WAND])]
    assert converse(packets)[1][0].rigid_bodies.names == ("5",)


@pytest.mark.parametrize("version", [(2, 5), (2, 9), (3, 1), (4, 2)])
def test_a_frame_that_is_cut_anywhere_is_refused(version):
    packet = mock.frame(version, [WAND], [ANN])
    assert converse([mock.server_info(version), *(packet[:size] for size in range(len(packet)))])[1:] == (
        [],
        len(packet),
    )
    for size in range(4, len(packet) - 16):  # and so it is under a header that agrees
        with pytest.raises(MalformedPacketError):
            read_frame(packet[4:size], version)


@pytest.mark.parametrize("version", [(2, 5), (4, 2)])
def test_the_largest_packets_are_survived(version):
    giant = mock.Skeleton("Ann", 1, [Body("Hip", 3 * key) for key in range(1400)])
    fillers = [mock.packet(message, byte * 65503) for message in (5, 7) for byte in (b"\1", b"\xff")]
    stream = [mock.models(version, [], [ANN]), *fillers, mock.frame(version, [], [giant])]
    session, [frame], dropped = converse([mock.server_info(version), *stream])
    assert (len(frame.ids), dropped) == (0, 4)
    assert session.decoder.problems() == ["'Ann' is left out: it has more than 200 bones"]


@pytest.mark.parametrize(
    ("timestamps", "times"),
    [
        ([500, 500.02, 0, 0.02], [500, 500.02, 500.03, 500.05]),
        ([5, 5.02, 5.01, 5.03], [5, 5.02, None, 5.03]),
        ([5, 5, 5, 5.04], [5, 5.01, 5.02, 5.04]),
        ([5, np.nan, 1e9, 5.03, 5.05], [5, 5.01, 5.02, 5.03, 5.05]),
        ([5, 4.99, 4.98, 4.97, 4.96], [5, None, None, None, 5.04]),
    ],
    ids=["restart", "overtaken", "paused", "nonsense", "backwards"],
)
def test_time_only_goes_forwards(timestamps, times):
    frames = []
    session = Session(Decoder, lambda _: None, frames.append, lambda: frames.append(None))
    for packet in mock.server_info((3, 1)), mock.models((3, 1)):
        session.receive(packet, 0.0)
    for step, stamp in enumerate(timestamps):
        session.receive(mock.frame((3, 1), time=stamp), step / 100)
        session.receive(mock.models((3, 1)), step / 100)
    assert [frame and frame.time for frame in frames] == pytest.approx(times)
