"""Following each person with one input at a time, and hiding the change from one to the next."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import float64, int64

from flowhub.body.compiling import BUFFER, direct, helper, kernel
from flowhub.body.kernel_blending import add4, conjugate, lerp, signed_like
from flowhub.body.kernel_math import IDENTITY, Quaternion, Vector, add, dot, multiply, store, vector
from flowhub.body.records import PERSON, RECORD_SIZE
from flowhub.body.skeleton import JOINT_COUNT, Array
from flowhub.body.volumes import Volume
from flowhub.solvers.fusion.clocks import Feed
from flowhub.solvers.fusion.motion import absorb, reach
from flowhub.solvers.fusion.roster import Roster
from flowhub.solvers.fusion.routine import name_if_routine
from flowhub.solvers.fusion.tables import (
    CHANNELS,
    INDIVIDUAL,
    LONGEST_PAUSE,
    SIGHTING,
    is_live,
    remaining,
    store_turn,
    turn_of,
    unit_turn,
)

_POLICY = np.dtype(
    [
        ("forced", np.int64),  # a column, or -1
        ("min_confidence", np.int64),
        ("joints", np.int64),  # of a whole body
        ("hold", np.float64),
        ("blend", np.float64),
        ("has_zone", np.bool_),
        ("is_cylinder", np.bool_),
        ("center", np.float64, (3,)),
        ("size", np.float64, (3,)),
    ],
    align=True,
)

# The share of confident joints at which a view becomes good, and below which it stops being so.
_BECOMES_GOOD, _STAYS_GOOD = 0.5, 0.35
# Metres that a person must be inside the zone to have entered it.
_ZONE_MARGIN = 0.1
# Up to this many metres, a disagreement fades in the usual time. A larger one gets up to three times as long.
_USUAL_GAP = 0.15
# What a guess between two samples got wrong is taken back by this many metres a frame, or by a share.
_SLIP_STEP, _SLIP_SHARE = 0.008, 0.2
_INSTANT = 1e-5  # seconds


class Switcher(Roster):
    def __init__(self, *, goes_by_id: bool) -> None:
        super().__init__(goes_by_id=goes_by_id)
        self._choose, self._render, self._name_if_routine = direct(_choose), direct(_render), direct(name_if_routine)

    def set_policy(self, *, forced: int, min_confidence: int, hold: float, blend: float, zone: Volume | None) -> None:
        joints = 1 if self._goes_by_id else JOINT_COUNT
        shape = (True, zone.is_cylinder, zone.center, zone.size) if zone else (False, False, 0, 0)
        self._policy = bytearray(np.array([(forced, min_confidence, joints, hold, blend, *shape)], _POLICY).tobytes())

    def shortcut(self, feed: Feed, records: bytearray, now: float, is_partial: bool) -> bytearray | None:
        """What `hear` and `render` would give, if that is plain without them. They must still be called."""
        named = records.copy()
        return named if self._name_if_routine(self._people, self._grid, named, feed.column, now, is_partial) else None

    def _take_in(self, feed: Feed, records: bytearray) -> bool:
        return self._choose(
            self._policy, self._people, self._grid, records, feed.column, feed.moment, feed.heard_at, feed.period
        )

    def render(self, moment: float, now: float, only: int) -> bytearray:
        count = self._render(self._policy, self._people, self._grid, self._output, only, moment, now)
        return self._output[: count * RECORD_SIZE]

    def sources(self, now: float) -> dict[int, list[int]]:
        people, grid = self._tables()
        return {
            int(person["id"]): [int(person["wanted"])]
            for person, views in zip(people, grid["expires_at"], strict=True)
            if person["is_known"] and person["wanted"] >= 0 and now < views[person["wanted"]]
        }


@helper
def _is_in_zone(policy: Any, place: Array, margin: float) -> bool:
    radial = 0.0
    for axis in range(3):
        half = policy["size"][axis] / 2
        share = abs(place[axis] - policy["center"][axis]) / (half - min(margin, half / 2))
        if not share <= 1:
            return False
        radial += share * share * (axis != 1)
    return radial <= 1 or not policy["is_cylinder"]


@helper
def _judge(policy: Any, sighting: Any, column: int, now: float) -> None:
    """A view is good if enough joints are confident, inside the zone. It is harder to become so than to stay so."""
    was_good = sighting["is_good"] and sighting["seen_since"] < now
    confident = 0
    for joint in range(JOINT_COUNT):
        confident += sighting["confidence"][joint] >= policy["min_confidence"]
    is_good = confident >= policy["joints"] * (_STAYS_GOOD if was_good else _BECOMES_GOOD)
    if is_good and policy["has_zone"] and column == 0:
        is_good = _is_in_zone(policy, sighting["anchor"], 0.0 if was_good else _ZONE_MARGIN)
    sighting["is_good"] = is_good
    if not was_good:
        sighting["good_since"] = now


@helper
def _is_available(views: Array, column: int, now: float, wait: float) -> bool:
    """Live, and not so overdue that it would time out while we `wait` for the next chance to leave it."""
    view = views[column]
    is_overdue = now - view["heard_at"] > 2 * view["step"] and now + wait >= view["expires_at"]
    return is_live(view, now) and not is_overdue


@helper
def _pick(policy: Any, person: Any, views: Array, now: float, wait: float) -> int:
    """The first good view, or else the first of any. One that is no better must last before it displaces."""
    if policy["forced"] >= 0:
        return policy["forced"] if is_live(views[policy["forced"]], now) else -1
    current = person["followed"]
    is_held = current >= 0 and _is_available(views, current, now, wait)
    best = current if is_held else -1
    hold = policy["hold"] if now - person["born_at"] > policy["hold"] else 0.0
    for column in range(len(views)):
        if column != best and _is_available(views, column, now, wait):
            view = views[column]
            has_lasted = now - (view["good_since"] if view["is_good"] else view["seen_since"]) >= hold
            if best < 0 or (view["is_good"], column < best and has_lasted) > (views[best]["is_good"], False):
                best = column
    return current if best < 0 <= current and is_live(views[current], now) else best


@helper
def _joint_at(view: Any, joint: int, moment: float) -> tuple[Vector, Quaternion]:
    """Between the view's last two samples, or carried on from the last."""
    pose, seconds = view["pose"], reach(view, moment)
    place, turn = vector(pose, joint), turn_of(pose, joint)
    if seconds > _INSTANT:
        place = add(place, vector(view["rate"], joint), seconds)
        turn = add4(turn, turn_of(view["rate"], joint), seconds)
    elif seconds < -_INSTANT and view["step"]:
        back = min(-seconds / view["step"], 1.0)
        place = lerp(place, vector(view["previous"], joint), back)
        turn = add4(turn, add4(turn_of(view["previous"], joint), turn, -1.0), back)
    return place, unit_turn(turn)


@helper
def _shown_at(person: Any, view: Any, joint: int, moment: float) -> tuple[Vector, Quaternion]:
    """The same, with what is left of the person's offset."""
    (place, turn), share = _joint_at(view, joint, moment), remaining(person, moment)
    if share:
        offset = add4(add4(IDENTITY, IDENTITY, -share), turn_of(person["offset"], joint), share)
        return add(place, vector(person["offset"], joint), share), multiply(unit_turn(offset), turn)
    return place, turn


@helper
def _measure_gap(person: Any, followed: Any, standby: Any, moment: float) -> None:
    for joint in range(JOINT_COUNT):
        place, turn = _shown_at(person, followed, joint, moment)
        own_place, own_turn = _joint_at(standby, joint, moment)
        gap = multiply(turn, conjugate(own_turn))
        store(standby["gap"], joint, add(place, own_place, -1.0))
        store_turn(standby["gap"], joint, signed_like(gap, IDENTITY))
    standby["has_gap"] = True


@helper
def _keep_gaps(person: Any, views: Array, heard: int, now: float) -> None:
    """Measure all along, as a tracker gives no warning: at the slower view's samples, between the quicker's."""
    followed = views[person["followed"]]
    first, end = (0, len(views)) if heard == person["followed"] else (heard, heard + 1)
    for column in range(first, end):
        standby = views[column]
        if column != person["followed"] and is_live(standby, now):
            slow, quick = (followed, standby) if followed["step"] > standby["step"] else (standby, followed)
            if (
                -_INSTANT <= quick["moment"] - slow["moment"] <= quick["step"]
                and max(slow["heard_at"], quick["heard_at"]) == now
            ):
                _measure_gap(person, followed, standby, slow["moment"])


@kernel(BUFFER, BUFFER, BUFFER, BUFFER, int64, float64, float64, float64)
def _choose(
    settings: bytearray,
    individuals: bytearray,
    sightings: bytearray,
    records: bytearray,
    column: int,
    moment: float,
    now: float,
    period: float,
) -> bool:
    """Absorb an input's frame and pick everyone's input. Returns whether anyone is on this one."""
    policy, bodies = np.frombuffer(settings, _POLICY)[0], np.frombuffer(records, PERSON)
    people, grid = np.frombuffer(individuals, INDIVIDUAL), np.frombuffer(sightings, SIGHTING)
    columns, is_needed = len(grid) // len(people), False
    for row in range(len(people)):
        person, views = people[row], grid[row * columns : (row + 1) * columns]
        if not person["is_known"]:
            continue
        own = views[column]
        if own["body"] >= 0:
            absorb(own, bodies[own["body"]], moment)
            _judge(policy, own, column, now)
            own["has_gap"] &= own["samples"] > 1
            if person["is_shown"]:
                _keep_gaps(person, views, column, now)
        person["wanted"] = _pick(policy, person, views, now, period if own["body"] >= 0 else 0.0)
        is_needed |= person["wanted"] == column and own["body"] >= 0
    return is_needed


@helper
def _hand_over(policy: Any, person: Any, views: Array, moment: float) -> None:
    new, widest = views[person["wanted"]], 0.0
    if person["is_shown"] and not new["has_gap"]:
        old = views[person["followed"]]
        _measure_gap(person, old, new, max(old["moment"], new["moment"] - new["step"]))
    for joint in range(JOINT_COUNT):
        widest = max(widest, dot(vector(new["gap"], joint), vector(new["gap"], joint)))
        for channel in range(CHANNELS):
            person["offset"][joint, channel] = new["gap"][joint, channel]
    length = policy["blend"] * min(max(math.sqrt(widest) / _USUAL_GAP, 1.0), 3.0)
    person["fade_start"], person["fade_length"] = moment, length if person["is_shown"] else 0.0
    person["followed"] = person["wanted"]
    for view in views:
        view["has_gap"] = False


@helper
def _write(person: Any, view: Any, body: Any, moment: float, is_smooth: bool) -> None:
    # The last frame was a guess, made for the sake of somebody on another input, and this sample may belie it.
    was_guess = person["moment"] - person["sampled"] > _INSTANT and view["moment"] != person["sampled"]
    person["is_settled"] = not remaining(person, moment) and moment - view["moment"] < _INSTANT
    for joint in range(JOINT_COUNT):
        place, turn = _shown_at(person, view, joint, moment)
        slip = vector(person["slip"], joint) if is_smooth else (0.0, 0.0, 0.0)
        if is_smooth and was_guess:
            slip = add(vector(person["shown"], joint), _shown_at(person, view, joint, person["moment"])[0], -1.0)
        length = math.sqrt(dot(slip, slip))
        if length:
            person["is_settled"] = False
            slip = add(slip, slip, -min(max(_SLIP_STEP / length, _SLIP_SHARE), 1.0))
        store(person["slip"], joint, slip)
        store(person["shown"], joint, add(place, slip, 1.0))
        store(body["positions"], joint, add(place, slip, 1.0))
        store(body["rotations"], joint, turn)
        body["confidence"][joint], body["weights"][joint] = view["confidence"][joint], view["weights"][joint]
    body["ids"], body["postures"] = person["id"], view["posture"]
    person["is_shown"], person["moment"], person["sampled"] = True, moment, view["moment"]


@kernel(BUFFER, BUFFER, BUFFER, BUFFER, int64, float64, float64)
def _render(
    settings: bytearray,
    individuals: bytearray,
    sightings: bytearray,
    records: bytearray,
    only: int,
    moment: float,
    now: float,
) -> int:
    """Write everyone into `records`, and return how many they are."""
    policy, bodies = np.frombuffer(settings, _POLICY)[0], np.frombuffer(records, PERSON)
    people, grid = np.frombuffer(individuals, INDIVIDUAL), np.frombuffer(sightings, SIGHTING)
    columns, count = len(grid) // len(people), 0
    for row in range(len(people)):
        person, views = people[row], grid[row * columns : (row + 1) * columns]
        if not person["is_known"] or person["wanted"] < 0 or not is_live(views[person["wanted"]], now):
            continue
        view = views[person["wanted"]]
        if only >= 0 and (person["wanted"] != only or view["body"] < 0):
            continue
        person["is_shown"] &= moment - person["moment"] < LONGEST_PAUSE
        if person["wanted"] != person["followed"] or not person["is_shown"]:
            _hand_over(policy, person, views, moment)
        _write(person, view, bodies[count], moment, person["is_shown"] and policy["blend"] > 0)
        count += 1
    return count
