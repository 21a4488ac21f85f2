"""What `priority_switch` and `merge` have in common: identity, timing, and when a frame goes out."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from flowhub import Frame, Input, Node, RigidBodies, Timer, Wire, param
from flowhub.body.frame import assemble, is_blank
from flowhub.body.glances import reader
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.rigid_bodies import NO_RIGID_BODIES
from flowhub.body.skeleton import Array
from flowhub.body.stand_ins import as_bodies, as_people
from flowhub.nodes.names import input_names
from flowhub.solvers.fusion.clocks import TOGETHER, Feed, OutputClock
from flowhub.solvers.fusion.roster import Roster
from flowhub.solvers.fusion.tables import INDIVIDUAL, SIGHTING

R = TypeVar("R", bound=Roster)

_DESCRIBE_PERIOD = 0.2

# All that a roster's `sources` depend on.
_choices_in, _expiries_in = reader(INDIVIDUAL, "is_known", "id", "wanted"), reader(SIGHTING, "expires_at")

# For subclasses to declare after the parameters that matter more.
MATCH_DISTANCE = param(0.5, unit="m", min=0.01, help="Bodies of different inputs closer than this are one person.")
MEMORY = param(3.0, unit="s", min=0.5, help="How long a person whom nobody sees keeps their id.")


class ManyTrackers(Node, ABC, Generic[R]):
    category = "merge"
    inputs = (Input(many=True),)

    match_distance: float
    memory: float

    #: Whether to carry a frame that is known to be late up to the output's moment, or to show it as it is.
    _makes_up_latency = False
    #: Whether to give those on different inputs partial frames of their own, and so guess nobody's pose.
    _splits = False
    #: Seconds that frames go out apart on average, at least.
    _spacing = 0.0

    @abstractmethod
    def _new_roster(self, *, goes_by_id: bool) -> R: ...

    @abstractmethod
    def _configure(self, roster: R) -> None: ...

    @abstractmethod
    def _patience(self, period: float) -> float:
        """Seconds for which a frame counts, given its input's period, which is 0 until it is known."""

    @abstractmethod
    def _summary(self, people: dict[int, list[str]], bodies: dict[str, list[str]]) -> str:
        """The status, given the inputs behind each person and rigid body."""

    def _outline(self) -> Array | tuple[()]:
        return ()

    def open(self) -> None:
        self._people, self._bodies = self._new_roster(goes_by_id=False), self._new_roster(goes_by_id=True)
        self._body_names: dict[int, str] = {}  # by their stand-ins' ids
        self._feeds: dict[Wire, Feed] = {}
        self._clock = OutputClock()
        self._gathering: Timer | None = None
        self._speaker: Feed | None = None  # whose frame last went out
        self._time, self._due, self._was_empty = -math.inf, -math.inf, True
        self._is_describing = False
        self._following: dict[int | str, tuple[Wire, ...]] = {}

    def start(self) -> None:
        self.changed()

    def changed(self) -> None:
        former = [self._feeds[wire].column if wire in self._feeds else None for wire in self.wires]
        is_rewired = tuple(self._feeds) != self.wires
        self._feeds = {wire: self._feeds.get(wire) or Feed() for wire in self.wires}
        for column, feed in enumerate(self._feeds.values()):
            feed.column = column
        for roster in (self._people, self._bodies):
            if is_rewired:
                roster.rewire(former)
            roster.set_rules(self.match_distance, self.memory)
            self._configure(roster)
        self._names = input_names(self.wires)
        self._is_alone = len(self.wires) == 1
        self._grounds: object = None  # of `_following`
        self._has_news, self._expires_at = True, 0.0
        self._describe()

    def receive(self, frame: Frame, wire: Wire) -> Frame | None:
        return self._take(frame, self._feeds[wire], is_out=False)

    def _take(self, frame: Frame, feed: Feed, *, is_out: bool) -> Frame | None:
        """With `is_out`, the frame's people have been sent on already."""
        if is_blank(frame):
            return None
        feed.hear(frame.time, frame.arrival, frame.partial)
        feed.patience = self._patience(feed.period)
        shift, moment = self._clock.shift(feed, self._is_alone), feed.moment
        if shift and self._makes_up_latency:
            feed.moment -= self._clock.latency(shift)
        is_needed = self._people.hear(feed, frame._records, frame.partial)
        if self._body_names or frame.rigid_bodies is not NO_RIGID_BODIES:
            is_needed |= self._hear_bodies(feed, frame)
        self._has_news |= is_needed or feed.is_needed or bool(frame._records)
        feed.is_needed = is_needed
        if not self._is_describing:
            self._keep_describing()
        if is_out:
            self._time = frame.time
            if is_needed:
                self._people.render(moment, frame.arrival, feed.column)
            return None
        if self._spacing:
            if frame.arrival < self._due and (is_needed or self._was_empty or self._is_alone):
                return None
            frame = frame.replace(partial=False) if frame.partial else frame
        if not self._is_alone:
            if not is_needed and not self._speaks_for_nobody(feed, frame):
                return None
            if self._splits and is_needed and self._has_company(feed):
                frame = frame.replace(partial=True)
            if not frame.partial and self._awaits_company(feed):
                self._gather(feed, frame, frame.time + shift, moment)
                return None
        return self._compose(feed, frame, frame.time + shift, moment)

    def _hear_bodies(self, feed: Feed, frame: Frame) -> bool:
        names, stand_ins = frame.rigid_bodies.names, as_people(frame.rigid_bodies)
        self._body_names.update((hash(name), name) for name in names)
        if len(set(names)) < len(names):  # the last of a name counts
            stand_ins = _rows_of(stand_ins, {name: row for row, name in enumerate(names)}.values())
        return self._bodies.hear(feed, stand_ins, frame.partial)

    def _speaks_for_nobody(self, feed: Feed, frame: Frame) -> bool:
        """When no input has anything to show, the first live one's frames say so."""
        now, speaker = frame.arrival, self._speaker
        if speaker and speaker.is_needed and now < speaker.heard_at + speaker.patience:
            return False  # known without a look at everyone, as most cells of a site are empty
        if frame.partial or self._people.sources(now) or (self._body_names and self._bodies.sources(now)):
            return False
        live = (other for other in self._feeds.values() if now - other.heard_at <= other.patience)
        return not self._was_empty or next(live, feed) is feed

    def _has_company(self, feed: Feed) -> bool:
        rosters = (self._people, self._bodies) if self._body_names else (self._people,)
        return any(columns != [feed.column] for each in rosters for columns in each.sources(feed.heard_at).values())

    def _awaits_company(self, feed: Feed) -> bool:
        return any(other.is_needed and other.is_about_to_follow(feed) for other in self._feeds.values())

    def _gather(self, feed: Feed, frame: Frame, time: float, moment: float) -> None:
        """Inputs that run in step give one frame. If the rest do not come after all, it goes without them."""

        def send() -> None:
            self._gathering = None
            if composed := self._compose(*self._gathered):
                self.emit(composed)

        self._gathered = feed, frame, time, moment
        self._gathering = self._gathering or self.call_at(self.now + TOGETHER, send, awaited=True)

    def _compose(self, feed: Feed, frame: Frame, time: float, moment: float) -> Frame | None:
        if self._gathering and not frame.partial:
            self._gathering.cancel()
            self._gathering = None
        if feed is not self._speaker and time < self._time + 1e-5 and not self._is_alone:
            if not frame.partial:
                return None  # time must not go back, and the next frame will have what this one brought
            time = self._time + 1e-6
        only = feed.column if frame.partial else -1
        people, bodies = self._people.render(moment, frame.arrival, only), NO_RIGID_BODIES
        if self._body_names or frame.rigid_bodies is not NO_RIGID_BODIES:
            bodies = self._name_bodies(self._bodies.render(moment, frame.arrival, only), frame.rigid_bodies)
        self._speaker, self._time, self._was_empty = feed, time, not people
        if self._spacing:  # with slack, so that one input at just this rate loses no frame to its jitter
            self._due = max(self._due + self._spacing, frame.arrival + 0.75 * self._spacing)
        return assemble(time, frame.arrival, people, bodies, frame.partial)

    def _name_bodies(self, stand_ins: bytearray, given: RigidBodies) -> RigidBodies:
        """Those that are seen, and the frame's own that no input sees."""
        seen = [self._body_names[key] for key in np.frombuffer(stand_ins, PERSON)["ids"].tolist()]
        lost = {name: row for row, name in enumerate(given.names) if name not in seen and not given.confidence[row]}
        if lost:
            stand_ins += _rows_of(as_people(given), lost.values())
        return as_bodies([*seen, *lost], stand_ins) if stand_ins else NO_RIGID_BODIES

    def _flowhub_following(self, now: float) -> tuple[dict[int | str, tuple[Wire, ...]], float]:
        """For the editor's timeline, which asks after every frame. So `sources` are worked out only after a change."""
        if not self._has_news and now < self._expires_at:
            return self._following, self._expires_at
        choices, expiries = _choices_in(self._people._people), _expiries_in(self._people._grid)
        if self._body_names:
            choices += _choices_in(self._bodies._people)
            expiries += _expiries_in(self._bodies._grid)
        grounds = choices, [now < expiry for expiry in expiries]
        if grounds != self._grounds:
            self._grounds, wires = grounds, self.wires
            self._following = {who: tuple(wires[c] for c in columns) for who, columns in self._sources(now).items()}
        self._has_news, self._expires_at = False, max(expiries)
        return self._following, self._expires_at

    def _sources(self, now: float) -> dict[int | str, list[int]]:
        """The columns behind each person's id and each rigid body's name."""
        bodies = {self._body_names[key]: columns for key, columns in self._bodies.sources(now).items()}
        return dict([*self._people.sources(now).items(), *bodies.items()])

    def _keep_describing(self) -> None:
        """On a timer, off the frames' path. It ends after they do, so that an offline run can."""
        self._describe()
        self._people.shrink()
        self._bodies.shrink()
        self._is_describing = any(self.now <= feed.heard_at + feed.patience for feed in self._feeds.values())
        if self._is_describing:
            self.call_at(self.now + _DESCRIBE_PERIOD, self._keep_describing)

    def _describe(self) -> None:
        names = self._names
        sources = {who: [names[each] for each in columns] for who, columns in self._sources(self.now).items()}
        people = {who: inputs for who, inputs in sources.items() if isinstance(who, int)}
        bodies = {who: inputs for who, inputs in sources.items() if isinstance(who, str)}
        self._body_names = {key: self._body_names[key] for key in self._bodies.known_ids()}
        self.status = self._summary(people, bodies)
        self.show(labels={person: " + ".join(inputs) for person, inputs in people.items()}, lines=self._outline())


def _rows_of(records: bytearray, rows: Iterable[int]) -> bytearray:
    return bytearray().join(records[row * RECORD_SIZE : (row + 1) * RECORD_SIZE] for row in rows)
