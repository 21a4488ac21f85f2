"""A comparison as plain data: metres, degrees and seconds, and None for what is unknown."""

from __future__ import annotations

from typing import Any

import numpy as np

from flowhub.body.rig.space import finite_median
from flowhub.body.skeleton import Array, Joint
from flowhub.solvers.comparison.comparing import Comparison, Group
from flowhub.solvers.comparison.figures import Errors


def summarise(comparison: Comparison) -> dict[str, Any]:
    people, with_lag = comparison.people, not comparison.clocks_differ
    joints = {joint.name: _figures(people, [joint], with_lag) for joint in Joint} if people else {}
    joints = {name: figures for name, figures in joints.items() if figures["missing"] is not None}
    # A joint that B's rig lacks has a row of its own, and would only blur the total.
    shared = [Joint[name] for name, figures in joints.items() if figures["samples"]]
    props = comparison.rigid_bodies
    return {
        "a": comparison.names[0],
        "b": comparison.names[1],
        "rate_a": _plain(comparison.rates[0]),
        "rate_b": _plain(comparison.rates[1]),
        "duration": _plain(comparison.end - comparison.start),
        "lag": None if comparison.lag is None else _plain(comparison.lag),
        "clocks_differ": comparison.clocks_differ,
        "spaces_differ": comparison.spaces_differ,
        "overall": _figures(people, shared, with_lag) | _presence(people.bodies) if people else None,
        "joints": joints,
        "people": [_person(body) for body in people.bodies] if people else [],
        "strangers": _plain(comparison.strangers),
        "rigid_bodies": {name: _figures(g, [0], with_lag) | _presence(g.bodies) for name, g in props.items()},
        "notes": comparison.notes,
    }


def _figures(group: Group, joints: list[Any], with_lag: bool) -> dict[str, Any]:
    def gather(field: str) -> Array:
        return np.concatenate([getattr(body, field)[:, joints] for body in group.bodies])

    compared, lost = int(np.isfinite(gather("metres")).sum()), int(gather("lost").sum())
    delivered = compared / (compared + lost) if compared + lost else np.nan
    return {
        "samples": compared,
        "position_error": _spread(gather("metres")),
        "rotation_error": _spread(gather("degrees")),
        "position_error_with_lag": _spread(gather("metres_with_lag")) if with_lag else None,
        "rotation_error_with_lag": _spread(gather("degrees_with_lag")) if with_lag else None,
        "jitter_a": _plain(finite_median(group.jitter_a[joints])),
        "jitter_b": _plain(finite_median(group.jitter_b[joints])),
        "missing": _plain(1 - delivered * (1 - _dropped_share(group.bodies))),
    }


def _person(body: Errors) -> dict[str, Any]:
    return {"id": body.name, "ids_in_b": body.partners, "position_error": _spread(body.metres)} | _presence([body])


def _presence(bodies: list[Errors]) -> dict[str, Any]:
    lengths = np.concatenate([np.diff(body.dropouts)[:, 0] for body in bodies])
    swapped = np.concatenate([body.swapped for body in bodies])
    return {
        "dropouts": {
            "count": len(lengths),
            "total": _plain(lengths.sum()),
            "longest": _plain(lengths.max(initial=0)),
            "share": _plain(_dropped_share(bodies)),
        },
        "swapped": _plain(swapped.sum() / max(len(swapped), 1)),
    }


def _dropped_share(bodies: list[Errors]) -> float:
    present = sum(body.present for body in bodies)
    return sum(float(np.diff(body.dropouts).sum()) for body in bodies) / present if present else 0.0


def _spread(values: Array) -> dict[str, float | None] | None:
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    middle, high = np.percentile(values, [50, 95])
    rms = np.sqrt(np.mean(values**2))
    figures = {"mean": values.mean(), "median": middle, "rms": rms, "p95": high, "max": values.max()}
    return {name: _plain(value) for name, value in figures.items()}


def _plain(value: float) -> float | None:
    return round(float(value), 6) + 0.0 if np.isfinite(value) else None
