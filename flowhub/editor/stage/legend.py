"""The words in the corners of the 3D view."""

from __future__ import annotations

from collections.abc import Mapping

from flowhub.body.frame import Frame
from flowhub.body.skeleton import Confidence
from flowhub.editor import theme
from flowhub.editor.desk import Desk
from flowhub.editor.health import health_of
from flowhub.editor.monitors.wording import company
from flowhub.editor.stage.layers import Layer, Layers
from flowhub.editor.stage.lettering import Words
from flowhub.errors import count
from flowhub.runtime.report import State
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.streams import stream_titles

_DOT = "\N{BLACK CIRCLE}"
_RING = "\N{WHITE CIRCLE}"
# More streams than this share rows, of about so many letters, and are only named.
_FEW_STREAMS, _ROW_LENGTH = 6, 60

CONFIDENCE_KEY = [
    Words("Confidence"),
    *(Words(f"{_DOT} {level.name.lower()}", theme.CONFIDENCE_COLOURS[level]) for level in reversed(Confidence)),
]


def legend_of(layers: Layers, scenes: Mapping[Outlet, Frame | None], desk: Desk) -> list[list[Words]]:
    """`scenes` has None for an output that is silent, and lacks one that the engine has yet to answer for."""
    session = desk.session
    if not (layers.shown or layers.idle):
        return [[Words("Add a source to see it here.")]]
    rows, streams = [], [layer for layer in layers.shown if layer.is_stream]
    titles, packed = stream_titles(layer.outlet for layer in streams), streams * (len(streams) > _FEW_STREAMS)
    for layer in (layer for layer in layers.shown if layer not in packed):
        title = titles.get(layer.outlet, str(layer.outlet))
        row = [Words(f"{_DOT} {title}", layer.colour) if len(layers.shown) > 1 else Words(title, theme.TEXT)]
        row += [Words("(pinned)")] * layer.is_pinned
        rows.append(
            [*row, _condition(layer, scenes[layer.outlet], desk)] if layer.outlet in scenes and session.reports else row
        )
    rows += _packed(packed, titles, scenes)
    if layers.left_out:
        rows.append([Words(f"and {layers.left_out} more that are not shown")])
    if layers.idle:
        rows.append([Words(f"{count(layers.idle, 'cell')} with nobody in view")])
    if not session.is_running:
        rows.append([Words("Stopped. Start (F5) runs the graph.")])
    elif not session.reports:
        rows.append([Words("Starting. The first time takes a few seconds.")])
    return rows


def _packed(
    layers: list[Layer], titles: Mapping[Outlet, str], scenes: Mapping[Outlet, Frame | None]
) -> list[list[Words]]:
    """A silent stream has a ring for its dot."""
    rows: list[list[Words]] = []
    for layer in layers:
        is_silent = layer.outlet in scenes and scenes[layer.outlet] is None
        words = Words(f"{_RING if is_silent else _DOT} {titles[layer.outlet]}", layer.colour)
        if not rows or sum(len(each.text) + 1 for each in (*rows[-1], words)) > _ROW_LENGTH:
            rows.append([])
        rows[-1].append(words)
    return rows


def _condition(layer: Layer, scene: Frame | None, desk: Desk) -> Words:
    if scene is None and layer.is_stream:
        return Words("silent", theme.WARNING)
    if scene is None:
        name = layer.outlet.node
        report = desk.session.reports.get(name)
        health = health_of(name, desk.document.plan, report)
        if health.is_error or (report and report.state is not State.RUNNING):
            return Words(f"silent: {health.headline}", theme.ERROR if health.is_error else theme.WARNING)
        return Words("silent", theme.WARNING)
    if (preview := desk.session.previews.latest.get(layer.outlet)) and not len(scene.ids):
        return Words(preview.description)
    return Words(company(len(scene.ids), int((scene.rigid_bodies.confidence > 0).sum())))
