from __future__ import annotations

import math

from flowhub import Source, param
from flowhub.body.scene import ABSENCE
from flowhub.nodes.udp import Listener
from flowhub.protocols.motionhub import ADDRESS, FRAME_INDEX, ID, decode, prepare_decoding, split
from flowhub.protocols.osc import MalformedPacketError

# Packets with one frame index belong to one moment if they come within this many seconds.
_SWEEP = 0.02


class OscIn(Source):
    """Receive skeletons in MotionHub's OSC format.

    Each packet holds one person and goes on at once, as a partial frame while there are others.
    """

    host: str = param("127.0.0.1", restart=True, help="The address to listen on; 0.0.0.0 lets other machines in.")
    port: int = param(7001, min=1, max=65535, restart=True, help="The UDP port to listen on.")

    def open(self) -> None:
        prepare_decoding()
        self._listener = None if self.offline else Listener(self, self.host, self.port, self._on_packet)
        self._person = self._sweep_index = b""
        self._heard_at = self._other_heard_at = self._sweep_time = -math.inf
        self._sweep: set[bytes] = set()
        self._complaint = ""

    def start(self) -> None:
        self._started_at = self.now
        if self._listener:
            self._listener.start()
            self.every(0.25, self._describe)
        else:
            self.status = "silent, as the run is offline"

    def close(self) -> None:
        if self._listener:
            self._listener.close()

    def _on_packet(self, packet: bytes, arrival: float) -> None:
        try:
            skeletons = split(packet)
        except MalformedPacketError as error:
            self.dropped += 1
            self._complaint = f"packets come, but {error}"
            return
        if not skeletons:
            self._complaint = f"packets come, but none for {ADDRESS}"
        for skeleton in skeletons:
            person, index = skeleton[ID], skeleton[FRAME_INDEX]
            if person != self._person:
                self._person, self._other_heard_at = person, self._heard_at
            # The wire has no capture time. People who were sent together get the first one's arrival.
            if index != self._sweep_index or person in self._sweep or arrival - self._sweep_time > _SWEEP:
                self._sweep, self._sweep_index = {person}, index
                # Packets taken from a backlog share an arrival, but they are not one moment.
                self._sweep_time = arrival if arrival > self._sweep_time else self._sweep_time + 1e-6
            else:
                self._sweep.add(person)
            self._heard_at = arrival
            has_company = arrival - self._other_heard_at < ABSENCE
            self.emit(decode(skeleton, self._sweep_time - self._started_at, arrival, has_company))

    def _describe(self) -> None:
        if self.now - self._heard_at < 1:
            self.status, self._complaint = f"receiving on port {self.port}", ""
        elif self._complaint:
            self.status = self._complaint
        elif not self._person:
            self.status = f"waiting for packets on {self.host}:{self.port}"
        else:
            self.status = "silent: the sender has stopped or sees nobody"
