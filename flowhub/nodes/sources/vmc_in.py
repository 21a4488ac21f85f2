from __future__ import annotations

import math

from flowhub import Timer
from flowhub.nodes.listening import DecodingSource, listening_port
from flowhub.protocols.vmc.decoding import VmcDecoder
from flowhub.protocols.vmc.messages import PORT

# Seconds until another look at a frame whose rest may be among the packets that are waiting.
_SECOND_LOOK = 0.001


class VmcIn(DecodingSource[VmcDecoder]):
    """Receive one avatar over the VMC protocol, with its trackers and camera as rigid bodies."""

    port: int = listening_port(PORT)

    def _make_decoder(self) -> VmcDecoder:
        return VmcDecoder()

    def start(self) -> None:
        self._alarm_at = math.inf
        self._alarm: Timer | None = None
        super().start()

    def _on_packet(self, packet: bytes, arrival: float) -> None:
        super()._on_packet(packet, arrival)
        self._wake_at(self._decoder.deadline)

    def _wake_at(self, when: float) -> None:
        if when < self._alarm_at:
            if self._alarm:
                self._alarm.cancel()
            self._alarm_at = when
            self._alarm = self.call_at(when, self._on_alarm)

    def _on_alarm(self) -> None:
        """End a frame whose sender has paused."""
        self._alarm_at = math.inf
        if self.now < self._decoder.deadline:
            self._wake_at(self._decoder.deadline)
        elif self._listener and self._listener.has_packets():
            self._wake_at(self.now + _SECOND_LOOK)
        else:
            self._pass_on(self._decoder.flush())
