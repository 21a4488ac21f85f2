"""What all sources share that wait for a tracker to send them UDP packets."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from flowhub import Frame, Output, Source, param
from flowhub.nodes.losses import Losses
from flowhub.nodes.udp import Listener
from flowhub.protocols.streams import Decoder, MalformedPacketError, PoselessPacketError

D = TypeVar("D", bound=Decoder)

# Seconds without a frame after which a source no longer says that it is receiving.
_SILENCE = 1.0
_TICK = 0.25  # seconds


def listening_port(default: int) -> int:
    return param(default, min=1, max=65535, restart=True, help="The UDP port to listen on.")


class ListeningSource(Source, ABC):
    """Owns the socket and the status. A subclass declares `port`, and sets `_heard_at` for each frame."""

    outputs = (Output(gives="poses"),)

    host: str = param("127.0.0.1", restart=True, help="The address to listen on; 0.0.0.0 lets other machines in.")
    port: int

    #: Why packets may have stopped coming.
    _silence: ClassVar[str] = "the sender has stopped"
    #: Seconds for which a useless packet explains the lack of frames.
    _complaint_lasts: ClassVar[float] = 3.0

    def open(self) -> None:
        self._heard_at = self._complaint_ends = -math.inf
        self._complaint = self._note = ""
        self._losses = Losses(self, "packets")
        self._listener = None if self.offline else Listener(self, self.host, self.port, self._on_packet)

    def start(self) -> None:
        if self._listener:
            self._listener.start()
            self._tick()
        else:
            self.status = "silent, as the run is offline"

    def close(self) -> None:
        if self._listener:
            self._listener.close()

    @abstractmethod
    def _on_packet(self, packet: bytes, arrival: float) -> None: ...

    def _complain(self, complaint: str) -> None:
        """Say what is wrong with a packet. It shows only while no frames come, or much is dropped."""
        self._complaint, self._complaint_ends = complaint, self.now + self._complaint_lasts
        self._losses.blame(complaint)

    def _tick(self) -> None:
        self.call_at(self.now + _TICK, self._tick)  # `every` would count a late tick as a lost frame
        self._losses.report(self._describe())

    def _describe(self) -> str:
        if self.now - self._heard_at < _SILENCE:
            self._complaint_ends = -math.inf
            return "; ".join(filter(None, [self._note, f"receiving on port {self.port}"]))
        if self.now < self._complaint_ends:
            return self._complaint
        if self._heard_at == -math.inf:
            return f"waiting for packets on {self.host}:{self.port}"
        return f"silent: {self._silence}"


class DecodingSource(ListeningSource, Generic[D]):
    """A listening source that leaves its packets to a `Decoder`."""

    def open(self) -> None:
        self._decoder = self._make_decoder()
        super().open()

    @abstractmethod
    def _make_decoder(self) -> D: ...

    def _on_packet(self, packet: bytes, arrival: float) -> None:
        frames = []
        try:
            frames = self._decoder.feed(packet, arrival)
        except (MalformedPacketError, PoselessPacketError) as error:
            self.dropped += isinstance(error, MalformedPacketError)
            self._complain(str(error))
        self._pass_on(frames)

    def _pass_on(self, frames: list[Frame]) -> None:
        decoder = self._decoder
        for frame in frames:
            self.emit(frame)
            self._heard_at, self._note = frame.arrival, decoder.note
        self.dropped += decoder.dropped
        decoder.dropped = 0
