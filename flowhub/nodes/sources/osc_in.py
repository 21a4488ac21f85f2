from __future__ import annotations

import math

from flowhub.body.scene import ABSENCE
from flowhub.nodes.listening import ListeningSource, listening_port
from flowhub.protocols.motionhub import ADDRESS, FRAME_INDEX, ID, decode, prepare_decoding, split
from flowhub.protocols.osc import MalformedPacketError

# Packets with one frame index belong to one moment if they come within this many seconds.
_SWEEP = 0.02
# With this many packets waiting, those of one moment share a frame, which costs a fraction of one each.
_CROWD, _LARGEST_CROWD = 4, 64


class OscIn(ListeningSource):
    """Receive skeletons in MotionHub's OSC format.

    Each packet holds one person and goes on at once, as a partial frame while there are others. In a crowd, the
    people of one moment whose packets are waiting already go on together.
    """

    port: int = listening_port(7001)

    _silence = "the sender has stopped or sees nobody"
    _complaint_lasts = math.inf

    def open(self) -> None:
        prepare_decoding()
        super().open()
        self._person = self._sweep_index = b""
        self._other_heard_at = self._sweep_time = -math.inf
        self._sweep: set[bytes] = set()
        self._crowd: list[bytes] = []

    def start(self) -> None:
        self._started_at = self.now
        super().start()

    def _on_packet(self, packet: bytes, arrival: float) -> None:
        waiting = len(self._listener.backlog) if self._listener else 0
        try:
            skeletons = split(packet)
        except MalformedPacketError as error:
            self.dropped += 1
            self._complain(f"packets come, but {error}")
            skeletons = []
        else:
            if not skeletons:
                self._complain(f"packets come, but none for {ADDRESS}")
        for skeleton in skeletons:
            self._hear(skeleton, arrival)
            if self._crowd or waiting >= _CROWD:
                self._crowd.append(skeleton)
            else:
                has_company = arrival - self._other_heard_at < ABSENCE
                self.emit(decode(skeleton, self._sweep_time - self._started_at, arrival, has_company))
        if self._crowd and (not waiting or len(self._crowd) >= _LARGEST_CROWD):
            self._emit_crowd()

    def _hear(self, skeleton: bytes, arrival: float) -> None:
        person, index = skeleton[ID], skeleton[FRAME_INDEX]
        # The wire has no capture time. People who were sent together get the first one's arrival.
        if index != self._sweep_index or person in self._sweep or arrival - self._sweep_time > _SWEEP:
            if self._crowd:
                self._emit_crowd()
            self._sweep, self._sweep_index = {person}, index
            # Packets taken from a backlog share an arrival, but they are not one moment.
            self._sweep_time = arrival if arrival > self._sweep_time else self._sweep_time + 1e-6
        else:
            self._sweep.add(person)
        if person != self._person:
            self._person, self._other_heard_at = person, self._heard_at
        self._heard_at = arrival

    def _emit_crowd(self) -> None:
        crowd, self._crowd = b"".join(self._crowd), []
        has_company = self._heard_at - self._other_heard_at < ABSENCE
        self.emit(decode(crowd, self._sweep_time - self._started_at, self._heard_at, has_company))
