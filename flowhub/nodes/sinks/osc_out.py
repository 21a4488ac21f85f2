from __future__ import annotations

import math
from collections.abc import Iterable

from flowhub import Frame, param
from flowhub.body.rigid_bodies import NO_RIGID_BODIES
from flowhub.nodes.sending import SendingSink, sending_port
from flowhub.protocols import motionhub, osc_joints


class OscOut(SendingSink):
    """Send skeletons over OSC, in the format that MotionHub's Unity plug-in reads."""

    rehearses = True

    port: int = sending_port(7000)
    per_joint: bool = param(
        False,
        help="Send /person/ID/JOINT and /rigid/NAME messages instead, for TouchDesigner, Max and the like.",
    )
    with_postures: bool = param(
        False, help="With per_joint, also send /person/ID/posture. MotionHub's format always has it."
    )
    tracker: int = param(0, min=0, max=1000, help="Adds 1000 times this to each id, to keep several senders apart.")

    def open(self) -> None:
        self._encoder = motionhub.Encoder()
        self._frame_index, self._frame_time = -1, math.nan
        super().open()

    def changed(self) -> None:
        self.status = f"to {self.host}:{self.port}"

    def process(self, frame: Frame) -> None:
        # The partial frames of one moment share an index.
        index = self._frame_index + (not frame.partial or frame.time != self._frame_time)
        packets: Iterable[bytes | memoryview]
        if self.per_joint:
            packets = osc_joints.encode(frame, 1000 * self.tracker, self.with_postures)
        else:
            packets = self._encoder.encode(frame, 1000 * self.tracker, index)
        try:  # not through `_send`, as each call shows in the latency
            for packet in packets:
                self._socket.sendto(packet, self._address)
                self._frame_index, self._frame_time = index, frame.time
        except OSError as error:
            self._lose(error)
        if frame.rigid_bodies is not NO_RIGID_BODIES and frame.rigid_bodies and not self.per_joint:
            self.status = f"to {self.host}:{self.port}; rigid bodies are sent only with per_joint"
