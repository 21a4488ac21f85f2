"""The kernels in which a packet's contents decide where they read. The suite runs these with bounds checks."""

from flowhub.protocols.natnet.frames import read_frame
from flowhub.protocols.streams import MalformedPacketError
from flowhub.protocols.vrpn.sensors import TAKE, Sensors, prepare_sensors
from tests import natnet_packets as mock
from tests import vrpn_peers as peers
from tests.fuzzing.targets import target


def reports():
    prepare_sensors()
    return [peers.STOCK_REPORT + peers.STOCK_VELOCITY, peers.Speaker().skeleton("a", [(1, 2, 3)] * 3)[-264:]]


@target(reports, allowed=(), words=[number.to_bytes(4) for number in (24, 88, 1999, 2000)])
def vrpn_reports(data):
    """With every sender named, and every type taken for a report."""
    sensors = Sensors()
    sensors.state["is_named"], sensors.state["actions"] = 1, TAKE
    assert 0 <= sensors.take(data, 0, 0.0, True) <= len(data)


def old_frames():
    return [mock.frame((2, 9), [mock.Body("", key) for key in range(count)])[4:] for count in (1, 3)]


@target(old_frames, allowed=MalformedPacketError)
def natnet_markers(payload):
    """Before NatNet 3.0 a body is as long as it says."""
    read_frame(payload, (2, 9))
