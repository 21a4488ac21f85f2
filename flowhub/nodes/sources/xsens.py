from __future__ import annotations

from flowhub.nodes.listening import DecodingSource, listening_port
from flowhub.protocols.xsens import PORT, XsensDecoder


class Xsens(DecodingSource[XsensDecoder]):
    """Receive actors and their props from the Network Streamer of Xsens MVN.

    Each actor goes on at once, as a partial frame while there are others.
    """

    port: int = listening_port(PORT)

    _silence = "MVN has stopped streaming"

    def _make_decoder(self) -> XsensDecoder:
        return XsensDecoder()
