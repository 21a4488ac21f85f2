"""What a foreign joint's name says about it: which side, and which part of the body."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

# What to call the tip of a bone, which has no name of its own.
END_SITE = "End Site"
_LONGEST_NAME = 100  # characters. Before them is only a namespace


class Part(IntEnum):
    """Parts of the body, numbered outwards along the trunk, an arm and a leg.

    Rigs disagree about some words. A shoulder is the collarbone or the upper arm, a leg the thigh or
    the shin, and a hand or foot may lie beyond a wrist or ankle. The hierarchy settles those.
    """

    PELVIS = 0
    WAIST = 1
    SPINE = 2
    CHEST = 3
    UPPER_CHEST = 4
    NECK = 5
    HEAD = 6

    COLLAR = 10
    SHOULDER = 11
    UPPER_ARM = 12
    FOREARM = 13
    WRIST = 14
    HAND = 15

    BUTTOCK = 20
    HIP = 21
    THIGH = 22
    LEG = 23
    SHIN = 24
    ANKLE = 25
    FOOT = 26
    TOE = 27

    @property
    def is_leg(self) -> bool:
        return self >= Part.BUTTOCK


def _vocabulary(words: dict[Part, str]) -> dict[str, Part]:
    return {word: part for part, text in words.items() for word in text.split()}


_TRUNK_WORDS = _vocabulary(
    {
        Part.PELVIS: "hip hips pelvis spinebase hipcenter",
        Part.WAIST: "waist lowerback ab abdomen abdomenlower",
        Part.SPINE: "spine torso spinenavel spinenaval spinemid abdomenupper upperback",
        Part.CHEST: "chest spinechest thorax chestlower",
        Part.UPPER_CHEST: "upperchest chestupper spineshoulder",
        Part.NECK: "neck lowerneck necklower upperneck neckupper necktwist",
        Part.HEAD: "head skull",
    }
)
_LIMB_WORDS = _vocabulary(
    {
        Part.COLLAR: "collar clavicle clav collarbone scapula",
        Part.SHOULDER: "shoulder shldr",
        Part.UPPER_ARM: "arm uparm upperarm uarm armupper humerus",
        Part.FOREARM: "forearm farm lowarm lowerarm armlower elbow radius",
        Part.WRIST: "wrist",
        Part.HAND: "hand",
        Part.BUTTOCK: "buttock hipjoint pelvis",
        Part.HIP: "hip",
        Part.THIGH: "thigh upleg upperleg legupper femur",
        Part.LEG: "leg",
        Part.SHIN: "shin calf knee lowleg lowerleg leglower tibia",
        Part.ANKLE: "ankle",
        Part.FOOT: "foot",
        Part.TOE: "toe toes toebase ball forefoot",
    }
)
_SIDES = {"left": "L", "right": "R", "lft": "L", "rgt": "R", "lt": "L", "rt": "R", "l": "L", "r": "R"}
_FILLERS = {"bend", "jnt", "jt", "bone", "bind", "def", "fk", "joint"}
# Controls and aids of a character rig, which often carry a real joint's name.
_AIDS = {"ik", "twist", "roll", "share", "target", "pole", "end", "nub", "site", "tip", "top", "dummy"}
_ANIMAL_WORDS = {"paw", "hoof", "wing", "fin", "foreleg", "hindleg", "frontleg", "backleg", "hind"}


@dataclass(frozen=True)
class Label:
    part: Part | None = None
    side: str = ""  # "L", "R", or nothing for the trunk
    number: int = 0  # of the segment, as in Spine2
    is_aid: bool = False


def words(name: str) -> list[str]:
    """The lower-case words and numbers of a name, without its namespace."""
    bare = re.split(r"[:|](?=.*[A-Za-z])", name[-_LONGEST_NAME:])[-1]
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", bare)]


def is_animal_part(name: str) -> bool:
    parts = words(name)
    return not _ANIMAL_WORDS.isdisjoint([*parts, *map("".join, itertools.pairwise(parts))])


def read_labels(names: Sequence[str]) -> list[Label]:
    """A label for each name of one rig."""
    split = [words(name) for name in names]
    # A prefix that all share is the performer's name, even if they are called R or Top.
    named = [parts for parts, name in zip(split, names, strict=True) if name != END_SITE]
    while len(named) > 2 and all(len(parts) > 1 and parts[0] == named[0][0] for parts in named):
        for parts in named:
            del parts[0]
    return [_read_label(parts) for parts in split]


def _read_label(parts: list[str]) -> Label:
    number = int(parts[-1][:9]) if parts and parts[-1].isdigit() else 0
    letters = [part for part in parts if not part.isdigit()]
    # Longest ending first, so that an unknown prefix falls away but "up" stays with "leg".
    for candidate in (letters, [part for part in letters if part not in _FILLERS]):
        for start in range(len(candidate)):
            if "ik" in candidate[:start]:
                break
            if found := _look_up("".join(candidate[start:]), candidate[:start]):
                return Label(*found, number)
    return Label(is_aid=not _AIDS.isdisjoint(letters))


def _look_up(text: str, prefix: list[str]) -> tuple[Part, str] | None:
    for word, side in _SIDES.items():
        for rest in (text.removeprefix(word), text.removesuffix(word)):
            if rest != text and rest in _LIMB_WORDS:
                return _LIMB_WORDS[rest], side
    if text in _TRUNK_WORDS and not {"left", "right", "l", "r"}.intersection(prefix[-1:]):
        return _TRUNK_WORDS[text], ""
    return None


def infer_parents(labels: Sequence[Label]) -> list[int]:
    """A hierarchy for a rig that comes as a list of names. Joints that have no place in it get -1."""

    def chain(side: str, *, leg: bool = False) -> list[int]:
        ranked = [
            (label.part, label.number, index)
            for index, label in enumerate(labels)
            if label.part is not None and label.side == side and label.part.is_leg == leg
        ]
        return [index for _, _, index in sorted(ranked)]

    parents = [-1] * len(labels)

    def link(joints: list[int]) -> None:
        for parent, child in itertools.pairwise(joints):
            parents[child] = parent

    trunk = chain("")
    link(trunk)
    below_neck = [index for index in trunk if labels[index].part not in (Part.NECK, Part.HEAD)]
    for side in "LR":
        link(below_neck[-1:] + chain(side))
        link(trunk[:1] + chain(side, leg=True))
    return parents
