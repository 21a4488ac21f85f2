"""What all sinks share that send UDP packets to one address."""

from __future__ import annotations

import errno
import socket
from abc import ABC, abstractmethod
from collections.abc import Iterable

from flowhub import FlowHubError, Frame, Sink, param
from flowhub.errors import reason
from flowhub.network.sockets import resolve, udp_socket


def sending_port(default: int) -> int:
    return param(default, min=1, max=65535, restart=True, help="The UDP port that it listens on.")


class SendingSink(Sink, ABC):
    """Owns the socket, and counts what cannot be sent. A subclass declares `port`."""

    host: str = param("127.0.0.1", restart=True, help="The machine that gets the packets.")
    port: int

    def open(self) -> None:
        family, self._address = resolve(self.host, self.port, is_patient=self.offline)
        # Not connected: that would raise, and lose a packet, whenever nobody listens.
        self._socket = udp_socket(family)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.status = f"to {self.host}:{self.port}"

    def close(self) -> None:
        self._socket.close()

    @abstractmethod
    def process(self, frame: Frame) -> None: ...

    def _send(self, packets: Iterable[bytes]) -> None:
        """Send the packets of one frame."""
        try:
            for packet in packets:
                self._socket.sendto(packet, self._address)
        except OSError as error:
            self._lose(error)

    def _lose(self, error: OSError) -> None:
        """Count a frame that could not be sent. A full queue passes; anything else is the user's to mend."""
        self.dropped += 1
        if not isinstance(error, BlockingIOError) and error.errno != errno.ENOBUFS:  # macOS's word for a full queue
            raise FlowHubError(f"cannot send to {self.host}:{self.port}: {reason(error)}") from error
