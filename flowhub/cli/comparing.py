"""`flowhub compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from flowhub.cli.calibrating import describe, read_view
from flowhub.cli.terminal import say, say_json
from flowhub.errors import FlowHubError, count
from flowhub.solvers.comparison.comparing import compare
from flowhub.solvers.comparison.summary import summarise

_PLOT_FORMATS = (".png", ".svg", ".pdf")

# Two lines of heading, where in a row's figures the value is, and the factor to the heading's unit.
_COLUMNS = (
    ("error", "mm", ("position_error", "mean"), 1000),
    ("p95", "mm", ("position_error", "p95"), 1000),
    ("with lag", "mm", ("position_error_with_lag", "mean"), 1000),
    ("rotation", "deg", ("rotation_error", "mean"), 1),
    ("jitter A", "mm", ("jitter_a",), 1000),
    ("jitter B", "mm", ("jitter_b",), 1000),
    ("missing", "%", ("missing",), 100),
)


def compare_takes(a: Path, b: Path, as_json: bool, plot: Path | None, align: bool) -> None:
    if plot and plot.suffix.lower() not in _PLOT_FORMATS:
        raise FlowHubError(f"--plot {plot}: the name must end in one of {', '.join(_PLOT_FORMATS)}")
    comparison = compare(read_view(a), read_view(b), align=align)
    summary = summarise(comparison)
    summary["alignment"] = describe(comparison.alignment) if comparison.alignment else None
    if plot:
        from flowhub.cli.comparison_plot import draw

        draw(comparison, summary, _headlines(summary), plot)
    if as_json:
        say_json(summary)
        return
    say(f"B: {b} at {summary['rate_b']:.0f} Hz" + ", moved into A's space" * align)
    say(f"A: {a} at {summary['rate_a']:.0f} Hz, over {summary['duration']:.1f} s in common")
    say("", *_table(summary), "")
    if summary["lag"] is not None:
        say("Errors are means, after removing the lag; only 'with lag' is at the takes' own times.")
    say(*_headlines(summary), *(f"note: {note}" for note in summary["notes"]))
    if plot:
        say(f"wrote {plot}")


def _table(summary: dict[str, Any]) -> list[str]:
    rows = [*summary["joints"].items(), ("all joints", summary["overall"]), *summary["rigid_bodies"].items()]
    lines = [["", *(str(column[line]) for column in _COLUMNS)] for line in (0, 1)]
    lines += [[name, *(_cell(figures, *column[2:]) for column in _COLUMNS)] for name, figures in rows if figures]
    width = max(len(line[0]) for line in lines)
    return [line[0].ljust(width) + "".join(f" {cell:>8}" for cell in line[1:]) for line in lines]


def _cell(value: Any, keys: tuple[str, ...], factor: float) -> str:
    for key in keys:
        value = value and value[key]
    return "-" if value is None else f"{value * factor:.1f}"


def _headlines(summary: dict[str, Any]) -> list[str]:
    lines = [f"lag: {_lag(summary['lag'], summary['clocks_differ'])}"]
    subjects = [("dropouts", summary["overall"])] + [
        (f"dropouts of {n}", f) for n, f in summary["rigid_bodies"].items()
    ]
    lines += [f"{label}: {_dropouts(figures['dropouts'])}" for label, figures in subjects if figures]
    is_one_space = summary["alignment"] or not summary["spaces_differ"]
    if is_one_space and summary["overall"] and summary["overall"]["swapped"] > 0.01:
        lines.append(
            f"left and right: swapped in {summary['overall']['swapped']:.0%} of samples, which counts as error"
        )
    if summary["strangers"] > 0.5:
        lines.append(f"only in B: people for {summary['strangers']:.1f} s")
    return lines


def _lag(lag: float | None, clocks_differ: bool) -> str:
    if lag is None:
        return "unknown"
    amount = f"{abs(lag):.3f} s" if clocks_differ else f"{abs(lag) * 1000:.1f} ms"
    return "none" if abs(lag) < 0.00005 else f"B is {amount} {'later' if lag > 0 else 'earlier'} than A"


def _dropouts(dropouts: dict[str, Any]) -> str:
    if not dropouts["count"]:
        return "none"
    return (
        f"{count(dropouts['count'], 'gap')}, {dropouts['total']:.2f} s in all ({dropouts['share']:.1%} of what A sees)"
        f", the longest {dropouts['longest']:.2f} s"
    )
