"""The cells that a `link_in` knows: who is let in under a name, and what was last reported of each."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection

from flowhub import FlowHubError
from flowhub.nodes.links import wording
from flowhub.nodes.links.cell import SILENCE, Cell, Health
from flowhub.protocols.links.messages import MOST_CELLS, CellReport, Delivery, Hello, Message, Refusal
from flowhub.protocols.links.names import check_name, natural_order
from flowhub.protocols.names import shortened

_MOST_LINKS, _MOST_LOOPS = 1000, 64


class Roll:
    def __init__(self, on_new_name: Callable[[], None], refuse: Callable[[str, Refusal], None]) -> None:
        self.cells: dict[str, Cell] = {}  # in order
        self.reports: dict[str, CellReport] = {}
        self._rows: dict[str, list[dict[str, str]]] = {}
        self._complaints: dict[str, tuple[str, float]] = {}
        self._looping: deque[int] = deque(maxlen=_MOST_LOOPS)
        self._sizes: dict[str, int] = {}  # how many cells are below each room
        self._on_new_name, self._refuse = on_new_name, refuse

    def cell_for(self, name: str, message: Message, now: float, own: Collection[int]) -> Cell | None:
        """None if the message is to be ignored. `own` are the link_outs that these cells' frames reach."""
        cell, instance = self.cells.get(name), message.instance
        if not cell and not self._is_name(name, now):
            return None
        if instance in own or instance in self._looping:
            if instance not in own and isinstance(message, Hello):
                self.complain(name, "it passes on this machine's own frames, and is left out", now)
                self._refuse(name, Refusal(instance, "it passes on frames that come from the other end"))
            return None
        if isinstance(message, Hello) and own and _leads_back(message, own):
            self._looping.append(instance)
            return None
        if cell and cell.instance == instance:
            cell.heard_at = now
            return cell
        # A cell that was restarted takes over as soon as it has frames.
        if cell and (cell.is_live or not (isinstance(message, Delivery) or now - cell.heard_at > SILENCE)):
            if cell.is_live and isinstance(message, Hello) and message.machine:
                self.complain(name, f"{message.machine} publishes under this name too, and is left out", now)
                self._refuse(name, Refusal(instance, f"{cell.hello.machine or 'another'} has the name {name} already"))
            return None
        if not cell and len(self.cells) >= _MOST_LINKS:
            self.complain("", f"cells beyond the first {_MOST_LINKS} are left out", now)
            return None
        self.cells[name] = Cell(name, instance, now)
        if not cell:
            self.cells = {each: self.cells[each] for each in sorted(self.cells, key=natural_order)}
            self._on_new_name()
        return self.cells[name]

    def greet(self, cell: Cell, hello: Hello, now: float) -> None:
        self._sizes.pop(cell.name, None)
        if size := sum(1 for report in hello.below for _ in report.walk()):
            if size + sum(self._sizes.values()) + len(self.cells) > MOST_CELLS:
                self.complain(cell.name, f"its cells are not listed, as a site may have {MOST_CELLS}", now)
                hello.below = []
            else:
                self._sizes[cell.name] = size
        cell.greet(hello)

    def _is_name(self, name: str, now: float) -> bool:
        """Zenoh lets anybody publish under a pattern, and an answer under that would go to every cell."""
        try:
            check_name(name)
        except FlowHubError as error:
            self.complain("", f"a stream is left out: {error}", now)
            return False
        return True

    def complain(self, name: str, cause: str, now: float) -> None:
        name = shortened(name)
        if name in self._complaints or len(self._complaints) < _MOST_LINKS:
            self._complaints[name] = cause, now

    def renew(self, cell: Cell, now: float, epoch: float) -> CellReport:
        """One at a time as they say hello, so that a hundred cells keep no frame waiting."""
        report = self.reports[cell.name] = cell.report(now, epoch)
        self._rows[cell.name] = wording.rows_of(report)
        return report

    def catch_up(self, now: float, epoch: float) -> None:
        for name, cell in self.cells.items():
            if name not in self.reports or self.reports[name].state != cell.health(now):
                self.renew(cell, now, epoch)
        self._complaints = {name: each for name, each in self._complaints.items() if now - each[1] < SILENCE}

    def drop_lost(self, now: float) -> None:
        for name in [name for name, cell in self.cells.items() if cell.health(now) is Health.LOST]:
            del self.cells[name]
            self.reports.pop(name, None)
            self._rows.pop(name, None)
            self._sizes.pop(name, None)
        self._on_new_name()

    def everyone(self) -> dict[str, CellReport]:
        """Also those further down, by their paths."""
        return {path: each for name in self.cells if name in self.reports for path, each in self.reports[name].walk()}

    def rows(self) -> list[dict[str, str]]:
        return [row for name in self.cells for row in self._rows.get(name, ())]

    def complaints(self) -> list[str]:
        return [f"{name}: {cause}".lstrip(": ") for name, (cause, _) in list(self._complaints.items())[:3]]


def _leads_back(hello: Hello, own: Collection[int]) -> bool:
    return any(each.instance in own for report in hello.below for _, each in report.walk())
