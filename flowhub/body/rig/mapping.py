"""Picking FlowHub's 21 joints from another rig, by its names and hierarchy."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.rig.names import Label, Part, infer_parents, is_animal_part, read_labels
from flowhub.body.skeleton import ARMS, LEGS, Array, Joint
from flowhub.errors import FlowHubError, did_you_mean

# Where the spine joint belongs, and the highest that the chest may be, as shares of hips to neck.
_SPINE_HEIGHT = 0.25
_HIGHEST_CHEST = 0.8

_OVERRIDE_HINT = 'If it is one, name its joints, as in joints = { HAND_L = "...", FOOT_L = "..." }'


def map_joints(
    names: Sequence[str], parents: Sequence[int] | None, pose: Array, overrides: Mapping[str, str]
) -> dict[Joint, int]:
    """For each of our joints that the rig has, its index in `names`.

    `pose` is any one pose of the rig, to measure bones in. `overrides` gives a rig's name for any of
    our joints, or "" to leave it out; the joints above an overridden hand or foot follow from it.
    """
    forced = _resolve(overrides, names)
    capitals = [name.upper() for name in names]
    if all(joint.name in capitals for joint in Joint):
        found = {joint: capitals.index(joint.name) for joint in Joint}
    else:
        labels = read_labels(names)
        found = _Mapper(labels, infer_parents(labels) if parents is None else parents, pose, forced).run()
    mapping = {joint: index for joint, index in sorted((found | forced).items()) if index is not None}
    if not forced:
        _require_human(names, mapping)
    return mapping


def overridden_joint(name: str) -> Joint:
    """The joint that a key of the `joints` override means."""
    if name.upper() not in Joint.__members__:
        raise FlowHubError(f"joints: FlowHub has no joint '{name}'{did_you_mean(name, Joint.__members__)}")
    return Joint[name.upper()]


def _resolve(overrides: Mapping[str, str], names: Sequence[str]) -> dict[Joint, int | None]:
    indices = {name.rpartition(":")[2]: index for index, name in enumerate(names)}
    indices |= {name: index for index, name in enumerate(names)}
    in_any_case = {name.casefold(): index for name, index in indices.items()}
    forced: dict[Joint, int | None] = {}
    for ours, theirs in overrides.items():
        joint = overridden_joint(ours)
        if theirs and theirs.casefold() not in in_any_case:
            raise FlowHubError(f"joints: the rig has no joint '{theirs}'{did_you_mean(theirs, names)}")
        forced[joint] = indices.get(theirs, in_any_case[theirs.casefold()]) if theirs else None
    return forced


def _require_human(names: Sequence[str], mapping: dict[Joint, int]) -> None:
    has_legs = all(leg[0] in mapping for leg in LEGS)
    has_arms = all(arm[1] in mapping for arm in ARMS)
    animal_parts = [name for name in names if is_animal_part(name)]
    if animal_parts and not (has_legs and has_arms):
        raise FlowHubError(f"the rig is not a human: it has a joint '{animal_parts[0]}'. {_OVERRIDE_HINT}")
    if Joint.HIPS not in mapping or not (has_legs or has_arms):
        listed = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
        raise FlowHubError(
            f"the rig is not a human: no pair of legs or arms among its joints ({listed}). {_OVERRIDE_HINT}"
        )


class _Mapper:
    def __init__(
        self, labels: list[Label], parents: Sequence[int], pose: Array, forced: dict[Joint, int | None]
    ) -> None:
        self.labels, self.parents, self.pose = labels, parents, pose
        seen = pose[np.isfinite(pose).all(axis=1)]
        self.size = float(np.ptp(seen, axis=0).max()) if len(seen) else 0.0
        self.found = {joint: index for joint, index in forced.items() if index is not None}

    def run(self) -> dict[Joint, int]:
        for side, arm, leg in zip("LR", ARMS, LEGS, strict=True):
            self._map_arm(side, *arm)
            self._map_leg(side, *leg)
        self._map_trunk()
        return self.found

    def _map_arm(self, side: str, collar: Joint, arm: Joint, forearm: Joint, hand: Joint) -> None:
        self._offer(hand, self._innermost(side, Part.WRIST, Part.HAND))
        self._offer(forearm, self._innermost(side, Part.FOREARM))
        self._climb(hand, forearm, arm)
        if arm in self.found:
            above = [index for index in self._ancestors(self.found[arm]) if self.labels[index].side == side]
            self._offer(collar, above[-1] if above else None)

    def _map_leg(self, side: str, thigh: Joint, shin: Joint, foot: Joint, toe: Joint) -> None:
        self._offer(foot, self._innermost(side, Part.ANKLE, Part.FOOT))
        self._offer(shin, self._innermost(side, Part.SHIN))
        self._climb(foot, shin, thigh)
        if foot in self.found:
            self._offer(toe, self._toe(self.found[foot]))

    def _toe(self, foot: int) -> int | None:
        below = [
            index
            for index in range(len(self.labels))
            if foot in self._ancestors(index) and self._distance(index, foot) > 0
        ]
        named = [index for part in (Part.TOE, Part.FOOT) for index in below if self.labels[index].part is part]
        children = [index for index in below if self.parents[index] == foot]
        return named[0] if named else max(children, key=lambda child: self._distance(child, foot), default=None)

    def _climb(self, *limb: Joint) -> None:
        """Fill each joint of a limb, given outermost first, with the bone above the one before it."""
        for outer, inner in itertools.pairwise(limb):
            if outer in self.found:
                self._offer(inner, self._bone_above(self.found[outer]))

    def _bone_above(self, index: int) -> int | None:
        bones = [above for above in self._ancestors(index) if not self.labels[above].is_aid]
        if not bones or (self.labels[bones[0]].part is not None and not self.labels[bones[0]].side):
            return None
        # A bone in segments (upperarm01, upperarm02) starts at its first, unless all are named alike.
        part, top = self.labels[bones[0]].part, 0
        if part is not None and part is not self.labels[index].part and part not in (Part.SHOULDER, Part.HIP):
            while top + 1 < len(bones) and self.labels[bones[top + 1]].part is part:
                top += 1
            if part in (Part.LEG, Part.UPPER_ARM) and self.labels[index].part not in (
                Part.SHIN,
                Part.FOREARM,
            ):
                top = 0
        return bones[top]

    def _map_trunk(self) -> None:
        self._offer(Joint.HIPS, self._hips())
        if Joint.HIPS not in self.found:
            return
        self._offer(Joint.HEAD, self._innermost("", Part.HEAD))
        arms = [self.found[arm[1]] for arm in ARMS if arm[1] in self.found]
        fork = self._common_ancestors(arms)[0] if len(arms) == 2 and self._common_ancestors(arms) else None
        if fork is not None and Joint.HEAD not in self.found:
            self._offer(Joint.HEAD, self._end_of_trunk(fork))
        neck = self._innermost("", Part.NECK)
        top = self.found.get(Joint.HEAD, fork if neck is None else neck)
        if top is None:
            return
        path = self._path(self.found[Joint.HIPS], top)
        heights = np.cumsum([0.0, *map(self._distance, path, path[1:])])
        height = dict(zip(path, heights, strict=False))
        inner = [index for index in path[1:] if index != self.found.get(Joint.HEAD) and height[index] > 0]
        self._offer(Joint.NECK, self._neck(inner, height, fork))
        ceiling = height.get(self.found.get(Joint.NECK, top), heights[-1])
        below_neck = [i for i in inner if height[i] < ceiling and self.labels[i].part is not Part.NECK]
        # Of joints in one place, the last carries the bone that leaves it.
        spine = list({height[index]: index for index in below_neck}.values())
        if not spine:
            return
        low_enough = [index for index in spine if height[index] <= _HIGHEST_CHEST * ceiling]
        chest = low_enough[-1] if len(low_enough) > 1 else spine[min(1, len(spine) - 1)]
        self._offer(Joint.CHEST, chest)
        lower = spine[: spine.index(chest)]
        self._offer(Joint.SPINE, min(lower, key=lambda i: abs(height[i] / ceiling - _SPINE_HEIGHT), default=None))

    def _hips(self) -> int | None:
        thighs = [self.found[leg[0]] for leg in LEGS if leg[0] in self.found]
        if len(thighs) < 2:
            named = self._innermost("", Part.PELVIS)
            return named if named is not None else self._innermost("", Part.WAIST, Part.SPINE)
        # A 3ds Max Biped hangs its thighs from the spine, so the nearest fork is only the last resort.
        above = self._common_ancestors(thighs)
        return next((index for index in above if self.labels[index].part is Part.PELVIS), next(iter(above), None))

    def _neck(self, inner: list[int], height: dict[int, float], fork: int | None) -> int | None:
        necks = [index for index in inner if self.labels[index].part is Part.NECK]
        if not necks:
            return inner[inner.index(fork) + 1] if fork in inner[:-1] else None
        # CMU's "Neck" lies in the chest joint; its neck starts at "Neck1".
        taken = {height[index] for index in inner if index not in necks}
        return next((index for index in necks if height[index] not in taken), necks[0])

    def _end_of_trunk(self, fork: int) -> int | None:
        """The head of a rig that numbers its whole trunk, as Blender's Rigify does."""
        beyond = [
            index
            for index, label in enumerate(self.labels)
            if label.part is Part.SPINE and fork in self._ancestors(index)
        ]
        return max(beyond, key=lambda index: len(self._ancestors(index)), default=None)

    def _offer(self, joint: Joint, index: int | None) -> None:
        if index is not None:
            self.found.setdefault(joint, index)

    def _innermost(self, side: str, *parts: Part) -> int | None:
        matches = [index for index, label in enumerate(self.labels) if label.side == side and label.part in parts]
        alike = set(matches)
        first = [index for index in matches if alike.isdisjoint(self._ancestors(index))]
        # A hand that hangs straight from the root is a control, not the end of the arm.
        return max(first, key=lambda index: len(self._ancestors(index)), default=None)

    def _ancestors(self, index: int) -> list[int]:
        """Nearest first."""
        chain = []
        while (index := self.parents[index]) >= 0:
            chain.append(index)
        return chain

    def _common_ancestors(self, pair: list[int]) -> list[int]:
        others = set(self._ancestors(pair[1]))
        return [index for index in self._ancestors(pair[0]) if index in others]

    def _path(self, start: int, end: int) -> list[int]:
        """The joints from `start` to `end`. It may lead towards the root, which can be a headset."""
        up, down = [start, *self._ancestors(start)], [end, *self._ancestors(end)]
        turn = next((index for index in up if index in down), None)
        return [start, end] if turn is None else up[: up.index(turn)] + down[down.index(turn) :: -1]

    def _distance(self, a: int, b: int) -> float:
        """Zero for joints that only rounding tells apart."""
        distance = float(np.nan_to_num(q.length(self.pose[a] - self.pose[b])))
        return distance if distance > 0.005 * self.size else 0.0
