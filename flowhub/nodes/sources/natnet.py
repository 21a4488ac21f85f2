from __future__ import annotations

import math
from functools import partial
from ipaddress import IPv4Address
from typing import Literal

from flowhub import FlowHubError, Output, Source, param
from flowhub.body.rig.mapping import overridden_joint
from flowhub.nodes.losses import Losses
from flowhub.nodes.natnet_link import Channel, Link, check_group, ipv4_address
from flowhub.protocols.natnet.decoder import Decoder, prepare_decoding
from flowhub.protocols.natnet.messages import COMMAND_PORT, DATA_PORT, GROUP, OLDEST, ServerInfo, spelled
from flowhub.protocols.natnet.session import GONE, SILENCE, Session

_TICK = 0.1


class Natnet(Source):
    """Receive skeletons and rigid bodies from OptiTrack's Motive.

    It finds out the version, the transport, global or local bones and the up axis, and says what it found.
    """

    outputs = (Output(gives="poses"),)

    server: str = param("127.0.0.1", restart=True, help="The machine that runs Motive: its Local Interface.")
    command_port: int = param(COMMAND_PORT, min=1, max=65535, restart=True, help="Motive's Command Port.")
    data_port: int | None = param(
        None, min=1, max=65535, restart=True, help="Motive's Data Port. If unset, the one it names, or else 1511."
    )
    transport: Literal["auto", "unicast", "multicast"] = param(
        "auto", restart=True, help="Motive's Transmission Type. Motive 1 does not name it, and auto is then unicast."
    )
    group: str = param(
        "", restart=True, check=check_group, help=f"The multicast group. By default the one it names, or else {GROUP}."
    )
    interface: str = param(
        "", restart=True, help="This machine's address to listen on. By default the one that leads to the server."
    )
    coordinates: Literal["auto", "global", "local"] = param("auto", restart=True, help="Motive's Skeleton Coordinates.")
    up: Literal["auto", "y", "z"] = param("auto", restart=True, help="Motive's Up Axis.")
    joints: dict[str, str] = param(
        {},
        restart=True,
        check=lambda joints: [overridden_joint(name) for name in joints],
        help='The stream\'s names for joints that are not recognised: { CHEST = "Spine2" }.',
    )

    def open(self) -> None:
        self._link: Link | None = None
        if self.offline:
            return
        prepare_decoding()
        server = ipv4_address(self.server, "server")
        if IPv4Address(server).is_multicast or server in ("0.0.0.0", "255.255.255.255"):
            raise FlowHubError(f"server: {server} is not one machine's address; give that of Motive's machine")
        interface = ipv4_address(self.interface, "interface") if self.interface not in ("", "0.0.0.0") else ""
        self._link = Link(self, (server, self.command_port), interface, self._on_packet)
        is_local = None if self.coordinates == "auto" else self.coordinates == "local"
        decoder = partial(Decoder, is_local=is_local, up=None if self.up == "auto" else self.up, joints=self.joints)
        self._session = Session(decoder, self._link.send, self.emit, self._count_drop)
        self._channel: Channel | None = None  # by which the frames come; None is the command socket
        self._tended_at, self._losses = -math.inf, Losses(self, "packets")

    def start(self) -> None:
        if self._link:
            self._tick(self._link)
        else:
            self.status = "silent, as the run is offline"

    def close(self) -> None:
        if self._link:
            self._link.close()

    def _count_drop(self) -> None:
        self.dropped += 1
        if self.now - self._session.complained_at < SILENCE:
            self._losses.blame(self._session.complaint)

    def _tick(self, link: Link) -> None:
        now = self.now
        self.call_at(now + _TICK, partial(self._tick, link))  # `every` would count a late tick as a lost frame
        if not self._session.is_streaming(now) and now - self._tended_at >= SILENCE:
            self._tended_at = now
            link.tend()
        self._session.tick(now)
        link.listen(self._channels(now))
        self._losses.report(self._describe(link, now))

    def _on_packet(self, packet: bytes, arrival: float, channel: Channel | None) -> None:
        session = self._session
        if channel != self._channel and packet.startswith(b"\7\0") and session.is_streaming(arrival):
            return  # a copy of a frame that comes by another way
        answered_at, streamed_at = session.answered_at, session.streamed_at
        session.receive(packet, arrival, is_command_socket=channel is None)
        if session.streamed_at != streamed_at:
            self._channel = channel
        elif session.answered_at != answered_at and self._link:
            self._link.listen(self._channels(arrival))

    def _channels(self, now: float) -> set[Channel]:
        """None while there is no server, which may need the port when it starts on this machine."""
        session, server = self._session, self._session.server
        if not (server and session.decoder and session.is_connected(now)):
            return set()
        if session.is_streaming(now):
            return {self._channel} if self._channel else set()
        port = self.data_port or server.data_port or DATA_PORT
        channels = set() if self.transport == "multicast" else {("", port)}
        return channels | {(group, port)} if (group := self._group_of(server)) else channels

    def _group_of(self, server: ServerInfo) -> str:
        """Empty unless the user or the server asks for multicast."""
        is_asked_for = self.transport == "multicast" or (self.transport == "auto" and (server.multicast or self.group))
        return (self.group or server.group or GROUP) if is_asked_for else ""

    def _describe(self, link: Link, now: float) -> str:
        session, server, address = self._session, self._session.server, f"{self.server}:{self.command_port}"
        has_complaint = now - session.complained_at < GONE
        if not (server and session.is_connected(now)):
            if link.trouble:
                return f"no way to the server at {address}: {link.trouble}"
            if has_complaint:
                return f"unreadable answers from {address}: {session.complaint}"
            state = "lost the server" if server else "no server answers"
            return f"{state} at {address}: is Motive streaming, with this Local Interface?"
        version = f"NatNet {spelled(server.version)}"
        if not session.decoder:
            return f"server too old: it speaks {version}, and {spelled(OLDEST)} is needed"
        if session.is_streaming(now):
            return self._describe_stream(session.decoder, version)
        if has_complaint:
            return f"cannot decode the frames as {version}: {session.complaint}"
        return f"connected, but no frames: {self._likely_cause(link, server)}"

    def _describe_stream(self, decoder: Decoder, version: str) -> str:
        transport = f"multicast {self._channel[0]}" if self._channel and self._channel[0] else "unicast"
        problems = decoder.problems()
        if strangers := sorted(self._session.strangers):
            listed = ", ".join(f"{kind} {key}" for kind, key in strangers[:3])
            problems.append(f"no {'readable ' if decoder.models.unreadable else ''}description of {listed}")
        state = f"receiving, but {problems[0]}; " if problems else "receiving "
        return state + ", ".join([version, transport, *decoder.findings()])

    def _likely_cause(self, link: Link, server: ServerInfo) -> str:
        if link.data_trouble:
            return link.data_trouble
        if server.multicast is not None and self.transport == ("unicast" if server.multicast else "multicast"):
            return f"transport is {self.transport}, and the server's is not"
        if self.now - link.stranger_at < GONE:
            return f"packets come from {link.stranger}, which is not the server"
        if group := self._group_of(server):
            return f"Motive is paused, or multicast to {group} does not reach {link.interface}; try unicast"
        if server.multicast is None and self.transport == "auto":
            return 'this server does not name its transport; if it multicasts, set transport = "multicast"'
        return "Motive is paused or not streaming, or a firewall is in the way"
