"""A server's bytes as frames."""

from __future__ import annotations

import math

from flowhub.body.frame import Frame, assemble
from flowhub.body.rigid_bodies import NO_RIGID_BODIES, RigidBodies
from flowhub.protocols.vrpn.casting import Cast, Ids, NotedCast, Reading
from flowhub.protocols.vrpn.clock import TICK, Clock
from flowhub.protocols.vrpn.layouts import prepare_layouts
from flowhub.protocols.vrpn.messages import (
    PERSON_NOTE_SIZE,
    REPORT_SIZE,
    SENDER_NAME,
    TYPE_NAME,
    Glossary,
    Kind,
    MalformedError,
    Message,
    text_of,
    unpack,
)
from flowhub.protocols.vrpn.sensors import HAND_BACK, MOST_SENSORS, PASS_OVER, TAKE, Sensors, prepare_sensors

_NOTES = (Kind.PERSON, Kind.BODY, Kind.FRAME)
_LONGEST_NOTE = 1024


def prepare_decoding() -> None:
    prepare_sensors()
    prepare_layouts()


class Decoder:
    """Call `feed`, then `advance` until it is false. Each time that it is true, a `frame` can be had.

    A moment ends when a sensor reports again or a tracker's stamp moves on. For the last one in the data, the caller
    decides: `is_gathering` says that there is one, `is_whole` that it lacks nobody, and `end_moment` ends it.
    A FlowHub server marks the ends itself.
    """

    def __init__(self, reading: Reading, origin: float) -> None:
        """Frames' times count from `origin` on the local clock."""
        self._reading, self._origin = reading, origin
        self._ids = Ids()
        self._time = -math.inf
        self.restart()

    def restart(self) -> None:
        """Begin a new connection. Ids and time carry on."""
        self.answers_pings = self.has_dropped = False
        self.warning = ""  # the server's latest
        self._glossary, self._sensors = Glossary(), Sensors()
        self._cast: Cast | NotedCast | None = None
        self._clocks: dict[int, Clock] = {}  # a server's devices each have their own
        self._data = self._rest = b""
        self._at, self._is_datagram, self._arrival = 0, False, -math.inf
        self._is_flowhub = self._has_ended = self._is_partial = False
        self._people: dict[int, bytes] = {}  # FlowHub's notes, by sender
        self._bodies: dict[int, bytes] = {}
        self._lead, self._stamp, self._heard_at = 0, 0.0, 0.0  # of the moment that has ended
        self._shown_at, self._shown_bodies = -math.inf, NO_RIGID_BODIES

    def feed(self, data: bytes, arrival: float, is_datagram: bool = False) -> None:
        """The next bytes of the stream after its cookie, or a datagram."""
        self._data, self._at = data if is_datagram else self._rest + data, 0
        self._arrival, self._is_datagram = arrival, is_datagram

    def advance(self) -> bool:
        """Read on to the end of a moment, if the data has one. Raises `MalformedError` for a broken stream."""
        self._leave_moment()
        try:
            while self._data:
                self._at = self._sensors.take(self._data, self._at, self._arrival, not self._is_flowhub)
                if self._sensors.state["is_over"]:
                    self.end_moment()
                elif message := unpack(self._data, self._at):
                    self._at = message.end
                    self._handle(message)
                else:
                    self._keep_rest()
                if self._has_ended:
                    return True
        except MalformedError:
            self._data = b""
            self._sensors.state["dropped"] += 1
            if not self._is_datagram:
                raise
        return False

    @property
    def has_more(self) -> bool:
        """Whether there is room for a report in what is yet to be read."""
        return len(self._data) - self._at >= REPORT_SIZE

    @property
    def is_gathering(self) -> bool:
        return bool(self._sensors.state["reports"]) and not self._has_ended and not self._is_flowhub

    @property
    def is_whole(self) -> bool:
        return self._sensors.is_whole

    @property
    def tracker(self) -> str | None:
        """The name of one that has reported."""
        rows = self._sensors.rows
        return self._glossary.senders[int(rows["sender"][0])] if len(rows) else None

    def take_dropped(self) -> int:
        """How many messages were of no use since the last call."""
        state = self._sensors.state
        dropped, state["dropped"] = int(state["dropped"]), 0
        self.has_dropped |= dropped > 0
        return dropped

    def end_moment(self) -> None:
        state = self._sensors.state
        self._has_ended, self._lead = True, int(state["lead"])
        self._stamp, self._heard_at = float(state["stamps"][self._lead]), float(state["heard_at"])

    def frame(self, timeout: float) -> Frame:
        """The moment that has just ended. A sensor that missed it counts for `timeout` seconds after it reported."""
        cast, now = self._current_cast(), self._heard_at
        if isinstance(cast, NotedCast):
            (people, bodies), is_partial = cast.scene(self._people, self._bodies, now), self._is_partial
        else:
            people, bodies, is_partial = cast.scene(now, timeout, only_fresh=True)
        if self._lead not in self._clocks:
            self._clocks[self._lead] = Clock()
        may_repeat = self._is_flowhub and is_partial
        time = self._clocks[self._lead].place(self._stamp, now, may_repeat)
        return self._show(max(time, self._time + (0 if may_repeat else TICK)), now, people, bodies, is_partial)

    def lapse(self, now: float, timeout: float) -> Frame | None:
        """While no reports come, a frame that says so of the sensors that have stopped. Call it regularly."""
        self._leave_moment()
        if self.is_gathering:
            return None
        sensors = self._sensors
        live = sensors.live(now, timeout)
        frame = None
        if now - self._shown_at > timeout and self._shown_at > -math.inf:
            if not live.any():
                frame = self.farewell(now)
            elif (
                isinstance(cast := self._current_cast(), Cast) and (sensors.live(self._shown_at, timeout) > live).any()
            ):
                frame = self._show(max(now, self._time + TICK), now, *cast.scene(now, timeout, only_fresh=False))
        if len(live) == MOST_SENSORS and not live.all():  # some servers number each new marker anew
            sensors.keep(live)
            self._cast = None
        return frame

    def farewell(self, now: float) -> Frame | None:
        """A frame in which nothing is seen, unless the last was such a one."""
        if self._shown_at == -math.inf:
            return None
        bodies = self._shown_bodies.replace(confidence=0)
        frame = self._show(max(now, self._time + TICK), now, bytearray(), bodies, False)
        self._shown_at = -math.inf
        return frame

    def _show(self, time: float, now: float, people: bytearray, bodies: RigidBodies, is_partial: bool) -> Frame:
        self._time, self._shown_at, self._shown_bodies = time, now, bodies
        return assemble(time - self._origin, now, people, bodies, is_partial)

    def _current_cast(self) -> Cast | NotedCast:
        if self._cast is None or self._cast.size != self._sensors.state["count"]:
            if self._is_flowhub:
                self._cast = NotedCast(self._sensors, self._reading)
            else:
                self._cast = Cast(self._sensors, self._glossary.senders, self._reading, self._ids)
        return self._cast

    def _leave_moment(self) -> None:
        if self._has_ended:
            self._has_ended, self._people, self._bodies = False, {}, {}
            self._sensors.begin_moment()

    def _keep_rest(self) -> None:
        rest, self._data, self._at = self._data[self._at :], b"", 0
        if not self._is_datagram:
            self._rest = rest
        elif rest:
            self._sensors.state["dropped"] += 1

    def _handle(self, message: Message) -> None:
        kind = self._glossary.kinds.get(message.type)
        if message.type in (SENDER_NAME, TYPE_NAME):
            self._learn(message)
        elif kind in _NOTES:
            self._take_note(kind, message)
        elif kind == Kind.PONG:
            self.answers_pings = True
        elif kind == Kind.TEXT:
            if any(message.payload[:4]):  # its severity
                self.warning = " ".join(text_of(message.payload[8:208]).split())
        elif message.type >= 0:  # never described
            self._sensors.state["dropped"] += 1

    def _learn(self, description: Message) -> None:
        self._glossary.learn(description)
        state, number = self._sensors.state, description.sender
        if description.type == SENDER_NAME:
            state["is_named"][number], self._cast = True, None
            return
        kind, heeds = self._glossary.kinds[number], self._reading.heeds_flowhub
        if kind == Kind.REPORT or (heeds and kind == Kind.STAND_IN):
            state["actions"][number] = TAKE
        elif kind in (Kind.PONG, Kind.TEXT) or (heeds and kind in _NOTES):
            state["actions"][number] = HAND_BACK
        else:
            state["actions"][number] = PASS_OVER

    def _take_note(self, kind: Kind, note: Message) -> None:
        size = len(note.payload)
        fits = size == PERSON_NOTE_SIZE if kind == Kind.PERSON else 0 < size <= _LONGEST_NOTE
        if not fits or note.sender not in self._glossary.senders:
            self._sensors.state["dropped"] += 1
            return
        if not self._is_flowhub:
            self._is_flowhub, self._cast = True, None
        if kind == Kind.FRAME:
            self._has_ended, self._is_partial = True, bool(note.payload[0])
            self._lead, self._stamp, self._heard_at = note.sender, note.stamp, self._arrival
        else:
            (self._people if kind == Kind.PERSON else self._bodies)[note.sender] = note.payload
