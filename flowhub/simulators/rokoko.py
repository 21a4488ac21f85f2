from __future__ import annotations

from collections import deque

from flowhub import Frame, Timer, param
from flowhub.body.scene import everyone
from flowhub.nodes.sending import SendingSink, sending_port
from flowhub.protocols.rokoko import PORT, encode

# Seconds that a partial frame waits for the others of its moment, as a packet holds the whole scene.
_GATHERING = 0.002
_RECENT_FRAMES = 64
_USUAL_RATE = 60


class RokokoSimulator(SendingSink):
    """Send people and rigid bodies as the custom streaming of Rokoko Studio does, in JSON v3."""

    port: int = sending_port(PORT)
    compress: bool = param(True, help="Use LZ4, as Rokoko's Unity plug-in needs. Without it about eight people fit.")

    def open(self) -> None:
        self._recent: deque[Frame] = deque(maxlen=_RECENT_FRAMES)  # the newest first
        self._timer: Timer | None = None
        self._sent_time: float | None = None
        super().open()

    def process(self, frame: Frame) -> None:
        if self._timer and frame.time != self._recent[0].time:
            self._send_scene()
        self._recent.appendleft(frame)
        if not frame.partial:
            self._send_scene()
        elif not self._timer:
            self._timer = self.call_at(self.now + _GATHERING, self._send_scene, awaited=True)

    def _send_scene(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if scene := everyone(self._recent):
            step = 0.0 if self._sent_time is None else scene.time - self._sent_time
            self._sent_time = scene.time
            self._send([encode(scene, max(1, round(1 / step)) if step > 1e-4 else _USUAL_RATE, self.compress)])
