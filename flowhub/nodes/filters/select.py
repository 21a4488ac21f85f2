from __future__ import annotations

from collections.abc import Collection
from typing import Literal

from flowhub import Frame, Node, Output, param
from flowhub.nodes.names import joint_mask, joints_named
from flowhub.solvers.spatial.shortlist import Rule, Shortlist
from flowhub.solvers.spatial.subset import Subset
from flowhub.solvers.spatial.things import Key, Things, hide_joints, things_of
from flowhub.solvers.spatial.wildcards import matches

_NO_CHOICE = object()


class Select(Node):
    """Keep only some people, joints and rigid bodies."""

    outputs = (Output(gives="poses"),)
    rehearses = True

    people: Literal["all", "nearest", "longest_present", "none"] = param("all", help="Whom to keep.")
    ids: list[int] = param([], help="Choose only among these people. If empty, among everyone.")
    count: int = param(1, min=1, help="How many of the nearest, or of the longest present.")
    point: tuple[float, float, float] = param((0.0, 1.0, 0.0), unit="m", help="What their hips are nearest to.")
    margin: float = param(0.3, unit="m", min=0, help="How much nearer someone must be to take another's place.")
    timeout: float = param(0.25, unit="s", min=0.001, help="How long someone who is not seen keeps their place.")
    joints: list[str] = param(
        ["*"], check=joints_named, help='The joints to keep, as in ["HEAD", "HAND_*"]. Others get confidence 0.'
    )
    rigid_bodies: list[str] = param(["*"], help='The rigid bodies to keep, as in ["wand", "cam*"]; [] keeps none.')

    def open(self) -> None:
        self._shortlist, self._subset = Shortlist(), Subset()
        self.changed()

    def changed(self) -> None:
        self._joints = joint_mask(joints_named(self.joints))
        self._ids, self._patterns = frozenset(self.ids), tuple(self.rigid_bodies)
        self._rule: Rule | None = None
        if self.people in ("nearest", "longest_present"):
            self._rule = Rule(self.count, self._ids, self.point if self.people == "nearest" else None, self.margin)
        self._applied: object = _NO_CHOICE

    def process(self, frame: Frame) -> Frame | None:
        if not (things := things_of(frame)) and frame.partial:
            return frame
        now = self.now
        people: Things = {key: record for key, record in things.items() if isinstance(key, int)}
        self._shortlist.note(people, now, self.timeout, self._rule)
        chosen = self._choose()

        def is_wanted(key: Key) -> bool:
            return matches(key, self._patterns) if isinstance(key, str) else chosen is None or key in chosen

        kept = {key: record for key, record in things.items() if is_wanted(key)}
        if not all(self._joints):
            for person in people.keys() & kept.keys():
                hide_joints(kept[person], self._joints)
        unwanted = [] if chosen is self._applied else [key for key in self._subset.members if not is_wanted(key)]
        self._applied = chosen
        result = self._subset.pass_on(frame, kept, unwanted, now)
        self.status = f"keeping {self._subset.roll_call()}"
        return result

    def _choose(self) -> Collection[Key] | None:
        """None stands for everyone."""
        if self._rule:
            return self._shortlist.chosen
        return () if self.people == "none" else self._ids or None
