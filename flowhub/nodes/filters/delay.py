from __future__ import annotations

from flowhub import Frame, Node, param
from flowhub.nodes.filters.outbox import Outbox

# A minute at 800 frames a second. Each takes 1.4 kB for each person in it.
_MOST_FRAMES = 48_000


class Delay(Node):
    """Send frames on later, to wait for a slower tracker or a video, or to make an echo.

    A shorter delay skips ahead, and a longer one pauses.
    """

    seconds: float = param(0.1, unit="s", min=0, max=60, help="How much later.")
    shift_time: bool = param(False, help="Add the delay to the frames' times too, so that a recording shows it.")

    def open(self) -> None:
        self._outbox = Outbox(self)

    def start(self) -> None:
        self.changed()

    def changed(self) -> None:
        is_shorter = self.seconds < self._outbox.wait
        self._outbox.wait, self._outbox.time_shift = self.seconds, self.seconds * self.shift_time
        if is_shorter:
            self._outbox.skip_overdue()
        self._outbox.send_due()
        self.status = ""

    def process(self, frame: Frame) -> None:
        if len(self._outbox) == _MOST_FRAMES:
            self.status = f"frames have left early, as only {_MOST_FRAMES} can wait"
            self._outbox.send_first()
        self._outbox.append(self.now, frame)
        self._outbox.send_due()
