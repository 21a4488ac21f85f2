from __future__ import annotations

import math

from flowhub import Frame, param
from flowhub.body.scene import ABSENCE
from flowhub.nodes.sending import SendingSink, sending_port
from flowhub.protocols.vmc.encoding import VmcEncoder, encode_trackers
from flowhub.protocols.vmc.messages import PORT
from flowhub.solvers.suits.wire import seen_people

# Seconds for which the avatar waits for its person before it takes another.
_LOYALTY = 0.5
# Seconds without a frame after which the receiver is told that tracking is lost.
_SILENCE = 1.0


class VmcOut(SendingSink):
    """Send one person over the VMC protocol, to the receivers for Unity, Unreal, Blender and Godot.

    Rigid bodies go as trackers. A port carries one avatar, so use one of these nodes for each person.
    """

    port: int = sending_port(PORT)
    person: int | None = param(
        None, help="The id of the person to send. If unset, it keeps to the first whom it sees, until they leave."
    )

    def open(self) -> None:
        self._encoder = VmcEncoder()
        self._chosen, self._seen_at = self.person, -math.inf
        self._time, self._heard_at, self._is_watching = 0.0, -math.inf, False
        super().open()

    def changed(self) -> None:
        if self.person not in (None, self._chosen):
            self._chosen, self._seen_at = self.person, -math.inf

    def process(self, frame: Frame) -> None:
        rows, now = seen_people(frame), self.now
        self._time, self._heard_at = frame.time, now
        if not self._is_watching:
            self._watch_for_silence()
        if self.person is None and rows and self._chosen not in rows and now - self._seen_at > _LOYALTY:
            self._chosen = min(rows)
        row = None if self._chosen is None else rows.get(self._chosen)
        if row is None and frame.partial and now - self._seen_at < ABSENCE:  # they come in a frame of their own
            self._send(encode_trackers(frame.rigid_bodies))
            return
        self._send(self._encoder.encode(frame, row))
        if row is not None:
            self._seen_at = now
            self.status = f"person {self._chosen} to {self.host}:{self.port}"
        else:
            missing = "nobody is seen" if self.person is None else f"person {self.person} is not seen"
            self.status = f"{missing}; sending to {self.host}:{self.port}"

    def _watch_for_silence(self) -> None:
        """Receivers would otherwise go on believing that the last pose is tracked."""
        self._is_watching = self.now < self._heard_at + _SILENCE
        if self._is_watching:
            self.call_at(self._heard_at + _SILENCE, self._watch_for_silence)
        else:
            self._send(self._encoder.encode(Frame(self._time + _SILENCE), None))
            self.status = f"no frames come; sending to {self.host}:{self.port}"
