from __future__ import annotations

from flowhub import Frame
from flowhub.nodes.sending import SendingSink, sending_port
from flowhub.protocols.xsens import PORT, XsensEncoder


class XsensSimulator(SendingSink):
    """Send people as the Network Streamer of Xsens MVN does, with up to four rigid bodies as props."""

    port: int = sending_port(PORT)

    def open(self) -> None:
        self._encoder = XsensEncoder()
        super().open()

    def process(self, frame: Frame) -> None:
        self._send(self._encoder.encode(frame))
