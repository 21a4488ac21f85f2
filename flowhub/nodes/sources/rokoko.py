from __future__ import annotations

from flowhub.nodes.listening import DecodingSource, listening_port
from flowhub.protocols.rokoko import PORT, RokokoDecoder


class Rokoko(DecodingSource[RokokoDecoder]):
    """Receive actors and props from Rokoko Studio's custom streaming, as JSON v3 with or without LZ4."""

    port: int = listening_port(PORT)

    _silence = "Studio has stopped streaming"

    def _make_decoder(self) -> RokokoDecoder:
        return RokokoDecoder()
