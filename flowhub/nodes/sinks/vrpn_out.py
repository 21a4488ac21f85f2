from __future__ import annotations

from flowhub import Frame, Sink, param
from flowhub.nodes.vrpn.server import Server
from flowhub.protocols.vrpn.encoding import prepare_encoding
from flowhub.protocols.vrpn.messages import PORT


class VrpnOut(Sink):
    """Serve people and rigid bodies to VRPN clients.

    People are Tracker0, Tracker1 and so on, with one sensor for each joint. A rigid body is a tracker of its own name.
    """

    host: str = param("127.0.0.1", restart=True, help="The address to listen on; 0.0.0.0 lets other machines in.")
    port: int = param(PORT, min=1, max=65535, restart=True, help="The port to listen on, for both TCP and UDP.")

    def open(self) -> None:
        prepare_encoding()
        self._server = None if self.offline else Server(self, self.host, self.port)

    def start(self) -> None:
        self.status = "silent, as the run is offline"
        if self._server:
            try:
                self._server.start()
            finally:
                self._describe(self._server)

    def close(self) -> None:
        if self._server:
            self._server.close()

    def process(self, frame: Frame) -> None:
        if self._server:
            self._server.send(frame)

    def _describe(self, server: Server) -> None:
        self.call_at(self.now + 0.1, lambda: self._describe(server))  # `every` would count a late call as a lost frame
        self.status = server.describe()
