from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal

from flowhub import FlowHubError, Output, Source, param
from flowhub.nodes.losses import Losses
from flowhub.nodes.names import joints_named
from flowhub.nodes.vrpn.client import Client
from flowhub.nodes.vrpn.intake import Intake
from flowhub.protocols.vrpn.casting import Reading
from flowhub.protocols.vrpn.decoding import Decoder, prepare_decoding
from flowhub.protocols.vrpn.layouts import FAAST, FLOWHUB, Layout
from flowhub.protocols.vrpn.messages import PORT

_PRESETS = {"flowhub": FLOWHUB, "faast": FAAST}
# Seconds between looks at the connection and at sensors that may have stopped.
_ROUND = 0.05
# Seconds without a frame after which the status speaks of silence.
_SILENCE = 1.5


def _layout_of(joints: dict[str, int]) -> Layout:
    for name, sensor in joints.items():
        if sensor < 0:
            raise FlowHubError(f"sensors count from 0, so {name} cannot be {sensor}")
    return Layout({joint: (sensor,) for name, sensor in joints.items() for joint in joints_named([name])})


class VrpnIn(Source):
    """Receive rigid bodies and skeletons from a VRPN server.

    FlowHub's own people and rigid bodies come as they were sent. From any other server each sensor is a rigid body,
    until `skeleton` or `joints` says which sensors are joints.
    """

    outputs = (Output(gives="poses"),)

    server: str = param("127.0.0.1", restart=True, help="The machine that runs the server.")
    port: int = param(PORT, min=1, max=65535, restart=True, help="The port that it listens on.")
    transport: Literal["tcp", "udp"] = param(
        "tcp", restart=True, help="With udp the server calls back and sends datagrams, as for a client of Name@host."
    )
    skeleton: Literal["auto", "flowhub", "faast", "none"] = param(
        "auto",
        restart=True,
        help="Whose order of joints the sensors have. auto knows a FlowHub server; none makes all rigid bodies.",
    )
    joints: dict[str, int] = param(
        {},
        restart=True,
        check=_layout_of,
        help="The sensor of each joint, alone or as changes to the flowhub or faast order: { HEAD = 0, HAND_L = 1 }.",
    )
    people: list[str] = param(
        [],
        restart=True,
        help="The trackers that are people, with * and ?. If empty, all that have two or more of the joints' sensors.",
    )
    derive_rotations: bool = param(
        False, restart=True, help="Work out the joints' rotations from their positions, as is always done for faast."
    )
    timeout: float = param(
        0.25, unit="s", min=0.01, help="How long a silent sensor is still seen. One that is always slower gets longer."
    )

    def open(self) -> None:
        prepare_decoding()
        self._reading = self._choose_reading()
        self._client = None
        if not self.offline:
            by_udp = self.transport == "udp"
            self._client = Client(self, self.server, self.port, by_udp, lambda: self._intake.on_pieces())

    def start(self) -> None:
        if self._client:
            self._decoder = Decoder(self._reading, self.now)
            self._intake = Intake(self, self._client, self._decoder, lambda: self.timeout)
            self._losses = Losses(self, "reports", "more come than can be handled, or they are unreadable")
            self._client.start()
            self._look_after(self._client)
        else:
            self.status = "silent, as the run is offline"

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _choose_reading(self) -> Reading:
        if self.skeleton == "none":
            return Reading(heeds_flowhub=False)
        layout = _PRESETS.get(self.skeleton)
        if self.joints:
            own = _layout_of(self.joints)
            layout = replace(layout, sensors={**layout.sensors, **own.sensors}) if layout else own
        if self.people and not layout:
            layout = FLOWHUB
        heeds_flowhub = self.skeleton != "faast" and not self.joints and not self.people
        return Reading(layout, tuple(self.people), heeds_flowhub, self.derive_rotations)

    def _look_after(self, client: Client) -> None:
        self.call_at(self.now + _ROUND, lambda: self._look_after(client))  # `every` would count a late call as a loss
        client.check_pulse(self._decoder.tracker, self._decoder.answers_pings)
        self._intake.look_for_lapses()
        self._losses.report(client.trouble or self._describe())

    def _describe(self) -> str:
        silence, warning = self.now - self._intake.delivered_at, self._decoder.warning
        if silence < _SILENCE:
            return f"receiving from {self.server}:{self.port}"
        if silence < math.inf:
            status = "silent: the trackers have stopped or see nobody"
        elif self._decoder.has_dropped:
            status = "unreadable reports: the server's messages are of the wrong size, or have no names"
        else:
            status = f"connected, but no reports come from {self.server}:{self.port}"
        return f"{status}; the server says: {warning}" if warning else status
