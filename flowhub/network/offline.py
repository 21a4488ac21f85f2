"""The network of an offline run: the lines of one graph, which hear each other at once."""

from __future__ import annotations

import zenoh

from flowhub.network.address import Address
from flowhub.network.lines import Receiver


class OfflineNetwork:
    """Lines meet if they have the same port, whatever their hosts."""

    def __init__(self) -> None:
        self.lines: list[OfflineLine] = []

    def carry(self, sender: OfflineLine, key: str, payload: bytes) -> None:
        for line in self.lines:
            if line.address.port == sender.address.port and line.subscription.includes(key):
                line.receive(key, payload)


class OfflineLine:
    problem = ""

    def __init__(self, network: OfflineNetwork, address: Address, subscription: str, receive: Receiver) -> None:
        self._network, self.address, self.receive = network, address, receive
        self.subscription = zenoh.KeyExpr(subscription)
        network.lines.append(self)

    @property
    def is_connected(self) -> bool:
        return any(line is not self and line.address.port == self.address.port for line in self._network.lines)

    def hindrance(self) -> str:
        return ""

    def send(self, key: str, payload: bytes | bytearray) -> None:
        self._network.carry(self, key, bytes(payload))

    def close(self) -> None:
        self._network.lines.remove(self)
        self.receive = lambda *_: None  # as a ZenohLine lets go of its owner
