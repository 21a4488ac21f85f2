"""A whole comparison of two takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flowhub.body import quaternions as q
from flowhub.body.skeleton import Array
from flowhub.errors import FlowHubError
from flowhub.solvers.calibration.placement import Calibration, Placement
from flowhub.solvers.calibration.view import View
from flowhub.solvers.comparison.figures import Errors, Pace, jitter, measure
from flowhub.solvers.comparison.matching import NEAR, NOBODY, Body, match_by_name, match_by_place
from flowhub.solvers.comparison.timing import Relation, relate
from flowhub.solvers.sightings import Sightings, centres, usual_step

# No tracker is this many seconds late: the clocks differ.
_LONGEST_LAG = 1.0
# Spaces that are further apart than this plainly differ.
_OTHER_SPACE_METRES, _OTHER_SPACE_DEGREES = 0.1, 3.0


@dataclass(frozen=True, eq=False)
class Group:
    """All the people, or one rigid body."""

    bodies: list[Errors]
    jitter_a: Array
    jitter_b: Array


@dataclass(frozen=True, eq=False)
class Comparison:
    names: tuple[str, str]
    rates: tuple[float, float]
    start: float  # of the time that both record, on A's clock
    end: float
    lag: float | None
    alignment: Calibration | None  # if B was moved
    spaces_differ: bool
    clocks_differ: bool
    people: Group | None
    rigid_bodies: dict[str, Group]
    strangers: float  # seconds of people in B who are nobody in A
    notes: list[str]


def compare(a: View, b: View, *, align: bool = False) -> Comparison:
    for view in (a, b):
        view.require_usable()
        if not any(frame.sees_anyone() or frame.rigid_bodies.confidence.any() for frame in view.frames):
            raise FlowHubError(f"nothing to compare: {view.name} sees no person and no rigid body")
    relation = relate(a, b)
    if align and not relation.calibration:
        raise FlowHubError(f"{b.name} cannot be aligned: {relation.failure}")
    lag = relation.lag or 0.0
    into_a = relation.calibration.placement if relation.calibration else Placement()
    applied = replace(into_a if align else Placement(), time_offset=-lag)
    own, pace = _pace(a, 0.0), _pace(b, lag)
    start, end = max(own.start, pace.start), min(own.end, pace.end)
    if start > end:
        raise FlowHubError(
            f"the clocks differ: {a.name} runs from {own.start:.1f} to {own.end:.1f} s and {b.name} from "
            f"{pace.start:.1f} to {pace.end:.1f} s, and their motion does not give the offset ({relation.cause})"
        )

    people_a, people_b = Sightings.of_people(a.frames), Sightings.of_people(b.frames)
    places = into_a.move(centres(people_b.positions))  # people are paired in one space even if B is not moved
    bodies, moved = Body.all_in(people_a), _moved(people_b, applied)
    partners = match_by_place(bodies, moved, places, pace.step)
    people = _group(bodies, people_a, moved, partners, lag, pace)
    props_a, props_b = Sightings.of_rigid_bodies(a.frames), _moved(Sightings.of_rigid_bodies(b.frames), applied)
    props = {}
    for prop in Body.all_in(props_a):
        theirs = props_b[props_b.owners == prop.name]
        if group := _group([prop], prop.samples, theirs, match_by_name([prop], theirs), lag, pace):
            props[str(prop.name)] = group
    if not (people or props):
        raise FlowHubError(
            f"nothing to compare: nobody in {b.name} comes within {NEAR} m of anybody in {a.name}, and they see no "
            f"rigid body of one name. If the spaces differ, they do not calibrate either ({relation.cause})"
        )

    seen = people_b if people else Sightings.of_rigid_bodies(b.frames)
    apart = float(np.median(q.length(into_a.move(centres(seen.positions)) - centres(seen.positions))))
    turn = float(q.degrees_between(into_a.quaternion, q.IDENTITY))
    spaces_differ = apart > _OTHER_SPACE_METRES or turn > _OTHER_SPACE_DEGREES
    notes = _timing_notes(relation)
    if spaces_differ and not align:
        notes.append(f"the spaces differ by {turn:.1f} degrees and {apart:.2f} m, which counts as error; see --align")
    if lonely := sorted((set(props_a.owners.tolist()) | set(props_b.owners.tolist())) - props.keys()):
        notes.append(f"rigid bodies that the takes never see together: {', '.join(lonely)}")
    if len(people_a) + len(people_b) and not people:
        notes.append("no person could be paired")
    is_stranger = (partners == NOBODY) & (moved.times >= start) & (moved.times <= end)
    return Comparison(
        (a.name, b.name),
        (1 / own.step if own.step else 0.0, 1 / pace.step if pace.step else 0.0),
        start,
        end,
        relation.lag,
        relation.calibration if align else None,
        spaces_differ,
        abs(lag) > _LONGEST_LAG,
        people,
        props,
        float(is_stranger.sum() * pace.step),
        notes,
    )


def _timing_notes(relation: Relation) -> list[str]:
    notes = list(relation.calibration.notes) if relation.calibration else []
    if relation.lag is None:
        notes.append("the motion does not tell the lag, so the takes are compared at their own times")
    elif abs(relation.lag) > _LONGEST_LAG:
        notes.append("the clocks differ, so the lag is their offset, and the trackers' own lag is hidden in it")
    if relation.failure:
        notes.append(f"the takes do not calibrate ({relation.cause}), so nothing confirms that they share a space")
    return notes


def _pace(view: View, lag: float) -> Pace:
    times = np.unique([frame.time for frame in view.frames]) - lag
    steps = np.diff(times)
    if any(frame.partial for frame in view.frames) and (bodies := Body.all_in(Sightings.of_people(view.frames))):
        steps = np.concatenate([np.diff(body.samples.times) for body in bodies])  # each may have times of their own
    step = usual_step(np.cumsum(np.append(0, steps)))
    unevenness = float(np.median(np.abs(steps - step))) if len(steps) else 0.0
    return Pace(float(times[0]), float(times[-1]), step, step + max(step / 2, 6 * unevenness))


def _moved(sightings: Sightings, placement: Placement) -> Sightings:
    return Sightings(
        sightings.times + placement.time_offset,
        sightings.owners,
        placement.move(sightings.positions),
        q.multiply(placement.quaternion, sightings.rotations),
    )


def _group(bodies: list[Body], a: Sightings, b: Sightings, partners: Array, lag: float, pace: Pace) -> Group | None:
    errors = [measure(body, b[partners == index], lag, pace) for index, body in enumerate(bodies)]
    if not any(np.isfinite(each.metres).any() for each in errors):
        return None
    return Group([each for each in errors if each.present or len(each.times)], jitter(a), jitter(b))
