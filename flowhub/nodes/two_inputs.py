"""Nodes whose first input sets the pace, and whose second is only listened to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque

from flowhub import Frame, Node, Wire
from flowhub.body.frame import is_blank


class TwoInputs(Node, ABC):
    """A frame of the first input goes on after all else that is due at this instant, and waits for nothing more.

    So two frames of one moment meet, whichever of them the engine delivers first.
    """

    rehearses = True

    @abstractmethod
    def _hear(self, frame: Frame) -> None:
        """Take note of a frame of the second input."""

    @abstractmethod
    def _answer(self, frame: Frame) -> Frame | None:
        """The output for a frame of the first input."""

    def open(self) -> None:
        self._waiting: deque[Frame] = deque()
        self._heard: tuple[float, float] | None = None

    def start(self) -> None:
        self.changed()

    def changed(self) -> None:
        self._second = next((wire for wire in self.wires if wire.input == self.inputs[1].name), None)

    def receive(self, frame: Frame, wire: Wire) -> Frame | None:
        is_second = wire.input == self.inputs[1].name
        if is_blank(frame):
            return None if is_second else frame
        moment, waiting = (frame.time, frame.arrival), self._waiting
        if is_second:
            self._hear(frame)
            self._heard = None if frame.partial else moment
            if waiting and self._heard == (waiting[-1].time, waiting[-1].arrival):
                self._answer_waiting()
        elif not waiting and (self._second is None or moment == self._heard):
            return self._answer(frame)
        else:
            waiting.append(frame)
            self.call_at(self.now, self._answer_waiting, awaited=True)
        return None

    def _answer_waiting(self) -> None:
        while self._waiting:
            if (answer := self._answer(self._waiting.popleft())) is not None:
                self.emit(answer)
