"""The panel for depth and colour images. It needs no OpenGL."""

from __future__ import annotations

from collections.abc import Iterable

from flowhub.editor.desk import Desk
from flowhub.editor.monitors.image_wall import ImageWall, Tile
from flowhub.editor.monitors.panel import STOPPED, Panel
from flowhub.editor.widgets import Choice
from flowhub.graph.planned import Plan
from flowhub.graph.port_types import DEPTH
from flowhub.runtime.watching.outlets import Outlet, outlet_of
from flowhub.runtime.watching.previews import Wish

_MOST_OUTPUTS = 6
_LEAST_PIXELS = 100_000
_MODES = [("Depth and colour", (False, True)), ("Depth", (False,)), ("Colour", (True,))]


class Images(Panel):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk, "Images")
        self.output, self.mode = Choice("Whose images to show"), Choice("Which images to show", _MODES)
        self.wall = ImageWall()
        self._chosen: list[Outlet] = []
        self._fallback: list[Outlet] = []  # for when those turn out to carry no images
        self._has_come_forward = False
        self.add_bar((self.output, 1), (self.mode, 0))
        self.column.addWidget(self.wall, 1)

        self.output.activated.connect(self.refresh)
        self.mode.activated.connect(self.refresh)
        desk.selection.changed.connect(self._follow_selection)
        desk.session.state_changed.connect(self.refresh_if_shown)
        desk.session.answered.connect(self._hear)

    def refresh(self) -> None:
        document, names = self.desk.document, self.desk.selection.names
        plan, held = document.plan, self.output.value
        if isinstance(held, Outlet):
            held = held._replace(node=document.renamed.get(held.node, held.node))
        known = [outlet for outlet in _candidates(plan.nodes, plan) if _is_sure(outlet, plan)]
        self.output.offer([("Follow the selection", None), *((str(each), each) for each in known)], held)
        if isinstance(held := self.output.value, Outlet):
            self._chosen, self._fallback = [held], []
        else:
            self._chosen = _nearest(names, plan)[:_MOST_OUTPUTS]
            is_sure = any(_is_sure(outlet, plan) for outlet in self._chosen)
            self._fallback = [] if is_sure else _cameras(plan)[:_MOST_OUTPUTS]
        self._show_previews()

    def rest(self) -> None:
        self.desk.session.previews.wish(self, ())

    def _follow_selection(self) -> None:
        """The panel comes forward once, when images are first selected, so that it is found."""
        plan, names = self.desk.document.plan, self.desk.selection.names
        if not self._has_come_forward and any(_is_sure(Outlet(name), plan) for name in names):
            self._has_come_forward = True
            self.dock.raise_()
        self.refresh_if_shown()

    def _hear(self) -> None:
        if self.is_shown:
            self._show_previews()

    def _show_previews(self) -> None:
        session, wall = self.desk.session, self.wall
        latest, modes = session.previews.latest, _MODES[self.mode.currentIndex()][1]
        images = {outlet: each for outlet, each in latest.items() if each.is_image and each.geometry}
        shown = [each for each in self._chosen if each in images] or [each for each in self._fallback if each in images]
        tiles = [
            Tile(str(outlet), images[outlet], in_colour, self._is_silent(outlet))
            for outlet in shown
            for in_colour in modes
            if images[outlet].rgb or not in_colour
        ]
        wall.show_tiles(tiles, "" if tiles else self._hint(has_depth=bool(shown)))
        room = wall.width() * wall.height() * wall.devicePixelRatioF() ** 2 / max(len(shown), 1)
        wanted = self._chosen + self._fallback if not self.window().isMinimized() else []
        session.previews.wish(self, (Wish(each, max(round(room), _LEAST_PIXELS), 0, True in modes) for each in wanted))

    def _is_silent(self, outlet: Outlet) -> bool:
        report = self.desk.session.reports.get(outlet.node)
        return report is not None and not (outlet.output in report.flowing if outlet.output else report.flowing)

    def _hint(self, *, has_depth: bool) -> str:
        if has_depth:
            return "These images have no colour."
        sure = [str(each) for each in self._chosen + self._fallback if _is_sure(each, self.desk.document.plan)]
        if not sure:
            return "Select a depth camera, or a player of a clip, to see its images."
        if not self.desk.session.is_running:
            return STOPPED
        return f"No images have come from {', '.join(sure)}."


def _candidates(names: Iterable[str], plan: Plan) -> list[Outlet]:
    """The outputs that give depth images, or of which only the frames can tell."""
    outputs = ((name, output) for name in names if name in plan.declared for output in plan.declared[name].outputs)
    return [outlet_of(*each, plan) for each in outputs if "depth" in plan.cargo_of(*each)]


def _is_sure(outlet: Outlet, plan: Plan) -> bool:
    outputs = plan.declared[outlet.node].outputs if outlet.node in plan.declared else ()
    return bool(outputs) and plan.cargo_of(outlet.node, outlet.output or outputs[0]) == DEPTH


def _nearest(names: Iterable[str], plan: Plan) -> list[Outlet]:
    """The candidates of these nodes, and for those that have none, the nearest that feed them."""
    outlets, pending = [], list(names)
    for name in pending:
        own = _candidates([name], plan)
        outlets += own
        if not own:
            pending += {wire.source: None for wire in plan.nodes[name].wires if wire.source not in pending}
    return outlets


def _cameras(plan: Plan) -> list[Outlet]:
    """The candidates that are not fed with depth images, the sure ones first."""
    firsts = [
        name
        for name, node in plan.nodes.items()
        if node.is_enabled and all(plan.cargo_of(wire.source, wire.output) != DEPTH for wire in node.wires)
    ]
    return sorted(_candidates(firsts, plan), key=lambda outlet: not _is_sure(outlet, plan))
