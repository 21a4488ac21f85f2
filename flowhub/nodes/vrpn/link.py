"""A TCP connection that never blocks."""

from __future__ import annotations

import contextlib
import ctypes
import os
import select
import socket
import struct
import sys
from typing import Any

_NO_LINGERING = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Link:
    """What the system does not take at once waits in `unsent`, so nothing that was written is ever cut short.

    Reading and writing raise OSError once the connection is lost.
    """

    def __init__(self, sock: socket.socket, is_up: bool = True) -> None:
        self.socket, self._is_up = sock, is_up
        self.unsent = bytearray()
        sock.setblocking(False)
        with contextlib.suppress(OSError):  # some systems refuse if the peer has hung up, which reading will tell
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    @classmethod
    def call(cls, family: socket.AddressFamily, address: Any, source: Any = None) -> Link:
        """Begin to connect. `is_up` tells the outcome."""
        link = cls(socket.socket(family), is_up=False)
        try:
            if source:
                link.socket.bind(source)
            link.socket.connect(address)
        except BlockingIOError:
            pass
        except OSError:
            link.close()
            raise
        return link

    def is_up(self) -> bool:
        # Windows reports a failed call as an exceptional condition, and the others as writable.
        if not self._is_up and any(select.select((), (self.socket,), (self.socket,), 0)):
            if code := self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                if sys.platform == "win32":  # where strerror does not know the sockets' errors
                    raise ctypes.WinError(code)
                raise OSError(code, os.strerror(code))
            if self.socket.getsockname() == self.socket.getpeername():  # by chance it was given the port that it calls
                raise ConnectionRefusedError
            self._is_up = True
        return self._is_up

    def read(self, size: int) -> bytes:
        """What has come, which may be nothing."""
        try:
            data = self.socket.recv(size)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionResetError("it hung up")
        return data

    def write(self, data: bytes) -> None:
        self.unsent += data
        self.flush()

    def flush(self) -> bool:
        """Returns whether all is sent."""
        if self.unsent:
            try:
                del self.unsent[: self.socket.send(self.unsent)]
            except BlockingIOError:
                return False
        return not self.unsent

    def reset(self) -> None:
        """Close after the peer has, so that its side does not linger and keep it off its port for a minute."""
        with contextlib.suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGERING)
        self.socket.close()

    def close(self) -> None:
        # The engine watches a copy of the socket. This ends the connection for both, and wakes it to let go.
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self.socket.close()
