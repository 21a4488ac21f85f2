from __future__ import annotations

import math
import socket
from collections.abc import Iterable

from flowhub import FlowHubError, Frame, Sink, param
from flowhub.errors import reason
from flowhub.nodes.udp import resolve
from flowhub.protocols import motionhub, osc_joints


class OscOut(Sink):
    """Send skeletons over OSC, in the format that MotionHub's Unity plug-in reads."""

    rehearses = True

    host: str = param("127.0.0.1", restart=True, help="The machine that runs the engine.")
    port: int = param(7000, min=1, max=65535, restart=True, help="The UDP port that it listens on.")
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
        family, self._address = resolve(self.host, self.port)
        # Not connected: that would raise, and lose a packet, whenever nobody listens.
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setblocking(False)
        self._frame_index, self._frame_time = -1, math.nan
        self.status = f"to {self.host}:{self.port}"

    def close(self) -> None:
        self._socket.close()

    def process(self, frame: Frame) -> None:
        # The partial frames of one moment share an index.
        index = self._frame_index + (not frame.partial or frame.time != self._frame_time)
        packets: Iterable[bytes | memoryview]
        if self.per_joint:
            packets = osc_joints.encode(frame, 1000 * self.tracker, self.with_postures)
        else:
            packets = self._encoder.encode(frame, 1000 * self.tracker, index)
        try:
            for packet in packets:
                self._socket.sendto(packet, self._address)
                self._frame_index, self._frame_time = index, frame.time
        except BlockingIOError:
            self.dropped += 1
        except OSError as error:
            self.dropped += 1
            raise FlowHubError(f"cannot send to {self.host}:{self.port}: {reason(error)}") from error
