"""Calibrating one tracker against another: the answer, or why there is none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from flowhub.body import quaternions as q
from flowhub.solvers.calibration.evidence import Evidence, lively_seconds, weigh
from flowhub.solvers.calibration.fitting import polish, settle
from flowhub.solvers.calibration.motion import Motion
from flowhub.solvers.calibration.pairing import pair
from flowhub.solvers.calibration.placement import AmbiguousError, Calibration, Placement, UndeterminedError
from flowhub.solvers.calibration.search import propose
from flowhub.solvers.calibration.view import View
from flowhub.solvers.sightings import centres

ANY_OFFSET = (-math.inf, math.inf)

_FINALISTS = 6
_SHORTEST = 2.0  # seconds that both trackers must have seen
_LEAST_MOTION = 1.0  # seconds
# Between what true matches and chance ones reach; benchmarks/calibration.py tries both kinds.
_LEAST_WEIGHT, _LEAST_AGREEMENT, _LEAST_CONSISTENCY = 16.0, 1.0, 0.6
_BRIEF = 8.0  # seconds of motion. Any two walks look alike for a few steps, so less needs twice the weight
_AMPLE_WEIGHT = 60.0
_OTHER_SCALE = 0.15  # as a logarithm
_SCALE_TOLERANCE = 0.03
_LATENCY = 0.5  # seconds by which two trackers' delays may differ
_MARKEDLY = 1.3  # times another's misfit
_LOOSEST_DEGREES, _LOOSEST_SECONDS = 2.0, 0.04

_ADVICE = "Have one person walk an uneven path, turning and moving their arms, for 20 s where both trackers see them"


def calibrate(reference: View, other: View, offsets: tuple[float, float] = ANY_OFFSET) -> Calibration:
    """From `other` into `reference`, with a time offset in the given range. Raises UndeterminedError.

    It goes by people, and failing that by rigid bodies.
    """
    names = reference.name, other.name
    reference.require_usable()
    other.require_usable()
    try:
        return _calibrate(reference.people, other.people, names, offsets)
    except UndeterminedError as error:
        if not (reference.rigid_bodies.seconds and other.rigid_bodies.seconds):
            if abs(math.log(ratio := other.stature / reference.stature)) > _OTHER_SCALE:
                hint = f"If it is one person, check the units: they are {ratio:.2f} times as large in {other.name}"
                raise type(error)(f"{error}. {hint}") from None
            raise
        try:
            return _calibrate(reference.rigid_bodies, other.rigid_bodies, names, offsets)
        except UndeterminedError as second:
            raise (error if reference.people.seconds and other.people.seconds else second) from None


def calibrate_near(reference: View, other: View, likely_offset: float) -> Calibration:
    """`calibrate`, where motion that repeats is taken at the repetition with about the likely time offset."""
    near = likely_offset - _LATENCY, likely_offset + _LATENCY
    try:
        return calibrate(reference, other)
    except AmbiguousError as ambiguity:
        try:
            found = calibrate(reference, other, near)
        except UndeterminedError:
            raise ambiguity from None
        return replace(
            found, notes=("the motion repeats, so the trackers were taken to be about in step", *found.notes)
        )


def _calibrate(reference: Motion, other: Motion, names: tuple[str, str], offsets: tuple[float, float]) -> Calibration:
    for motion, name in zip((reference, other), names, strict=True):
        _require_motion(motion, name)
    contenders = _contenders(reference, other, offsets)
    if not (contenders and contenders[0].is_beyond_doubt):
        _require_same_handedness(_contenders(reference, other.mirrored(), offsets), contenders, names)
    if not (contenders and _is_convincing(contenders[0])):
        if (
            contenders
            and contenders[0].residual < 0.05
            and contenders[0].overlap > max(_BRIEF, 3 * contenders[0].lively)
        ):
            raise UndeterminedError(f"motion too plain: the poses fit, but they change too slowly to tell. {_ADVICE}")
        raise UndeterminedError(
            f"no motion in common: {names[0]} and {names[1]} did not see the same person move, or only briefly. "
            f"{_ADVICE}"
        )
    best, *rivals = contenders
    notes = _rule_out(rivals, best)
    fit = polish(reference, other, best.placement)
    result = weigh(reference, other, fit.placement, most=2000)
    if not result or fit.uncertainty.degrees > _LOOSEST_DEGREES or fit.uncertainty.seconds > _LOOSEST_SECONDS:
        loose = "rotation" if fit.uncertainty.degrees > _LOOSEST_DEGREES else "time offset"
        raise UndeterminedError(f"motion too plain: it leaves the {loose} open. {_ADVICE}")
    if is_thin := best.weight < _AMPLE_WEIGHT:
        notes += ("the trackers agree on little motion, so check the result by eye",)
    if abs((scale := _scale(reference, other, fit.placement)) - 1) > _SCALE_TOLERANCE:
        notes += (f"paths are {scale:.2f} times as long in {names[1]}, and scale is not corrected: check its unit",)
    return Calibration(fit.placement, result.residual, result.overlap, fit.uncertainty, result.swapped, notes, is_thin)


def _scale(reference: Motion, other: Motion, placement: Placement) -> float:
    """How much further the other's bodies travel than the reference's, or 1 if they hardly do."""
    if (pairs := pair(reference, other, placement, most=1000)) is None:
        return 1.0
    both = np.isfinite(pairs.fixed.smooth + pairs.moving.smooth)
    paths = [centres(np.where(both, poses.smooth, np.nan)) for poses in (pairs.fixed, pairs.moving)]
    ours, theirs = (q.length(path - np.roll(path, len(path) // 3, axis=0)) for path in paths)
    is_far = ours > 1  # metres, beside which the trackers' own errors are small
    return float(np.median(theirs[is_far] / ours[is_far])) if is_far.sum() > 20 else 1.0


def _require_motion(motion: Motion, name: str) -> None:
    if not motion.seconds:
        raise UndeterminedError(f"nobody seen by {name}, or not for half a second on end. {_ADVICE}")
    if motion.seconds < _SHORTEST:
        raise UndeterminedError(f"too short: {name} sees someone for only {motion.seconds:.1f} s. {_ADVICE}")
    if lively_seconds(motion) < _LEAST_MOTION:
        raise UndeterminedError(f"too little motion: whoever {name} sees stands still. {_ADVICE}")


def _require_same_handedness(mirrored: list[Evidence], plain: list[Evidence], names: tuple[str, str]) -> None:
    if mirrored and _is_convincing(mirrored[0]) and not (plain and 1.5 * plain[0].weight > mirrored[0].weight):
        raise UndeterminedError(
            f"mirror image: no rotation turns {names[1]} into {names[0]}, but a reflection does. Pass one of them "
            "through a transform with mirror = true first"
        )


def _is_convincing(evidence: Evidence) -> bool:
    return (
        evidence.weight >= _LEAST_WEIGHT * (2 if evidence.lively < _BRIEF else 1)
        and evidence.agreement >= _LEAST_AGREEMENT
        and evidence.consistency >= _LEAST_CONSISTENCY
        and evidence.overlap >= _SHORTEST
    )


def _rule_out(rivals: list[Evidence], best: Evidence) -> tuple[str, ...]:
    """Raises if another answer is nearly as well supported. Returns a note of one that fits, but for less long."""
    notes = []
    for rival in rivals:
        misfit = max(rival.mismatch / best.mismatch, (rival.residual + 0.002) / (best.residual + 0.002))
        support = rival.weight / best.weight
        if misfit > _MARKEDLY or support < 0.3:
            continue
        apart = abs(rival.placement.time_offset - best.placement.time_offset)
        if support > (0.7 if best.weight > _AMPLE_WEIGHT and misfit > 1 / _MARKEDLY else 0.4):
            if apart < 0.2:
                raise AmbiguousError(f"ambiguous: two placements fit alike, as when people move in unison. {_ADVICE}")
            raise AmbiguousError(f"motion repeats: time offsets {apart:.2f} s apart fit alike. {_ADVICE}")
        if apart >= 0.2:
            notes.append(f"the motion repeats after {apart:.2f} s; this is the offset that matches the most of it")
    return tuple(notes[:1])


def _contenders(reference: Motion, other: Motion, offsets: tuple[float, float]) -> list[Evidence]:
    """Distinct placements, the best first."""
    found: list[Evidence] = []
    for proposal in propose(reference, other, offsets):
        if not any(known.is_like(proposal) for known in found):
            found += filter(None, [weigh(reference, other, settle(reference, other, proposal, 4), most=200)])
    finalists = [settle(reference, other, each.placement, 10) for each in _distinct(found)[:_FINALISTS]]
    allowed = [each for each in finalists if offsets[0] - 0.02 <= each.time_offset <= offsets[1] + 0.02]
    return _distinct(list(filter(None, (weigh(reference, other, each, most=1200) for each in allowed))))


def _distinct(found: list[Evidence]) -> list[Evidence]:
    kept: list[Evidence] = []
    for each in sorted(found, key=lambda each: -each.weight):
        if not any(better.is_like(each.placement) for better in kept):
            kept.append(each)
    return kept
