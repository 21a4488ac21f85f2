"""`flowhub calibrate`."""

from __future__ import annotations

import re
from dataclasses import asdict
from pathlib import Path

from flowhub.cli.terminal import complain, say, say_json
from flowhub.errors import FlowHubError
from flowhub.formats.reading import read_take
from flowhub.solvers.calibration.chaining import Link, chain, level_all
from flowhub.solvers.calibration.placement import AmbiguousError, Calibration
from flowhub.solvers.calibration.solving import ANY_OFFSET
from flowhub.solvers.calibration.view import View
from flowhub.solvers.fusion.clocks import LONGEST_LATENCY
from flowhub.toml.syntax import to_toml

_LONGEST_DELAY = 60  # seconds that a delay node can hold


def calibrate_takes(reference: Path, others: list[Path], as_json: bool, level: bool, max_offset: float | None) -> int:
    """The exit code: 1 if any take could not be placed. The rest are still printed."""
    if not (others or level):
        raise FlowHubError("give another tracker's take to calibrate against this one, or --level to find its floor")
    if max_offset is not None and not max_offset >= 0:
        raise FlowHubError(f"--max-offset must be 0 or more seconds, not {max_offset}")
    base, *views = (read_view(path) for path in (reference, *others))
    results = chain(base, views, ANY_OFFSET if max_offset is None else (-max_offset, max_offset))
    links = {view: result for view, result in results.items() if isinstance(result, Link)}
    failures = {view: result for view, result in results.items() if not isinstance(result, Link)}
    for view, failure in failures.items():
        hint = ", or give --max-offset if the clocks roughly agree" * isinstance(failure, AmbiguousError)
        hint = hint or ", or allow a larger --max-offset" * (max_offset is not None)
        complain(f"error: {view.name} cannot be calibrated: {failure}{hint}")
    if views and not links:
        return 1
    floor, links = level_all(base, links) if level else (None, links)
    if as_json:
        entries = [
            {"take": view.name} | (_linked(links[view]) if view in links else {"error": str(failures[view])})
            for view in views
        ]
        head: dict[str, object] = {"reference": base.name} | ({"floor": describe(floor)} if floor else {})
        body = {"others": entries} if len(views) > 1 else entries[0] if views else describe(floor) if floor else {}
        say_json(body | head)
    else:
        _print(base, floor, links, _node_names([base, *views]))
    return int(bool(failures))


def read_view(path: Path) -> View:
    """A take, with what was guessed about it said on standard error."""
    take = read_take(path)
    view = View(str(path), take)
    for note in take.notes:
        complain(f"note: {path}: {note}")
    if len(view.frames) < len(take):
        complain(f"note: {path}: its clock restarts, so only the longest {len(view.frames)} frames in a row are used")
    return view


def describe(calibration: Calibration) -> dict[str, object]:
    placement = calibration.placement
    quaternion = placement.quaternion * (-1 if placement.quaternion[3] < 0 else 1)
    return {
        "quaternion": (quaternion.round(9) + 0.0).tolist(),
        "translation": (placement.translation.round(6) + 0.0).tolist(),
        "time_offset": round(placement.time_offset, 6) + 0.0,
        "residual": round(calibration.residual, 6),
        "rotation": (placement.degrees.round(6) + 0.0).tolist(),
        "overlap": round(calibration.overlap, 3),
        "swapped": round(calibration.swapped, 3),
        "uncertainty": {unit: round(value, 6) for unit, value in asdict(calibration.uncertainty).items()},
        "notes": list(calibration.notes),
    }


def _linked(link: Link) -> dict[str, object]:
    return describe(link.calibration) | {"via": link.via.name}


def _print(base: View, floor: Calibration | None, links: dict[View, Link], names: dict[View, str]) -> None:
    tables: list[str] = []
    if floor:
        say(f"{base.name} onto a level floor")
        _print_figures(floor, "of the resting feet from the floor")
        tables += _table(f"{names[base]}_placed", to_toml(names[base]), floor)
    for view, link in links.items():
        target = f"{base.name}{', levelled' * bool(floor)}" + f", through {link.via.name}" * (link.via is not base)
        say(f"{view.name} into {target}")
        _print_figures(link.calibration, "between the trackers' joints")
        neighbour = names[link.via] + "_placed" * (link.via is not base or bool(floor))
        wires = f"{{ in = {to_toml(names[view])}, reference = {to_toml(neighbour)} }}"
        tables += _table(f"{names[view]}_placed", wires, link.calibration)
    say("# For a graph. Put your own nodes' names in `from`. A time_offset is for the takes' own clocks (keep_clock).")
    say(*tables)
    offsets = {f"{names[view]}_placed": link.calibration.placement.time_offset for view, link in links.items()}
    _print_delays({names[base] + "_placed" * bool(floor): 0.0} | offsets)


def _print_delays(offsets: dict[str, float]) -> None:
    """Takes that are played together stay as far apart as their clocks are, so the early ones must wait."""
    waits = {name: round(offset - min(offsets.values()), 4) for name, offset in offsets.items()}
    if LONGEST_LATENCY <= max(waits.values()) <= _LONGEST_DELAY:
        say("", "# Played with keep_clock, the takes are out of step. Merge or switch these, in place of their inputs.")
        for name, wait in waits.items():
            if wait:
                say("", f"[nodes.{name}_in_step]", 'type = "delay"', f"from = {to_toml(name)}", f"seconds = {wait}")


def _print_figures(calibration: Calibration, between: str) -> None:
    placement, doubt = calibration.placement, calibration.uncertainty
    rows = {
        "rotation": f"{', '.join(f'{angle:z.2f}' for angle in placement.degrees)} deg (+-{doubt.degrees:.2f})",
        "translation": f"{', '.join(f'{x:z.3f}' for x in placement.translation)} m (+-{doubt.metres * 1000:.1f} mm)",
        "time offset": f"{placement.time_offset:+z.4f} s (+-{doubt.seconds * 1000:.1f} ms)" * bool(doubt.seconds),
        "residual": f"{calibration.residual * 1000:.1f} mm, the median distance {between}",
        "from": f"{calibration.overlap:.1f} s of motion"
        + f", with left and right swapped for {calibration.swapped:.0%} of it" * (calibration.swapped > 0.01),
        "note": "; ".join(calibration.notes),
    }
    say(*(f"  {label:<12} {text}" for label, text in rows.items() if text), "")


def _table(name: str, wires: str, calibration: Calibration) -> list[str]:
    lines = [f"{key} = {to_toml(value)}" for key, value in calibration.as_params().items()]
    return ["", f"[nodes.{name}]", 'type = "calibrate"', f"from = {wires}", *lines]


def _node_names(views: list[View]) -> dict[View, str]:
    """After the files, and each its own."""
    stems = [re.sub(r"[^A-Za-z0-9_-]+", "_", Path(view.name).stem).strip("_") or "take" for view in views]
    return {
        view: stem if stems.count(stem) == 1 else f"{stem}_{number}"
        for number, (view, stem) in enumerate(zip(views, stems, strict=True), 1)
    }
