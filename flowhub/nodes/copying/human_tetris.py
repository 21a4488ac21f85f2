from __future__ import annotations

import math

from flowhub import action, param
from flowhub.nodes.copying.judge import Judge
from flowhub.protocols import scores
from flowhub.solvers.copying import drawing
from flowhub.solvers.copying.pose import Pose
from flowhub.solvers.copying.rounds import Phase, Rounds

_RUNWAY = 4.0  # metres behind player 2, where a view of their front shows the wall all the way


class HumanTetris(Judge):
    """A game: the shadow of player 1's pose is the hole in a wall, and player 2 must fit it when it arrives.

    Player 1 is the leader, on `reference`. Player 2 is on the first input, and is scored as by pose_match. Besides
    that node's messages, it sends /human_tetris/wall while the wall approaches and /human_tetris/result on arrival.
    """

    pose_time: float = param(
        3.0, unit="s", min=0, help="How long player 1 has to pose, once both are in view. 0 waits for Freeze."
    )
    wall_time: float = param(5.0, unit="s", min=0.5, help="How long the wall takes to reach player 2.")

    def start(self) -> None:
        self.new_game()
        super().start()

    @action
    def freeze(self) -> None:
        """Take player 1's pose now, and send the wall on its way."""
        self._recast(to_freeze=True)
        if pose := self._leading_pose():
            self._rounds.freeze(pose, self.now)
        else:
            self._refuse_to_freeze("player 1")

    @action
    def new_game(self) -> None:
        """Begin again with round 1 and no points."""
        self._rounds = Rounds(self.now)

    def _frozen(self) -> Pose | None:
        return self._rounds.hole

    def _rate(self) -> None:
        super()._rate()
        if self._score is not None:
            self._rounds.note(self._score, self.now)

    def _present(self) -> None:
        rounds = self._rounds
        ready = self._leading_pose() if self._cast.player_pose else None
        if rounds.advance(self.now, ready, self.pose_time, self.wall_time):
            self._tell(scores.result(rounds.result or 0.0, rounds.number, rounds.total))
        if rounds.phase is Phase.POSING:
            way, (news, label, progress) = 0.0, self._posing()
        elif rounds.phase is Phase.APPROACHING:
            way = progress = 1 - rounds.seconds_left(self.now, self.wall_time) / self.wall_time
            label = "" if self._score is None else f"at {self._score:.0%}"
            news = f"player 2, fit the hole: {self._score:.0%}" if label else self._absence("player 2", "player 1")
            self._tell(scores.wall(way, rounds.number))
        else:
            way = progress = 1.0
            label = "missed" if rounds.result is None else f"scores {rounds.result:.0%}"
            news = f"player 2 {label}, mean {rounds.total / rounds.number:.0%}"
        self.status = f"round {rounds.number}: {news}"
        wall = drawing.wall(self._target()) - (0, 0, _RUNWAY * (1 - way))
        # The 3D view puts the tracker's id first, which may well be 1.
        self._draw(f"player 2 {label}".strip(), self._leading_pose(), wall, progress=progress)

    def _posing(self) -> tuple[str, str, float]:
        """The status, the label and the progress while player 1 chooses a pose."""
        if self._score is None:
            return self._absence("player 2", "player 1"), "waits for player 1", 0.0
        if not self.pose_time:
            return "player 1, strike a pose and press Freeze", "gets ready", 0.0
        left = self._rounds.seconds_left(self.now, self.pose_time)
        return f"player 1, strike a pose: {math.ceil(left)}", f"starts in {math.ceil(left)}", 1 - left / self.pose_time
