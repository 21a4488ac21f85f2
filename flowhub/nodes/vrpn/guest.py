"""One client of the server, with what it has yet to be sent."""

from __future__ import annotations

import contextlib
import socket
from collections import deque

from flowhub.nodes.vrpn.link import Link
from flowhub.protocols.vrpn.answering import Conversation
from flowhub.protocols.vrpn.naming import Trackers

WAITING_FRAMES = 16
# Bytes. Left to itself the system would queue megabytes for a stalled client, all stale when they arrive.
_SEND_BUFFER = 1 << 16
# Bytes at a time, so that a talkative client cannot keep the engine busy.
_READ_SIZE = 4096
# Seconds to wait for the client's cookie, to answer in its version, and before giving up on it.
_COOKIE_WAIT, _GREETING_WAIT = 0.1, 10.0


class Guest:
    """Methods raise OSError or `MalformedError` when it is time to part."""

    def __init__(self, link: Link, address: tuple[str, int], trackers: Trackers, now: float) -> None:
        self.address, self.conversation = address, Conversation(trackers)
        self.waiting: deque[bytes] = deque(maxlen=WAITING_FRAMES)  # whole frames, of which nothing is sent yet
        self.lost = 0
        self.kept_up_at = self._came_at = now
        self._link, self._send_buffer = link, 0

    def send(self, frame: bytes) -> bool:
        """Returns whether an older frame was lost to make room."""
        if len(frame) > self._send_buffer // 2:
            self._resize(max(_SEND_BUFFER, 4 * len(frame)))
        is_full = len(self.waiting) == WAITING_FRAMES
        self.lost += is_full
        self._link.unsent += self.conversation.news()
        self.waiting.append(frame)
        self._flush()
        return is_full

    def attend(self, now: float, stamp: int) -> None:
        """Do what can be done without waiting: connect, greet, answer, send."""
        link, conversation = self._link, self.conversation
        if not conversation.is_greeted and now - self._came_at > _GREETING_WAIT:
            raise TimeoutError("it never greeted")
        if not link.is_up():
            return
        # Whoever does not read is not heard, so answers cannot pile up.
        if len(link.unsent) <= max(self._send_buffer, _SEND_BUFFER) and (data := link.read(_READ_SIZE)):
            link.unsent += conversation.hear(data, stamp)
        elif now - self._came_at > _COOKIE_WAIT:
            link.unsent += conversation.cookie()
        if self._flush():
            self.kept_up_at = now

    def close(self) -> None:
        with contextlib.suppress(OSError):
            # Make room for the rest of a message that is under way. Unread bytes would turn the close into a reset.
            self._resize(2 * (self._send_buffer + len(self._link.unsent)) + _SEND_BUFFER)
            self._link.flush()
            self._link.read(_SEND_BUFFER)
        self._link.close()

    def _flush(self) -> bool:
        while self._link.flush():
            if not self.waiting:
                return True
            self._link.unsent += self.waiting.popleft()
        return False

    def _resize(self, size: int) -> None:
        self._send_buffer = size
        with contextlib.suppress(OSError):  # some systems refuse a large one
            self._link.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, size)
