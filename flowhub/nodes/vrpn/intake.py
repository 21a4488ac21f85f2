"""From a client's reads to frames: when to stop waiting for a moment, and what to drop under overload."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from flowhub import Frame, Node
from flowhub.nodes.vrpn.client import Client
from flowhub.protocols.vrpn.decoding import Decoder
from flowhub.protocols.vrpn.messages import MalformedError

# All in seconds. A moment that lacks a sensor ends after this silence, or at this age.
_QUIET, _LONGEST_MOMENT = 0.002, 0.01
# How long a moment may wait behind others before a newer one is worth more.
_LONGEST_WAIT = 0.1
# Spent on a backlog before other branches get a turn.
_TURN = 0.002


class Intake:
    def __init__(self, node: Node, client: Client, decoder: Decoder, timeout: Callable[[], float]) -> None:
        self._node, self._client, self._decoder, self._timeout = node, client, decoder, timeout
        self.delivered_at = -math.inf  # on this connection
        self._arrival = self._opened_at = self._dropping_since = math.inf
        self._is_busy = False

    def on_pieces(self) -> None:
        if not self._is_busy:
            self._work()

    def look_for_lapses(self) -> None:
        self.on_pieces()
        if not self._is_busy:
            self._emit(self._decoder.lapse(self._node.now, self._timeout()))

    def _work(self) -> None:
        node = self._node
        self._is_busy, turn_ends = True, node.now + _TURN
        try:
            while self._is_busy and node.now < turn_ends:
                self._is_busy = self._step()
        finally:
            node.dropped += self._decoder.take_dropped()
            if self._is_busy:
                node.call_at(node.now, self._work)

    def _step(self) -> bool:
        """Returns whether there may be more to do."""
        decoder, pieces = self._decoder, self._client.pieces
        try:
            has_ended = decoder.advance()
        except MalformedError as error:
            pieces.clear()
            if not self._client.trouble:
                self._client.hang_up(f"unreadable stream: {error}")
            self._end_connection()
            return False
        if has_ended:
            self._deliver()
        elif pieces:
            data, arrival, is_datagram = pieces.popleft()
            if data is None:
                self._end_connection()
            else:
                self._arrival = arrival
                decoder.feed(data, arrival, is_datagram)
        else:
            self._await_moment()
            return False
        return True

    def _await_moment(self) -> None:
        if not self._decoder.is_gathering:
            return
        if self._decoder.is_whole:
            self._end_moment()
            return
        self._opened_at = min(self._opened_at, self._arrival)
        ends_at = min(self._arrival + _QUIET, self._opened_at + _LONGEST_MOMENT)
        # Even if that is past: the sockets get their turn before a timer, and may have the rest.
        self._node.call_at(ends_at, partial(self._stop_waiting, self._arrival))

    def _stop_waiting(self, arrival: float) -> None:
        if arrival == self._arrival and not self._is_busy:
            self._end_moment()

    def _end_moment(self) -> None:
        if self._decoder.is_gathering:
            self._decoder.end_moment()
            self._deliver()

    def _deliver(self) -> None:
        node, pieces = self._node, self._client.pieces
        self._opened_at = math.inf
        has_newer = self._decoder.has_more or bool(pieces and pieces[0].data)
        # Under a flood that never lets up, a late moment now and then is better than none.
        if has_newer and node.now - self._arrival > _LONGEST_WAIT and node.now - self._dropping_since < _LONGEST_WAIT:
            self._dropping_since = min(self._dropping_since, node.now)
            node.dropped += 1
        else:
            self.delivered_at, self._dropping_since = node.now, math.inf
            node.emit(self._decoder.frame(self._timeout()))

    def _end_connection(self) -> None:
        decoder = self._decoder
        self._end_moment()
        self._emit(decoder.farewell(self._node.now))
        self._node.dropped += decoder.take_dropped()
        self.delivered_at = -math.inf
        decoder.restart()

    def _emit(self, frame: Frame | None) -> None:
        if frame is not None:
            self._node.emit(frame)
