"""The engine's side of one node: it delivers its frames, counts them, and catches what it raises."""

from __future__ import annotations

import math
import socket
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from threading import get_ident
from typing import TYPE_CHECKING, Any

from flowhub.body.cloud_frame import CloudFrame
from flowhub.body.completion import prepare_completing
from flowhub.body.depth_frame import DepthFrame
from flowhub.body.frame import BLANK, Frame, is_blank
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.planned import PlannedNode
from flowhub.graph.schema import NodeType, Wire
from flowhub.runtime.control import Control
from flowhub.runtime.display import NO_DISPLAY
from flowhub.runtime.faults import Hang, describe_fault, is_ctrl_c
from flowhub.runtime.inbox import Inbox
from flowhub.runtime.loop import Callback, Loop, Timer
from flowhub.runtime.meters import Meter, Meters
from flowhub.runtime.node import Node, Source
from flowhub.runtime.wakers import Wakers
from flowhub.runtime.watching.costs import Account, Stopwatch
from flowhub.runtime.watching.following import Following
from flowhub.runtime.watching.presence import Flow

if TYPE_CHECKING:
    from flowhub.runtime.wiring import Wiring


# Seconds for which an output counts as wired after a client has asked for its images.
_PREVIEWING = 1.0

Target = tuple[Callable[[Frame, Wire], None], Wire]


class Host:
    def __init__(
        self,
        node_class: type[Node],
        declared: NodeType,
        planned: PlannedNode,
        loop: Loop,
        shared: dict[str, Any],
        control: Control,
        wiring: Wiring,
        on_change: Callback,
        stopwatch: Stopwatch | None,
    ) -> None:
        """`on_change` is called when the node finishes or is left with nothing that could wake it."""
        self.type, self.params, self.relays = planned.type, planned.params, planned.relays
        self.wires: tuple[Wire, ...] = ()
        self.strands: tuple[Wire, ...] = ()  # the wires as the node has them, with bundles taken apart
        self.streams: tuple[str, ...] | None = None  # if its first output is a bundle
        self.targets: dict[str, list[Target]] = {output: [] for output in declared.outputs}
        self.now, self.offline, self.shared = loop.now, loop.is_virtual, shared
        self._live_thread: int | None = None  # the engine's, while the node is live
        self.has_started = self.is_finished = self.is_stalled = False
        self.is_source = not declared.inputs
        self.error, self.errors = "", 0
        self.control, self._wiring = control, wiring
        self.display = NO_DISPLAY
        self.stored: dict[str, object] = {}  # by the node, until the editor has heard of it
        self._previewed_until: dict[str, float] = {}
        self._declared = declared
        self._class, self._loop, self._on_change = node_class, loop, on_change
        self.first_output = next(iter(declared.outputs), "")
        self._stopwatch, self._account = stopwatch, Account()
        self._meters = Meters(declared.outputs, self.now, keeps_presence=stopwatch is not None)
        # Only an engine that measures costs is watched closely enough to need a history.
        chooses = declared.category == "merge" and len(declared.inputs) == 1 and bool(declared.outputs)
        self.following = Following(self.now) if stopwatch and chooses else None
        deliver = self.following.after(self.deliver) if self.following else self.deliver
        self.inlet = stopwatch.timing_frames(deliver, self._account) if stopwatch else deliver
        self._rehearses = node_class.rehearses
        self._wants_wire = node_class.receive is not Node.receive
        self._error_time, self._frames_at_error = 0.0, 0
        self._wakers = Wakers(loop, self._call)
        self._inbox = Inbox(loop)

    # Life cycle. `open` and `close` run off the engine's thread.

    def open(self) -> None:
        prepare_completing()  # any node may build a Frame
        self.node = self._class()
        self.node._flowhub = self
        self._assign(self.params)
        self.node.open()

    def start(self) -> None:
        self._live_thread, self.has_started = self._loop.thread_id, True
        self._meters.reset()
        if self.following:
            self.following.follow(self.node, self._meters.of[self.first_output])
        self._call(self.node.start)
        self._inbox.open(self._emit_handed_over)

    def update(self, params: dict[str, Any], strands: tuple[Wire, ...]) -> None:
        if params == self.params and strands == self.strands:
            return
        self._assign({name: value for name, value in params.items() if value != self.params[name]})
        self.params, self.strands = params, strands
        if self.is_live:
            self._call(self.node.changed)

    def _assign(self, params: dict[str, Any]) -> None:
        for name, value in params.items():
            setattr(self.node, name, value)

    def act(self, action: str) -> None:
        if self.is_live and action in self._declared.actions:
            self._call(getattr(self.node, action), may_stall=False)

    def adjust(self, stored: dict[str, object]) -> None:
        """As `store`, but on another node's behalf."""
        self._call(partial(self.store, stored), may_stall=False)

    def stop(self) -> None:
        self._live_thread = None
        self._wakers.stop()
        self._inbox.close()
        self._end_history(Flow.OFF)

    def _end_history(self, flow: Flow) -> None:
        self._meters.end(flow)
        if self.following:
            self.following.end()

    def close(self) -> None:
        try:
            self.node.close()
        except BaseException as error:
            self.fault(error)

    # The frame path.

    def deliver(self, frame: Frame, wire: Wire) -> None:
        if not self._rehearses and is_blank(frame):
            return
        try:
            result = self.node.receive(frame, wire) if self._wants_wire else self.node.process(frame)
            if not self.first_output:
                meter = self._meters.of[""]
                (meter.count if type(frame) is Frame else meter.count_extended)(frame, self.now())
            elif type(result) is Frame and result.arrival == result.arrival and self._live_thread:
                # The usual case of `emit`, as each call shows in the latency.
                output, now = self.first_output, self.now()
                for deliver, onward in self.targets[output]:
                    deliver(result, onward)
                self._meters.of[output].count(result, now)
            elif result is not None:
                self.emit(result, None)
        except BaseException as error:
            self.fault(error)

    def emit(self, frame: Frame, output: str | None) -> None:
        if get_ident() != self._live_thread:
            self._hand_over(frame, output)
            return
        output = output or self.first_output
        targets = self.targets.get(output)
        if targets is None:
            raise FlowHubError(f"it has no output '{output}'{did_you_mean(output, self.targets)}")
        is_plain = type(frame) is Frame
        if not is_plain and not isinstance(frame, Frame):
            raise FlowHubError(f"it gave a {type(frame).__name__} where a Frame belongs")
        now = self.now()
        if frame.arrival != frame.arrival:  # NaN: a new frame
            frame = frame.replace(arrival=now)
        for deliver, wire in targets:
            deliver(frame, wire)
        # Book-keeping waits until the frame is out.
        if is_plain:
            self._meters.of[output].count(frame, now)
        else:
            self._meters.of[output].count_extended(frame, now)
        self.is_finished = False

    def _rehearse(self) -> None:
        if self.is_live and not self.is_finished:
            self._loop.rehearse()
            for output in self._declared.outputs:
                self.emit(BLANK, output)

    def _hand_over(self, frame: Frame, output: str | None) -> None:
        if isinstance(frame, Frame) and math.isnan(frame.arrival):
            frame = frame.replace(arrival=self.now())
        if self._inbox.put(frame, output):
            self.node.dropped += 1

    def _emit_handed_over(self, frame: Frame, output: str | None) -> None:
        self._call(partial(self.emit, frame, output), may_stall=False)

    # What the node may ask for.

    def call_at(self, when: float, callback: Callback, awaited: bool) -> Timer:
        self._require_engine_thread()
        return self._wakers.call_at(when, callback, awaited)

    def call_soon(self, callback: Callback) -> None:
        self._loop.post(partial(self._call_if_live, callback))

    def _call_if_live(self, callback: Callback) -> None:
        if self.is_live:
            self._call(callback, may_stall=False)

    def every(self, seconds: float, callback: Callback) -> Timer:
        self._require_engine_thread()
        return self._wakers.every(seconds, callback, self._count_dropped)

    def watch(self, sock: socket.socket, callback: Callback) -> None:
        self._require_engine_thread()
        self._wakers.watch(sock, callback, self._rehearse)

    def store(self, stored: dict[str, object]) -> None:
        self._require_engine_thread()
        declared = self._declared.params
        for name in stored.keys() - declared.keys():
            raise FlowHubError(f"it has no parameter '{name}' to store{did_you_mean(name, declared)}")
        self._assign({name: declared[name].convert(value, Path.cwd()) for name, value in stored.items()})
        self.stored |= stored
        self.node.changed()

    def bundle(self, streams: Iterable[str]) -> None:
        self._require_engine_thread()
        streams, outputs = tuple(dict.fromkeys(map(str, streams))), self._declared.outputs
        if not outputs or not all(streams) or set(streams) & set(outputs):
            raise FlowHubError("a bundle needs an output, and names for its streams that no output has")
        if streams != self.streams:
            self.streams, self.targets = streams, {output: [] for output in outputs + streams}
            self._meters.follow(self.targets)
            self._wiring.renew()

    def downstream(self) -> list[Node]:
        return [host.node for host in self._wiring.downstream(self) if host.is_live and host.relays is None]

    def is_wired(self, output: str) -> bool:
        return bool(self.targets[output]) or self.now() < self._previewed_until.get(output, -math.inf)

    def finish(self) -> None:
        if get_ident() != self._loop.thread_id or (self.is_live and self._inbox):
            self._loop.post(self.finish)
        else:
            self.is_finished = True
            self._end_history(Flow.FINISHED)
            self._on_change()

    def _count_dropped(self, frames: int) -> None:
        self.node.dropped += frames

    def _require_engine_thread(self) -> None:
        if get_ident() != self._live_thread:
            raise FlowHubError(
                "timers, watches and store() belong in start() or later, not in open() or another thread"
            )

    # Faults.

    def _call(self, callback: Callback, *, may_stall: bool = True) -> None:
        try:
            if self._stopwatch:
                self._stopwatch.time(callback, self._account)
            else:
                callback()
        except BaseException as error:
            self.fault(error)
            if may_stall and self.is_source and not self._wakers.can_wake:
                self.is_stalled = True
                self._on_change()

    def fault(self, error: BaseException) -> None:
        """Even a plugin that calls sys.exit() must not end the show."""
        if (isinstance(error, Hang) and error.host is not self) or is_ctrl_c(error):
            raise error
        self.error = describe_fault(error, getattr(sys.modules.get(self._class.__module__), "__file__", None))
        self.errors += 1
        self._error_time, self._frames_at_error = self.now(), self._meters.frames

    # What the engine and its watchers may ask.

    @property
    def is_live(self) -> bool:
        return self._live_thread is not None

    @property
    def holds_frames(self) -> bool:
        return self._wakers.are_awaited

    @property
    def is_finite(self) -> bool:
        return isinstance(self.node, Source) and self.node.finite

    @property
    def meters(self) -> Mapping[str, Meter]:
        return self._meters.of

    def meter(self, output: str = "") -> Meter | None:
        """An output's, or else the main one."""
        return self._meters.of.get(output) if output else self._meters.main(self.now())

    def preview(self, output: str) -> DepthFrame | CloudFrame | None:
        """The latest images or cloud of an output. Any thread may ask. A camera that makes them on demand then does."""
        if self._declared.gives.get(port := output or self.first_output, "poses") != "poses":
            self._previewed_until[port] = self.now() + _PREVIEWING
        meter = self.meter(output)
        return meter.imagery if meter else None
