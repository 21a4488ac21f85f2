"""Opening Zenoh sessions that reach only where they are told to."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping

import zenoh

from flowhub.network.address import Address
from flowhub.network.credentials import tls_settings
from flowhub.network.lingering import prevent_lingering
from flowhub.network.sockets import PORT_IN_USE

LARGEST_MESSAGE = 8 << 20  # bytes, which hold a link's largest frame

_SETTINGS: dict[str, object] = {
    # Peers pass nothing on, so a machine hears only those that it is linked to.
    "mode": "peer",
    "scouting/gossip/enabled": False,
    "transport/shared_memory/enabled": False,
    # Either end may come first, and may come back. Times are in milliseconds.
    "scouting/delay": 200,
    "connect/exit_on_failure": False,
    "connect/timeout_ms": -1,
    "connect/retry": {"period_init_ms": 100, "period_max_ms": 250, "period_increase_factor": 1.5},
    # After a partition, a new connection is far quicker than TCP's ever longer waits on the old one.
    "transport/link/tx/lease": 2000,
    "transport/unicast/open_timeout": 1500,
    # Microseconds for which a full queue may hold up a sender.
    "transport/link/tx/queue/congestion_control/drop": {
        "wait_before_drop": 200,
        "max_wait_before_drop_fragments": 2000,
    },
    "transport/link/tx/queue/size/data": 8,
    "transport/link/rx/max_message_size": LARGEST_MESSAGE,  # Zenoh would gather a gigabyte
}


class PortInUseError(OSError):
    pass


def open_session(address: Address, overrides: Mapping[str, object] | None = None) -> zenoh.Session:
    """It may block for a moment. A session that connects is returned also while its other end is missing."""
    settings = _SETTINGS | {
        "listen/endpoints": [address.endpoint] if address.listens else [],
        "connect/endpoints": [] if address.listens else [address.endpoint],
        "scouting/multicast/enabled": address.scouts,
        "scouting/multicast/autoconnect": [] if address.listens else ["peer"],
        "transport/link/protocols": [address.protocol],
    }
    settings |= overrides or {}
    if address.tls and "transport/link/tls" not in settings:
        settings |= tls_settings(listens=address.listens)
    config = zenoh.Config()
    for key, value in settings.items():
        config.insert_json5(key, json.dumps(value))
    try:
        session = zenoh.open(config)
    except zenoh.ZError as error:
        raise _explained(error, address) from None
    prevent_lingering(session)
    return session


def _explained(error: zenoh.ZError, address: Address) -> OSError:
    words, doing = str(error), f"cannot {'listen on' if address.listens else 'connect to'} {address}"
    if re.search(r"os error (98|48|10048)\)", words):  # Linux, macOS and Windows
        return PortInUseError(f"{doing}: {PORT_IN_USE}")
    if re.search(r"os error (99|49|10049)\)", words):
        return OSError(f"{doing}: this machine has no such address")
    without_sources = re.sub(r" at \S+\.rs:\d+\.?", "", words)
    return OSError(f"{doing}: {without_sources}")
