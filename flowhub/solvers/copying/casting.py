"""Who is in view, and who of them leads and who copies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from flowhub.body.frame import Frame
from flowhub.solvers.copying.pose import Pose
from flowhub.solvers.recent import Recent


@dataclass
class _Sighting:
    frame: Frame
    row: int
    at: float

    @cached_property
    def pose(self) -> Pose:
        return Pose.of(self.frame, self.row)


class Crowd:
    """The latest of each person in a stream of whole or partial frames, in the order in which they came."""

    def __init__(self) -> None:
        self._sightings: Recent[int, _Sighting] = Recent()

    def note(self, frame: Frame, now: float) -> None:
        latest = {person: _Sighting(frame, row, now) for row, person in enumerate(frame.ids.tolist())}
        if not frame.partial:
            for person in self._sightings.keys() - latest.keys():
                del self._sightings[person]
        self._sightings.update(latest)

    def forget_before(self, moment: float) -> None:
        self._sightings.forget_before(moment)

    def pose_of(self, person: int | None) -> Pose | None:
        """None unless a bone of theirs is seen."""
        sighting = None if person is None else self._sightings.get(person)
        return sighting.pose if sighting and sighting.pose.seen.any() else None

    def choose(self, wanted: int | None, last: int | None, taken: int | None = None) -> int | None:
        """The one who is `wanted`, if they are in view. If nobody is wanted, the `last` one or else the earliest."""
        free = (who for who in chain([last], self._sightings) if who != taken)
        return next((who for who in (free if wanted is None else [wanted]) if self.pose_of(who)), None)


class Cast:
    """The player and the leader. Each keeps their part until they are gone and someone else can take it."""

    def __init__(self, *, shares_stream: bool) -> None:
        self.players = Crowd()
        self.leaders = self.players if shares_stream else Crowd()
        self.player: int | None = None
        self.leader: int | None = None
        self._last_player: int | None = None
        self._last_leader: int | None = None
        self._needed_leader = True

    @property
    def shares_stream(self) -> bool:
        return self.leaders is self.players

    def update(self, player: int | None, leader: int | None, since: float, *, needs_leader: bool) -> None:
        """`player` and `leader` are the ids that the user chose. People not seen `since` then are gone."""
        self.players.forget_before(since)
        self.leaders.forget_before(since)
        if self.shares_stream:
            self._share_out(player, leader, needs_leader)
        else:
            self.leader = self.leaders.choose(leader, self._last_leader)
            self.player = self.players.choose(player, self._last_player)
        self._last_player = self._last_player if self.player is None else self.player
        self._last_leader = self._last_leader if self.leader is None else self.leader

    def _share_out(self, player: int | None, leader: int | None, needs_leader: bool) -> None:
        """While a pose is frozen, no new leader is sought, so that whoever comes along plays."""
        if self._needed_leader and not needs_leader and self.player is None:
            self._last_leader = None  # someone who is alone goes on to copy their own pose
        self._needed_leader = needs_leader
        self.leader = self.leaders.choose(leader, self._last_leader, self._last_player if player is None else player)
        if not needs_leader and self.leader not in (leader, self._last_leader):
            self.leader = None
        self.player = self.players.choose(player, self._last_player, self.leader)

    @property
    def player_pose(self) -> Pose | None:
        return self.players.pose_of(self.player)

    @property
    def leader_pose(self) -> Pose | None:
        return self.leaders.pose_of(self.leader)
