"""A server's side of the talk with one client."""

from __future__ import annotations

import struct

from flowhub.body.skeleton import JOINT_COUNT
from flowhub.protocols.vrpn.encoding import NOWHERE
from flowhub.protocols.vrpn.messages import (
    COOKIE,
    POSE,
    SENDER_NAME,
    TYPE_NAME,
    TYPE_NAMES,
    Glossary,
    Kind,
    answer_cookie,
    describe,
    pack,
    unpack,
)
from flowhub.protocols.vrpn.naming import Trackers, is_person_name

_TYPES = b"".join(describe(TYPE_NAME, kind, name) for kind, name in TYPE_NAMES.items())
# Poses are in the room already, and there are no bounds to tell: these are the answers of a stock server by default.
_ANSWERS = {
    Kind.PING: (Kind.PONG, [b""]),
    Kind.ASK_ROOM: (Kind.ROOM, [struct.pack(">7d", *NOWHERE)]),
    Kind.ASK_MOUNTS: (Kind.MOUNT, [POSE.pack(sensor, 0, *NOWHERE) for sensor in range(JOINT_COUNT)]),
    Kind.ASK_WORKSPACE: (Kind.WORKSPACE, [struct.pack(">6d", -0.5, -0.5, -0.5, 0.5, 0.5, 0.5)]),
}


class Conversation:
    """Requests to write logs, or to send datagrams somewhere, are passed over."""

    def __init__(self, trackers: Trackers) -> None:
        self.is_greeted = False  # whether the client has sent its cookie
        self.wishes: dict[str, None] = {}  # the trackers that it has asked for, in order
        self._trackers, self._glossary = trackers, Glossary()
        self._has_sent_cookie = False
        self._described = 0
        self._rest = b""

    def cookie(self, cookie: bytes = COOKIE) -> bytes:
        """What must be sent first, or nothing if it has been."""
        has_sent, self._has_sent_cookie = self._has_sent_cookie, True
        return b"" if has_sent else cookie

    def news(self) -> bytes:
        """The names that the client has yet to learn. They must go out before any report."""
        descriptions = self._trackers.descriptions[self._described :]
        self._described += len(descriptions)
        return b"".join(descriptions)

    def hear(self, data: bytes, stamp: int) -> bytes:
        """The reply to the next bytes of the client's stream. Raises `MalformedError`."""
        data, at, greeting = self._rest + data, 0, b""
        if not self.is_greeted:
            if len(data) < len(COOKIE):
                self._rest = data
                return b""
            greeting, at = self.cookie(answer_cookie(data)) + _TYPES, len(COOKIE)
            self.is_greeted = True
        questions: dict[tuple[Kind, str], None] = {}
        while message := unpack(data, at):
            at = message.end
            if message.type in (SENDER_NAME, TYPE_NAME):
                self._glossary.learn(message)
            elif (kind := self._glossary.kinds.get(message.type)) in _ANSWERS:
                questions[kind, self._glossary.senders.get(message.sender, "")] = None
        self._rest = data[at:]
        answers = [self._answer(kind, name, stamp) for kind, name in questions if name]
        return b"".join((greeting, self.news(), *answers))

    def _answer(self, question: Kind, name: str, stamp: int) -> bytes:
        # Also for a tracker that nobody has yet, or its client would warn every second until somebody came.
        if (sender := self._trackers.of_wish(name)) < 0:
            return b""
        self.wishes[name] = None
        kind, payloads = _ANSWERS[question]
        return b"".join(pack(kind, sender, each, stamp) for each in payloads[: None if is_person_name(name) else 1])
