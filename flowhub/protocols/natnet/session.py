"""A client's conversation with its server: what to ask and when, and what to make of each packet."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from flowhub.body.frame import Frame
from flowhub.protocols.natnet import messages
from flowhub.protocols.natnet.decoder import Decoder
from flowhub.protocols.natnet.descriptions import read_models
from flowhub.protocols.natnet.frames import MODELS_CHANGED, RawFrame, read_frame
from flowhub.protocols.natnet.messages import Message, ServerInfo, Version, pack
from flowhub.protocols.streams import MalformedPacketError, PacketOrder, TrackerClock

#: Seconds without a frame after which the stream has stopped, and without an answer after which the server has.
SILENCE, GONE = 0.5, 2.0

# Seconds between handshakes while no frames come, and between keep-alives.
_HANDSHAKES, _KEEP_ALIVES = 0.5, 1.0
# Seconds between requests for the models while some are missing, and otherwise: a renaming sets no flag.
_URGENT_REQUESTS, _ROUTINE_REQUESTS = 0.5, 5.0
# Seconds that frames wait for the models that they need, and how many of them.
_LONGEST_HOLD, _MOST_HELD = 0.25, 512
# Seconds by which a frame may be overtaken.
_REORDERING = 0.1
_KNOWN_MESSAGES = frozenset(Message)


class Session:
    """Call `tick` many times a second, and `receive` with each packet. Times are on the local clock."""

    def __init__(
        self,
        make_decoder: Callable[[Version], Decoder],
        send: Callable[[bytes], None],
        emit: Callable[[Frame], None],
        drop: Callable[[], None],
    ) -> None:
        self.server: ServerInfo | None = None
        self.decoder: Decoder | None = None
        self.strangers: set[tuple[str, int]] = set()  # in the last frame
        self.complaint = ""  # about the last packet that could not be read
        self.answered_at = self.streamed_at = self.complained_at = -math.inf
        self._make_decoder, self._send, self._emit, self._drop = make_decoder, send, emit, drop
        self._clock, self._order = TrackerClock(), PacketOrder(_REORDERING)
        self._greeted_at = self._kept_alive_at = self._asked_at = -math.inf
        self._models: bytes | None = None
        self._wants_models = self._was_flagged = self._is_unanswered = False
        self._held: deque[tuple[RawFrame, float, float]] = deque()
        self._held_until = -math.inf

    def is_streaming(self, now: float) -> bool:
        return now - self.streamed_at < SILENCE

    def is_connected(self, now: float) -> bool:
        return self.server is not None and now - max(self.answered_at, self.streamed_at) < GONE

    def tick(self, now: float) -> None:
        if now >= self._held_until:
            self._release()
        # A restarted server has forgotten its clients, and may speak another version.
        if not self.is_streaming(now) and now - self._greeted_at >= _HANDSHAKES:
            self._greet(now)
        if not self.is_connected(now):
            return
        if now - self._kept_alive_at >= _KEEP_ALIVES:
            self._kept_alive_at = now
            self._send(pack(Message.KEEP_ALIVE))
        if now - self._asked_at >= (_URGENT_REQUESTS if self._wants_models or self.strangers else _ROUTINE_REQUESTS):
            self._ask(now)

    def receive(self, packet: bytes, arrival: float, *, is_command_socket: bool = True) -> None:
        try:
            message, payload = messages.unpack(packet)
            if message == Message.FRAME:
                self._on_frame(payload, arrival)
            elif message == Message.SERVER_INFO and is_command_socket:
                self._on_server_info(messages.read_server_info(payload), arrival)
            elif message == Message.MODELS and self.decoder:
                self._on_models(self.decoder, payload)
            elif message == Message.RESPONSE and self.decoder:
                self.decoder.stated_up = messages.read_up_axis(payload) or self.decoder.stated_up
            elif message not in _KNOWN_MESSAGES:
                raise MalformedPacketError("it is not NatNet")
        except MalformedPacketError as error:
            self.complaint, self.complained_at = str(error), arrival
            self._drop()

    def _greet(self, now: float) -> None:
        self._greeted_at = now
        self._send(messages.handshake())

    def _ask(self, now: float) -> None:
        self._asked_at, self._is_unanswered = now, True
        # In this order, so that the axis is known when held frames go on.
        self._send(pack(Message.REQUEST, messages.UP_AXIS_REQUEST))
        self._send(pack(Message.REQUEST_MODELS))

    def _await_models(self, now: float) -> None:
        self._wants_models = True
        if now >= self._held_until:
            self._held_until = now + _LONGEST_HOLD
            self._ask(now)

    def _on_server_info(self, server: ServerInfo, now: float) -> None:
        is_new = server != self.server or not self.is_connected(now)
        self.server, self.answered_at = server, now
        if is_new:
            self._release()
            self.decoder = self._make_decoder(server.version) if server.version >= messages.OLDEST else None
            self._models, self._held_until = None, -math.inf
        if self.decoder and (is_new or not self.is_streaming(now)):
            self._await_models(now)

    def _on_models(self, decoder: Decoder, payload: bytes) -> None:
        if payload != self._models:
            decoder.learn(read_models(payload, decoder.version))
            self._models = payload
        self._wants_models, self._is_unanswered, self._held_until = False, False, -math.inf
        self._release()

    def _on_frame(self, payload: bytes, arrival: float) -> None:
        if not self.decoder:
            self._drop()
            return
        raw = read_frame(payload, self.decoder.version)
        self.streamed_at = arrival
        if not self._order.admits(raw.timestamp, arrival):
            self._drop()
            return
        time = self._clock.time(raw.timestamp, arrival)
        strangers, is_flagged = self.decoder.strangers(raw), bool(raw.flags & MODELS_CHANGED)
        has_changed = strangers - self.strangers or (is_flagged and not self._was_flagged) or self._clock.has_jumped
        self.strangers, self._was_flagged = strangers, is_flagged
        self._wants_models |= is_flagged or bool(has_changed)
        # A server that left the last request unanswered is not waited for again.
        if has_changed and not (self._is_unanswered and arrival - self._asked_at > _LONGEST_HOLD):
            self._await_models(arrival)
        self._held.append((raw, time, arrival))
        if arrival >= self._held_until or len(self._held) >= _MOST_HELD:
            self._release()

    def _release(self) -> None:
        while self._held and self.decoder:
            self._emit(self.decoder.decode(*self._held.popleft()))
