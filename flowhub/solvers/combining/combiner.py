"""One input's people and rigid bodies, with parts of them taken from donors in another input."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from flowhub.body.frame import Frame, assemble
from flowhub.body.skeleton import JOINT_COUNT
from flowhub.solvers.combining.grafting import Graft, make_rules
from flowhub.solvers.combining.heading import Heading
from flowhub.solvers.combining.partners import Bond, Partners, Seeker
from flowhub.solvers.combining.wearers import Wearers
from flowhub.solvers.spatial.reposing import prepare_reposing
from flowhub.solvers.spatial.things import (
    Key,
    Sighting,
    Sightings,
    Things,
    bodies_of,
    confidence_of,
    frame_of,
    is_seen,
    people_of,
    place_of,
    pose_of,
    things_of,
)
from flowhub.solvers.spatial.wildcards import matches

# Corrections outlast their owner's absence by this many seconds.
_FORGET_AFTER = 5.0

_FIRST_JOINT = b"\1".ljust(JOINT_COUNT, b"\0")


@dataclass(frozen=True)
class Recipe:
    root: int | None
    heading: str
    joints: bytes
    rigid_bodies: tuple[str, ...]
    take: str
    worn: dict[int, str]  # the pattern of the rigid bodies that stand for a joint
    pairs: dict[Key, Key]
    timeout: float
    blend: float


@dataclass(slots=True)
class _Receiver:
    bond: Bond
    graft: Graft = field(default_factory=Graft)
    heading: Heading = field(default_factory=Heading)
    followed: Key | None = None
    seen_at: float = -math.inf
    came: bytearray = field(default_factory=bytearray)
    went: bytearray | None = None


class Combiner:
    def __init__(self, recipe: Recipe) -> None:
        prepare_reposing()
        self.summary = ""
        self._others = Sightings()
        self._donors: dict[Key, Sighting] | None = None  # among the others, unless they have to be found anew
        self._receivers: dict[Key, _Receiver] = {}
        self._partners = Partners()
        self._recipe = recipe
        self.follow(recipe)

    def follow(self, recipe: Recipe) -> None:
        former, self._recipe = self._recipe, recipe
        self._for_people = make_rules(recipe.root, recipe.joints, recipe.take, recipe.timeout, recipe.blend)
        self._for_bodies = make_rules(None, _FIRST_JOINT, recipe.take, recipe.timeout, recipe.blend)
        self._wearers = Wearers(recipe.worn)
        self._set_pairs = {key: self._donor_called(name) for key, name in recipe.pairs.items() if isinstance(key, int)}
        roots = [name for name in self._set_pairs.values() if isinstance(name, str)]
        self._roots = {} if recipe.root is None else dict.fromkeys(roots, recipe.root)
        self._donors = None
        self._partners.review_soon()
        for receiver in self._receivers.values():
            receiver.graft.expect_a_jump()
            if recipe.worn != former.worn:
                receiver.bond.partner = None

    def forget_other(self) -> None:
        """Another tracker's ids mean other people."""
        self._others.clear()
        self._donors, self._partners = None, Partners()
        for receiver in self._receivers.values():
            receiver.bond.partner = receiver.followed = None

    def hear(self, frame: Frame, now: float) -> None:
        recipe = self._recipe
        uses_bodies = recipe.worn or recipe.pairs or recipe.rigid_bodies
        things = things_of(frame) if uses_bodies else people_of(frame)
        self._others.note(things, frame.partial, now)
        has_lost_someone, donors = self._others.forget_before(now - recipe.timeout), self._donors
        if donors and frame.partial and not has_lost_someone and _are_among(things, donors):
            donors.update((person, self._others[person]) for person in things)
        else:
            self._donors = None

    def apply(self, frame: Frame, now: float) -> Frame:
        if self._others.forget_before(now - self._recipe.timeout) or self._donors is None:
            self._donors = self._find_donors()
        people, donors = people_of(frame), self._donors
        for person, record in people.items():
            self._receiver(person, now).came = record.copy()
        if self._partners.is_due(people, donors, now):
            # Whoever is missing keeps their claim for a moment, unless someone new may be them, renumbered.
            is_roll_call = not frame.partial and any(self._receivers[key].went is None for key in people)
            self._review(donors, 0.0 if is_roll_call else self._recipe.timeout, now)
        for person, record in people.items():
            self._combine_person(self._receivers[person], record, donors, now)
        bodies = frame.rigid_bodies
        if self._recipe.rigid_bodies or any(
            name in self._recipe.pairs or name in self._receivers for name in bodies.names
        ):
            bodies = frame_of(self._combine_bodies(bodies_of(frame), now), frame, False).rigid_bodies
        return assemble(frame.time, frame.arrival, bytearray().join(people.values()), bodies, frame.partial)

    def _donor_called(self, name: Key) -> Key:
        return found[0] if isinstance(name, str) and (found := self._wearers.find(name)) else name

    def _find_donors(self) -> dict[Key, Sighting]:
        donors = self._wearers.among(self._others, self._roots) if self._wearers.patterns or self._roots else {}
        for key, other in self._others.items():
            is_wanted = isinstance(key, int) and (not self._wearers.patterns or key in self._set_pairs.values())
            if is_wanted and is_seen(other.record):
                donors[key] = other
        return donors

    def _receiver(self, key: Key, now: float) -> _Receiver:
        receiver = self._receivers.get(key)
        if receiver is None or now - receiver.seen_at > _FORGET_AFTER:
            receiver = self._receivers[key] = _Receiver(Bond(now))
        receiver.seen_at = now
        return receiver

    def _review(self, donors: dict[Key, Sighting], patience: float, now: float) -> None:
        recipe, set_pairs = self._recipe, self._set_pairs
        self._receivers = {key: each for key, each in self._receivers.items() if now - each.seen_at <= _FORGET_AFTER}
        people = {key: each for key, each in self._receivers.items() if isinstance(key, int)}
        present = {key: each for key, each in people.items() if now - each.seen_at <= patience}
        seekers: dict[Key, Seeker] = {}
        for person, each in present.items():
            if person in set_pairs:
                each.bond.partner = set_pairs[person]
            elif each.bond.partner in set_pairs.values():
                each.bond.partner = None
            if person not in set_pairs and (place := place_of(each.went or each.came)):
                seekers[person] = Seeker(each.bond, each.came, place)
        free = {key: donor for key, donor in donors.items() if key not in set_pairs.values() and place_of(donor.record)}
        # Positions that are taken without a root to go with them must be in our own space.
        rootless = {key for key in free if recipe.root is None or not confidence_of(free[key].record, recipe.root)}
        self._partners.note(set(present), donors, now)
        self._partners.review(seekers, free, set() if recipe.take == "rotation" else rootless, now)
        taken = {seeker.bond.partner for seeker in seekers.values()}
        for person, each in people.items():
            if person not in seekers and each.bond.partner in taken:
                each.bond.partner = None
        self.summary = ", ".join(_describe(person, each.bond.partner, donors) for person, each in present.items())

    def _combine_person(self, receiver: _Receiver, record: bytearray, donors: dict[Key, Sighting], now: float) -> None:
        recipe, partner = self._recipe, receiver.bond.partner
        donor = None if partner is None else donors.get(partner)
        if partner != receiver.followed:
            receiver.followed = partner
            receiver.graft.expect_a_jump()
            receiver.heading.start_over()
        if recipe.root is None:
            receiver.heading.let_go(now, recipe.blend)
            receiver.heading.apply(record, pose_of(record, 0), None, "keep", now, recipe.blend)
        else:
            theirs = pose_of(donor.record, recipe.root) if donor and recipe.heading != "keep" else None
            receiver.heading.apply(record, pose_of(record, recipe.root), theirs, recipe.heading, now, recipe.blend)
        receiver.graft.apply(self._for_people, record, donor, now)
        receiver.went = record

    def _combine_bodies(self, bodies: Things, now: float) -> Things:
        recipe, others = self._recipe, self._others
        for name, record in bodies.items():
            partner = recipe.pairs.get(name, name if matches(str(name), recipe.rigid_bodies) else None)
            if partner is not None or name in self._receivers:
                donor = None if partner is None else others.get(partner)
                self._receiver(name, now).graft.apply(self._for_bodies, record, donor, now)
        # Those that only the other input has are added. One that ours has had is merely absent.
        added = [name for name in others if isinstance(name, str) and name not in self._receivers]
        return bodies | {name: others[name].record for name in added if matches(name, recipe.rigid_bodies)}


def _are_among(things: Things, donors: dict[Key, Sighting]) -> bool:
    """Whether all are people who stay donors."""
    return all(isinstance(key, int) and key in donors and is_seen(record) for key, record in things.items())


def _describe(person: Key, partner: Key | None, donors: dict[Key, Sighting]) -> str:
    return (
        f"{person} is unpaired" if partner is None else f"{person} with {partner}" + " (lost)" * (partner not in donors)
    )
