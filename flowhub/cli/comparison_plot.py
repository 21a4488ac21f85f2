"""The picture of `flowhub compare --plot`."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flowhub import files
from flowhub.body.rig.space import finite_median
from flowhub.body.skeleton import Array
from flowhub.cli.terminal import printable
from flowhub.solvers.comparison.comparing import Comparison
from flowhub.solvers.comparison.figures import Errors

# Told apart with any colour vision.
_BLUE, _PALE, _ORANGE, _GREY, _RED = "#0072b2", "#bcd9ec", "#e69f00", "#8a8a8a", "#d55e00"
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,  # names may hold dollar signs
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10,
    "axes.titlepad": 20,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.handlelength": 1.0,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
}
_MOMENTS = 400  # along the time axis


def draw(comparison: Comparison, summary: dict[str, Any], headlines: list[str], path: Path) -> None:
    rows = [*summary["joints"].items(), *summary["rigid_bodies"].items()]
    lines = [part for line in headlines[:8] + summary["notes"] for part in textwrap.wrap(printable(line), 150)]
    heights = [0.5 + 0.17 * len(lines), 1.1 + 0.2 * min(len(rows), 100), 2.5]
    picture = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in another script is drawn as boxes
        figure = Figure(figsize=(11, sum(heights)), layout="constrained")
        head, joints, timeline = figure.subfigures(3, 1, squeeze=False, height_ratios=heights)[:, 0]
        a, b = (printable(Path(name).name) for name in comparison.names)
        title = f"{b} (B) against {a} (A)" + ", aligned" * bool(comparison.alignment)
        head.text(0.01, 1 - 0.08 / heights[0], title, size=13, weight="bold", va="top")
        head.text(0.01, 1 - 0.35 / heights[0], "\n".join(lines), va="top", color="#333333", linespacing=1.3)
        _draw_rows(joints.subplots(1, 4, sharey=True, width_ratios=[3, 2, 2, 1.3]), rows, comparison.lag is not None)
        _draw_timeline(timeline.subplots(), comparison)
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=130)
    files.write_atomically(path, picture.getvalue())


def _draw_rows(panels: Array, rows: list[tuple[str, Any]], has_lag: bool) -> None:
    position, rotation, jitter, missing = panels
    at = np.arange(len(rows))

    def column(key: str, statistic: str = "", factor: float = 1) -> Array:
        values = [figures[key] and figures[key][statistic] if statistic else figures[key] for _, figures in rows]
        return np.array(values, float) * factor

    for axes, key, factor in ((position, "position_error", 1000), (rotation, "rotation_error", 1)):
        axes.barh(at, column(key, "p95", factor), 0.72, color=_PALE, label="p95")
        axes.barh(at, column(key, "mean", factor), 0.44, color=_BLUE, label="mean")
        if has_lag and np.isfinite(with_lag := column(f"{key}_with_lag", "mean", factor)).any():
            axes.plot(with_lag, at, "D", color=_ORANGE, markersize=4, label="mean with lag")
    jitter.barh(at - 0.19, column("jitter_a", factor=1000), 0.36, color=_GREY, label="A")
    jitter.barh(at + 0.19, column("jitter_b", factor=1000), 0.36, color=_BLUE, label="B")
    missing.barh(at, column("missing", factor=100), 0.6, color=_RED)
    removed = ", lag removed" * has_lag
    titles = f"Position error{removed}", f"Rotation error{removed}", "Jitter", "Missing in B"
    for axes, title, unit in zip(panels, titles, ("mm", "degrees", "mm", "%"), strict=True):
        axes.set(title=title, xlabel=unit, xlim=(0, max(axes.get_xlim()[1], 1)))
        axes.grid(axis="x")
        axes.tick_params(axis="y", length=0)
        _add_legend(axes)
    position.set_yticks(at, [printable(name)[:24] for name, _ in rows])
    position.set_ylim(len(rows) - 0.4, -0.6)


def _draw_timeline(axes: Axes, comparison: Comparison) -> None:
    groups = [comparison.people] if comparison.people else comparison.rigid_bodies.values()
    bodies = [body for group in groups for body in group.bodies]
    duration = max(comparison.end - comparison.start, 1e-3)
    count = int(np.clip(duration * comparison.rates[1] / 2, 1, _MOMENTS))
    edges = np.linspace(comparison.start, comparison.start + duration, count + 1)
    times = (edges[1:] + edges[:-1]) / 2 - comparison.start
    mean, high = _over_time(bodies, "metres", edges)
    axes.fill_between(times, 0, high, color=_PALE, linewidth=0, label="p95")
    if comparison.lag is not None and not comparison.clocks_differ:
        axes.plot(times, _over_time(bodies, "metres_with_lag", edges)[0], color=_ORANGE, lw=1, label="mean with lag")
    axes.plot(times, mean, color=_BLUE, lw=1.3, label="mean")
    if gaps := [(start - comparison.start, end - start) for body in bodies for start, end in body.dropouts]:
        across = axes.get_xaxis_transform()
        axes.broken_barh(gaps, (0, 1), transform=across, color=_RED, alpha=0.2, linewidth=0.3, label="dropout")
    axes.set(title="Position error over time", xlabel="seconds", ylabel="mm", xlim=(0, duration))
    usual, highest = max(finite_median(high), 1), max(np.nanmax(high), 1)
    if highest > 8 * usual:  # a spike would flatten all the rest
        knee = 10 ** math.ceil(math.log10(usual))
        axes.set_yscale("symlog", linthresh=knee)
        ticks = [
            step * knee for step in (0, 0.25, 0.5, 0.75, 1, 2, 5, 10, 30, 100, 1000) if step * knee < 1.3 * highest
        ]
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set(ylabel=f"mm, logarithmic above {knee}", ylim=(0, 1.3 * highest))
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.grid(axis="y")
    _add_legend(axes)


def _over_time(bodies: list[Errors], field: str, edges: Array) -> Array:
    """The mean and the 95th percentile between each two edges, in millimetres."""
    times = np.concatenate([body.times for body in bodies])
    order = np.argsort(times)
    errors = np.concatenate([getattr(body, field) for body in bodies])[order] * 1000
    parts = (part[np.isfinite(part)] for part in np.split(errors, np.searchsorted(times[order], edges[1:-1])))
    return np.array([(part.mean(), np.percentile(part, 95)) if len(part) else (np.nan, np.nan) for part in parts]).T


def _add_legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0, borderpad=0.2)
