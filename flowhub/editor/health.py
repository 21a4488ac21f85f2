"""What the editor says about a node, from the document's mistakes and the engine's report."""

from __future__ import annotations

from dataclasses import dataclass, replace

from flowhub.editor import theme
from flowhub.graph.plan import Plan
from flowhub.runtime.report import NodeReport, State


@dataclass(frozen=True)
class Health:
    headline: str = ""
    colour: str = theme.DIM_TEXT
    detail: str = ""  # the node's own status
    progress: float | None = None
    is_live: bool = False

    @property
    def is_error(self) -> bool:
        return self.colour == theme.ERROR


def health_of(name: str, plan: Plan, report: NodeReport | None) -> Health:
    health = _condition(name, plan, report)
    if report is None:
        return health
    return replace(health, progress=report.display.progress, is_live=report.state not in (State.OPENING, State.STOPPED))


def _condition(name: str, plan: Plan, report: NodeReport | None) -> Health:
    detail = report.status if report else ""
    if mistakes := [mistake for mistake in plan.mistakes if mistake.node == name]:
        is_grave = plan.nodes[name].error or any(mistake.blocks_run for mistake in mistakes)
        return Health("; ".join(m.message for m in mistakes), theme.ERROR if is_grave else theme.WARNING, detail)
    if report is None:
        return Health()
    if report.error:
        return Health(report.error, theme.ERROR, detail)
    if report.state is not State.RUNNING:
        return Health(report.state, theme.DIM_TEXT, detail)
    if not report.rate and not report.has_ports:
        return Health("running", theme.GOOD, detail)
    if not report.rate:
        return Health("no frames", theme.DIM_TEXT, detail)
    seen = [
        f"{number} {one if number == 1 else many}"
        for number, one, many in (
            (report.people, "person", "people"),
            (report.rigid_bodies, "rigid body", "rigid bodies"),
        )
        if number
    ]
    dropped = [f"{report.dropped} dropped"] if report.dropped else []
    headline = " · ".join([f"{report.rate:.0f} Hz", *(seen or ["nobody"]), *dropped])
    return Health(headline, theme.GOOD if seen else theme.DIM_TEXT, detail)
