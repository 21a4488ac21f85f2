"""Giving a cell's people the bone lengths that the root has measured, today or on an earlier day."""

from __future__ import annotations

from collections import deque

import numpy as np

from flowhub import PARENTS, Confidence, Frame
from flowhub.body import quaternions as q
from flowhub.body.frame import join
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.nodes.links.keepsake import Keepsake, Skeleton
from flowhub.protocols.links.messages import Bones, Lengths
from flowhub.solvers.filters.bone_fitting import BoneFitter
from flowhub.solvers.sightings import median

_MOST_KEPT = 128
_LEARNING_TIME = 4.0  # seconds, for the bones that the root has no length of
_FEWEST_POSES = 10
# Strict, as the root would go on to measure the lengths of a mistaken person: metres a bone, and a share of all.
_ALIKE, _SAME_SIZE = 0.008, 0.015
_SAME_SKELETON = 0.003  # metres
_PARENTS = np.maximum(PARENTS, 0)


class Wardrobe:
    def __init__(self, keepsake: Keepsake) -> None:
        self.edition = 0
        self.skeletons: dict[int, Lengths] = {}  # by the root's ids
        self.wearers: dict[int, int] = {}  # the root's id for each of ours
        self._keepsake, self._fitter = keepsake, BoneFitter()
        self._fitter.tune(_LEARNING_TIME, only_given=True)
        self._recent: deque[Frame] = deque(maxlen=48)
        self._time = 0.0

    @property
    def fitted(self) -> list[int]:
        return self._fitter.given(self._time)

    def dress(self, frame: Frame) -> Frame:
        if not self._keepsake.handed.skeletons:
            return frame
        self._recent.append(frame)
        self._time = frame.time
        return self._fitter.apply(frame)

    def take(self, bones: Bones, *, wears: bool) -> None:
        """Without `wears`, they are only for the cells further down."""
        if bones.generation not in (0, self._keepsake.handed.generation):
            self._keepsake.keep(skeletons=(), generation=bones.generation)
            self._fitter.forget()
        former = self.skeletons
        if bones.skeletons is not None:
            self.edition, self.skeletons = bones.edition, bones.skeletons
        self.wearers = {ours: root for ours, root in bones.wearers.items() if root in self.skeletons}
        if wears:
            self._wear([lengths for root, lengths in self.skeletons.items() if lengths != former.get(root)])

    def recognise(self) -> None:
        """Fit those who look like somebody from before, so that a performer keeps her skeleton from day to day."""
        kept = self._keepsake.handed.skeletons
        if kept and self._recent:
            for person in set(self._recent[-1].ids.tolist()) - set(self.fitted):
                if (looks := self._looks_of(person)) and (skeleton := _likest(looks, kept)):
                    self._fitter.give(person, skeleton.lengths, self._time)

    def _wear(self, news: list[Lengths]) -> None:
        for lengths in news[-_MOST_KEPT:]:
            self._hang_up(lengths, None)
        known = {skeleton.lengths for skeleton in self._keepsake.handed.skeletons if skeleton.looks}
        for person, root in self.wearers.items():
            lengths = self.skeletons[root]
            self._fitter.give(person, lengths, self._time)
            if lengths not in known and (looks := self._looks_of(person)):
                self._hang_up(lengths, looks)

    def _hang_up(self, lengths: Lengths, looks: Lengths | None) -> None:
        kept = self._keepsake.handed.skeletons
        if looks is None and any(skeleton.lengths == lengths for skeleton in kept):
            return
        earlier = np.array([skeleton.lengths for skeleton in kept]).reshape(-1, JOINT_COUNT)
        is_same = ((np.abs(earlier - lengths) < _SAME_SKELETON) | (earlier == 0)).all(axis=1).tolist()
        looks = looks or next((each.looks for each, same in zip(kept, is_same, strict=True) if same), None)
        others = [each for each, same in zip(kept, is_same, strict=True) if not same]
        self._keepsake.keep(skeletons=(Skeleton(lengths, looks), *others)[:_MOST_KEPT])

    def _looks_of(self, person: int) -> Lengths | None:
        poses = join(list(self._recent)) if self._recent else Frame()
        poses = poses.select(poses.ids == person)
        is_sure = np.minimum(poses.confidence, poses.confidence[:, _PARENTS]) >= Confidence.MEDIUM
        is_known = is_sure.sum(axis=0) >= _FEWEST_POSES
        if 2 * is_known.sum() < JOINT_COUNT:
            return None
        lengths = median(np.where(is_sure, q.length(poses.positions - poses.positions[:, _PARENTS]), np.nan), 0)
        return tuple(np.where(is_known & (lengths < 10), lengths, 0).round(4).tolist())


def _likest(looks: Lengths, kept: tuple[Skeleton, ...]) -> Skeleton | None:
    ours, theirs = np.array(looks), np.array([skeleton.looks or skeleton.lengths for skeleton in kept])
    both = (ours > 0) & (theirs > 0)
    errors, bones = (theirs - ours) * both, both.sum(axis=1)
    misfit: Array = np.sqrt((errors**2).sum(axis=1) / np.maximum(bones, 1))
    misfit[(2 * bones < JOINT_COUNT) | (np.abs(errors.sum(axis=1)) > _SAME_SIZE * (ours * both).sum(axis=1))] = np.inf
    return kept[misfit.argmin()] if misfit.min() < _ALIKE else None
