from __future__ import annotations

import secrets
from typing import Any

from flowhub import Frame, Output, Source, action, param
from flowhub.body.frame import BLANK, assemble
from flowhub.body.rigid_bodies import NO_RIGID_BODIES
from flowhub.network.address import LOOPBACK, Address, check_host
from flowhub.nodes.links import wording
from flowhub.nodes.links.cell import Cell, Health
from flowhub.nodes.links.crowd import CommonClock, Crowd
from flowhub.nodes.links.placing import read_places
from flowhub.nodes.links.postbox import LINK_PORT, SCOUT, TLS, Postbox
from flowhub.nodes.links.roll import Roll
from flowhub.nodes.links.steward import Steward
from flowhub.nodes.links.watchdog import Watchdog
from flowhub.nodes.losses import Losses
from flowhub.nodes.sinks.link_out import LinkOut
from flowhub.protocols.links.messages import CellReport, Delivery, Hello, Message, Note, Orders, Ping, Pong, Sample
from flowhub.protocols.links.names import BELOW, DOWN, UP, check_pattern, is_pattern, key_expression
from flowhub.rehearsal import Rehearsal

_TICK = 0.25  # seconds


class LinkIn(Source):
    """Take in the streams that link_outs publish under a name, or under any name that fits a pattern.

    A merge or switch gets each as an input of its own, as they appear. Calibrate places all the cells below, at any
    depth, from one person's walk.
    """

    outputs = (Output(gives="poses"),)

    name: str = param(
        "**", restart=True, check=check_pattern, help="As in hall/east or hall/*. * stops at a /, and ** does not."
    )
    host: str = param(
        LOOPBACK, restart=True, check=check_host, help="The address to listen on; 0.0.0.0 lets other machines in."
    )
    port: int = LINK_PORT
    listen: bool = param(True, restart=True, help="Off, connect to a link_out that listens at host.")
    scout: bool = SCOUT
    tls: bool = TLS
    reference: str = param("", help="The cell whose space the others are placed in. By default the first by name.")
    duration: float = param(
        120.0, unit="s", min=5, max=1800, help="The longest walk. It stops sooner once all cells are placed well."
    )
    auto: bool = param(False, help="Calibrate any cell that has no place, and leave the others as they are.")
    places: dict[str, Any] = param(
        {}, check=read_places, help="Each cell's translation and rotation, to hand down. Calibrate fills it in."
    )

    def open(self) -> None:
        self._listener, self._is_pattern = secrets.randbits(63), is_pattern(self.name)
        self._roll, self._clock, self._crowd = Roll(self._name_streams, self._tell), CommonClock(), Crowd()
        self._steward, self._losses = (
            Steward(self, self._roll),
            Losses(self, "frames", "they come too fast or too late"),
        )
        self._outs: dict[int, LinkOut] = {}  # that its frames reach, by instance
        self._rehearsal = Rehearsal(self.call_at, self._rehearse)
        address = Address(self.host, self.port, self.listen, self.scout, self.tls)
        self._postbox = Postbox(self, address, UP, key_expression(self.name), self._hear, self._refuse)
        self._watchdog = Watchdog(self, self._roll, self._postbox, self._end_view)

    def start(self) -> None:
        self._name_streams()
        self.changed()
        self._postbox.start()
        self._tick()

    def changed(self) -> None:
        self._steward.follow(read_places(self.places))

    def close(self) -> None:
        self._postbox.line.close()
        self._steward.close()

    @action
    def calibrate(self) -> None:
        """Place every cell, while one person walks through the site and lingers where cells overlap."""
        self._steward.begin()

    @action
    def finish_walk(self) -> None:
        """Place the cells that the walk has reached so far."""
        self._steward.finish()

    @action
    def cancel(self) -> None:
        """Stop calibrating, and leave every cell as it was."""
        self._steward.cancel("calibration cancelled")

    @action
    def forget(self) -> None:
        """Take back the places and bone lengths that the cells have been handed. Undo restores the places."""
        self._steward.forget()

    @action
    def clear_lost(self) -> None:
        """Take the cells that no longer answer off the list."""
        self._roll.drop_lost(self.now)
        for name, cell in self._roll.cells.items():
            if cell.hello.below:
                self._tell(name, Orders(cell.instance, clears_lost=True))

    # For the link_outs that it feeds.

    def reports(self) -> list[CellReport]:
        return [self._roll.reports[name] for name in self._roll.cells if name in self._roll.reports]

    def pass_down(self, orders: Orders) -> None:
        if orders.clears_lost:
            self.clear_lost()
        for path, place in orders.places.items():
            name, _, rest = path.partition(BELOW)
            if cell := self._roll.cells.get(name):
                self._tell(name, Orders(cell.instance, {rest: place}))

    # What comes up.

    def _hear(self, name: str, message: Message, heard: float) -> None:
        known = self._roll.cells.get(name)
        if known is None:
            self._look_downstream()
        if (cell := self._roll.cell_for(name, message, heard, self._outs)) is None:
            return
        if isinstance(message, Delivery):
            self._pass_on(cell, message, heard)
        elif isinstance(message, Pong) and message.listener == self._listener:
            cell.clock.hear(message, heard)
        elif isinstance(message, Sample) and cell.clock.is_measured:
            self._sample(name + BELOW + message.path, message.frame, -cell.clock.offset)
        if isinstance(message, Hello) or cell is not known:
            self._tell(name, Ping(cell.instance, self._listener, self.now, self._wants_samples()))
        if isinstance(message, Hello):
            self._roll.greet(cell, message, heard)
            report = self._roll.renew(cell, self.now, self._postbox.epoch)
            for note in self._steward.notes_for(cell, report, is_root=not self._outs):
                self._tell(name, note)

    def _tell(self, name: str, note: Note) -> None:
        self._postbox.post(DOWN + name, note)

    def _refuse(self, name: str, cause: str) -> None:
        self.dropped += 1
        self._losses.blame("they cannot be read")
        self._roll.complain(name, cause, self.now)

    def _pass_on(self, cell: Cell, delivery: Delivery, heard: float) -> None:
        missed = cell.missed
        is_admitted = cell.admits(delivery, heard, self.now)
        self.dropped += cell.missed - missed
        if not is_admitted:
            return
        cell.is_live, cells = True, self._roll.cells
        frame, lag, is_alone = delivery.frame, cell.lag_of(delivery), len(cells) == 1
        if self._is_pattern:
            frame = self._clock.bring(frame, cell, lag, is_alone=is_alone)
        self.emit(frame, self._stream(cell.name))
        if (joined := frame if is_alone else self._crowd.add(frame, cell, cells.values())) is not None:
            self.emit(joined)
        cell.remember(frame)
        if is_alone and not self.offline:  # several cells have no common rhythm, and keep the caches warmer
            self._rehearsal.beat(heard)
        self._watchdog.expect(cell)
        if not cell.hello.below and (frame._records or frame.rigid_bodies is not NO_RIGID_BODIES):
            self._sample(cell.name, delivery.frame, lag)

    def _rehearse(self) -> None:
        self._postbox.rehearse()
        self.emit(BLANK)

    def _wants_samples(self) -> bool:
        return bool(self._steward.survey) or any(self.now < out.relay.samples_until for out in self._outs.values())

    def _sample(self, path: str, frame: Frame, lag: float) -> None:
        if self._wants_samples():
            frame = assemble(frame.time + lag, frame.arrival, frame._records, frame.rigid_bodies, frame.partial)
            if self._steward.survey:
                self._steward.survey.add(path, frame, self.now)
            for out in self._outs.values():
                if self.now < out.relay.samples_until:
                    out.send_sample(path, frame)

    def _end_view(self, cell: Cell) -> None:
        self._crowd.leave_out(cell)
        # Only merges are told. They would wait longer, and to others it would say that the cell is alive.
        self.emit(Frame(cell.recent[-1].time + 1e-6), self._stream(cell.name))

    # Book-keeping.

    def _stream(self, name: str) -> str:
        return f"{name}/" if name == "out" else name

    def _name_streams(self) -> None:
        self.bundle(map(self._stream, self._roll.cells if self._is_pattern else [self.name]))

    def _look_downstream(self) -> None:
        self._outs = {node.instance: node for node in self.downstream() if isinstance(node, LinkOut)}
        for out in self._outs.values():
            out.relay.attach(self, self.now)

    def _tick(self) -> None:
        now, roll = self.now, self._roll
        self.call_at(now + _TICK, self._tick)
        self._look_downstream()
        self._crowd.forget_absent(now)
        roll.catch_up(now, self._postbox.epoch)
        everyone = roll.everyone()
        self._steward.look(everyone)
        states = {path: report.state for path, report in everyone.items()}
        lacking = "no cell yet" if self.name == "**" else f"no cell called {self.name} yet"
        complaints = [self._losses.describe(), *roll.complaints(), self._steward.missing(everyone)]
        parts = [wording.summary(states) if states else f"{self._postbox.waiting()}; {lacking}", *complaints]
        parts.insert(0 if self._steward.survey else len(parts), self._steward.status)
        self.status = "; ".join(filter(None, parts))
        warnings = [*wording.troubles(states, but=Health.STALE), *complaints, self._steward.warning]
        self.show(progress=self._steward.progress, table=roll.rows(), warning="; ".join(filter(None, warnings)))
        self._postbox.require_working()
