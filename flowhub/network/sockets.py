"""What all users of plain sockets share: finding hosts, buffers, and the words for a port that cannot be had."""

from __future__ import annotations

import contextlib
import errno
import socket
import sys
import threading
from concurrent.futures import Future, wait
from typing import Any

from flowhub.errors import FlowHubError, reason

PORT_IN_USE = "the port is in use by another program or node"
LARGEST_DATAGRAM = 65535
_SO_MEMINFO, _MEMINFO_DROPS = 55, 8

# Seconds for which a node waits for a name server. At the start of a run, all other nodes wait with it.
_PATIENCE = 1.0
_look_ups: dict[tuple[str, int], Future[list[Any]]] = {}  # that have yet to be collected


def resolve(host: str, port: int, *, is_patient: bool = False) -> tuple[socket.AddressFamily, Any]:
    """The family and address of a host. IPv4 wins, as trackers and engines listen there.

    A slow look-up raises OSError and goes on, so the engine's next try to open the node finds its answer.
    """
    mine: Future[list[Any]] = Future()
    look_up = _look_ups.setdefault((host, port), mine)
    if look_up is mine:
        _look_up(host, port, mine)
    if not wait([look_up], None if is_patient else _PATIENCE).done:
        raise OSError(f"cannot find the host '{host}': the name server has not answered")
    _look_ups.pop((host, port), None)
    try:
        family, _, _, _, address = min(look_up.result(), key=lambda entry: entry[0] != socket.AF_INET)
    except ValueError:
        raise FlowHubError(f"'{host}' is not a host name or address") from None
    except OSError as error:
        raise OSError(f"cannot find the host '{host}': {reason(error)}") from error
    return family, address


def _look_up(host: str, port: int, answer: Future[list[Any]]) -> None:
    def ask() -> None:
        try:
            answer.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
        except (OSError, ValueError) as error:
            answer.set_exception(error)

    try:
        answer.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM, flags=socket.AI_NUMERICHOST))
    except (OSError, ValueError):
        # A daemon, as nothing can interrupt it and the program must be able to end.
        threading.Thread(target=ask, name=f"look-up of {host}", daemon=True).start()


def cannot_listen(where: str, error: OSError) -> str:
    causes = {errno.EADDRINUSE: PORT_IN_USE, errno.EADDRNOTAVAIL: "this machine has no such address"}
    # create_server adds the address in brackets.
    return f"cannot listen on {where}: {causes.get(error.errno or 0) or reason(error).partition(' (')[0]}"


def udp_socket(family: socket.AddressFamily = socket.AF_INET) -> socket.socket:
    """It never blocks, has room for a burst, and can send the largest datagram, which on macOS is not the default."""
    sock = socket.socket(family, socket.SOCK_DGRAM)
    sock.setblocking(False)
    _enlarge(sock, socket.SO_RCVBUF, 1 << 21)
    _enlarge(sock, socket.SO_SNDBUF, LARGEST_DATAGRAM + 1)
    return sock


def overflow_of(sock: socket.socket) -> int:
    """How many packets the system has dropped as the socket's queue was full. Only Linux tells."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, IndexError):
            return memoryview(sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)).cast("I")[_MEMINFO_DROPS]
    return 0


def _enlarge(sock: socket.socket, buffer: int, size: int) -> None:
    """As far as the system allows. Linux gives what it can, and macOS refuses."""
    while size > sock.getsockopt(socket.SOL_SOCKET, buffer):
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, buffer, size)
            return
        size //= 2
